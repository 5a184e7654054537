//! The top of the page: whether the draws can be trusted, and what was fitted.

use super::html::Page;
use crate::output::figures::whole_or_number;
use crate::output::table::facts;
use crate::run::{Outcome, Status};

/// The chief diagnostics: each one's name in `summary.json`, its name here, and what it means.
const DIAGNOSTICS: [(&str, &str, &str); 8] = [
    ("r_hat", "Worst R-hat", "1 when the chains agree"),
    ("ess", "Least ESS", "Independent draws' worth"),
    ("divergent_share", "Divergent moves", "Their share; 0 is best"),
    ("stein_excess", "Stein identities", "They hold below 1"),
    ("acceptance", "Acceptance", "Share of moves accepted"),
    ("modes", "Modes", "How many were found"),
    ("median_stein_spread", "Spread", "1 is right; less is too narrow"),
    ("max_stein_offset", "Worst offset", "In standard deviations"),
];

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    let (class, title, meaning) = match outcome.status {
        Status::Converged => ("good", "Converged", "The run stopped by itself, and its draws passed every check."),
        Status::Finished => (
            "unchecked",
            "Finished, but not known to have converged",
            "A named method takes its steps and stops. Only --method auto vouches for its intervals.",
        ),
        Status::NotConverged => ("bad", "Not converged", "Do not rely on the figures below."),
        Status::Diverged => ("bad", "Diverged", "The run broke down, so this page gives no estimates."),
        Status::Interrupted => {
            ("unchecked", "Interrupted", "This page gives no estimates yet: mrsvgd-gpu resume finishes the run.")
        }
    };
    page.markup(&format!(r#"<section class="verdict {class}">"#));
    page.section(title);
    page.paragraph(meaning);
    page.list("warnings", &outcome.warnings);
    page.markup("</section>");

    let commands = (0..).zip(&outcome.problem.outputs.commands);
    let commands = commands.map(|(k, command)| (if k == 0 { "Command" } else { "Then" }, command.clone()));
    page.facts(facts(outcome).into_iter().chain(commands));
    page.tiles(outcome.diagnostics.iter().filter_map(|(key, value)| {
        let &(_, name, meaning) = DIAGNOSTICS.iter().find(|known| known.0 == key)?;
        Some((name, whole_or_number(*value), meaning))
    }));
}
