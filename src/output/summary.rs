//! `summary.json`. `docs/output.md` describes its fields.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::backend::BackendInfo;
use crate::formula::GroupEncoding;
use crate::run::{Metrics, Outcome, Parameter, Problem, RowSet, StageCost, Status};
use crate::store::FORMAT_VERSION;

#[derive(Serialize)]
struct Summary<'a> {
    format_version: u32,
    version: &'static str,
    status: Status,
    warnings: &'a [String],
    settings: Map<String, Value>,
    model: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    data: Option<Value>,
    backend: &'a BackendInfo,
    #[serde(skip_serializing_if = "Option::is_none")]
    mpi: Option<Value>,
    cost: Value,
    stages: &'a [StageCost],
    /// The step that the results belong to.
    iteration: usize,
    draws: usize,
    chains: usize,
    metrics: Map<String, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_checkpoint: Option<Value>,
    diagnostics: Map<String, Value>,
    parameters: &'a [Parameter],
}

pub(crate) fn write(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let last = outcome.last();
    let summary = Summary {
        format_version: FORMAT_VERSION,
        version: env!("CARGO_PKG_VERSION"),
        status: outcome.status,
        warnings: &outcome.warnings,
        settings: settings(outcome),
        model: model(&outcome.problem),
        data: data(&outcome.problem),
        backend: &outcome.backend,
        mpi: outcome.problem.shard().map(|shard| {
            let rows = Vec::from_iter(shard.by_rank.iter().map(|sums| sums.rows));
            json!({"ranks": rows.len(), "train_rows": rows, "bytes": shard.ranks().bytes_moved()})
        }),
        cost: json!({
            "gradient_evals": outcome.cost.gradient_evals,
            "kernel_evals": outcome.cost.kernel_evals,
            "wall_s": outcome.wall_s,
            "sampling_s": outcome.sampling_s(),
            "steps": outcome.steps,
        }),
        stages: &outcome.stages,
        iteration: outcome.kept().iteration,
        draws: outcome.draws.len(),
        chains: outcome.chains,
        metrics: numbers(outcome.metrics().into_iter()),
        last_checkpoint: outcome.protocol.early_stop.map(|_| {
            json!({"iteration": last.iteration, "stopped_early": outcome.stopped_early, "metrics": metrics(&last.metrics)})
        }),
        diagnostics: numbers(outcome.diagnostics.iter().map(|(name, value)| (name.as_str(), *value))),
        parameters: &outcome.parameters,
    };
    serde_json::to_writer_pretty(&mut *out, &summary)?;
    writeln!(out)
}

/// The settings that the method read, with their defaults filled in.
pub(super) fn settings(outcome: &Outcome) -> Map<String, Value> {
    let protocol = &outcome.protocol;
    let rest = json!({
        "iters": protocol.iters,
        "checkpoint_every": protocol.checkpoint_every,
        "early_stop": protocol.early_stop,
        "backend": protocol.backend,
        "device": protocol.device,
    });
    let fields = [json!(protocol.plan), rest].into_iter().filter_map(|part| part.as_object().cloned()).flatten();
    fields.filter(|(field, _)| protocol.plan.method.reads(field)).collect()
}

fn model(problem: &Problem) -> Value {
    let mut model =
        json!({"name": problem.model.name(), "dim": problem.model.dim(), "identified": problem.is_identified()});
    if let Some(regression) = problem.regression() {
        let stated: Map<_, _> =
            regression.parameters.stated_priors().map(|(name, prior)| (name.into(), prior.into())).collect();
        model["priors"] = match regression.specification.preset {
            Some((_, priors)) => json!({"coefficient_sd": priors.coefficient_sd, "intercept_sd": priors.intercept_sd}),
            None => stated.clone().into(),
        };
        if let Some((_, priors)) = regression.specification.preset.filter(|_| !regression.predictor.terms.is_empty()) {
            model["priors"]["log_tau_mean"] = priors.log_tau_mean.into();
            model["priors"]["log_tau_sd"] = priors.log_tau_sd.into();
        }
        model["family"] = regression.response.family.to_string().into();
        model["formula"] = problem.encoding.as_deref().and_then(|encoding| encoding.formula()).into();
        model["prior_only"] = regression.specification.prior_only.into();
        model["parameter_priors"] = stated.into();
        if let Some(hidden) = regression.predictor.hidden {
            model["hidden"] = hidden.into();
        }
    }
    model
}

fn data(problem: &Problem) -> Option<Value> {
    let (regression, encoding) = (problem.regression()?, problem.encoding.as_deref()?);
    let (rows, binary) = (&regression.rows, regression.response.is_binary());
    let term = |term: &GroupEncoding| json!({"name": term.name, "groups": term.labels.len(), "columns": term.columns});
    Some(json!({
        "file": problem.source,
        "target": encoding.target_name(),
        "positive": binary.then(|| encoding.positive_label()),
        "negative": binary.then(|| encoding.negative_label()),
        "levels": encoding.response_levels(),
        "features": rows.n_features(),
        "group": encoding.group_column(),
        "groups": encoding.group_labels().len(),
        "group_terms": Vec::from_iter(encoding.group_terms().iter().map(term)),
        "train_rows": regression.n_training_rows,
        "validation_rows": problem.sums(RowSet::Validation).map_or(0, |sums| sums.rows),
        "test_rows": problem.sums(RowSet::Test).map_or(0, |sums| sums.rows),
    }))
}

fn metrics(metrics: &Metrics) -> Map<String, Value> {
    numbers(metrics.named().into_iter().filter_map(|(name, value)| Some((name, value?))))
}

/// JSON has no infinity or NaN, so such a value is left out.
fn numbers<'a>(named: impl Iterator<Item = (&'a str, f64)>) -> Map<String, Value> {
    named.filter(|(_, value)| value.is_finite()).map(|(name, value)| (name.into(), value.into())).collect()
}
