//! The posterior predictive check: whether data simulated from the fit look like the data.

use super::html::Page;
use super::replicates::{Replicates, range};
use crate::diagnostics::{mean_and_sd, quantile};
use crate::output::figures::{count, printable, resolving, shortened, whole_or_number};
use crate::plot::{Axis, Chart, GREY, INK, Mark, PALETTE};
use crate::run::Outcome;

const CHART: (f64, f64) = (440.0, 250.0);
const HISTOGRAM_BINS: (usize, usize) = (6, 40);
/// The histogram leaves out this share at each end, which in a heavy tail would take up most of the axis.
const TAIL: f64 = 0.005;
/// The height of a level's line, in pixels.
const LEVEL_HEIGHT: f64 = 18.0;

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    let problem = &outcome.problem;
    let Some((regression, encoding)) = problem.regression().zip(problem.encoding.as_deref()) else { return };
    if regression.specification.prior_only {
        return;
    }
    let (replicates, response) = (Replicates::new(regression, &outcome.draws), &regression.response);
    let (sets, rows) = (replicates.simulated.len(), replicates.observed.len());
    let which = match replicates.out_of {
        all if all == rows => "the training rows".into(),
        all => format!("{rows} of the {all} training observations, chosen at random"),
    };
    page.section("Predictive check");
    page.paragraph(&format!(
        "The response was simulated from {} of the posterior, for {which}. Where the model suits the data, what was \
         observed lies within the simulations' range, but for about one figure in {}.",
        count(sets, "draw"),
        sets.div_ceil(2)
    ));
    page.legend([("observed", INK), ("range of the simulations", PALETTE[4])]);

    page.markup(r#"<div class="columns pair">"#);
    let (target, is_continuous) = (shortened(&printable(encoding.target_name())), response.family.is_continuous());
    match response.levels {
        0 => add_histogram(page, &replicates, &target, is_continuous),
        _ => add_shares(page, &replicates, &target, encoding.response_levels()),
    }
    add_residuals(page, &replicates, response.levels == 0);
    if response.levels == 0 {
        add_statistics(page, &replicates, is_continuous);
    }
    page.markup("</div>");
}

fn add_histogram(page: &mut Page, replicates: &Replicates, target: &str, is_continuous: bool) {
    let Replicates { observed, simulated, .. } = replicates;
    let ends = |data: &Vec<f64>| {
        let mut data = data.clone();
        [TAIL, 1.0 - TAIL].map(|level| quantile(&mut data, level))
    };
    // The median replicate, since one wild draw must not set the scale.
    let (own, others) = (ends(observed), Vec::from_iter(simulated.iter().take(5).map(ends)));
    let typical = |end: usize| quantile(&mut Vec::from_iter(others.iter().map(|ends| ends[end])), 0.5);
    let [mut low, high] = range([own[0], own[1], typical(0), typical(1)].into_iter().filter(|end| end.is_finite()));
    let mut bins =
        (observed.len().isqrt() * if is_continuous { 1 } else { 2 }).clamp(HISTOGRAM_BINS.0, HISTOGRAM_BINS.1);
    let mut width = if high > low { (high - low) / bins as f64 } else { 1.0 };
    if !is_continuous {
        // Every bin holds equally many whole numbers.
        (low, width) = (low.floor() - 0.5, width.ceil());
        bins = ((high.ceil() - low) / width).ceil() as usize;
    }
    let counts = |data: &Vec<f64>| {
        let mut counts = vec![0.0; bins];
        let places = data.iter().map(|value| (value - low) / width).filter(|at| (0.0..=bins as f64).contains(at));
        places.for_each(|at| counts[(at as usize).min(bins - 1)] += 1.0);
        // On a scale of square roots, chance moves the low bins as much as the high ones (Tukey's rootogram).
        Vec::from_iter(counts.into_iter().map(f64::sqrt))
    };
    let (own, others) = (counts(observed), Vec::from_iter(simulated.iter().map(counts)));
    let band = Vec::from_iter((0..bins).map(|k| range(others.iter().map(|counts| counts[k]))));

    let edge = |k: usize| low + k as f64 * width;
    let steps = |height: &dyn Fn(usize) -> f64| {
        Vec::from_iter((0..bins).flat_map(|k| [(edge(k), height(k)), (edge(k + 1), height(k))]))
    };
    let y = Axis::of_roots("rows, on a square-root scale", range(band.iter().flatten().chain(&own).copied())[1]);
    let mut chart = Chart::new("The distribution of the response", Axis::linear(target, [low, edge(bins)]), y);
    let outline = steps(&|k| band[k][1]).into_iter().chain(steps(&|k| band[k][0]).into_iter().rev());
    chart.add(Mark::Region, PALETTE[4], 0.45, outline);
    chart.add(Mark::Line { width: 1.5 }, INK, 1.0, steps(&|k| own[k]));
    page.figure(
        chart,
        CHART,
        "A line that keeps leaving the band calls for another family, or a transformed response.",
    );
}

fn add_shares(page: &mut Page, replicates: &Replicates, target: &str, levels: &[String]) {
    let share = |data: &[f64], level: usize| share_of(data, level as f64);
    let shares =
        (0..levels.len()).map(|k| (share(&replicates.observed, k), replicates.range_of(|data| share(data, k))));
    let shares = Vec::from_iter(shares);
    let names = Vec::from_iter(levels.iter().map(|level| shortened(&printable(level))));
    let x = Axis::linear("share of the rows", shares.iter().flat_map(|&(own, [_, high])| [own, high]).chain([0.0]));
    let y = Axis::names(&Vec::from_iter(names.iter().map(String::as_str)));
    let mut chart = Chart::new(&format!("The levels of {target}"), x, y);
    for (k, &(own, range)) in (0..).zip(&shares) {
        chart.add(Mark::Line { width: 9.0 }, PALETTE[4], 0.6, range.map(|share| (share, -f64::from(k))));
        chart.add(Mark::Dots { radius: 3.0 }, INK, 1.0, [(own, -f64::from(k))]);
    }
    let size = (CHART.0, CHART.1.max(LEVEL_HEIGHT * (levels.len() + 4) as f64));
    page.figure(chart, size, "A model with an intercept or a threshold for each level can hardly miss these shares.");
}

fn add_residuals(page: &mut Page, replicates: &Replicates, is_numeric: bool) {
    let bins = replicates.binned_residuals();
    let ends = range(bins.iter().map(|bin| bin.predicted));
    // Without a predictor there is nothing to sort the rows by.
    if ends[1] - ends[0] <= 1e-12 * ends[1].abs() {
        return;
    }
    let y = bins.iter().flat_map(|bin| [bin.residual, bin.range[0], bin.range[1], 0.0]);
    let y = Axis::linear("observed less predicted", y);
    let x =
        if is_numeric { Axis::fitting("predicted mean", ends) } else { Axis::linear("predicted probability", ends) };
    let mut chart = Chart::new("The error in each tenth of the predictions", x, y);
    chart.add(Mark::Line { width: 1.0 }, GREY, 1.0, ends.map(|end| (end, 0.0)));
    for bin in &bins {
        chart.add(Mark::Line { width: 7.0 }, PALETTE[4], 0.6, bin.range.map(|residual| (bin.predicted, residual)));
    }
    chart.add(Mark::Dots { radius: 3.0 }, INK, 1.0, bins.iter().map(|bin| (bin.predicted, bin.residual)));
    page.figure(
        chart,
        CHART,
        "Dots that curve out of their bars suggest a missing term, such as a square or an interaction.",
    );
}

fn share_of(data: &[f64], value: f64) -> f64 {
    data.iter().filter(|&&y| y == value).count() as f64 / data.len() as f64
}

fn add_statistics(page: &mut Page, replicates: &Replicates, is_continuous: bool) {
    type Statistic = (&'static str, fn(&[f64]) -> f64);
    let lowest: Statistic = match is_continuous {
        true => ("Least", |data| range(data.iter().copied())[0]),
        false => ("Share of zeros", |data| share_of(data, 0.0)),
    };
    let statistics: [Statistic; 4] = [
        ("Mean", |data| mean_and_sd(data).0),
        ("Standard deviation", |data| mean_and_sd(data).1),
        lowest,
        ("Greatest", |data| range(data.iter().copied())[1]),
    ];
    let row = |(name, statistic): Statistic| {
        let (own, [low, high]) = (statistic(&replicates.observed), replicates.range_of(statistic));
        let shown =
            |value: f64| if value.fract() == 0.0 { whole_or_number(value) } else { resolving(value, high - low) };
        let verdict = if (low..=high).contains(&own) { "" } else { "outside" };
        [name.into(), shown(own), format!("{} to {}", shown(low), shown(high)), verdict.into()]
    };
    page.table(["Statistic", "Observed", "Simulated", ""], statistics.map(row));
}
