//! The figures of group effects, which in a large model are nearly all parameters.

use super::device::{Device, Work};
use super::memory::Scratch;
use super::shaders::{MAX_DRAWS, MAX_HALVES, Marginals};
use super::tuning::WORKGROUP;
use crate::diagnostics::{LEVELS, Marginal, Variances, normal_scores};
use crate::error::Result;
use crate::model::{Effects, Reported};

/// In quads: the shader's figures of one effect.
const STRIDE: usize = 7;

impl Device {
    /// As `Reported::marginals`, for all parameters.
    pub fn marginals(&mut self, reported: &Reported) -> Result<Vec<Marginal>> {
        let (length, chains) = (reported.draws().sets().len(), reported.draws().sets()[0].len());
        let fits = chains * length <= MAX_DRAWS && 2 * chains <= MAX_HALVES && length <= 2 * WORKGROUP;
        let mut figures = Vec::with_capacity(reported.draws().dim());
        for effects in reported.effects().filter(|_| fits && length >= 4 && length.is_multiple_of(2)) {
            figures.extend(reported.marginals(&Vec::from_iter(figures.len()..effects.first)));
            self.add_marginals(reported, &effects, &mut figures)?;
        }
        figures.extend(reported.marginals(&Vec::from_iter(figures.len()..reported.draws().dim())));
        Ok(figures)
    }

    fn add_marginals(&mut self, reported: &Reported, effects: &Effects, figures: &mut Vec<Marginal>) -> Result<()> {
        let (sets, n, q, all) = (reported.draws().sets(), reported.len(), effects.term.width, effects.term.effects());
        // Each column goes in units of its largest entry, so that squares stay within f32.
        let rows = effects.factors.values().chunks(q * n);
        let units =
            Vec::from_iter(rows.clone().map(|row| row.iter().fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most))));
        let factors = rows.zip(&units).flat_map(|(row, unit)| row.iter().map(move |entry| (entry / unit) as f32));
        let factors = self.buffer_of(&Vec::from_iter(factors))?;
        let scores = self.buffer_of(&Vec::from_iter(normal_scores(n).into_iter().map(|score| score as f32)))?;
        let [low_rank, _, high_rank] = LEVELS.map(|level| (level * (n - 1) as f64) as u32);
        let (chains, length) = (sets[0].len(), sets.len());

        let (batch, mut values) = (q * (4 * self.tuning.scratch_quads() / (q * n)).max(1), Vec::new());
        for first in all.clone().step_by(batch) {
            let count = batch.min(all.end - first);
            values.clear();
            sets.iter().for_each(|set| set.append_narrow(first..first + count, &mut values));
            let z = self.scratch(Scratch::Sample, values.len().div_ceil(4))?;
            let out = self.scratch(Scratch::Results, count * STRIDE)?;
            self.write(&z, bytemuck::cast_slice(&values))?;
            let [coordinates, width] = [count as u32, q as u32];
            let params =
                Marginals { coordinates, chains: chains as u32, length: length as u32, width, low_rank, high_rank };
            let work = Work { threads: count * WORKGROUP, each: n * (8 * n / WORKGROUP + 20) };
            self.run(params, &[MAX_DRAWS, MAX_HALVES], &[&z, &factors, &scores, &out], work)?;
            let quads = self.read(&out, count * STRIDE)?;
            let each = quads.as_chunks().0.as_chunks().0.iter().zip(units.iter().cycle());
            figures.extend(each.map(|(quads, &unit)| marginal(quads, unit, chains, length)));
        }
        Ok(())
    }
}

fn marginal(quads: &[[f32; 4]; STRIDE], unit: f64, chains: usize, length: usize) -> Marginal {
    let [values, bulk, low, high, folded, rest @ ..] = quads.map(|quad| quad.map(f64::from));
    let variances = |[_, between, within, _]: [f64; 4]| Variances { between, within, length: length / 2 };
    let (ordered, origin, n) = (rest.as_flattened(), rest[1][2], (chains * length) as f64);
    let sd = unit * (variances(values).sum_of_squares(2 * chains) / (n - 1.0)).sqrt();
    let quantile =
        |at: usize| ordered[2 * at] + (LEVELS[at] * (n - 1.0)).fract() * (ordered[2 * at + 1] - ordered[2 * at]);
    Marginal {
        mean: unit * (origin + values[0]),
        sd,
        quantiles: [0, 1, 2].map(|at| unit * quantile(at)),
        r_hat: variances(bulk).r_hat().max(variances(folded).r_hat()),
        ess_bulk: bulk[3],
        ess_tail: low[3].min(high[3]),
        mcse_mean: sd / values[3].sqrt(),
    }
}
