//! Keyword arguments, parsed as the command's flags are, so that each has one definition and one default.

use std::ffi::OsString;

use clap::{Args, Command};

use crate::error::{Error, Result};
use crate::settings::flag_name;

/// A keyword's value.
pub enum Value {
    /// Of a switch, or of a flag that takes yes or no.
    Switch(bool),
    /// As it would be typed.
    Text(String),
    /// Items that may hold commas themselves.
    List(Vec<String>),
}

/// Each keyword is a flag's name, with underscores.
pub type Options = Vec<(String, Value)>;

pub(super) fn command<T: Args>() -> Command {
    T::augment_args(Command::new("").no_binary_name(true).disable_help_flag(true))
}

pub(super) fn names(command: &Command) -> Vec<String> {
    command.get_arguments().filter_map(|flag| Some(flag.get_long()?.replace('-', "_"))).collect()
}

/// `rest` follows the options on the command line.
pub(super) fn parse<T: Args>(options: &Options, rest: impl IntoIterator<Item = OsString>) -> Result<T> {
    let (mut command, mut words) = (command::<T>(), Vec::new());
    for (name, value) in options {
        let flag = flag_name(name);
        let Some(known) = command.get_arguments().find(|known| known.get_long() == Some(&flag[2..])) else {
            let near = names(&command).into_iter().find(|known| strsim::damerau_levenshtein(name, known) <= 2);
            let hint = near.map_or(String::new(), |near| format!(": did you mean {near}?"));
            return Err(Error::Setting(format!("there is no option {name}{hint}")));
        };
        match value {
            Value::Switch(on) if known.get_action().takes_values() => words.push(format!("{flag}={on}")),
            Value::Switch(on) => words.extend(on.then_some(flag)),
            Value::Text(text) => words.push(format!("{flag}={text}")),
            Value::List(items) => {
                words.extend(items.iter().map(|item| format!("{flag}={item}")));
                let id = known.get_id().clone();
                command = command.mut_args(|flag| if *flag.get_id() == id { flag.value_delimiter(None) } else { flag });
            }
        }
    }
    let matches = command.try_get_matches_from(words.into_iter().map(OsString::from).chain(rest));
    matches.and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        let fault = text.trim_start_matches("error: ").split("\nUsage:").next().unwrap_or_default();
        Error::Setting(fault.split_whitespace().collect::<Vec<_>>().join(" "))
    })
}
