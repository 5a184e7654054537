//! Rank 0's handle on all ranks' workers, its own among them.

use std::ops::Range;
use std::sync::Arc;

use super::orders::{Answer, OPEN, ORDERS, Opening, Order};
use super::worker::{Chosen, Worker};
use crate::error::Result;
use crate::model::Shard;
use crate::particles::{Packed, Particles};
use crate::ranks::{decode, encode};

pub(super) struct Crew {
    pub shard: Arc<Shard>,
    pub worker: Worker,
    /// Orders that need no answer travel with the next that does.
    queue: Vec<Order>,
    n_blocks: usize,
    /// Where the shared coordinates stand in the whole model.
    shared: Vec<usize>,
}

impl Crew {
    pub fn open(shard: &Arc<Shard>, opening: &Opening) -> Result<(Self, Chosen)> {
        shard.ranks().request(OPEN, &encode(opening));
        let ((worker, chosen), shared) = (Worker::open(shard, opening)?, shard.partition.view(None).coordinates());
        Ok((Self { shard: shard.clone(), worker, queue: Vec::new(), n_blocks: 0, shared }, chosen))
    }

    pub fn tell(&mut self, order: Order) {
        self.queue.push(order);
    }

    pub fn block(&mut self, len: usize) -> usize {
        self.tell(Order::Block(len));
        self.n_blocks += 1;
        self.n_blocks - 1
    }

    pub fn ask(&mut self, order: Order) -> Result<Answer> {
        self.tell(order);
        Ok(self.send(&|_| Vec::new())?.0)
    }

    /// For an order that `has_parcel`.
    pub fn deliver(&mut self, order: Order, parcel: &dyn Fn(usize) -> Vec<u8>) -> Result<()> {
        self.tell(order);
        self.send(parcel).map(drop)
    }

    /// Has the queue carried out. Returns the answer, and each rank's download if the last order is one.
    fn send(&mut self, parcel: &dyn Fn(usize) -> Vec<u8>) -> Result<(Answer, Vec<Packed>)> {
        let (ranks, orders) = (self.shard.ranks(), std::mem::take(&mut self.queue));
        let others_if = |holds: bool| 1..if holds { ranks.len() } else { 1 };
        ranks.request(ORDERS, &encode(&orders));
        others_if(orders.iter().any(Order::has_parcel)).for_each(|rank| ranks.send(rank, &parcel(rank)));
        let (answer, own) = self.worker.obey(&orders, &parcel(0), false);
        let others = others_if(matches!(orders.last(), Some(Order::Download(..))));
        let downloads = own.into_iter().chain(others.map(|rank| decode(&ranks.receive(rank)))).collect();
        let answer = answer.expect("this is rank 0")?;
        if answer.interrupted {
            ranks.interrupt();
        }
        Ok((answer, downloads))
    }

    pub fn shared_of(&self, x: &Particles) -> Particles {
        x.with_coordinates(self.shared.iter().copied())
    }

    /// Where `ranges` of the whole model stand among the shared coordinates, if they all do.
    pub fn among_shared(&self, ranges: &[Range<usize>]) -> Option<Vec<Range<usize>>> {
        let place = |k: usize| self.shared.partition_point(|&shared| shared < k);
        let places =
            |range: &Range<usize>| Some(place(range.start)..place(range.end)).filter(|at| at.len() == range.len());
        ranges.iter().map(places).collect()
    }

    /// Hands each rank its own coordinates of `x`, and then has the `next` orders carried out.
    pub fn upload(
        &mut self,
        out: usize,
        x: &Particles,
        next: impl IntoIterator<Item = Order>,
    ) -> Result<(Answer, Vec<Packed>)> {
        self.queue.extend([Order::Upload(out)].into_iter().chain(next));
        let shard = self.shard.clone();
        self.send(&|rank| encode(&x.with_coordinates(shard.partition.own_coordinates(rank))))
    }

    /// Each rank's own coordinates within `span`.
    pub fn download(&mut self, block: usize, span: Range<usize>) -> Result<Vec<Packed>> {
        self.tell(Order::Download(block, span));
        Ok(self.send(&|_| Vec::new())?.1)
    }
}
