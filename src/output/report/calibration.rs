//! How well the predicted probabilities fit the test rows.

use super::html::Page;
use crate::output::table::number;
use crate::plot::{Axis, Chart, GREY, Mark, PALETTE};
use crate::run::Outcome;

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    if outcome.problem.regression().is_none() {
        return;
    }
    if outcome.problem.regression().is_some_and(|regression| !regression.response.is_binary()) {
        return;
    }
    page.section("Calibration");
    let Some((nll, test)) = outcome.test.as_ref().and_then(|test| Some((test.nll, test.classes.as_ref()?))) else {
        return page.paragraph("The run had no test rows. To measure its predictions, fit with --holdout or --test.");
    };
    page.tiles([
        ("Test NLL", number(nll), "A coin toss scores 0.693"),
        ("Test accuracy", number(test.accuracy), "At a threshold of 0.5"),
        ("Test ECE", number(test.ece), "Mean gap to the diagonal"),
    ]);
    let bins = || (0..).zip(&test.calibration).filter(|(_, bin)| bin.rows > 0);
    let [x, y] = ["predicted probability", "share of positives"].map(|label| Axis::linear(label, [0.0, 1.0]));
    let mut chart = Chart::new("Observed against predicted", x, y);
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
