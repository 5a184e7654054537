//! Each group term's effects, with the rows behind each.

use super::html::Page;
use super::intervals::{self, Interval, spans_zero};
use crate::output::figures::count;
use crate::output::selection::{self, Effects, Units};
use crate::particles::spaced;
use crate::plot::{Axis, Chart, GREY, INK, Mark, PALETTE};
use crate::run::{Outcome, Parameter};

/// More groups than this get a chart. The page's charts share `DRAWN` intervals.
const FEW_EFFECTS: usize = 30;
const DRAWN: usize = 300;
const DRAWN_IN_ONE: usize = 150;
/// A table of more groups than this shows `SOME_EFFECTS` of the lowest, and as many of the highest.
const ALL_EFFECTS: usize = 100;
const SOME_EFFECTS: usize = 15;

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    let (problem, (sets, note)) = (&outcome.problem, selection::effects(outcome));
    let Some((regression, encoding)) = problem.regression().zip(problem.encoding.as_deref()) else { return };
    if sets.is_empty() {
        return;
    }
    let (units, has_rows) = (Units::new(regression, encoding), !regression.specification.prior_only);
    page.section("Group effects");
    page.paragraph(&format!(
        "A group's effect is how far its intercept or slope lies from the common one, in {}. The fewer rows a group \
         has, the more its effect is drawn towards zero.",
        units.predictor
    ));
    let charts = sets.iter().filter(|set| set.groups.len() > FEW_EFFECTS).count();
    for mut set in sets {
        set.groups.sort_by(|a, b| a.0.mean.total_cmp(&b.0.mean));
        page.subsection(&set.title);
        page.paragraph(&describe(&set, has_rows));
        if set.groups.len() > FEW_EFFECTS {
            add_ranking(page, &set, &units, DRAWN_IN_ONE.min(DRAWN / charts));
        }
        let cut = (set.groups.len() > ALL_EFFECTS).then(|| set.keep_extremes(SOME_EFFECTS));
        let row = |&(effect, rows): &(_, usize)| Interval { cells: vec![rows.to_string()], ..Interval::new(effect) };
        page.folding_if_long("Each group", set.groups.len(), |page| {
            intervals::add(page, has_rows.then_some("Rows").as_slice(), &Vec::from_iter(set.groups.iter().map(row)));
            cut.iter().for_each(|note| page.paragraph(note));
        });
    }
    note.iter().for_each(|note| page.paragraph(note));
}

fn describe(Effects { groups, .. }: &Effects, has_rows: bool) -> String {
    let mut rows = Vec::from_iter(groups.iter().map(|&(_, rows)| rows));
    rows.sort_unstable();
    let sizes = match (rows[0], rows[rows.len() / 2], rows[rows.len() - 1]) {
        _ if !has_rows => String::new(),
        (least, _, most) if least == most => format!(" of {} each", count(least, "row")),
        (least, median, most) => format!(" of {least} to {most} rows (median {median})"),
    };
    let wholly = |side: fn(&Parameter) -> bool| groups.iter().filter(|(effect, _)| side(effect)).count();
    format!(
        "{}{sizes}. The 90% interval lies wholly below zero for {}, and wholly above for {}.",
        count(groups.len(), "group"),
        wholly(|effect| effect.q95 < 0.0),
        wholly(|effect| effect.q05 > 0.0)
    )
}

/// The groups are in rising order.
fn add_ranking(page: &mut Page, Effects { groups, .. }: &Effects, units: &Units, most: usize) {
    let (total, count) = (groups.len(), groups.len().min(most));
    let ranks = spaced(total - 1, count - 1).into_iter().chain([total - 1]);
    let drawn: Vec<(f64, &Parameter)> = ranks.map(|rank| (rank as f64 + 1.0, groups[rank].0)).collect();
    let ends = [0.0, total as f64 + 1.0];
    let y = Axis::linear(units.short, drawn.iter().flat_map(|(_, effect)| [effect.q05, effect.q95]).chain([0.0]));
    let mut chart = Chart::new("Effects in order of their means", Axis::linear("rank", ends), y);
    chart.add(Mark::Line { width: 1.0 }, GREY, 1.0, ends.map(|rank| (rank, 0.0)));
    for &(rank, effect) in &drawn {
        let colour = if spans_zero(effect) { GREY } else { PALETTE[0] };
        chart.add(Mark::Line { width: 1.5 }, colour, 0.8, [(rank, effect.q05), (rank, effect.q95)]);
    }
    chart.add(Mark::Dots { radius: 1.5 }, INK, 1.0, drawn.iter().map(|(rank, effect)| (*rank, effect.mean)));
    let which = if count < total { format!("{count} groups at evenly spaced ranks") } else { "every group".into() };
    page.figure(chart, (440.0, 250.0), &format!("The mean and 90% interval of {which}."));
}
