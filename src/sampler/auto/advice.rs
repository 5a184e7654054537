//! The verdict: the checks' figures by name, and what each failure tells the user.

use super::checks::{Checks, Worst};
use super::context::Context;
use super::tuning::MAX_DIVERGENT;
use super::window::Window;
use crate::diagnostics::correlation;
use crate::error::Result;
use crate::sampler::interface::Verdict;

/// A coordinate that correlates so with the log of the score's size sets the scale of others.
const FUNNEL_CORRELATION: f64 = 0.6;

/// The coordinate that sets the scale of others, if one does.
fn funnel(context: &mut Context, window: &Window) -> Result<Option<usize>> {
    let (mut coordinates, mut steepness) = (vec![Vec::new(); context.model.dim()], Vec::new());
    window.revisit(context, |_, x, _, score| {
        coordinates.iter_mut().enumerate().for_each(|(k, values)| values.extend(x.coordinate(k)));
        steepness.extend((0..x.len()).map(|i| score.particle(i).iter().map(|s| s * s).sum::<f64>().ln()));
    })?;
    let steering = coordinates.iter().map(|values| correlation(values, &steepness).abs().max(0.0));
    let steering = Worst::largest(steering, FUNNEL_CORRELATION);
    Ok((steering.is_above() && coordinates.len() > 1).then_some(steering.at))
}

pub(super) fn verdict(context: &mut Context, window: &Window, checks: &Checks) -> Result<Verdict> {
    let shares = context.adaptation.mixture.separate_shares();
    let troubled = !checks.pass() || context.adaptation.tuning.is_refined();
    // A regression's form is not the user's to choose.
    let funnel = if troubled && context.model.regression().is_none() { funnel(context, window)? } else { None };
    let mut warnings = Vec::from_iter(funnel.map(|coordinate| {
        format!(
            "the posterior looks like a funnel, which is slow to sample and easy to get wrong: the spread of other \
             parameters depends on {}; write them in the non-centred form, as mean + scale * z with z a unit normal",
            context.model.parameters().name_of(coordinate)
        )
    }));
    warnings.extend(failures(context, checks));
    warnings.extend(shares.as_ref().map(|shares| {
        let listed: Vec<String> = shares.iter().map(|share| format!("{:.0}%", 100.0 * share)).collect();
        format!(
            "the posterior has {} separate modes, which hold {} of the draws, so a mean or an interval may describe it poorly",
            shares.len(),
            listed.join(", ")
        )
    }));

    let n_draws = (window.length / window.thinning * context.ensemble.len) as f64;
    let draws = checks.draws.as_ref();
    let r_hat = draws.map_or(checks.sums_r_hat, |draws| draws.r_hat);
    let sums_see_more = draws.is_some() && window.thinning > 1;
    let figures = [
        ("r_hat", Some(r_hat.value)),
        ("ess", Some(draws.map_or(checks.sums_ess, |draws| draws.ess_bulk).value.min(n_draws))),
        ("stein_excess", Some(checks.stein.value)),
        ("divergent_share", Some(checks.divergent_share)),
        ("acceptance", Some(window.moves.acceptance())),
        ("r_hat_limit", Some(r_hat.limit)),
        ("ess_tail", draws.map(|draws| draws.ess_tail.value)),
        ("r_hat_of_directions", draws.map(|draws| draws.direction.value)),
        ("thinning", Some(window.thinning as f64)),
        ("r_hat_of_running_sums", sums_see_more.then_some(checks.sums_r_hat.value)),
        ("ess_of_running_sums", sums_see_more.then_some(checks.sums_ess.value)),
        ("modes", shares.map(|shares| shares.len() as f64)),
    ];
    let known = |(name, value): (&str, Option<f64>)| Some((name.into(), value.filter(|value| value.is_finite())?));
    Ok(Verdict { converged: checks.pass(), warnings, diagnostics: figures.into_iter().filter_map(known).collect() })
}

fn failures(context: &Context, checks: &Checks) -> Vec<String> {
    let (parameters, draws) = (context.model.parameters(), checks.draws.as_ref());
    let reported = |worst: Worst| parameters.names().nth(worst.at).unwrap_or("the log density").to_string();
    let summed = |worst: Worst| match draws {
        None => "some predictions".into(),
        Some(_) if worst.at == parameters.len() => "the log density".into(),
        Some(_) => parameters.name_of(worst.at),
    };
    let go_on = if context.model.can_resume() { "`resume` goes on for as long again" } else { "try more particles" };
    let mut warnings = Vec::new();
    let r_hats = [
        draws.map(|draws| (draws.r_hat, reported(draws.r_hat))),
        draws.map(|draws| {
            (draws.direction, format!("a combination of parameters, led by {}", parameters.name_of(draws.direction.at)))
        }),
        Some((checks.sums_r_hat, summed(checks.sums_r_hat))),
    ];
    let sizes = [
        draws.map(|draws| (draws.ess_bulk, reported(draws.ess_bulk))),
        draws.map(|draws| (draws.ess_tail, format!("the tails of {}", reported(draws.ess_tail)))),
        Some((checks.sums_ess, summed(checks.sums_ess))),
    ];
    let failed = r_hats.into_iter().flatten().filter(|(worst, _)| worst.is_above());
    if let Some((worst, quantity)) = failed.max_by(|a, b| a.0.value.total_cmp(&b.0.value)) {
        warnings.push(format!(
            "the chains disagree about {quantity} (R-hat {:.3}, above {:.3}), so intervals may be wrong; {go_on}, and \
             tighter priors help",
            worst.value.min(99.0),
            worst.limit
        ));
    } else if let Some((worst, quantity)) = sizes.into_iter().flatten().find(|(worst, _)| worst.is_below()) {
        warnings.push(format!(
            "the draws of {quantity} are worth only {:.0} independent ones, below {:.0}; {go_on}",
            worst.value, worst.limit
        ));
    }
    if checks.divergent_share > MAX_DIVERGENT {
        warnings.push(format!(
            "{:.1}% of moves diverged at the smallest step, so part of the posterior may be missing; look for a funnel, \
             a hard boundary or a wrong gradient, and try a non-centred form or tighter priors",
            100.0 * checks.divergent_share
        ));
    }
    if checks.stein.is_above() {
        warnings.push(format!(
            "the draws break an identity that the true posterior keeps, near {}, so they are off centre or of the wrong \
             width; {go_on}; in your own model, look for a hard boundary or a wrong gradient",
            parameters.name_of(checks.stein.at)
        ));
    }
    if checks.rounding.is_above() && checks.sums_r_hat.value.is_finite() {
        warnings.push(format!(
            "the spread of {} is too small beside its size for 32-bit arithmetic; subtract a typical value from it in the \
             model",
            summed(checks.rounding)
        ));
    }
    warnings
}
