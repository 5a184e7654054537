//! Which rank has which groups, and so which coordinates.
//!
//! Rows are dealt by the groups of the term that has the most. A group whose rows all go to one rank is that rank's
//! *own*: no other likelihood holds its effects. Every other coordinate is *shared*.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::predictor::{Predictor, Term};
use crate::formula::Rows;
use crate::particles::Packed;

/// A group with more than one in this many of a rank's fair share of the rows is shared, and its rows stay where they
/// were read. So no rank gets 7% more than another for the sake of a group.
const GROUPS_PER_RANK: usize = 16;

#[derive(Debug)]
pub(crate) struct Partition {
    pub whole: Predictor,
    /// The place in `Rows::terms` of the groups that are dealt.
    pub(super) source: Option<usize>,
    /// Each group's rank, unless it is shared.
    owners: Vec<Option<u32>>,
    /// Each group's number where it is held. The shared ones come first there, and then the rank's own.
    numbers: Vec<u32>,
    shared: Vec<usize>,
    own: Vec<Vec<usize>>,
}

/// The model as one holder sees it: with the shared groups, and its own.
pub(crate) struct View<'a> {
    partition: &'a Partition,
    pub predictor: Predictor,
    groups: Vec<usize>,
}

impl Partition {
    /// `sizes` are the rows in each group of the last term. `loads` gives how many rows of some groups each rank has.
    pub(super) fn new(
        whole: &Predictor,
        sizes: &[usize],
        n_ranks: usize,
        loads: impl Fn(&[bool]) -> Vec<usize>,
    ) -> Self {
        let mut by_size = Vec::from_iter(0..sizes.len());
        by_size.sort_by_key(|&group| Reverse(sizes[group]));
        let limit = sizes.iter().sum::<usize>() / (n_ranks * GROUPS_PER_RANK);
        let mut is_shared = Vec::from_iter(sizes.iter().map(|&size| size > limit));
        // So that no view has a term without groups.
        by_size.first().into_iter().for_each(|&largest| is_shared[largest] = true);

        // The largest first, each to the rank that has least (Graham 1969). That evens out the groups too.
        let mut least = BinaryHeap::from_iter(loads(&is_shared).into_iter().zip(0_u32..).map(Reverse));
        let mut owners = vec![None; sizes.len()];
        for group in by_size.into_iter().filter(|&group| !is_shared[group]) {
            let Reverse((load, rank)) = least.pop().expect("there is a rank");
            owners[group] = Some(rank);
            least.push(Reverse((load + sizes[group].max(1), rank)));
        }

        let shared = Vec::from_iter((0..sizes.len()).filter(|&group| is_shared[group]));
        let (mut own, mut numbers) = (vec![Vec::new(); n_ranks], vec![0; sizes.len()]);
        shared.iter().zip(0..).for_each(|(&group, number)| numbers[group] = number);
        for (group, rank) in owners.iter().enumerate().filter_map(|(group, rank)| Some((group, (*rank)? as usize))) {
            numbers[group] = (shared.len() + own[rank].len()) as u32;
            own[rank].push(group);
        }
        Self { whole: whole.clone(), source: whole.terms.last().map(|term| term.source), owners, numbers, shared, own }
    }

    /// The groups that are some rank's own.
    pub fn n_owned(&self) -> usize {
        self.owners.len() - self.shared.len()
    }

    /// `None` also for `Rows::UNSEEN_GROUP`.
    pub(super) fn owner(&self, group: u32) -> Option<usize> {
        Some((*self.owners.get(group as usize)?)? as usize)
    }

    /// `Rows::UNSEEN_GROUP` stays as it is.
    pub(super) fn number(&self, group: u32) -> u32 {
        self.numbers.get(group as usize).copied().unwrap_or(group)
    }

    /// That of a rank, or of the shared coordinates alone.
    pub fn view(&self, rank: Option<usize>) -> View<'_> {
        let groups = [&self.shared[..], rank.map_or(&[], |rank| &self.own[rank])].concat();
        let mut predictor = self.whole.clone();
        predictor.terms.iter_mut().filter(|term| self.deals(term)).for_each(|term| term.n_groups = groups.len());
        predictor.place_terms();
        View { partition: self, predictor, groups }
    }

    fn deals(&self, term: &Term) -> bool {
        Some(term.source) == self.source
    }

    /// A `span` of the whole model's coordinates, from all shared ones and from each rank's own within it.
    pub fn joined(&self, span: Range<usize>, shared: &Packed, own: &[Packed]) -> Packed {
        let place = |k: usize| span.contains(&k).then(|| k - span.start);
        let places =
            Vec::from_iter((0..own.len()).map(|rank| Vec::from_iter(self.own_coordinates(rank).filter_map(place))));
        let of_shared =
            self.view(None).coordinates().into_iter().enumerate().filter_map(|(at, k)| Some((at, place(k)?)));
        let (taken, of_shared): (Vec<usize>, Vec<usize>) = of_shared.unzip();
        let shared = shared.with_coordinates(&taken);
        let parts = own.iter().zip(places.iter().map(Vec::as_slice)).chain([(&shared, &of_shared[..])]);
        Packed::gathered(span.len(), &Vec::from_iter(parts))
    }

    /// Where a rank's own coordinates stand in the whole model, in the order of its view.
    pub fn own_coordinates(&self, rank: usize) -> impl Iterator<Item = usize> {
        let dealt = self.whole.terms.iter().filter(|term| self.deals(term));
        dealt.flat_map(move |term| self.own[rank].iter().flat_map(|&group| term.of_group(group)))
    }
}

impl View<'_> {
    /// The whole model's number for a group of term `t`.
    pub fn whole_group(&self, t: usize, group: usize) -> usize {
        if self.partition.deals(&self.predictor.terms[t]) { self.groups[group] } else { group }
    }

    /// Gives `rows` the whole model's numbers for their groups.
    pub(super) fn renumber(&self, rows: &mut Rows) {
        if let Some(source) = self.partition.source {
            rows.terms[source].groups.iter_mut().for_each(|group| *group = self.groups[*group as usize] as u32);
        }
    }

    /// Each coordinate's place in the whole model.
    pub fn coordinates(&self) -> Vec<usize> {
        let whole = &self.partition.whole;
        let of_term = |(t, term): (usize, &Term)| {
            (0..term.n_groups).flat_map(move |group| whole.terms[t].of_group(self.whole_group(t, group)))
        };
        let effects = self.predictor.terms.iter().enumerate().flat_map(of_term);
        (0..whole.n_fixed()).chain(effects).chain(whole.effects().end..whole.dim()).collect()
    }

    /// The inverse, for a coordinate that the view holds.
    pub fn place(&self, k: usize) -> usize {
        let whole = &self.partition.whole;
        let mut terms = whole.terms.iter().zip(&self.predictor.terms);
        match terms.find(|(term, _)| term.effects().contains(&k)) {
            Some((term, here)) if self.partition.deals(term) => {
                let at = k - term.first_effect;
                here.of_group(self.partition.numbers[at / term.width] as usize).start + at % term.width
            }
            Some((term, here)) => here.first_effect + k - term.first_effect,
            None if k < whole.n_fixed() => k,
            None => k - (whole.dim() - self.predictor.dim()),
        }
    }

    /// Its own coordinates.
    pub fn own(&self) -> Vec<Range<usize>> {
        let dealt = self.predictor.terms.iter().filter(|term| self.partition.deals(term));
        dealt.map(|term| term.of_group(self.partition.shared.len()).start..term.effects().end).collect()
    }

    /// The others, which are those of the shared view in their order.
    pub fn shared(&self) -> Vec<Range<usize>> {
        let own = self.own();
        let starts = [0].into_iter().chain(own.iter().map(|own| own.end));
        starts
            .zip(own.iter().map(|own| own.start).chain([self.predictor.dim()]))
            .map(|(start, end)| start..end)
            .collect()
    }
}
