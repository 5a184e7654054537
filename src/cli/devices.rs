//! `devices`: the adapters that `--device` can name.

use std::process::ExitCode;

use super::console;
use crate::backend::Adapter;
use crate::error::Result;

pub(super) fn run() -> Result<ExitCode> {
    // A machine without an adapter is an answer, not a failure.
    if let Err(none) = Adapter::choose(None) {
        return console::print(|out| writeln!(out, "{none}")).map(|()| ExitCode::SUCCESS);
    }
    let adapters = Adapter::all();
    let width = adapters.iter().map(|adapter| adapter.description().chars().count()).max().unwrap_or(0);
    console::print(|out| {
        writeln!(out, "index  {:width$}  {:14}  driver", "adapter", "kind")?;
        adapters.iter().enumerate().try_for_each(|(index, adapter)| {
            writeln!(out, "{index:5}  {:width$}  {:14}  {}", adapter.description(), adapter.kind(), adapter.driver())
        })
    })?;
    if adapters.iter().all(Adapter::is_software) {
        console::note("There is no hardware GPU, so --backend auto runs built-in models on the CPU.");
    }
    Ok(ExitCode::SUCCESS)
}
