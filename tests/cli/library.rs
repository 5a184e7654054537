//! The public API, with models written in Rust.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use mrsvgd_gpu::{
    BackendChoice, BatchDensity, DensityError, Error, Kernel, LogDensity, Method, Settings, Status, sample,
    sample_batch, sample_with_progress,
};

use crate::support::assert_near;

#[allow(dead_code, reason = "the example's main")]
#[path = "../../examples/eight_schools.rs"]
mod eight_schools;

/// A model from a dimension and a closure.
struct Density<F>(usize, F);

impl<F: Fn(&[f64], &mut [f64]) -> f64 + Send + Sync> LogDensity for Density<F> {
    fn dim(&self) -> usize {
        self.0
    }

    fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.1(x, gradient)
    }
}

/// Independent normals with mean 1 and standard deviation 2, with `fault` applied to the gradient.
fn normal(dim: usize, fault: fn(&mut [f64])) -> impl LogDensity {
    Density(dim, move |x: &[f64], gradient: &mut [f64]| {
        gradient.iter_mut().zip(x).for_each(|(gradient, x)| *gradient = (1.0 - x) / 4.0);
        fault(gradient);
        x.iter().map(|x| -(x - 1.0).powi(2) / 8.0).sum()
    })
}

fn settings(method: Method, iters: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.iters) = (method, Some(iters));
    settings
}

/// Given tau the model is normal, so one integral over log tau gives the mean and standard deviation
/// of mu, log tau and the first z.
fn eight_schools_by_quadrature() -> [(f64, f64); 3] {
    let (mut total, mut sums) = (0.0, [(0.0, 0.0); 3]);
    for log_tau in (-2000..800).map(|k| f64::from(k) / 100.0) {
        let tau = log_tau.exp();
        let schools = eight_schools::SCHOOLS.map(|(y, error)| (y, 1.0 / (error * error + tau * tau)));
        let precision = 1.0 / 25.0 + schools.iter().map(|(_, w)| w).sum::<f64>();
        let mu = schools.iter().map(|(y, w)| y * w).sum::<f64>() / precision;
        let log_evidence =
            schools.iter().map(|(y, w)| w.ln() - w * y * y).sum::<f64>() + precision * mu * mu - precision.ln();
        let weight = (log_evidence / 2.0).exp() * tau / (25.0 + tau * tau);
        let (y, gain) = (schools[0].0, tau * schools[0].1);
        let given_tau =
            [(mu, 1.0 / precision), (log_tau, 0.0), (gain * (y - mu), 1.0 - gain * tau + gain * gain / precision)];
        total += weight;
        for (sum, (mean, variance)) in sums.iter_mut().zip(given_tau) {
            *sum = (sum.0 + weight * mean, sum.1 + weight * (variance + mean * mean));
        }
    }
    sums.map(|(first, second)| (first / total, (second / total - (first / total).powi(2)).sqrt()))
}

#[test]
fn eight_schools_matches_quadrature() {
    let posterior = sample(eight_schools::EightSchools, &Settings::default()).unwrap();
    assert_eq!(posterior.status(), Status::Converged, "{:?}", posterior.warnings());
    assert_eq!(posterior.parameters()[2].name, "z[1]");
    for (parameter, (mean, sd)) in posterior.parameters().iter().zip(eight_schools_by_quadrature()) {
        assert_near(parameter.mean, mean, 0.1 * sd);
        assert_near(parameter.sd, sd, 0.1 * sd);
    }
}

#[test]
fn centred_eight_schools_are_advised_to_take_the_non_centred_form() {
    // mu, log tau, and each school's effect.
    let model = Density(10, |x: &[f64], gradient: &mut [f64]| {
        let (mu, variance) = (x[0], (2.0 * x[1]).exp());
        (gradient[0], gradient[1]) = (-mu / 25.0, -7.0 - 2.0 * variance / (25.0 + variance));
        let mut log_density = -mu * mu / 50.0 - 7.0 * x[1] - (25.0 + variance).ln();
        for (k, (y, error)) in (2..).zip(eight_schools::SCHOOLS) {
            let pull = (x[k] - mu) / variance;
            log_density -= (pull * (x[k] - mu) + ((y - x[k]) / error).powi(2)) / 2.0;
            gradient[k] = (y - x[k]) / (error * error) - pull;
            gradient[0] += pull;
            gradient[1] += pull * (x[k] - mu);
        }
        log_density
    });
    let posterior = sample(model, &Settings::default()).unwrap();
    let advice = ["funnel", "depends on x2", "non-centred"];
    assert!(advice.iter().all(|words| posterior.warnings()[0].contains(words)), "{:?}", posterior.warnings());
}

/// A unit normal that fails at its `self.1`th call.
struct Failing(AtomicUsize, usize);

impl BatchDensity for Failing {
    fn dim(&self) -> usize {
        3
    }

    fn log_densities(&self, x: &[f64], out: &mut [f64], gradients: &mut [f64]) -> Result<(), DensityError> {
        if self.0.fetch_add(1, Ordering::Relaxed) == self.1 {
            return Err(std::io::Error::other("the solver gave up").into());
        }
        gradients.iter_mut().zip(x).for_each(|(gradient, x)| *gradient = -x);
        out.iter_mut().zip(x.chunks(3)).for_each(|(out, x)| *out = x.iter().map(|x| -x * x / 2.0).sum());
        Ok(())
    }
}

#[test]
fn a_batch_density_is_sampled_and_its_error_comes_back() {
    let run = |fails_at, backend| {
        let mut settings = Settings::default();
        settings.backend = backend;
        sample_batch(Failing(AtomicUsize::new(0), fails_at), &settings, |_| ControlFlow::Continue(()))
    };
    let posterior = run(usize::MAX, BackendChoice::Cpu).unwrap();
    assert_eq!((posterior.status(), posterior.chains()), (Status::Converged, 32));
    assert_near(posterior.parameters()[2].sd, 1.0, 0.05);
    for backend in [BackendChoice::Cpu, BackendChoice::Reference, BackendChoice::Gpu] {
        for fails_at in [0, 100] {
            let error = run(fails_at, backend).unwrap_err();
            assert!(matches!(&error, Error::Density(cause) if cause.is::<std::io::Error>()), "{error}");
        }
    }
}

#[test]
fn the_affine_kernel_gives_a_narrow_normal_its_moments_on_every_backend() {
    // x1 is N(5, 0.01²), and x2 given x1 is N(300 (x1 - 5), 1).
    let density = |x: &[f64], gradient: &mut [f64]| {
        let (first, second) = ((x[0] - 5.0) / 0.01, x[1] - 300.0 * (x[0] - 5.0));
        gradient.copy_from_slice(&[300.0 * second - 100.0 * first, -second]);
        -(first * first + second * second) / 2.0
    };
    for backend in [BackendChoice::Cpu, BackendChoice::Reference, BackendChoice::Gpu] {
        for method in [Method::Svgd, Method::Strang, Method::Mr, Method::AdaptMr] {
            let mut settings = settings(method, 400);
            (settings.backend, settings.particles, settings.kernel) = (backend, Some(32), Some(Kernel::Affine));
            let posterior = sample(Density(2, density), &settings).unwrap();
            for (parameter, (mean, sd)) in posterior.parameters().iter().zip([(5.0, 0.01), (0.0, 10_f64.sqrt())]) {
                assert_near(parameter.mean, mean, 0.02 * sd);
                assert_near(parameter.sd, sd, 0.1 * sd);
            }
        }
    }
}

#[test]
fn every_method_samples_a_host_model_on_every_backend() {
    use Method::*;
    for backend in [BackendChoice::Cpu, BackendChoice::Reference, BackendChoice::Gpu] {
        for method in [Auto, Svgd, Strang, Mr, AdaptMr, Sgld, Sghmc] {
            let mut settings = settings(method, 100);
            (settings.backend, settings.particles) = (backend, Some(32));
            let posterior = sample(normal(2, |_| ()), &settings).unwrap();
            let parameter = &posterior.parameters()[1];
            assert_near(parameter.mean, 1.0, 0.4);
            assert!((1.5..2.5).contains(&parameter.sd), "{method:?}: {parameter:?}");
            assert_near(
                posterior.draws(1).iter().sum::<f64>() / posterior.draws(1).len() as f64,
                parameter.mean,
                1e-12,
            );
        }
    }
}

#[test]
fn a_wrong_gradient_is_refused_with_its_coordinate() {
    type Fault = fn(&mut [f64]);
    let faults: [(usize, Fault, &str); 4] = [
        (3, |gradient| gradient[1] = -gradient[1], "x2 "),
        (3, |gradient| gradient[2] *= 1.02, "x3 "),
        (3, |gradient| gradient[0] = 0.0, "x1 "),
        (700, |gradient| gradient[400] += 0.1, "x401 "),
    ];
    for (dim, fault, name) in faults {
        let error = sample(normal(dim, fault), &settings(Method::Svgd, 1)).unwrap_err();
        assert!(matches!(&error, Error::Input(message) if message.contains(name)), "{error}");
    }
}

#[test]
fn an_awkward_but_right_gradient_is_accepted() {
    let models: [fn(f64) -> (f64, f64); 6] = [
        |x| (-x.abs(), -x.signum()),
        |x| (-1e6 * x * x, -2e6 * x),
        |x| (1e12 - x * x, -2.0 * x),
        |x| ((40.0 * x).sin() - x * x, 40.0 * (40.0 * x).cos() - 2.0 * x),
        // Rounded as a shader would, and overflowing at most starting points.
        |x| (f64::from((1000.0 - x * x) as f32), -2.0 * x),
        |x| (x - (400.0 * x).exp(), 1.0 - 400.0 * (400.0 * x).exp()),
    ];
    for (index, model) in models.into_iter().enumerate() {
        for seed in 0..20 {
            let density = Density(1, move |x: &[f64], gradient: &mut [f64]| {
                gradient[0] = model(x[0]).1;
                model(x[0]).0
            });
            let mut settings = settings(Method::Sgld, 1);
            settings.seed = seed;
            assert_eq!(sample(density, &settings).err().map(|error| error.to_string()), None, "model {index}");
        }
    }
}

#[test]
fn a_model_without_a_finite_density_or_a_coordinate_is_refused() {
    let error = sample(Density(1, |_: &[f64], _: &mut [f64]| f64::NAN), &Settings::default()).unwrap_err();
    assert!(error.to_string().contains("not finite"), "{error}");
    assert!(sample(normal(0, |_| ()), &Settings::default()).unwrap_err().to_string().contains("no parameters"));
}

#[test]
fn cancelling_returns_the_draws_so_far() {
    let mut seen = Vec::new();
    let cancelled = sample_with_progress(normal(2, |_| ()), &settings(Method::Mr, 50), |progress| {
        seen.push((progress.stage, progress.steps, progress.total_steps));
        if progress.steps < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let (cancelled, short) = (cancelled.unwrap(), sample(normal(2, |_| ()), &settings(Method::Mr, 2)).unwrap());
    assert_eq!(seen, [("mr", 1, 50), ("mr", 2, 50)]);
    assert_eq!((cancelled.status(), short.status()), (Status::Interrupted, Status::Finished));
    assert_eq!(cancelled.draws(0), short.draws(0));
}

#[test]
fn a_posterior_can_cross_threads_and_be_written() {
    let posterior =
        std::thread::spawn(|| sample(normal(2, |_| ()), &settings(Method::Svgd, 2))).join().unwrap().unwrap();
    let (mut summary, mut draws) = (Vec::new(), Vec::new());
    posterior.write_summary(&mut summary).unwrap();
    posterior.write_draws(&mut draws).unwrap();
    let summary: serde_json::Value = serde_json::from_slice(&summary).unwrap();
    assert_eq!(summary["parameters"][1]["sd"], posterior.parameters()[1].sd);
    assert_eq!(String::from_utf8(draws).unwrap().lines().count(), 1 + posterior.draws(0).len());
}
