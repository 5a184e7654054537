//! The kicks and drifts of one trajectory, in whitened coordinates w with momentum p and score g.
//!
//! The split integrator (Shahbaba, Lan, Johnson and Neal 2014) is multirate. The unit normal's flow, stiff but cheap,
//! is a rotation of (w, p) and is taken exactly. Only the remainder g + w kicks. A rotation by h is a kick by
//! -tan(h/2) w, a drift by sin(h) p and that kick again, so it has the shape of leapfrog.
//!
//! The kicks are a quadrature of the remainder along the rotation. A trajectory of few steps has a small remainder, and
//! kicks at the Gauss-Lobatto nodes, which are far more exact than even ones (Laskar and Robutel 2001). Longer ones
//! keep even steps, which are the more stable.

/// For two, three and four steps: each step's length and each kick's weight, in units of the mean step.
const LOBATTO: [(&[f64], &[f64]); 3] = [
    (&[1.0, 1.0], &[1.0 / 3.0, 4.0 / 3.0, 1.0 / 3.0]),
    (&[1.5 - 1.5 * ROOT_FIFTH, 3.0 * ROOT_FIFTH, 1.5 - 1.5 * ROOT_FIFTH], &[0.25, 1.25, 1.25, 0.25]),
    (
        &[2.0 - 2.0 * ROOT_3_7, 2.0 * ROOT_3_7, 2.0 * ROOT_3_7, 2.0 - 2.0 * ROOT_3_7],
        &[0.2, 49.0 / 45.0, 64.0 / 45.0, 49.0 / 45.0, 0.2],
    ),
];
const ROOT_FIFTH: f64 = 0.447_213_595_499_958;
const ROOT_3_7: f64 = 0.654_653_670_707_977;

#[derive(Clone, Copy, Debug)]
pub(super) struct Trajectory {
    /// The mean length of a step.
    pub step: f64,
    pub steps: usize,
    /// Whether the integrator is the split one, rather than leapfrog.
    pub split: bool,
}

impl Trajectory {
    fn lobatto(self) -> Option<&'static (&'static [f64], &'static [f64])> {
        LOBATTO.iter().find(|(lengths, _)| self.split && lengths.len() == self.steps)
    }

    fn length(self, step: usize) -> f64 {
        self.step * self.lobatto().map_or(1.0, |(lengths, _)| lengths[step])
    }

    /// The multiple of p that this step, from 0, adds to w.
    pub fn drift(self, step: usize) -> f64 {
        if self.split { self.length(step).sin() } else { self.length(step) }
    }

    /// The multiples of g and of w that are added to p after so many steps.
    pub fn kick(self, after: usize) -> (f64, f64) {
        let adjacent = || after.saturating_sub(1)..self.steps.min(after + 1);
        let weight = self.step * self.lobatto().map_or(adjacent().len() as f64 / 2.0, |(_, weights)| weights[after]);
        let rotating: f64 = adjacent().map(|step| (self.length(step) / 2.0).tan()).sum();
        (weight, if self.split { weight - rotating } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::Trajectory;

    fn follow(trajectory: Trajectory, (mut w, mut p): (f64, f64), score: impl Fn(f64) -> f64) -> (f64, f64) {
        for after in 0..=trajectory.steps {
            let (of_score, of_position) = trajectory.kick(after);
            p += of_score * score(w) + of_position * w;
            w += if after < trajectory.steps { trajectory.drift(after) * p } else { 0.0 };
        }
        (w, p)
    }

    #[test]
    fn split_steps_rotate_a_normal_exactly_and_are_reversible() {
        for steps in 1..7 {
            let trajectory = Trajectory { step: 1.5 / steps as f64, steps, split: true };
            let (w, p) = follow(trajectory, (1.0, 0.0), |w| -w);
            assert!((w - 1.5_f64.cos()).abs() + (p + 1.5_f64.sin()).abs() < 1e-12, "{steps}");
            let skewed = |w: f64| 1.0 - w.exp();
            let (w, p) = follow(trajectory, (0.3, 0.9), skewed);
            let (w, p) = follow(trajectory, (w, -p), skewed);
            assert!((w - 0.3).abs() + (p + 0.9).abs() < 1e-12, "{steps}");
        }
    }

    #[test]
    fn three_steps_at_the_lobatto_nodes_keep_the_energy_better_than_six_even_ones() {
        let energy = |(w, p): (f64, f64)| (w * w + p * p) / 2.0 + 1e-3 * w.powi(3);
        let error = |steps: usize| {
            let trajectory = Trajectory { step: 1.5 / steps as f64, steps, split: true };
            (energy(follow(trajectory, (1.0, 0.5), |w| -w - 3e-3 * w * w)) - energy((1.0, 0.5))).abs()
        };
        assert!(error(3) < error(6) / 2.0, "{} {}", error(3), error(6));
    }
}
