//! Draws and blocks on disk.

use serde::{Deserialize, Serialize};

use crate::particles::{self, Deferred, Packed};
use crate::store::convert::Convert;
use crate::store::format1::points::Points;

/// The particles of each kept transition, or all draws as one set.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Vec<Points>", into = "Vec<Points>")]
pub(crate) struct Draws(particles::Draws);

impl TryFrom<Vec<Points>> for Draws {
    type Error = &'static str;

    fn try_from(sets: Vec<Points>) -> Result<Self, Self::Error> {
        particles::Draws::of_sets(sets.convert()).map(Self).ok_or("the draws are missing, or differ in shape")
    }
}

impl From<Draws> for Vec<Points> {
    fn from(draws: Draws) -> Self {
        draws.0.sets().iter().map(Convert::convert).collect()
    }
}

impl Convert<particles::Draws> for Draws {
    fn convert(&self) -> particles::Draws {
        self.0.clone()
    }
}

impl Convert<Draws> for particles::Draws {
    fn convert(&self) -> Draws {
        Draws(self.clone())
    }
}

/// Fetched only while it is written.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Points", into = "Points")]
pub(crate) struct Block(Deferred);

impl From<Points> for Block {
    fn from(points: Points) -> Self {
        Self(Convert::<Packed>::convert(&points).into())
    }
}

impl From<Block> for Points {
    fn from(block: Block) -> Self {
        block.0.fetch().convert()
    }
}

impl Convert<Deferred> for Block {
    fn convert(&self) -> Deferred {
        self.0.clone()
    }
}

impl Convert<Block> for Deferred {
    fn convert(&self) -> Block {
        Block(self.clone())
    }
}
