//! The first step of `auto`: a first frame, and the choice of how to reach the posterior.

use super::climb::{highest_peak, leave_walls};
use super::metric::{Moments, standardising_frame, whiten};
use super::temper::Bridge;
use super::transport::{Transport, whitening_frame};
use super::tuning::Tuning;
use super::warmup::{Tempering, Warmup};
use super::{AutoState, Context, Course, Stage, groups, mean_and_sd, replacing, sizing};
use crate::error::{Error, Result};
use crate::model::{Family, Model};
use crate::particles::Particles;
use crate::random::normal;

pub(super) fn state(model: &Model, start: Particles) -> AutoState {
    let course = Course {
        frame: standardising_frame(&start, 0),
        tuning: Tuning::new(start.dim()),
        gradient_evals: 0,
        budget: sizing::budget(model, start.len()),
        tempered: false,
        peak: None,
        may_thin: start.len() == sizing::particles(model) && matches!(model, Model::Regression(_)),
        diagnosis: None,
    };
    AutoState { white: Particles::zeros(start.len(), start.dim()), stage: Stage::Start(start), course }
}

pub(super) fn first_stage(context: &mut Context, start: &Particles) -> Result<Stage> {
    let (model, len, n_dense) = (context.model, start.len(), sizing::n_dense(context.model));
    if sizing::is_tempered(model, len) {
        let bridge = Bridge::around(start);
        let x = bridge.draw(len, &mut context.rng);
        let frame = standardising_frame(&x, n_dense);
        context.place(&whiten(&frame, x.clone()), frame, Some(&bridge))?;
        // A model that is finite on little of the base is better served by its own start.
        if 10 * context.ensemble.densities.iter().filter(|density| density.model.is_finite()).count() >= len {
            context.course.tempered = true;
            context.course.peak = Some(highest_peak(context, start.clone())?.higher(highest_peak(context, x)?));
            return Tempering::begin(context, bridge);
        }
    }

    let mut x = start.clone();
    for k in 0..x.dim() {
        // Identical particles give no scale and no direction to part in.
        let (mean, sd) = mean_and_sd(x.coordinate(k));
        if sd <= 1e-5 * mean.abs().max(1e-5) {
            x.coordinate_mut(k)
                .iter_mut()
                .for_each(|value| *value += 1e-3 * mean.abs().max(10.0) * normal(&mut context.rng));
        }
    }
    if matches!(model, Model::Host(_) | Model::Shader(_)) {
        leave_walls(context, &mut x)?;
    }
    if sizing::is_transported(model, len)
        && let Some(frame) = whitening_frame(&x)
    {
        context.place(&whiten(&frame, x), frame, None)?;
        return Transport::new(context.backend, context.ensemble).map(Stage::Transport);
    }

    let mut frame = standardising_frame(&x, n_dense);
    let mut white = whiten(&frame, x.clone());
    if let Model::Regression(model) = model
        && model.family == Family::Hlr
    {
        // The standardised effects serve as unit variables, which starts each near its conditional mean.
        for k in model.rows.n_features() + 1..x.dim() - 1 {
            (frame.shift[k], frame.scale[k - n_dense]) = (0.0, 1.0);
        }
        frame.groups = Some(groups::fit(model, &x));
    }
    context.place(&white, frame.clone(), None)?;

    let finite: Vec<bool> = context.ensemble.densities.iter().map(|density| density.white.is_finite()).collect();
    if !finite.contains(&true) {
        return Err(Error::Input(
            "the log density is not finite at any starting particle: give a start with --init".into(),
        ));
    }
    if finite.contains(&false) {
        white = white.select(&replacing(&finite));
        context.place(&white, frame, None)?;
    }
    let (mut moments, (white, score)) = (Moments::new(&context.course.frame), context.white_and_score()?);
    moments.add(&white, &score);
    let x = context.ensemble.positions(context.backend)?;
    context.refit(&moments, x, None)?;
    context.course.tuning.set_width(1.0);
    Ok(Warmup::begin(context))
}
