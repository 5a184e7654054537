//! Draws in the data's units. Each parameter is worked out when it is read, since all would take twice the draws' memory.

use rayon::prelude::*;

use super::block::Transform;
use super::parameters::Parameters;
use super::predictor::Term;
use crate::diagnostics::{Marginal, marginals};
use crate::particles::{Draws, Particles};

pub(crate) struct Reported {
    parameters: Parameters,
    draws: Draws,
    /// What `ParameterBlock::prepare` gave for each block.
    prepared: Vec<Particles>,
}

/// A term's effects L z, which are the parameters from the `first` on.
pub(crate) struct Effects<'a> {
    pub first: usize,
    pub term: Term,
    /// Each draw's L in the data's units, row by row.
    pub factors: &'a Particles,
}

impl Reported {
    pub fn new(parameters: &Parameters, draws: Draws) -> Self {
        let prepared = parameters.blocks().iter().map(|block| block.prepare(&draws)).collect();
        Self { parameters: parameters.clone(), draws, prepared }
    }

    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    pub fn draws(&self) -> &Draws {
        &self.draws
    }

    pub fn len(&self) -> usize {
        self.draws.len()
    }

    /// Writes a parameter's value in each draw. Parameters are in the order of `draws.csv`.
    #[inline(always)]
    pub fn read(&self, mut index: usize, out: &mut [f64]) {
        for (block, prepared) in self.parameters.blocks().iter().zip(&self.prepared) {
            if index < block.len() {
                return block.report(&self.draws, prepared, index, out);
            }
            index -= block.len();
        }
    }

    /// Of each term.
    pub fn effects(&self) -> impl Iterator<Item = Effects<'_>> {
        let mut end = 0;
        self.parameters.blocks().iter().zip(&self.prepared).filter_map(move |(block, factors)| {
            end += block.len();
            let Transform::Effects { term, .. } = block.transform else { return None };
            Some(Effects { first: end - block.len(), term, factors })
        })
    }

    /// The figures of some parameters, where each set of the draws is a transition of all chains.
    pub fn marginals(&self, indices: &[usize]) -> Vec<Marginal> {
        let chains = self.draws.sets()[0].len();
        marginals(indices.len(), (self.len(), Some(chains)), &|at, out| self.read(indices[at], out))
    }

    /// The draws at `indices`.
    pub fn select(&self, indices: &[usize]) -> Self {
        Self::new(&self.parameters, self.draws.select(indices).into())
    }

    pub fn to_particles(&self) -> Particles {
        let mut all = Particles::zeros(self.len(), self.draws.dim());
        all.values_mut().par_chunks_mut(self.len()).enumerate().for_each(|(index, out)| self.read(index, out));
        all
    }
}
