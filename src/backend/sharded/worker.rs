//! One rank's backend, over its rows and the coordinates that they touch.

use std::ops::Range;

use super::ksd::gram;
use super::orders::{Answer, Opening, Order};
use crate::backend::open::open_as;
use crate::backend::{Accelerator, Backend, BackendInfo, Block};
use crate::error::Result;
use crate::memory;
use crate::model::{Model, SetAside, Shard};
use crate::particles::{Packed, Particles};
use crate::ranks::{Ranks, decode, encode};
use crate::settings::BackendChoice;

pub(crate) struct Worker {
    ranks: Ranks,
    backend: Box<dyn Backend>,
    /// Each with its number of particles.
    blocks: Vec<(Block, usize)>,
    shared: Vec<Range<usize>>,
    own: Vec<Range<usize>>,
    /// Where those stand in the whole model.
    places: Vec<usize>,
    wide: bool,
    set_aside: SetAside,
}

/// What each rank runs on, and why.
pub(super) type Chosen = Vec<(BackendInfo, Option<String>)>;

impl Worker {
    /// All ranks open their backends, or none does.
    pub(super) fn open(shard: &Shard, opening: &Opening) -> Result<(Self, Chosen)> {
        let (ranks, view, model) = (shard.ranks(), shard.view(), Model::Regression(shard.regression.clone()));
        let Opening { choice, device, demand } = opening;
        ranks.together(|| {
            let opened = memory::require(shard.regression.backend_bytes() as u64, "its share of the rows")
                .and_then(|()| open_as(ranks.rank_on_host(), *choice, device.as_deref(), &model, *demand));
            let (backend, reason) = opened.map_err(|error| error.reworded(|text| of_rank(ranks, text)))?;
            let (chosen, wide) = (ranks.concat(vec![(backend.info(), reason)]), *choice == BackendChoice::Reference);
            let places = shard.partition.own_coordinates(ranks.rank()).collect();
            let (shared, own, set_aside) = (view.shared(), view.own(), shard.set_aside.clone());
            Ok((
                Self { ranks: ranks.clone(), backend, blocks: Vec::new(), shared, own, places, wide, set_aside },
                chosen,
            ))
        })
    }

    /// On the other ranks, after a request named `OPEN`. Rank 0 reports a failure.
    pub fn on_request(shard: &Shard, request: &[u8]) -> Option<Self> {
        Self::open(shard, &decode(request)).ok().map(|opened| opened.0)
    }

    pub fn accelerator(&self) -> Option<Accelerator> {
        self.backend.accelerator()
    }

    /// On the other ranks, after a request named `ORDERS`.
    pub fn serve(&mut self, request: &[u8], interrupted: bool) {
        let orders: Vec<Order> = decode(request);
        let parcel = if orders.iter().any(Order::has_parcel) { self.ranks.receive(0) } else { Vec::new() };
        if let Some(own) = self.obey(&orders, &parcel, interrupted).1 {
            self.ranks.send(0, &encode(&own));
        }
    }

    /// On rank 0 the first result is the sum of all answers. The second is what was downloaded here.
    pub(super) fn obey(
        &mut self,
        orders: &[Order],
        parcel: &[u8],
        interrupted: bool,
    ) -> (Option<Result<Answer>>, Option<Packed>) {
        let (mut answer, wide) = (Answer { interrupted, ..Answer::default() }, self.wide);
        // Rank 0 waits for a download even after a failure.
        let mut own = matches!(orders.last(), Some(Order::Download(..))).then(|| Particles::default().into());
        let done = orders.iter().try_for_each(|order| self.execute(order, parcel, &mut answer, &mut own));
        let answer = done.map(|()| encode(&answer)).map_err(|error| error.reworded(|text| of_rank(&self.ranks, text)));
        let sum = self.ranks.reduce(answer, &mut |a, b| Ok(encode(&decode::<Answer>(&a).plus(decode(&b), wide))));
        (sum.map(|sum| sum.map(|sum| decode(&sum))), own)
    }

    fn execute(&mut self, order: &Order, parcel: &[u8], answer: &mut Answer, own: &mut Option<Packed>) -> Result<()> {
        let Self { backend, blocks, shared, .. } = self;
        let block = |index: usize| blocks[index].0;
        match *order {
            Order::Block(len) => blocks.push((backend.block(len)?, len)),
            Order::Lend(out, ref values) => backend.upload_coordinates(block(out), shared, values)?,
            Order::Clear(out) => {
                let zeros = Particles::zeros(blocks[out].1, shared.iter().map(Range::len).sum());
                backend.upload_coordinates(block(out), shared, &zeros)?;
            }
            Order::Upload(out) => backend.upload_coordinates(block(out), &self.own, &decode(parcel))?,
            Order::SetMetric => backend.set_metric(&decode(parcel))?,
            Order::Combine(out, ref terms) => {
                backend.combine(block(out), &Vec::from_iter(terms.iter().map(|term| (term.0, block(term.1)))))?;
            }
            Order::Accumulate([a, b, sums, products]) => {
                backend.accumulate([a, b].map(block), [sums, products].map(block))?;
            }
            // Each rank has a key of its own, as its coordinates have the same numbers as another's.
            Order::DrawNormals(key, out) => {
                let step = 0x9e37_79b9_7f4a_7c15_u64.wrapping_mul(self.ranks.rank() as u64 + 1);
                backend.draw_normals(key.wrapping_add(step), block(out))?;
            }
            Order::Assign { out, source, ref from } => backend.assign(block(out), block(source), from)?,
            Order::Unwhiten { white, out } => backend.unwhiten(block(white), block(out))?,
            Order::Score { x, out, with_log_density } => {
                if with_log_density {
                    answer.totals = backend.score_and_log_density(block(x), block(out))?;
                } else {
                    backend.score(block(x), None, block(out))?;
                }
                answer.shared = download(&mut **backend, block(out), shared)?.into();
            }
            Order::WhitenScore { x, score, out } => {
                backend.whiten_score(block(x), block(score), block(out))?;
                answer.shared = download(&mut **backend, block(out), shared)?.into();
            }
            Order::SquaredNorms(x) => answer.totals = backend.squared_norms(block(x))?,
            Order::LogJacobian(x) => answer.totals = backend.log_jacobian(block(x))?,
            Order::Download(x, ref span) => {
                let [first, end] = [span.start, span.end].map(|k| self.places.partition_point(|&place| place < k));
                *own = Some(download(&mut **backend, block(x), &part_of(&self.own, first..end))?);
            }
            Order::Gram(pair) => {
                let pair = backend.read_back(&[], &pair.map(block), Some(&self.own))?.1;
                answer.totals = gram(&pair[0], &pair[1]);
            }
            Order::SetAside(call, ref some) => {
                let some = Vec::from_iter(some.iter().copied().map(block));
                let copies = backend.read_back(&[], &some, Some(&self.own))?.1;
                self.set_aside.lock().expect("no holder panics").insert(call, copies);
            }
            Order::KeepOnly(call) => self.set_aside.lock().expect("no holder panics").retain(|&made, _| made == call),
            Order::Finish => backend.finish()?,
        }
        Ok(())
    }
}

/// Of `ranges` laid end to end.
fn part_of(ranges: &[Range<usize>], part: Range<usize>) -> Vec<Range<usize>> {
    let cut = |before: &mut usize, range: &Range<usize>| {
        let [start, end] = [part.start, part.end].map(|at| range.start + at.saturating_sub(*before).min(range.len()));
        *before += range.len();
        Some(start..end)
    };
    ranges.iter().scan(0, cut).collect()
}

fn download(backend: &mut dyn Backend, block: Block, ranges: &[Range<usize>]) -> Result<Packed> {
    Ok(backend.read_back(&[], &[block], Some(ranges))?.1.remove(0))
}

fn of_rank(ranks: &Ranks, text: &str) -> String {
    if ranks.leads() { text.into() } else { format!("on rank {}: {text}", ranks.rank()) }
}
