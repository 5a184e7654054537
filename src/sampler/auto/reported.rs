//! The figures of each reported parameter. Where ranks share a model, each takes the effects of its own groups.

use serde::{Deserialize, Serialize};

use crate::backend::Backend;
use crate::diagnostics::Marginal;
use crate::error::Result;
use crate::model::{Model, Reported, Shard, Task};
use crate::particles::Draws;

/// Of a rank's own effects.
#[derive(Serialize, Deserialize)]
pub(crate) struct OwnMarginals;

impl Task for OwnMarginals {
    const NAME: &str = "marginals";
    type Tool = ();
    type Output = Vec<Marginal>;

    fn run(&self, shard: &Shard, draws: &Draws, _: &mut ()) -> Result<Vec<Marginal>> {
        let (view, reported) = (shard.view(), Reported::new(&shard.effects, draws.clone()));
        let indices = view.own().into_iter().flatten().map(|k| k - view.predictor.n_fixed());
        Ok(reported.marginals(&Vec::from_iter(indices)))
    }
}

/// In the order of `draws.csv`.
pub(super) fn of_parameters(backend: &mut dyn Backend, model: &Model, draws: &Draws) -> Result<Vec<Marginal>> {
    let reported = Reported::new(&model.parameters(), draws.clone());
    let Some(shard) = model.regression().and_then(|regression| regression.shard.as_ref()) else {
        return backend.marginals(&reported);
    };
    let (places, partition) = (reported.parameters().places(), &shard.partition);
    let of_rank = |rank: usize| {
        let shared = if rank == 0 { partition.view(None).coordinates() } else { Vec::new() };
        Vec::from_iter(partition.own_coordinates(rank).chain(shared).map(|k| places[k]))
    };
    let parts = shard.ask_others(&OwnMarginals, draws, || Ok(reported.marginals(&of_rank(0))))?;
    let mut figures = vec![parts[0][0]; draws.dim()];
    for (index, marginal) in parts.into_iter().enumerate().flat_map(|(rank, part)| of_rank(rank).into_iter().zip(part))
    {
        figures[index] = marginal;
    }
    Ok(figures)
}
