//! The figures of each reported parameter. Where ranks share a model, each takes the effects of its own groups.

use serde::{Deserialize, Serialize};

use crate::diagnostics::{Marginal, marginals};
use crate::error::Result;
use crate::model::{Model, Reported, Shard, Task};
use crate::particles::Draws;

/// Of a rank's own effects, whose draws come in this many chains.
#[derive(Serialize, Deserialize)]
pub(crate) struct OwnMarginals(usize);

impl Task for OwnMarginals {
    const NAME: &str = "marginals";
    type Tool = ();
    type Output = Vec<Marginal>;

    fn run(&self, shard: &Shard, draws: &Draws, _: &mut ()) -> Result<Vec<Marginal>> {
        let (view, reported) = (shard.view(), Reported::new(&shard.effects, draws.clone()));
        let indices = view.own().into_iter().flatten().map(|k| k - view.predictor.n_fixed());
        Ok(of_some(&reported, &Vec::from_iter(indices), self.0))
    }
}

fn of_some(reported: &Reported, indices: &[usize], chains: usize) -> Vec<Marginal> {
    marginals(indices.len(), (reported.len(), Some(chains)), &|at, out| reported.read(indices[at], out))
}

/// In the order of `draws.csv`.
pub(super) fn of_parameters(model: &Model, draws: &Draws, chains: usize) -> Result<Vec<Marginal>> {
    let (reported, all) = (Reported::new(&model.parameters(), draws.clone()), Vec::from_iter(0..draws.dim()));
    let Some(shard) = model.regression().and_then(|regression| regression.shard.as_ref()) else {
        return Ok(of_some(&reported, &all, chains));
    };
    let (places, partition) = (reported.parameters().places(), &shard.partition);
    let of_rank = |rank: usize| {
        let shared = if rank == 0 { partition.view(None).coordinates() } else { Vec::new() };
        Vec::from_iter(partition.own_coordinates(rank).chain(shared).map(|k| places[k]))
    };
    let parts = shard.ask_others(&OwnMarginals(chains), draws, || Ok(of_some(&reported, &of_rank(0), chains)))?;
    let mut figures = vec![parts[0][0]; all.len()];
    for (index, marginal) in parts.into_iter().enumerate().flat_map(|(rank, part)| of_rank(rank).into_iter().zip(part))
    {
        figures[index] = marginal;
    }
    Ok(figures)
}
