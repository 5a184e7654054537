//! What every rank but 0 does during a run: whatever rank 0 asks.

use super::accelerated::Placement;
use super::loo::LeaveOut;
use super::row_sets::{Placements, RowSet};
use crate::backend::{Fetch, OPEN, ORDERS, Worker};
use crate::model::{RowsAt, Shard, Task};
use crate::sampler::{GroupSums, OwnMarginals};

/// Returns once rank 0 has called `Ranks::dismiss`. `interrupted` says whether this rank was asked to stop.
/// `otherwise` gets the name and the bytes of a request about the results.
pub(crate) fn serve(shard: &Shard, interrupted: impl Fn() -> bool, otherwise: impl Fn(&str, &[u8])) {
    let (mut worker, mut accelerator, mut placements) = (None, None, Placements::default());
    while let Some((name, request)) = shard.ranks().next_request() {
        match &name[..] {
            OPEN => {
                worker = Worker::on_request(shard, &request);
                accelerator = worker.as_ref().and_then(Worker::accelerator);
                placements = Placements::on(accelerator.clone());
            }
            ORDERS => worker.as_mut().expect("it is opened first").serve(&request, interrupted()),
            Fetch::NAME => shard.answer::<Fetch>(&request, &mut ()),
            GroupSums::NAME => shard.answer::<GroupSums>(&request, &mut ()),
            OwnMarginals::NAME => shard.answer::<OwnMarginals>(&request, &mut ()),
            LeaveOut::NAME => shard.answer::<LeaveOut>(&request, &mut Placement::on(accelerator.clone())),
            RowsAt::NAME => shard.answer::<RowsAt>(&request, &mut ()),
            RowSet::NAME => shard.answer::<RowSet>(&request, &mut placements),
            _ => otherwise(&name, &request),
        }
    }
}
