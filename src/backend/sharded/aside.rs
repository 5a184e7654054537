//! Copies of blocks that stay with their ranks until a checkpoint is written, so that rank 0 holds one at a time.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::{Shard, Task};
use crate::particles::{Draws, Packed};

/// A rank's own coordinates of one of the blocks that an `Order::SetAside` named.
#[derive(Serialize, Deserialize)]
pub(crate) struct Fetch {
    pub(super) call: u64,
    pub(super) index: usize,
}

impl Task for Fetch {
    const NAME: &str = "fetch";
    type Tool = ();
    type Output = Packed;

    fn run(&self, shard: &Shard, _: &Draws, _: &mut ()) -> Result<Packed> {
        Ok(shard.set_aside.lock().expect("no holder panics")[&self.call][self.index].clone())
    }
}
