//! Rubin's eight schools, non-centred: `cargo run --release --example eight_schools`.
//!
//! effect[j] ~ N(mu + tau z[j], error[j]²), with z[j] ~ N(0, 1), mu ~ N(0, 5²) and tau ~ half-Cauchy(0, 5).

use mrsvgd_gpu::{LogDensity, Settings, sample};

/// Each school's estimated effect of coaching, and its standard error.
pub const SCHOOLS: [(f64, f64); 8] =
    [(28.0, 15.0), (8.0, 10.0), (-3.0, 16.0), (7.0, 11.0), (-1.0, 9.0), (1.0, 11.0), (18.0, 10.0), (12.0, 18.0)];

/// The coordinates are mu, log tau and the eight z.
pub struct EightSchools;

impl LogDensity for EightSchools {
    fn dim(&self) -> usize {
        2 + SCHOOLS.len()
    }

    fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (mu, log_tau, tau) = (x[0], x[1], x[1].exp());
        // The last term is the Jacobian of tau = exp(log tau).
        let mut log_density = -mu * mu / 50.0 - (tau * tau / 25.0).ln_1p() + log_tau;
        gradient[0] = -mu / 25.0;
        gradient[1] = 1.0 - 2.0 * tau * tau / (25.0 + tau * tau);
        for (j, (effect, error)) in SCHOOLS.into_iter().enumerate() {
            let z = x[2 + j];
            let residual = (effect - mu - tau * z) / error;
            log_density -= (z * z + residual * residual) / 2.0;
            gradient[0] += residual / error;
            gradient[1] += residual / error * tau * z;
            gradient[2 + j] = residual / error * tau - z;
        }
        log_density
    }

    fn name(&self, index: usize) -> String {
        match index {
            0 => "mu".into(),
            1 => "log_tau".into(),
            _ => format!("z[{}]", index - 1),
        }
    }
}

fn main() -> mrsvgd_gpu::Result<()> {
    let posterior = sample(EightSchools, &Settings::default())?;
    println!("{posterior}");
    for warning in posterior.warnings() {
        eprintln!("warning: {warning}");
    }
    let log_tau = posterior.draws(1);
    println!("\nThe mean of tau is {:.2}.", log_tau.iter().map(|x| x.exp()).sum::<f64>() / log_tau.len() as f64);
    Ok(())
}
