//! The median, the drift, the repulsion and the KSD.

use super::fixtures::{cloud, standard_normal};
use super::{Checks, block_of, values_of};
use crate::backend::RadialKernel;
use crate::backend::{Field, KernelRule};
use crate::error::Result;
use crate::particles::Particles;

/// A distance is a sum of d squares; the median picks one or two.
const MEDIAN: f64 = 3e-6;
/// exp(-t) turns a relative error in t into t times as much, and WGSL allows it 3 + 2t units more.
/// Terms up to t = 10 matter, and the sums cancel by a further factor of a few.
pub(super) const FIELD: f64 = 3e-5;

pub(super) fn check(checks: &mut Checks) -> Result<()> {
    let all = &[RadialKernel::Rbf, RadialKernel::Multiscale, RadialKernel::Imq][..];
    let mut outlier = cloud(40, 3, 0.0, 1.0, 1);
    outlier.coordinate_mut(1)[0] = 1e6;
    let cases = [
        ("one particle", cloud(1, 3, 0.0, 1.0, 1), all),
        ("2 x 1", cloud(2, 1, 0.0, 1.0, 1), all),
        ("33 x 131", cloud(33, 131, 0.0, 1.0, 1), all),
        ("33 x 2500", cloud(33, 2500, 0.0, 1.0, 1), &all[..1]),
        ("512 x 2", cloud(512, 2, 0.0, 1.0, 1), &all[..1]),
        ("1025 x 1", cloud(1025, 1, 0.0, 1.0, 1), all),
        ("1025 x 131", cloud(1025, 131, 0.0, 1.0, 1), &all[..1]),
        ("near 1000, 70 x 5", cloud(70, 5, 1000.0, 0.25, 1), all),
        ("near 1000, 600 x 20", cloud(600, 20, 1000.0, 0.25, 1), all),
        ("identical", Particles::from_fn(35, 2, |_, _| 1.5), all),
        ("one far outlier", outlier, &all[..1]),
    ];
    for (case, particles, kernels) in cases {
        let (n, d) = (particles.len(), particles.dim());
        checks.compare(case, &standard_normal(d), &|backend| {
            let (x, score) = (block_of(backend, &particles)?, block_of(backend, &cloud(n, d, 0.1, 1.0, 2))?);
            let out = backend.block(n)?;
            let mut outputs =
                vec![("median", MEDIAN, vec![backend.median(x)?]), ("ksd", FIELD, vec![backend.ksd(x, score)?])];
            for &kernel in kernels {
                for (stage, field) in
                    [("drift", Field::Drift(score)), ("repulsion", Field::Repulsion), ("velocity", Field::Both(score))]
                {
                    backend.field(x, field, KernelRule { kernel, scale: 0.3 }, out)?;
                    outputs.push((stage, FIELD, values_of(backend, out)?));
                }
            }
            Ok(outputs)
        })?;
    }
    Ok(())
}
