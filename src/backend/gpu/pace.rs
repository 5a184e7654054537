//! How much work one submit may hold. Watchdogs reset a device after 0.6 to 10 s in one submit.

use std::time::Duration;

use crate::error::Result;

/// The time that one submit aims for.
const SUBMIT_TIME: Duration = Duration::from_millis(50);

/// Stages' estimates of their work are rough, so the budget never grows past this factor.
const MAX_GROWTH: f64 = 64.0;

/// Starts from a budget that the slowest GPU meets, and raises it once the device has shown its speed.
pub(super) struct Pace {
    least: usize,
    pub budget: usize,
}

impl Pace {
    pub fn new(least: usize) -> Self {
        Self { least, budget: least }
    }

    /// Notes that `work` took at most `time`. A small sample shows only latency, and is ignored.
    pub fn observe(&mut self, work: usize, time: Duration) {
        if work >= self.budget {
            let growth = work as f64 / self.least as f64 * SUBMIT_TIME.div_duration_f64(time);
            self.budget = (self.least as f64 * growth.clamp(1.0, MAX_GROWTH)) as usize;
        }
    }
}

/// The share of a submit that one workgroup of unknown cost should count as. `trial` times some of `groups`.
///
/// A GPU runs hundreds of workgroups in the time of one, so the trials grow until they fill it or a submit.
pub(super) fn share_of_submit(groups: usize, mut trial: impl FnMut(usize) -> Result<Duration>) -> Result<f64> {
    let alone = trial(1)?;
    let (mut count, mut time, limit) = (1, alone, SUBMIT_TIME.max(alone.mul_f64(1.5)));
    while count < groups && time < limit {
        count = groups.min(2 * count);
        time = trial(count)?;
    }
    Ok(time.div_duration_f64(limit) / count as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_workgroups_that_run_side_by_side_share_a_submit() {
        let in_a_submit = |milliseconds: u64, side_by_side: usize| {
            let trial = |count: usize| Ok(Duration::from_millis(milliseconds * count.div_ceil(side_by_side) as u64));
            share_of_submit(10_000, trial).unwrap().recip().round()
        };
        assert_eq!([in_a_submit(200, 256), in_a_submit(200, 2), in_a_submit(1, 2)], [384.0, 3.0, 100.0]);
    }

    #[test]
    fn the_budget_follows_the_measured_speed_within_bounds() {
        let mut pace = Pace::new(1000);
        let budgets = [(8000, 100), (10, 100), (8000, 0), (64_000, 60_000)].map(|(work, milliseconds)| {
            pace.observe(work, Duration::from_millis(milliseconds));
            pace.budget
        });
        assert_eq!(budgets, [4000, 4000, 64_000, 1000]);
    }
}
