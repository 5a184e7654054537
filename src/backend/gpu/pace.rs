//! How much work one submit may hold. Watchdogs reset a device after 0.6 to 10 s in one submit.

use std::time::Duration;

/// The time that one submit aims for.
pub(super) const SUBMIT_TIME: Duration = Duration::from_millis(50);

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

#[cfg(test)]
mod tests {
    use super::*;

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
