//! A model's parameter blocks, from which its names, columns, starts, priors and transforms all come.

use std::collections::HashMap;
use std::sync::Arc;

use super::block::{ParameterBlock, Role, Transform};
use super::predictor::Term;
use super::prior::{Prior, PriorTerm, Support};
use crate::error::{Error, Result};
use crate::particles::Particles;
use crate::random::{Stream, generator};

/// The blocks in the order of `draws.csv`. There are as many parameters as coordinates. Cloning is cheap.
#[derive(Clone, Debug)]
pub(crate) struct Parameters(Arc<[ParameterBlock]>);

impl Parameters {
    pub(super) fn new(mut blocks: Vec<ParameterBlock>) -> Self {
        blocks.retain(|block| block.len() > 0);
        Self(blocks.into())
    }

    /// Parameters that are reported as they are, and never sampled.
    pub fn named(names: Vec<String>) -> Self {
        Self::new(vec![ParameterBlock::coordinates(names, Vec::new())])
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(ParameterBlock::len).sum()
    }

    pub(super) fn blocks(&self) -> &[ParameterBlock] {
        &self.0
    }

    /// Each parameter's block and its place there, in the reported order.
    fn each(&self) -> impl Iterator<Item = (&ParameterBlock, usize)> {
        self.0.iter().flat_map(|block| (0..block.len()).map(move |index| (block, index)))
    }

    /// The same, in the order of the coordinates.
    fn each_coordinate(&self) -> impl Iterator<Item = (&ParameterBlock, usize)> {
        let mut blocks: Vec<&ParameterBlock> = self.0.iter().collect();
        blocks.sort_by_key(|block| block.first);
        blocks.into_iter().flat_map(|block| (0..block.len()).map(move |index| (block, index)))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|block| &block.names).map(String::as_str)
    }

    pub fn columns(&self) -> impl Iterator<Item = String> {
        self.each().map(|(block, index)| block.column(index))
    }

    pub fn roles(&self) -> impl Iterator<Item = Role> {
        self.each().map(|(block, index)| block.role(index))
    }

    /// For each coordinate, the place of the parameter that follows from it.
    pub fn places(&self) -> Vec<usize> {
        let mut places = vec![0; self.len()];
        self.each().enumerate().for_each(|(place, (block, index))| places[block.first + index] = place);
        places
    }

    /// Nameless parameters for the effects of each term in turn, which is paired with what stands for it in a view.
    pub(super) fn effects_of<'a>(&self, terms: impl Iterator<Item = (&'a Term, &'a Term)>) -> Self {
        let of_term = |(whole, &term): (&Term, &Term)| {
            let units = self.0.iter().find_map(|block| match &block.transform {
                Transform::Effects { term, units } if term == whole => Some(units.clone()),
                _ => None,
            });
            let transform = Transform::Effects { term, units: units.expect("each term has a block") };
            let nameless = ParameterBlock::coordinates(vec![String::new(); term.effects().len()], Vec::new());
            ParameterBlock { first: term.first_effect, transform, ..nameless }
        };
        Self::new(terms.map(of_term).collect())
    }

    /// The name of the parameter that follows from `coordinate`.
    pub fn name_of(&self, coordinate: usize) -> String {
        self.each_coordinate().nth(coordinate).map_or_else(String::new, |(block, index)| block.names[index].clone())
    }

    /// Each coordinate's mean and precision under a normal prior; a precision of zero where it has another.
    pub fn normal_priors(&self) -> Vec<(f64, f64)> {
        let moments = |(block, index): (&ParameterBlock, usize)| match block.prior(index) {
            Prior::Normal { mean, sd } => (mean, sd.powi(-2)),
            Prior::Flat | Prior::Other(_) => (0.0, 0.0),
        };
        self.each_coordinate().map(moments).collect()
    }

    /// The other priors, each with its coordinate.
    pub fn other_priors(&self) -> Vec<(usize, PriorTerm)> {
        let other = |(block, index): (&ParameterBlock, usize)| match block.prior(index) {
            Prior::Other(term) => Some((block.first + index, term)),
            Prior::Flat | Prior::Normal { .. } => None,
        };
        self.each().filter_map(other).collect()
    }

    /// Nameless parameters for some `coordinates`, with their priors where their new place is `counted`, and else none.
    pub(super) fn priors_of(&self, coordinates: &[usize], counted: impl Fn(usize) -> bool) -> Self {
        let all = Vec::from_iter(self.each_coordinate());
        let prior = |(place, &k): (usize, &usize)| match all[k].0.prior(all[k].1) {
            _ if !counted(place) => Prior::Flat,
            Prior::Other(term @ PriorTerm { support: Support::Ordered { first }, .. }) => {
                Prior::Other(PriorTerm { support: Support::Ordered { first: place - (k - first) }, ..term })
            }
            prior => prior,
        };
        let block = ParameterBlock::coordinates(vec![String::new(); coordinates.len()], Vec::new());
        Self::new(vec![ParameterBlock { priors: coordinates.iter().enumerate().map(prior).collect(), ..block }])
    }

    /// Each parameter that has a prior of its own, with that prior as `--prior` would state it.
    pub fn stated_priors(&self) -> impl Iterator<Item = (&str, String)> {
        self.0
            .iter()
            .flat_map(|block| block.names.iter().map(String::as_str).zip(block.stated.iter().map(ToString::to_string)))
    }

    /// The default starting particles.
    pub fn start(&self, len: usize, seed: u64) -> Particles {
        let (mut rng, mut values) = (generator(seed, Stream::Start, 0), Vec::with_capacity(len * self.len()));
        for (block, index) in self.each_coordinate() {
            values.extend((0..len).map(|_| block.draw_start(index, &mut rng)));
        }
        Particles::from_coordinates(len, self.len(), values)
    }

    /// The inverse of `Reported`, for starting particles given as rows of `draws.csv`.
    pub fn coordinates(&self, rows: &[Vec<f64>]) -> Result<Particles> {
        let dim = self.len();
        let refuse = |i: usize, fault: String| Err(Error::Input(format!("--init: particle {} {fault}", i + 1)));
        if let Some(i) = rows.iter().position(|row| row.len() != dim) {
            return refuse(i, format!("has {} values, but the model has {dim} parameters", rows[i].len()));
        }
        let (n, given) = (rows.len(), Particles::from_rows(rows));
        let firsts = self.0.iter().scan(0, |next, block| Some(std::mem::replace(next, *next + block.len())));
        let mut order: Vec<_> = self.0.iter().zip(firsts).collect();
        order.sort_by_key(|(block, _)| block.depends_on_others());
        let mut x = Particles::zeros(n, dim);
        for (block, first) in order {
            let mut values = given.values()[first * n..][..block.len() * n].to_vec();
            block.invert(&x.clone().into(), &mut values);
            if let Some(at) = values.iter().position(|&value| !(value as f32).is_finite()) {
                let (value, name) = (given.get(at % n, first + at / n), &block.names[at / n]);
                return refuse(at % n, format!("has {value:?} for {name}, which is out of range"));
            }
            x.values_mut()[block.first * n..][..values.len()].copy_from_slice(&values);
        }
        Ok(x)
    }

    /// Where each parameter stands in `header`, if that holds exactly their columns, or their names.
    pub fn positions_in(&self, header: &[String]) -> Option<Vec<usize>> {
        let places: HashMap<&str, usize> = header.iter().map(String::as_str).zip(0..).collect();
        let by_column: Option<Vec<usize>> = self.columns().map(|column| places.get(column.as_str()).copied()).collect();
        let by_name = || self.names().map(|name| places.get(name).copied()).collect();
        by_column.or_else(by_name).filter(|order| order.len() == header.len())
    }

    /// Whether some feature lies so far from zero that the intercept cancels most of its term.
    pub fn cancels(&self) -> bool {
        self.0.iter().any(ParameterBlock::cancels)
    }
}
