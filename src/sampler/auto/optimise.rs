//! Maximises the log density from many points at once, by L-BFGS with backtracking (Nocedal and Wright 2006,
//! algorithms 7.4 and 7.5). Each pass over the backend tries one step of every point that has not arrived.

use std::collections::{HashMap, VecDeque};

use nalgebra::DVector;

use crate::backend::{Backend, Block};
use crate::error::Result;
use crate::particles::Particles;

/// Pairs of differences that a point remembers.
const MEMORY: usize = 8;
/// Armijo's share of the promised gain.
const SUFFICIENT: f64 = 1e-4;
/// A point has arrived when two full steps in a row promise less than this many nats.
const ARRIVED: f64 = 1e-3;

/// A point, its log density (minus infinity if anything there is not finite), and its score.
#[derive(Clone)]
pub(super) struct Point {
    pub x: DVector<f64>,
    pub log_density: f64,
    pub score: DVector<f64>,
}

/// Evaluates any number of points on a backend.
pub(super) struct Evaluator<'a> {
    backend: &'a mut dyn Backend,
    /// Blocks are never freed, so batches are padded to a few sizes.
    blocks: HashMap<usize, (Block, Block)>,
    pub passes: u64,
}

impl<'a> Evaluator<'a> {
    const MAX_BATCH: usize = 256;

    pub fn new(backend: &'a mut dyn Backend) -> Self {
        Self { backend, blocks: HashMap::new(), passes: 0 }
    }

    pub fn evaluate(&mut self, points: Vec<DVector<f64>>) -> Result<Vec<Point>> {
        let mut evaluated = Vec::with_capacity(points.len());
        for batch in points.chunks(Self::MAX_BATCH) {
            let len = batch.len().next_power_of_two().max(4);
            if !self.blocks.contains_key(&len) {
                self.blocks.insert(len, (self.backend.block(len)?, self.backend.block(len)?));
            }
            // Differences must be taken between the points that an f32 backend saw.
            let x = Particles::from_fn(len, batch[0].len(), |i, k| f64::from(batch[i % batch.len()][k] as f32));
            let (block, score_block) = self.blocks[&len];
            self.backend.upload(block, &x)?;
            let log_densities = self.backend.score_and_log_density(block, score_block)?;
            let scores = self.backend.download(score_block)?;
            self.passes += 1;
            evaluated.extend((0..batch.len()).map(|i| {
                let score = DVector::from_vec(scores.particle(i));
                let finite = (log_densities[i] + score.sum()).is_finite();
                let log_density = if finite { log_densities[i] } else { f64::NEG_INFINITY };
                Point { x: DVector::from_vec(x.particle(i)), log_density, score }
            }));
        }
        Ok(evaluated)
    }
}

/// One point's way up.
pub(super) struct Ascent {
    pub at: Point,
    /// Differences of positions and of minus the scores, the newest last.
    history: VecDeque<(DVector<f64>, DVector<f64>)>,
    direction: DVector<f64>,
    step: f64,
    small_promises: usize,
}

impl Ascent {
    pub fn has_arrived(&self) -> bool {
        self.small_promises >= 2
    }

    fn aim(&mut self) {
        let mut direction = self.at.score.clone();
        let mut weights = Vec::with_capacity(MEMORY);
        for (s, y) in self.history.iter().rev() {
            weights.push(s.dot(&direction) / s.dot(y));
            direction.axpy(-weights[weights.len() - 1], y, 1.0);
        }
        let first = || self.direction.norm() * self.step / direction.norm().max(f64::MIN_POSITIVE);
        direction *= self.history.back().map_or_else(first, |(s, y)| s.dot(y) / y.dot(y));
        for ((s, y), weight) in self.history.iter().zip(weights.iter().rev()) {
            direction.axpy(weight - y.dot(&direction) / s.dot(y), s, 1.0);
        }
        (self.direction, self.step) = (direction, 1.0);
    }

    fn advance(&mut self, trial: Point) {
        let (promised, gain) = (self.at.score.dot(&self.direction), trial.log_density - self.at.log_density);
        let negligible = ARRIVED + 1e-6 * self.at.log_density.abs();
        if gain <= SUFFICIENT * self.step * promised {
            // At a kink, or at f32's last digit, no step gains what the score promises.
            self.small_promises += usize::from(self.step * promised < negligible);
            self.step /= 4.0;
            return;
        }
        self.small_promises = if self.step * promised < negligible { self.small_promises + 1 } else { 0 };
        let (s, y) = (&trial.x - &self.at.x, &self.at.score - &trial.score);
        self.at = trial;
        if s.dot(&y) > 1e-10 * s.norm() * y.norm() {
            if self.history.len() == MEMORY {
                self.history.pop_front();
            }
            self.history.push_back((s, y));
        } else {
            // The density is not concave here: follow the score, three times as far.
            self.history.clear();
            self.step *= 3.0;
        }
        self.aim();
    }
}

/// Climbs from each of `starts` for at most `passes`. A start where the model is not finite stays there.
pub(super) fn optimise(evaluator: &mut Evaluator, starts: &Particles, passes: usize) -> Result<Vec<Ascent>> {
    let starts = (0..starts.len()).map(|i| DVector::from_vec(starts.particle(i))).collect();
    let begin = |at: Point| {
        let direction = DVector::from_element(1, 1.0);
        let mut ascent = Ascent { at, history: VecDeque::new(), direction, step: 1.0, small_promises: 0 };
        ascent.aim();
        ascent
    };
    let mut ascents: Vec<Ascent> = evaluator.evaluate(starts)?.into_iter().map(begin).collect();
    for _ in 0..passes {
        let going = ascents.iter_mut().filter(|ascent| !ascent.has_arrived() && ascent.at.log_density.is_finite());
        let going: Vec<&mut Ascent> = going.collect();
        let trials = going.iter().map(|ascent| &ascent.at.x + ascent.step * &ascent.direction).collect();
        going.into_iter().zip(evaluator.evaluate(trials)?).for_each(|(ascent, trial)| ascent.advance(trial));
    }
    Ok(ascents)
}
