//! Updates, copies and plain sums.

use super::fixtures::{cloud, standard_normal};
use super::{Checks, block_of, values_of};
use crate::backend::{Change, Metropolis, Summed};
use crate::error::Result;

/// Three products and two additions.
const UPDATE: f64 = 5e-7;
/// Runs of up to a few hundred terms; their roundings add up as a random walk.
const SUM: f64 = 3e-6;
/// WGSL lets a logarithm near 1 be off by 2^-21, and the root of that is a small radius.
const NORMAL: f64 = 3e-4;

pub(super) fn check(checks: &mut Checks) -> Result<()> {
    for (n, d) in [(1, 1), (2, 131), (33, 3), (1025, 7), (5, 70_001)] {
        checks.compare(&format!("{n} x {d}"), &standard_normal(d), &|backend| {
            let [a, b, c] = [1, 2, 3].map(|seed| block_of(backend, &cloud(n, d, 0.5, 1.0, seed)));
            let (a, b, c, out) = (a?, b?, c?, backend.block(n)?);
            let mut outputs = vec![("copy", 0.0, values_of(backend, out)?), ("copy", 0.0, values_of(backend, a)?)];

            let wide = block_of(backend, &cloud(n + 40, d, 0.0, 1.0, 4))?;
            let from: Vec<_> = (0..n + 40).map(|i| (i % 3 != 1).then_some((i * 7 % n) as u32)).collect();
            backend.assign(wide, a, &from)?;
            outputs.push(("copy", 0.0, values_of(backend, wide)?));

            let (difference, size) = backend.error_norms(a, b, c)?;
            outputs.push(("error norm", SUM, vec![difference, size]));
            outputs.push(("squared norms", SUM, backend.squared_norms(a)?));
            if d < 200 {
                let (mean, outer) = backend.moments(a, b)?;
                outputs.push(("moments", SUM, mean.iter().chain(&outer).copied().collect()));
            }

            let (sums, products) = (block_of(backend, &cloud(n, d, 0.0, 1.0, 6))?, backend.block(n)?);
            [b, a].into_iter().try_for_each(|other| backend.accumulate([a, other], [sums, products]))?;
            outputs.push(("running sums", UPDATE, [values_of(backend, sums)?, values_of(backend, products)?].concat()));
            backend.draw_normals(0x0123_4567_89ab_cdef, sums)?;
            outputs.push(("normals", NORMAL, values_of(backend, sums)?));

            // Particle i passes or fails by a hundred-thousandth of its total, or its present value is lost.
            let gains = backend.squared_norms(c)?;
            let margin = |i: usize| [1e-5, -1e-5, 1e-5, f64::NAN][i % 4] * gains[i];
            let proposed = backend.total(Summed::SquaredNorm { of: c, less: None })?;
            let same = backend.total(Summed::SquaredNorm { of: a, less: Some(a) })?;
            let changes = [
                Change { weight: -0.5, proposed: &proposed, present: (0..n).map(|i| gains[i] + margin(i)).collect() },
                Change { weight: 3.0, proposed: &same, present: vec![1e-9; n] },
            ];
            let test = Metropolis { changes: &changes, thresholds: &vec![-3e-9; n], copies: &[(products, c)] };
            let moved = backend.metropolis(&test)?;
            let (totals, blocks) = backend.read_back(&[&moved], &[products], None)?;
            outputs.push(("Metropolis test", UPDATE, [&totals[0], blocks[0].to_particles().values()].concat()));
            let ends = backend.read_back(&[], &[a, b], Some(&[0..d / 3, d - 1..d]))?.1;
            outputs.push(("copy", 0.0, ends.into_iter().flat_map(|x| x.to_particles().into_values()).collect()));

            // The upload must not overtake the update that reads the old values.
            backend.combine(out, &[(0.5, a), (-2.0, b), (3.0, c)])?;
            backend.upload(a, &cloud(n, d, 0.0, 1.0, 5))?;
            backend.combine(out, &[(0.25, a), (1.5, out)])?;
            backend.combine(b, &[(1.0, out)])?;
            outputs.push(("update", UPDATE, values_of(backend, b)?));
            Ok(outputs)
        })?;
    }
    Ok(())
}
