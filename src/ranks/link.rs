//! All that the ranks need of a network: one message from one rank to another.

use std::sync::Arc;

/// Messages between two ranks arrive in order. Only one thread uses the link at a time.
pub(crate) trait Link: Send + Sync {
    fn rank(&self) -> usize;

    fn n_ranks(&self) -> usize;

    /// The name of this machine.
    fn host(&self) -> String;

    /// May wait until the other rank receives.
    fn send(&self, to: usize, bytes: &[u8]);

    fn receive(&self, from: usize) -> Vec<u8>;
}

/// A link, and what closes it when dropped.
pub(super) type Opened = (Arc<dyn Link>, Box<dyn std::any::Any>);
