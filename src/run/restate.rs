//! The results of a user's model, on the scale that the model reports.

use std::collections::HashMap;

use super::outcome::Outcome;
use super::summary::summarise;
use crate::model::{Parameters, Reported};
use crate::particles::Particles;
use crate::settings::Method;

impl Outcome {
    /// Replaces the draws by `values`, a function of each, and sums those up. The verdict stays that of the coordinates.
    ///
    /// A parameter with a coordinate's name is that coordinate, shifted. It keeps the run's figures of convergence,
    /// which may have seen more draws than were kept.
    pub fn restate(&mut self, names: Vec<String>, values: Particles) {
        let is_judged = self.protocol.plan.method == Method::Auto;
        (self.draws, self.values) = (values.into(), Default::default());
        self.reported = Reported::new(&Parameters::named(names), self.draws.clone());
        let restated = summarise(&self.reported, None, is_judged.then_some(self.chains));
        let coordinates = std::mem::replace(&mut self.parameters, restated);
        let coordinates: HashMap<&str, _> = coordinates.iter().map(|old| (old.name.as_str(), old)).collect();
        for new in &mut self.parameters {
            if new.mean.is_nan() {
                // Sorting puts the draws that are no numbers at one end, which would shift every rank.
                (new.q05, new.q50, new.q95) = (f64::NAN, f64::NAN, f64::NAN);
                (new.r_hat, new.ess_bulk, new.ess_tail, new.mcse_mean) = (None, None, None, None);
            } else if let Some(old) = coordinates.get(new.name.as_str()) {
                (new.r_hat, new.ess_bulk, new.ess_tail, new.mcse_mean) =
                    (old.r_hat, old.ess_bulk, old.ess_tail, old.mcse_mean);
            }
        }
    }
}
