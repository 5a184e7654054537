//! Checks settings, and says which of them a method reads.

use super::defaults::{
    BANDWIDTH_SCALE, CHAIN_CHECKPOINT_EVERY, CHAINS, CHECKPOINT_EVERY, ITERS, MOMENTUM, MR_SUBSTEPS,
    MULTIRATE_SCORE_CLIP, PARTICLES, STRANG_SUBSTEPS, SUBSTEP_RANGE, TOL, WINDOW,
};
use super::{BackendChoice, Kernel, Method, Settings};
use crate::error::{Error, Result};

pub(crate) const MAX_PARTICLES: usize = 10_000_000;
const MAX_SUBSTEPS: usize = 10_000;

impl Method {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Svgd => "svgd",
            Self::Strang => "strang",
            Self::Mr => "mr",
            Self::AdaptMr => "adapt-mr",
            Self::Sgld => "sgld",
            Self::Sghmc => "sghmc",
        }
    }

    pub(crate) fn is_chain(self) -> bool {
        matches!(self, Self::Sgld | Self::Sghmc)
    }

    /// Whether the method reads the field of `Settings` with this name.
    pub(crate) fn reads(self, field: &str) -> bool {
        match field {
            "step" | "score_clip" | "early_stop" => self != Self::Auto,
            "kernel" | "whiten" | "bandwidth_scale" => self != Self::Auto && !self.is_chain(),
            "substeps" => matches!(self, Self::Strang | Self::Mr),
            "tol" | "min_substeps" | "max_substeps" => self == Self::AdaptMr,
            "momentum" | "friction" => self == Self::Sghmc,
            "window" => self.is_chain(),
            _ => true,
        }
    }
}

/// Adds a setting's default to its line of `--help`.
pub(super) fn describe_default(flag: clap::Arg) -> clap::Arg {
    let default = match flag.get_id().as_str() {
        "particles" => format!("chosen by auto; else {PARTICLES}, or {CHAINS} chains"),
        "iters" => format!("{ITERS} for a named method"),
        "checkpoint_every" => format!("{CHECKPOINT_EVERY}; {CHAIN_CHECKPOINT_EVERY} for chains; sparse for auto"),
        "kernel" => "rbf".into(),
        "bandwidth_scale" => BANDWIDTH_SCALE.to_string(),
        "substeps" => format!("{STRANG_SUBSTEPS} and {MR_SUBSTEPS}"),
        "tol" => TOL.to_string(),
        "min_substeps" => SUBSTEP_RANGE.0.to_string(),
        "max_substeps" => SUBSTEP_RANGE.1.to_string(),
        "score_clip" => format!("{MULTIRATE_SCORE_CLIP} for mr and adapt-mr unless whitened, else none"),
        "momentum" => MOMENTUM.to_string(),
        "window" => WINDOW.to_string(),
        _ => return flag,
    };
    let help = format!("{} [default: {default}]", flag.get_help().cloned().unwrap_or_default());
    flag.help(help)
}

/// The flag that sets `field`.
pub(crate) fn flag_name(field: &str) -> String {
    format!("--{}", field.replace('_', "-"))
}

fn refuse(field: &str, wanted: &str, value: impl std::fmt::Display) -> Error {
    Error::Setting(format!("{} must be {wanted}, not {value}", flag_name(field)))
}

/// Refuses a value that is not positive, or that f32 cannot hold.
fn positive(field: &str, value: Option<f64>) -> Result<()> {
    match value {
        Some(value) if !(value > 0.0 && value.is_finite()) => Err(refuse(field, "a positive number", value)),
        Some(value) if !(1e-37..=1e38).contains(&value) => {
            Err(refuse(field, "between 1e-37 and 1e38", format!("{value:e}")))
        }
        _ => Ok(()),
    }
}

impl Settings {
    /// Refuses a value that is out of range, by name.
    pub(crate) fn validate(&self) -> Result<()> {
        let counts = [
            ("particles", self.particles, usize::MAX),
            ("iters", self.iters, usize::MAX),
            ("checkpoint_every", self.checkpoint_every, usize::MAX),
            ("window", self.window, usize::MAX),
            ("substeps", self.substeps, MAX_SUBSTEPS),
            ("min_substeps", self.min_substeps, MAX_SUBSTEPS),
            ("max_substeps", self.max_substeps, MAX_SUBSTEPS),
        ];
        for (field, value, most) in counts {
            match value {
                Some(0) => return Err(refuse(field, "at least 1", 0)),
                Some(value) if value > most => return Err(refuse(field, &format!("at most {most}"), value)),
                _ => {}
            }
        }
        positive("step", self.step)?;
        positive("bandwidth_scale", self.bandwidth_scale)?;
        positive("tol", self.tol)?;
        positive("friction", self.friction)?;
        positive("score_clip", self.score_clip.filter(|&clip| clip != 0.0))?;
        if let Some(momentum) = self.momentum.filter(|momentum| !(0.0..1.0).contains(momentum)) {
            return Err(refuse("momentum", "at least 0 and below 1", momentum));
        }
        if let (Some(least), Some(most)) = (self.min_substeps, self.max_substeps)
            && least > most
        {
            return Err(refuse("min_substeps", &format!("at most --max-substeps ({most})"), least));
        }
        if self.device.is_some() && matches!(self.backend, BackendChoice::Cpu | BackendChoice::Reference) {
            return Err(Error::Setting("--device picks an adapter, so it needs --backend gpu or auto".into()));
        }
        match (&self.init, self.particles) {
            (Some(init), _) if init.is_empty() => Err(Error::Setting("--init holds no particles".into())),
            (Some(init), Some(n)) if init.len() != n => {
                Err(Error::Setting(format!("--particles is {n}, but --init holds {} particles", init.len())))
            }
            _ => Ok(()),
        }
    }

    /// A warning that names the settings which were given but which the method does not read.
    pub(crate) fn ignored(&self) -> Option<String> {
        let given = [
            ("step", self.step.is_some()),
            ("kernel", self.kernel.is_some()),
            ("whiten", self.whiten),
            ("bandwidth_scale", self.bandwidth_scale.is_some()),
            ("substeps", self.substeps.is_some()),
            ("tol", self.tol.is_some()),
            ("min_substeps", self.min_substeps.is_some()),
            ("max_substeps", self.max_substeps.is_some()),
            ("score_clip", self.score_clip.is_some()),
            ("momentum", self.momentum.is_some()),
            ("friction", self.friction.is_some()),
            ("window", self.window.is_some()),
            ("early_stop", self.early_stop),
        ];
        let ignored = given.into_iter().filter(|&(field, given)| given && !self.method.reads(field));
        let flags: Vec<String> = ignored.map(|(field, _)| flag_name(field)).collect();
        let advice =
            if self.method == Method::Auto { ", since it tunes itself; name a method to tune by hand" } else { "" };
        (!flags.is_empty()).then(|| format!("--method {} ignores {}{advice}", self.method.name(), flags.join(", ")))
    }

    pub(crate) fn stops_early(&self) -> bool {
        self.early_stop && self.method.reads("early_stop")
    }

    pub(crate) fn whitens(&self) -> bool {
        (self.whiten || self.kernel == Some(Kernel::Affine)) && self.method.reads("whiten")
    }

    /// The steps to take; `None` leaves it to `auto`.
    pub(crate) fn step_limit(&self) -> Option<usize> {
        self.iters.or((self.method != Method::Auto).then_some(ITERS))
    }

    /// The steps between checkpoints; `None` for `auto`'s sparse schedule.
    pub(crate) fn checkpoint_interval(&self) -> Option<usize> {
        self.checkpoint_every.or(match self.method {
            Method::Auto => None,
            Method::Sgld | Method::Sghmc if !self.early_stop => Some(CHAIN_CHECKPOINT_EVERY),
            _ => Some(CHECKPOINT_EVERY),
        })
    }
}
