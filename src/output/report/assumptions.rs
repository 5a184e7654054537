//! What the results rest on: the priors, and what no check here can show.

use std::collections::HashSet;

use super::html::Page;
use crate::model::Role;
use crate::output::figures::{number, shortened};
use crate::output::selection;
use crate::run::Outcome;
use crate::settings::Method;

pub(super) fn add_priors(page: &mut Page, outcome: &Outcome) {
    let Some(regression) = outcome.problem.regression() else { return };
    page.section("Priors");
    if let Some((_, priors)) = regression.specification.preset.filter(|_| !outcome.problem.is_identified()) {
        return page.paragraph(&format!(
            "For standardised features, each weight is normal with a standard deviation of {}, and each bias with {}.",
            number(priors.coefficient_sd),
            number(priors.intercept_sd)
        ));
    }
    let (scales, intercepts) = (selection::scales(outcome), selection::with_role(outcome, Role::Intercept));
    let sentences = [
        (true, "These are in the data's units, as --prior takes them."),
        (!intercepts.is_empty(), "That of an intercept or a threshold holds with every column at its mean."),
        (!scales.is_empty(), "That of a positive parameter is cut off at its bound."),
        (!regression.predictor.terms.is_empty(), "Group effects are normal about zero, with their term's scales."),
    ];
    page.paragraph(&Vec::from_iter(sentences.into_iter().filter_map(|(holds, text)| holds.then_some(text))).join(" "));
    let (coefficients, note) = selection::coefficients(outcome);
    let shown = scales.into_iter().chain(intercepts).chain(coefficients.into_iter().map(|(_, parameter)| parameter));
    let names: HashSet<&str> = shown.map(|parameter| parameter.name.as_str()).collect();
    let priors = regression.parameters.stated_priors().filter(|(name, _)| names.contains(name));
    let priors = Vec::from_iter(priors.map(|(name, prior)| format!("{} ~ {prior}", shortened(name))));
    page.folding_if_long("Each prior", priors.len(), |page| page.list("priors", &priors));
    note.iter().for_each(|note| page.paragraph(note));
}

pub(super) fn add_limits(page: &mut Page, outcome: &Outcome) {
    let (regression, is_auto) = (outcome.problem.regression(), outcome.protocol.plan.method == Method::Auto);
    let is_fitted = regression.is_some_and(|regression| !regression.specification.prior_only);
    let has_groups = regression.is_some_and(|regression| !regression.predictor.terms.is_empty());
    let is_tested = outcome.test.is_some() || outcome.loo.is_some();
    let limits = [
        (
            is_auto,
            "The verdict is about the sampler: its chains agree, and its draws fit the model's density where they \
                   lie. It cannot see a mode or a narrow region that no chain reached.",
        ),
        (
            !is_auto,
            "A named method's particles are held against two Stein identities only. They can meet both and still \
                    have the wrong shape.",
        ),
        (
            is_fitted,
            "The intervals hold if the model does. They leave out the doubt about its family, its terms and its \
                     priors, and take the rows to be independent apart from any group effects.",
        ),
        (
            is_fitted && outcome.problem.is_identified(),
            "A coefficient is an association, with the other columns held fixed. It is a cause only if the study's design \
          makes it one.",
        ),
        (
            is_fitted,
            "The predictive check uses the rows that the model was fitted to, so it is lenient. It looks at a few \
                     features of the response, and at no single column.",
        ),
        (
            is_fitted && is_tested && has_groups,
            "A row that is left out mostly belongs to a group that the fit has seen. New groups are harder to predict.",
        ),
        (is_fitted && is_tested, "Scores on rows left out say nothing of rows from another time or place."),
    ];
    page.section("What these checks cannot show");
    page.list("limits", &Vec::from_iter(limits.into_iter().filter_map(|(holds, text)| holds.then_some(text))));
}
