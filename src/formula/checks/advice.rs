//! What to tell the user to do, in the terms of flags or of a formula.

use crate::formula::selection::Selection;
use crate::formula::syntax::written;
use crate::input::messages::typed;

#[derive(Clone, Copy)]
pub(super) struct Advice {
    pub by_formula: bool,
}

fn joined(names: &[&str], each: impl Fn(&str) -> String, separator: &str) -> String {
    names.iter().map(|name| each(name)).collect::<Vec<_>>().join(separator)
}

impl Advice {
    pub fn new(selection: &Selection) -> Self {
        Self { by_formula: selection.formula.is_some() }
    }

    /// Each follows "with".
    pub fn leave_out(self, names: &[&str]) -> String {
        match self.by_formula {
            true => format!("{} in the formula", joined(names, |name| format!("- {}", written(name)), " ")),
            false => format!("--drop {}", joined(names, typed, ",")),
        }
    }

    pub fn indicators(self, names: &[&str]) -> String {
        match self.by_formula {
            true => joined(names, |name| format!("factor({})", written(name)), " + "),
            false => format!("--categorical {}", joined(names, typed, ",")),
        }
    }

    pub fn group(self, name: &str) -> String {
        if self.by_formula { format!("(1 | {})", written(name)) } else { format!("--group {}", typed(name)) }
    }
}
