//! The backend for rows that are spread over ranks. `docs/cluster.md` has the design.
//!
//! Rank 0 runs the sampler. A backend of its own, the *head*, holds the shared coordinates and their priors. Every
//! rank has a *worker*: a backend over its rows, which holds its own groups' effects and their priors, and has
//! room for the shared coordinates. Those are lent to it where an operation reads them, and are otherwise junk.

mod aside;
mod crew;
mod ksd;
mod orders;
mod split_metric;
#[cfg(test)]
mod tests;
mod worker;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

pub(crate) use aside::Fetch;
pub(crate) use orders::{OPEN, ORDERS};
pub(crate) use worker::Worker;

use super::open::{Opened, open};
use super::{
    Accelerator, Backend, BackendInfo, Block, Demand, Field, KernelRule, MEDIAN_PARTICLES, Metric, ReadBack, Total,
    within,
};
use crate::error::Result;
use crate::model::{Model, Regression, Shard};
use crate::particles::{Deferred, Particles};
use crate::ranks::encode;
use crate::settings::BackendChoice;
use crew::Crew;
use orders::{Opening, Order};

pub(crate) struct Sharded {
    info: BackendInfo,
    head: Box<dyn Backend>,
    crew: Crew,
    /// Whether the ranks keep their own effects. If not, the head has every coordinate, and the workers get theirs
    /// for each score.
    resident: bool,
    blocks: Vec<Spread>,
    /// For each number of particles: a block of the head's, and two of the workers'.
    spare: HashMap<usize, (Block, [usize; 2])>,
    /// Every coordinate without any rows, and the backend for that.
    whole: (Model, BackendChoice),
    /// The calls of `set_aside` so far.
    calls: u64,
}

#[derive(Clone, Copy)]
struct Spread {
    head: Block,
    own: usize,
    len: usize,
    /// Whether the workers have the head's values.
    is_lent: bool,
}

/// Opens the chosen backend on every rank. `takes_whole` says that each step needs whole particles in one place.
pub(crate) fn open_sharded(
    (choice, device): (BackendChoice, Option<&str>),
    (model, shard): (&Arc<Regression>, &Arc<Shard>),
    demand: Demand,
    takes_whole: bool,
) -> Result<Opened> {
    let demand = Demand { operations: demand.operations / shard.ranks().len() as f64, ..demand };
    let opening = Opening { choice, device: device.map(String::from), demand };
    let (crew, chosen) = Crew::open(shard, &opening)?;
    // With fewer groups, a metric may be dense in their effects, and they are few to send.
    let resident = !takes_whole && shard.partition.n_owned() > Metric::MAX_DENSE;
    let priors = Model::Regression(Arc::new(model.shared_priors(shard, !resident)));
    let on_host = if choice == BackendChoice::Reference { choice } else { BackendChoice::Cpu };
    let head =
        if takes_whole { open(choice, device, &priors, demand) } else { open(on_host, None, &priors, demand) }?.0;

    let mut devices = Vec::from_iter(chosen.iter().map(|one| one.0.device.as_str()));
    devices.sort_unstable();
    let devices =
        devices.chunk_by(|a, b| a == b).map(|same| format!("{} of {} ranks on {}", same.len(), chosen.len(), same[0]));
    let info = BackendInfo { device: Vec::from_iter(devices).join("; "), ..chosen[0].0.clone() };
    let (blocks, spare, whole) = (Vec::new(), HashMap::new(), (Model::Regression(model.clone()), on_host));
    Ok((Box::new(Sharded { info, head, crew, resident, blocks, spare, whole, calls: 0 }), chosen[0].1.clone()))
}

impl Sharded {
    fn at(&self, block: Block) -> Spread {
        self.blocks[block.0]
    }

    /// A block that is about to change.
    fn out(&mut self, block: Block) -> Spread {
        self.blocks[block.0].is_lent = false;
        self.at(block)
    }

    fn tell(&mut self, order: Order) {
        if self.resident {
            self.crew.tell(order);
        }
    }

    fn lend(&mut self, block: Block) -> Result<Spread> {
        let x = self.at(block);
        if !x.is_lent {
            self.crew.tell(Order::Lend(x.own, self.head.download(x.head)?));
            self.blocks[block.0].is_lent = true;
        }
        Ok(x)
    }

    fn spare(&mut self, len: usize) -> Result<(Block, [usize; 2])> {
        if !self.spare.contains_key(&len) {
            let own = [(); 2].map(|()| if self.resident { 0 } else { self.crew.block(len) });
            self.spare.insert(len, (self.head.block(len)?, own));
        }
        Ok(self.spare[&len])
    }

    /// On the head: `sum` = `block` + `values`.
    fn add(&mut self, sum: Block, block: Block, values: &Particles) -> Result<()> {
        let spare = self.spare(values.len())?.0;
        self.head.upload(spare, values)?;
        self.head.combine(sum, &[(1.0, block), (1.0, spare)])
    }

    fn evaluate(&mut self, x: Block, out: Block, with_log_density: bool) -> Result<Vec<f64>> {
        let (head, out) = (self.at(x).head, self.out(out));
        let (scores, totals) = if self.resident {
            let x = self.lend(x)?.own;
            let answer = self.crew.ask(Order::Score { x, out: out.own, with_log_density })?;
            (answer.shared, answer.totals)
        } else {
            let (values, [x, out]) = (self.head.download(head)?, self.spare(out.len)?.1);
            let all = 0..values.dim();
            self.crew.tell(Order::Lend(x, self.crew.shared_of(&values)));
            let (answer, own) = self.crew.upload(
                x,
                &values,
                [Order::Score { x, out, with_log_density }, Order::Download(out, all.clone())],
            )?;
            (self.crew.shard.partition.joined(all, &answer.shared.into(), &own).into(), answer.totals)
        };
        let priors = match with_log_density {
            true => self.head.score_and_log_density(head, out.head)?,
            false => self.head.score(head, None, out.head).map(|()| Vec::new())?,
        };
        self.add(out.head, out.head, &scores)?;
        Ok(plus(priors, totals))
    }

    /// Runs `work` where all coordinates of `blocks` lie together. It writes the last of them if `writes`.
    fn on_whole<T, const N: usize>(
        &mut self,
        blocks: [Block; N],
        writes: bool,
        work: impl FnOnce(&mut dyn Backend, [Block; N]) -> Result<T>,
    ) -> Result<T> {
        if !self.resident {
            let blocks = blocks.map(|block| self.at(block).head);
            return work(&mut *self.head, blocks);
        }
        let (mut whole, mut copies) = (open(self.whole.1, None, &self.whole.0, Demand::ENDLESS)?.0, blocks);
        for (copy, block) in copies.iter_mut().zip(blocks) {
            *copy = whole.block(self.at(block).len)?;
            whole.upload(*copy, &self.download(block)?)?;
        }
        let result = work(&mut *whole, copies)?;
        if writes {
            self.upload(blocks[N - 1], &whole.download(copies[N - 1])?)?;
        }
        Ok(result)
    }
}

fn plus(mut totals: Vec<f64>, more: Vec<f64>) -> Vec<f64> {
    totals.iter_mut().zip(more).for_each(|(total, more)| *total += more);
    totals
}

impl Backend for Sharded {
    fn info(&self) -> BackendInfo {
        self.info.clone()
    }

    fn accelerator(&self) -> Option<Accelerator> {
        self.crew.worker.accelerator()
    }

    fn block(&mut self, len: usize) -> Result<Block> {
        let (head, own) = (self.head.block(len)?, if self.resident { self.crew.block(len) } else { 0 });
        self.blocks.push(Spread { head, own, len, is_lent: false });
        Ok(Block(self.blocks.len() - 1))
    }

    fn upload(&mut self, out: Block, values: &Particles) -> Result<()> {
        let out = self.out(out);
        if !self.resident {
            return self.head.upload(out.head, values);
        }
        self.crew.upload(out.own, values, [])?;
        self.head.upload(out.head, &self.crew.shared_of(values))
    }

    fn download(&mut self, block: Block) -> Result<Particles> {
        Ok(self.read_back(&[], &[block], None)?.1.remove(0).into())
    }

    fn read_back(&mut self, totals: &[&Total], blocks: &[Block], ranges: Option<&[Range<usize>]>) -> Result<ReadBack> {
        let (heads, totals) = (Vec::from_iter(blocks.iter().map(|&x| self.at(x).head)), Total::all_on_host(totals));
        let of_shared = ranges.and_then(|ranges| self.crew.among_shared(ranges));
        if !self.resident || of_shared.is_some() {
            let ranges = if self.resident { of_shared.as_deref() } else { ranges };
            return Ok((totals, self.head.read_back(&[], &heads, ranges)?.1));
        }
        // Several ranges are cut from the whole.
        let (span, ranges) =
            if let Some([only]) = ranges { (only.clone(), None) } else { (0..self.whole.0.dim(), ranges) };
        let whole = blocks.iter().zip(self.head.read_back(&[], &heads, None)?.1).map(|(block, shared)| {
            let own = self.crew.download(self.blocks[block.0].own, span.clone())?;
            Ok(within(self.crew.shard.partition.joined(span.clone(), &shared, &own), ranges))
        });
        Ok((totals, whole.collect::<Result<_>>()?))
    }

    fn set_aside(&mut self, blocks: &[Block]) -> Result<Vec<Deferred>> {
        let heads = Vec::from_iter(blocks.iter().map(|&x| self.at(x).head));
        if !self.resident {
            return self.head.set_aside(&heads);
        }
        let (call, shared) = (self.calls, self.head.read_back(&[], &heads, None)?.1);
        self.calls += 1;
        self.crew.ask(Order::SetAside(call, blocks.iter().map(|&x| self.at(x).own).collect()))?;
        self.crew.tell(Order::KeepOnly(call));
        let deferred = shared.into_iter().enumerate().map(|(index, shared)| {
            let (shard, dim) = (self.crew.shard.clone(), self.whole.0.dim());
            Deferred::new(move || shard.partition.joined(0..dim, &shared, &shard.look_up(&Fetch { call, index })))
        });
        Ok(deferred.collect())
    }

    fn finish(&mut self) -> Result<()> {
        self.crew.ask(Order::Finish)?;
        self.head.finish()
    }

    fn combine(&mut self, out: Block, terms: &[(f64, Block)]) -> Result<()> {
        let out = self.out(out);
        self.tell(Order::Combine(out.own, terms.iter().map(|term| (term.0, self.at(term.1).own)).collect()));
        let terms = Vec::from_iter(terms.iter().map(|term| (term.0, self.at(term.1).head)));
        self.head.combine(out.head, &terms)
    }

    fn accumulate(&mut self, a_and_b: [Block; 2], sums_and_products: [Block; 2]) -> Result<()> {
        let ([a, b], [sums, products]) = (a_and_b.map(|x| self.at(x)), sums_and_products.map(|x| self.out(x)));
        self.tell(Order::Accumulate([a.own, b.own, sums.own, products.own]));
        self.head.accumulate([a.head, b.head], [sums.head, products.head])
    }

    fn draw_normals(&mut self, key: u64, out: Block) -> Result<()> {
        let out = self.out(out);
        self.tell(Order::DrawNormals(key, out.own));
        self.head.draw_normals(key, out.head)
    }

    fn assign(&mut self, out: Block, source: Block, from: &[Option<u32>]) -> Result<()> {
        let (out, source) = (self.out(out), self.at(source));
        self.tell(Order::Assign { out: out.own, source: source.own, from: from.to_vec() });
        self.head.assign(out.head, source.head, from)
    }

    fn score(&mut self, x: Block, clip: Option<f64>, out: Block) -> Result<()> {
        self.evaluate(x, out, false)?;
        let Some(limit) = clip else { return Ok(()) };
        let mut scores = self.download(out)?;
        scores.values_mut().iter_mut().for_each(|score| *score = score.clamp(-limit, limit));
        self.upload(out, &scores)
    }

    fn score_and_log_density(&mut self, x: Block, out: Block) -> Result<Vec<f64>> {
        self.evaluate(x, out, true)
    }

    fn median(&mut self, x: Block) -> Result<f64> {
        self.on_whole([x], false, |whole, [x]| whole.median(x))
    }

    fn field(&mut self, x: Block, field: Field, rule: KernelRule, out: Block) -> Result<()> {
        self.on_whole([x, field.score().unwrap_or(x), out], true, |whole, [x, score, out]| {
            let field = match field {
                Field::Drift(_) => Field::Drift(score),
                Field::Repulsion => Field::Repulsion,
                Field::Both(_) => Field::Both(score),
            };
            whole.field(x, field, rule, out)
        })
    }

    fn error_norms(&mut self, a: Block, b: Block, x: Block) -> Result<(f64, f64)> {
        self.on_whole([a, b, x], false, |whole, [a, b, x]| whole.error_norms(a, b, x))
    }

    fn ksd(&mut self, x: Block, score: Block) -> Result<f64> {
        let pair = [x, score].map(|block| self.at(block));
        if !self.resident || pair[0].len > MEDIAN_PARTICLES {
            return self.on_whole([x, score], false, |whole, [x, score]| whole.ksd(x, score));
        }
        let shared = self.head.read_back(&[], &pair.map(|block| block.head), None)?.1;
        let own = self.crew.ask(Order::Gram(pair.map(|block| block.own)))?.totals;
        Ok(ksd::ksd(&plus(ksd::gram(&shared[0], &shared[1]), own), pair[0].len, self.whole.0.dim()))
    }

    fn squared_norms(&mut self, x: Block) -> Result<Vec<f64>> {
        let x = self.out(x);
        self.tell(Order::Clear(x.own));
        let own = if self.resident { self.crew.ask(Order::SquaredNorms(x.own))?.totals } else { Vec::new() };
        Ok(plus(self.head.squared_norms(x.head)?, own))
    }

    fn moments(&mut self, a: Block, b: Block) -> Result<(DVector<f64>, DMatrix<f64>)> {
        self.on_whole([a, b], false, |whole, [a, b]| whole.moments(a, b))
    }

    fn affine(&mut self, map: &Metric, x: Block, out: Block) -> Result<()> {
        self.on_whole([x, out], true, |whole, [x, out]| whole.affine(map, x, out))
    }

    fn set_metric(&mut self, metric: &Metric) -> Result<()> {
        if !self.resident {
            return self.head.set_metric(metric);
        }
        let shard = self.crew.shard.clone();
        let parcel = |rank: usize| encode(&split_metric::of_own(metric, &shard.partition.view(Some(rank))));
        self.head.set_metric(&split_metric::of_shared(metric, &shard.partition.view(None)))?;
        self.crew.deliver(Order::SetMetric, &parcel)
    }

    fn unwhiten(&mut self, white: Block, out: Block) -> Result<()> {
        let (white, x) = (self.out(white), self.out(out));
        self.head.unwhiten(white.head, x.head)?;
        if self.resident {
            self.crew.tell(Order::Lend(white.own, self.head.download(x.head)?));
            self.crew.tell(Order::Unwhiten { white: white.own, out: x.own });
            self.blocks[out.0].is_lent = true;
        }
        Ok(())
    }

    fn whiten_score(&mut self, x: Block, score: Block, out: Block) -> Result<()> {
        let (score, out) = (self.out(score), self.out(out));
        if !self.resident {
            return self.head.whiten_score(self.blocks[x.0].head, score.head, out.head);
        }
        // The workers give what their own effects add to the score in the shared coordinates.
        let x = self.lend(x)?;
        self.crew.tell(Order::Clear(score.own));
        let added = self.crew.ask(Order::WhitenScore { x: x.own, score: score.own, out: out.own })?.shared;
        let sum = self.spare(x.len)?.0;
        self.add(sum, score.head, &added)?;
        self.head.whiten_score(x.head, sum, out.head)
    }

    fn log_jacobian(&mut self, x: Block) -> Result<Vec<f64>> {
        let shared = self.head.log_jacobian(self.at(x).head)?;
        if !self.resident {
            return Ok(shared);
        }
        let x = self.lend(x)?;
        Ok(plus(shared, self.crew.ask(Order::LogJacobian(x.own))?.totals))
    }
}
