//! A regression whose rows are spread over ranks, and work that reads them.

use std::sync::{Arc, MutexGuard};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::partition::{Partition, View};
use super::regression::{Regression, Shard};
use crate::error::Result;
use crate::formula::{RowSums, Rows};
use crate::particles::{Draws, Particles};
use crate::ranks::{Ranks, decode, encode};

/// Work on a regression's rows that rank 0 has every rank do. `run::serve` lists each kind.
pub(crate) trait Task: Serialize + DeserializeOwned {
    const NAME: &str;
    /// What each rank brings to it.
    type Tool;
    type Output: Serialize + DeserializeOwned;

    /// `x` has the shard's coordinates. It may use the operations that all ranks call together.
    fn run(&self, shard: &Shard, x: &Draws, tool: &mut Self::Tool) -> Result<Self::Output>;
}

impl Regression {
    /// Moves the rows, which are this rank's part of the data, to the shards. `data_rows` label the training rows.
    pub fn into_shards(mut self, mut held_out: [Option<Rows>; 2], data_rows: &[u32]) -> Self {
        let (ranks, none) = (self.ranks.clone(), self.rows.select(&[]));
        let (rows, term) = (std::mem::replace(&mut self.rows, none), self.predictor.terms.last());
        let groups = term.map_or(&[][..], |term| &rows.terms[term.source].groups);
        let group_sizes = Vec::from_iter(rows.terms.iter().map(|term| ranks.merge_each(term.sizes(), |a, b| a + b)));
        let sizes = term.map_or(&[][..], |term| &group_sizes[term.source]);
        let loads = |marked: &[bool]| ranks.concat(vec![groups.iter().filter(|&&g| marked[g as usize]).count()]);
        let partition = Partition::new(&self.predictor, sizes, ranks.len(), loads);

        let view = partition.view(Some(ranks.rank()));
        let deal = |rows: Rows, labels: &[u32]| {
            let Some(source) = partition.source else { return (rows, labels.to_vec()) };
            let home = |rows: &Rows, i: usize| partition.owner(rows.terms[source].groups[i]).unwrap_or(ranks.rank());
            let (mut rows, labels) = rows.dealt(labels, home, &ranks);
            let term = &mut rows.terms[source];
            term.groups.iter_mut().for_each(|group| *group = partition.number(*group));
            term.n_groups = view.predictor.terms.last().map_or(0, |term| term.n_groups);
            (rows, labels)
        };
        let (rows, data_rows) = deal(rows, data_rows);
        held_out = held_out.map(|rows| Some(deal(rows?, &[]).0));
        let (own, terms) = (view.own(), self.predictor.terms.iter().zip(&view.predictor.terms));
        let effects = self.parameters.effects_of(terms);
        let regression = self.part(&view, rows, |k| own.iter().any(|own| own.contains(&k))).sorted();
        let (by_rank, gradient_work) =
            (ranks.concat(vec![regression.rows.sums()]), ranks.count(regression.gradient_work()));
        let sums = [Some(&regression.rows), held_out[0].as_ref(), held_out[1].as_ref()]
            .map(|rows| ranks.merge(rows.map(Rows::sums).unwrap_or_default(), RowSums::plus));
        let regression = Arc::new(regression);
        let shard = Shard {
            regression,
            data_rows,
            held_out,
            partition,
            effects,
            by_rank,
            sums,
            group_sizes,
            gradient_work,
            set_aside: Default::default(),
            busy: Default::default(),
        };
        Self { shard: Some(Arc::new(shard)), ..self }
    }

    /// The likelihood of `rows` in the coordinates of `view`, with the priors of those that are `counted`.
    fn part(&self, view: &View, rows: Rows, counted: impl Fn(usize) -> bool) -> Self {
        Self {
            specification: self.specification.clone(),
            response: self.response,
            predictor: view.predictor.clone(),
            parameters: self.parameters.priors_of(&view.coordinates(), counted),
            n_training_rows: rows.len(),
            rows,
            places: Vec::new(),
            kurtoses: Vec::new(),
            ranks: self.ranks.clone(),
            shard: None,
        }
    }

    /// What the shards leave out of the density: the priors of the shared coordinates. It has those coordinates
    /// alone, or else `all`.
    pub fn shared_priors(&self, shard: &Shard, all: bool) -> Self {
        let view = shard.partition.view(None);
        let mut rest = self.part(&view, self.rows.clone(), |_| true);
        if all {
            let shared = view.coordinates();
            let is_shared = |k: usize| shared.binary_search(&k).is_ok();
            rest.parameters = self.parameters.priors_of(&Vec::from_iter(0..self.predictor.dim()), is_shared);
            rest.predictor = self.predictor.clone();
        }
        rest.predictor.terms.iter().for_each(|term| rest.rows.terms[term.source].n_groups = term.n_groups);
        rest
    }
}

impl Shard {
    pub fn ranks(&self) -> &Ranks {
        &self.regression.ranks
    }

    pub fn view(&self) -> View<'_> {
        self.partition.view(Some(self.ranks().rank()))
    }

    /// On rank 0, for the length of a request and its answers.
    pub fn hold(&self) -> MutexGuard<'_, ()> {
        self.busy.try_lock().expect("shards get one task at a time")
    }

    /// On rank 0: each rank's result of `task` at the particles `x`, which are of the whole model.
    pub fn ask<T: Task>(&self, task: &T, x: &Draws, tool: &mut T::Tool) -> Result<Vec<T::Output>> {
        self.ask_others(task, x, || task.run(self, &x.with_coordinates(&self.view().coordinates()), tool))
    }

    /// The same, where `own` does rank 0's part.
    pub fn ask_others<T: Task>(
        &self,
        task: &T,
        x: &Draws,
        own: impl FnOnce() -> Result<T::Output>,
    ) -> Result<Vec<T::Output>> {
        let (_busy, ranks) = (self.hold(), self.ranks());
        ranks.request(T::NAME, &encode(task));
        for rank in 1..ranks.len() {
            let coordinates = self.partition.view(Some(rank)).coordinates();
            ranks.send_draws(rank, x, |set| set.with_coordinates(&coordinates));
        }
        let own = self.perform(own)?;
        Ok([own].into_iter().chain((1..ranks.len()).map(|rank| decode(&ranks.receive(rank)))).collect())
    }

    /// The same, for a task that reads no particles and cannot fail.
    pub fn look_up<T: Task<Tool = ()>>(&self, task: &T) -> Vec<T::Output> {
        self.ask(task, &Particles::zeros(0, self.partition.whole.dim()).into(), &mut ()).expect("it cannot fail")
    }

    /// The other ranks' side of `ask`. Rank 0 reports a failure.
    pub fn answer<T: Task>(&self, request: &[u8], tool: &mut T::Tool) {
        let (task, x): (T, Draws) = (decode(request), self.ranks().receive_draws(0));
        if let Ok(output) = self.perform(|| task.run(self, &x, tool)) {
            self.ranks().send(0, &encode(&output));
        }
    }

    /// Ranks meet by the line that they call from, so both sides share this one.
    fn perform<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.ranks().together(work)
    }
}
