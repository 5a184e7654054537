//! Coefficients and group effects, as tables with a bar for each interval.

use super::html::{Page, escaped};
use crate::model::Role;
use crate::output::table::{choose, number, shortened};
use crate::plot::{Axis, Chart, GREY, INK, Mark, PALETTE};
use crate::run::{Outcome, Parameter};

/// The chart of group effects draws at most this many intervals.
const DRAWN_EFFECTS: usize = 150;
/// A table of more groups than this shows `SOME_EFFECTS` of the lowest, and as many of the highest.
const ALL_EFFECTS: usize = 100;
const SOME_EFFECTS: usize = 15;

/// The parameters before tau, and those from tau on.
fn split(outcome: &Outcome) -> (&[Parameter], &[Parameter]) {
    let all = &outcome.parameters;
    all.split_at(all.iter().position(|parameter| parameter.role == Role::Scale).unwrap_or(all.len()))
}

pub(super) fn add_coefficients(page: &mut Page, outcome: &Outcome) {
    let problem = &outcome.problem;
    if !problem.is_identified() {
        page.section("Weights");
        return page.paragraph(&format!(
            "The network's {} weights are not identified: its units can swap places and signs, so a single weight \
             means nothing. Judge it by its predictions.",
            outcome.parameters.len()
        ));
    }
    let parameters = split(outcome).0;
    let (shown, notes) = choose(parameters);
    if let Some(encoding) = &problem.encoding {
        page.section("Coefficients");
        page.paragraph(
            "The figures are log odds per unit of each feature. The bars are per standard deviation of the feature, \
             so that they can be compared: each is a 90% interval with a dot at the mean, grey where it spans zero.",
        );
        // The intercept comes first, and has no feature.
        add_intervals(page, &shown, &|p| encoding.sds().get(parameters.element_offset(p)?.checked_sub(1)?).copied());
    } else {
        page.section("Parameters");
        page.paragraph("Each bar is a 90% interval, with a dot at the mean.");
        add_intervals(page, &shown, &|_| Some(1.0));
    }
    notes.iter().for_each(|note| page.paragraph(note));
}

pub(super) fn add_effects(page: &mut Page, outcome: &Outcome) {
    let Some((tau, effects)) = split(outcome).1.split_first() else { return };
    let (below, above) =
        (effects.iter().filter(|e| e.q95 < 0.0).count(), effects.iter().filter(|e| e.q05 > 0.0).count());
    page.section("Group effects");
    page.paragraph(&format!(
        "Each effect is added to the log odds of its group's rows, and tau is their standard deviation. Of {} \
         groups, {below} have a 90% interval wholly below zero and {above} wholly above.",
        effects.len()
    ));

    let mut ranked: Vec<(f64, &Parameter)> = effects.iter().map(|effect| (effect.mean, effect)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    add_ranking(page, &ranked);
    let cut = ranked.len() > ALL_EFFECTS;
    if cut {
        ranked.drain(SOME_EFFECTS..ranked.len() - SOME_EFFECTS);
    }
    let shown: Vec<&Parameter> = std::iter::once(tau).chain(ranked.into_iter().map(|(_, effect)| effect)).collect();
    add_intervals(page, &shown, &|parameter| matches!(parameter.role, Role::Effect { .. }).then_some(1.0));
    if cut {
        page.paragraph(&format!(
            "Shown: the {SOME_EFFECTS} lowest and {SOME_EFFECTS} highest group effects, of {}. summary.json has them all.",
            effects.len()
        ));
    }
}

/// `ranked` holds the effects, each behind its mean, in rising order.
fn add_ranking(page: &mut Page, ranked: &[(f64, &Parameter)]) {
    let count = ranked.len().min(DRAWN_EFFECTS);
    let ranks = (0..count).map(|k| k * (ranked.len() - 1) / (count - 1).max(1));
    let drawn: Vec<(f64, &Parameter)> = ranks.map(|rank| (rank as f64 + 1.0, ranked[rank].1)).collect();
    let ends = [0.0, ranked.len() as f64 + 1.0];
    let y = Axis::linear("log odds", drawn.iter().flat_map(|(_, effect)| [effect.q05, effect.q95]).chain([0.0]));
    let mut chart = Chart::new("Effects in order of their means", Axis::linear("rank", ends), y);
    chart.add(Mark::Line { width: 1.0 }, GREY, 1.0, ends.map(|rank| (rank, 0.0)));
    for &(rank, effect) in &drawn {
        let colour = if spans_zero(effect) { GREY } else { PALETTE[0] };
        chart.add(Mark::Line { width: 1.5 }, colour, 0.8, [(rank, effect.q05), (rank, effect.q95)]);
    }
    chart.add(Mark::Dots { radius: 1.5 }, INK, 1.0, drawn.iter().map(|(rank, effect)| (*rank, effect.mean)));
    let which =
        if count < ranked.len() { format!("{count} groups at evenly spaced ranks") } else { "every group".into() };
    page.figure(chart, (440.0, 250.0), &format!("The mean and 90% interval of {which}."));
}

fn spans_zero(parameter: &Parameter) -> bool {
    (parameter.q05..=parameter.q95).contains(&0.0)
}

/// `scale` multiplies a parameter's bar, or leaves it out.
fn add_intervals(page: &mut Page, shown: &[&Parameter], scale: &dyn Fn(&Parameter) -> Option<f64>) {
    let bar = |p: &Parameter| scale(p).map(|scale| [p.q05, p.mean, p.q95].map(|value| value * scale));
    let axis = Axis::linear("", shown.iter().filter_map(|p| bar(p)).flatten().chain([0.0]));
    let percent = |value: f64| 100.0 * axis.share(value).clamp(0.0, 1.0);

    let ticks =
        axis.ticks().iter().map(|(at, label)| format!(r#"<span style="left:{:.1}%">{label}</span>"#, percent(*at)));
    page.markup(&format!(
        "<table class=\"intervals\"><thead><tr><th>Parameter</th><th>Mean</th><th>SD</th><th>5%</th><th>95%</th>\
         <th class=\"bar\"><div>{}</div></th></tr></thead><tbody>",
        ticks.collect::<String>()
    ));
    for p in shown {
        let figures = [p.mean, p.sd, p.q05, p.q95].map(|value| format!("<td>{}</td>", number(value))).concat();
        let marks = bar(p).map(|bar| bar.map(percent)).map_or_else(String::new, |[low, mean, high]| {
            format!(
                r#"<div><s style="left:{:.1}%"></s><i style="left:{low:.1}%;width:{:.1}%"></i><b style="left:{mean:.1}%"></b></div>"#,
                percent(0.0),
                high - low
            )
        });
        let class = if p.role != Role::Coordinate && spans_zero(p) { "bar spans-zero" } else { "bar" };
        let name = escaped(&shortened(&p.name));
        page.markup(&format!(r#"<tr><td>{name}</td>{figures}<td class="{class}">{marks}</td></tr>"#));
    }
    page.markup("</tbody></table>");
}
