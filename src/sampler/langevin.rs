//! SGLD and SGHMC with full gradients. SGLD is the second's update at momentum 0 and friction 1.

use super::interface::{Cost, LangevinState, Sampler, State, Step, wrong_state};
use super::plan::Plan;
use crate::backend::{Backend, Block};
use crate::error::Result;
use crate::particles::Particles;
use crate::random::{Stream, generator, normal_particles};
use crate::settings::Method;

pub(super) struct Langevin {
    plan: Plan,
    n_chains: usize,
    dim: usize,
    x: Block,
    velocity: Block,
    score: Block,
    noise: Block,
    /// A ring of the latest iterates: chain c's iterate t is at c x window + t mod window.
    window: Block,
    iterates: usize,
}

impl Langevin {
    pub fn new(plan: &Plan, state: State, backend: &mut dyn Backend) -> Result<Self> {
        let (x, saved) = match &state {
            State::Particles(x) => (x, None),
            State::Langevin(saved) => (&saved.x, Some(saved)),
            State::Whitened { .. } | State::Auto(_) => return Err(wrong_state()),
        };
        let n = x.len();
        let chain = Self {
            plan: plan.clone(),
            n_chains: n,
            dim: x.dim(),
            x: backend.block(n)?,
            velocity: backend.block(n)?,
            score: backend.block(n)?,
            noise: backend.block(n)?,
            window: backend.block(n * plan.window)?,
            iterates: saved.map_or(0, |saved| saved.iterates),
        };
        backend.upload(chain.x, x)?;
        if let Some(saved) = saved {
            backend.upload(chain.velocity, &saved.velocity)?;
            backend.upload(chain.window, &saved.window)?;
        }
        Ok(chain)
    }
}

impl Sampler for Langevin {
    fn step(&mut self, backend: &mut dyn Backend, index: usize, cost: &mut Cost) -> Result<Step> {
        let Plan { window, seed, .. } = self.plan;
        let step = self.plan.step.expect("the run has set a default");
        let (momentum, friction) =
            if self.plan.method == Method::Sgld { (0.0, 1.0) } else { (self.plan.momentum, self.plan.friction) };
        let mut rng = generator(seed, Stream::Step, index as u64);
        backend.upload(self.noise, &normal_particles(&mut rng, self.n_chains, self.dim))?;
        cost.gradient_evals += 1;
        backend.score(self.x, self.plan.score_clip, self.score)?;
        let kick = [(momentum, self.velocity), (step, self.score), ((2.0 * friction * step).sqrt(), self.noise)];
        backend.combine(self.velocity, &kick)?;
        backend.combine(self.x, &[(1.0, self.x), (1.0, self.velocity)])?;

        let slot = self.iterates % window;
        let from: Vec<_> =
            (0..self.n_chains * window).map(|i| (i % window == slot).then_some((i / window) as u32)).collect();
        backend.assign(self.window, self.x, &from)?;
        self.iterates += 1;
        Ok(Step::named(1))
    }

    /// Each chain's latest iterates, oldest first.
    fn particles(&mut self, backend: &mut dyn Backend) -> Result<Particles> {
        if self.iterates == 0 {
            return backend.download(self.x);
        }
        let window = self.plan.window;
        let latest = self.iterates.saturating_sub(window)..self.iterates;
        let order: Vec<usize> =
            (0..self.n_chains).flat_map(|c| latest.clone().map(move |t| c * window + t % window)).collect();
        Ok(backend.download(self.window)?.select(&order))
    }

    fn save(&mut self, backend: &mut dyn Backend) -> Result<State> {
        Ok(State::Langevin(LangevinState {
            x: backend.download(self.x)?,
            velocity: backend.download(self.velocity)?,
            window: backend.download(self.window)?,
            iterates: self.iterates,
        }))
    }
}
