//! How well the model predicts: on the test rows, or with each row left out.

use super::html::Page;
use crate::formula::RowSums;
use crate::model::Link;
use crate::output::figures::{metric, number};
use crate::particles::spaced;
use crate::plot::{Axis, Chart, GREY, Mark, PALETTE};
use crate::run::{ClassScores, Outcome, RowSet};

/// The order of the rows' probabilities hardly changes with more draws than these.
const DRAWS_FOR_AUC: usize = 32;
const AUC: &str = "0.5 is a coin toss, and 1 perfect";

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    let Some(regression) = outcome.problem.regression() else { return };
    let (test, has_rows) = (outcome.test.as_ref(), !regression.specification.prior_only);
    let classes = test.and_then(|test| test.classes.as_ref());
    let mut tiles: Vec<(&str, String, String)> = Vec::new();
    if regression.response.link() == Link::Logit && has_rows {
        let of = if regression.response.is_binary() { "positive training rows" } else { "successes in training" };
        tiles.push(("Base rate", number(base_rate(regression.row_sums())), format!("The share of {of}")));
    }
    if regression.response.is_binary() && has_rows && test.is_none() {
        let meaning = format!("{AUC}. New rows will score lower");
        tiles.extend(training_auc(outcome).map(|auc| ("Training AUC", number(auc), meaning)));
    }
    match (test, classes.zip(outcome.problem.sums(RowSet::Test))) {
        (Some(test), Some((classes, rows))) => {
            let rate = base_rate(rows);
            let entropy = [rate, 1.0 - rate].map(|p| if p > 0.0 { -p * p.ln() } else { 0.0 }).iter().sum();
            tiles.extend(classes.auc.map(|auc| ("Test AUC", number(auc), AUC.into())));
            tiles.extend([
                ("Test NLL", number(test.nll), format!("The best constant scores {}", number(entropy))),
                (
                    "Test accuracy",
                    number(classes.accuracy),
                    format!("The commoner class scores {}", number(rate.max(1.0 - rate))),
                ),
                ("Test ECE", number(classes.ece), "Mean gap to the diagonal".into()),
            ]);
        }
        (Some(test), None) => {
            tiles.push(("Test NLL", number(test.nll), "The mean loss of a row; lower is better".into()))
        }
        (None, _) => {}
    }
    if let Some(loo) = &outcome.loo {
        let [elpd, (_, error), (_, p_loo), (_, pareto_k)] = loo.named();
        tiles.extend([
            ("elpd_loo", metric(elpd.0, elpd.1), format!("Standard error {}; higher is better", number(error))),
            ("p_loo", number(p_loo), "The effective number of parameters".into()),
            ("Worst Pareto k", number(pareto_k), format!("Above {:.2}, elpd_loo may be too high", loo.pareto_k_limit)),
        ]);
    }
    page.section("Predictions");
    page.tiles(tiles.iter().map(|(name, value, meaning)| (*name, value.clone(), meaning.as_str())));
    match classes {
        Some(classes) => add_calibration(page, classes),
        None if test.is_some() || outcome.loo.is_some() => {}
        None => page.paragraph(
            "No rows were left out. To measure the predictions of new rows, fit with --holdout, --test or --loo.",
        ),
    }
}

fn base_rate(rows: RowSums) -> f64 {
    rows.response / rows.trials
}

fn training_auc(Outcome { problem, draws, .. }: &Outcome) -> Option<f64> {
    let some = draws.select(&spaced(draws.len(), draws.len().min(DRAWS_FOR_AUC)));
    problem.scores(RowSet::Training, &some.into(), &mut Default::default()).ok()??.classes?.auc
}

fn add_calibration(page: &mut Page, test: &ClassScores) {
    let bins = || (0..).zip(&test.calibration).filter(|(_, bin)| bin.rows > 0);
    let [x, y] = ["predicted probability", "share of positives"].map(|label| Axis::linear(label, [0.0, 1.0]));
    let mut chart = Chart::new("Calibration on the test rows", x, y);
    chart.add(Mark::Line { width: 1.0 }, GREY, 1.0, [(0.0, 0.0), (1.0, 1.0)]);
    for (_, bin) in bins() {
        let interval = wilson(bin.observed, bin.rows as f64).map(|share| (bin.predicted, share));
        chart.add(Mark::Line { width: 1.5 }, PALETTE[0], 0.7, interval);
    }
    chart.add(Mark::Dots { radius: 3.5 }, PALETTE[0], 1.0, bins().map(|(_, bin)| (bin.predicted, bin.observed)));

    page.markup(r#"<div class="columns pair">"#);
    page.figure(
        chart,
        (400.0, 290.0),
        "The bars are 90% intervals. In a calibrated model most of them meet the diagonal.",
    );
    let rows = bins().map(|(k, bin)| {
        let range = format!("{:.1} to {:.1}", f64::from(k) / 10.0, f64::from(k + 1) / 10.0);
        [range, bin.rows.to_string(), format!("{:.3}", bin.predicted), format!("{:.3}", bin.observed)]
    });
    page.table(["Probability", "Rows", "Predicted", "Observed"], rows);
    page.markup("</div>");
}

/// Wilson's 90% interval for a share of `n` rows.
fn wilson(share: f64, n: f64) -> [f64; 2] {
    const Z: f64 = 1.645;
    let half = Z * (n * share * (1.0 - share) + Z * Z / 4.0).sqrt();
    [-half, half].map(|side| (n * share + Z * Z / 2.0 + side) / (n + Z * Z))
}
