//! `bench throughput`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;

use super::console;
use crate::bench::throughput::{Report, Setup, WORKLOADS, heading, stage_names};
use crate::error::{Error, Result};
use crate::settings::BackendChoice;
use crate::store::write_atomically;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mrsvgd-gpu bench throughput --backend gpu --workloads ring-4096,hlr-32 --stages svgd"
)]
pub(super) struct Args {
    /// Where the arithmetic runs
    #[arg(long, value_enum, default_value_t)]
    backend: BackendChoice,
    /// The adapter, by part of its name or by its index in `devices`
    #[arg(long, value_name = "NAME_OR_INDEX")]
    device: Option<String>,
    /// The workloads to time [default: all but ring-100000 and hlr-tenfold-32]
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(WORKLOADS.map(|workload| workload.name)))]
    workloads: Vec<String>,
    /// The stages and whole steps to time, or auto for a whole fit [default: all but auto]
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(stage_names()))]
    stages: Vec<String>,
    /// Seconds to spend on each
    #[arg(long, default_value_t = 0.2)]
    seconds: f64,
    /// The JSON file to write
    #[arg(long, default_value = "throughput.json")]
    out: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    if !(args.seconds > 0.0 && args.seconds.is_finite()) {
        return Err(Error::Setting(format!("--seconds must be a positive number, not {}", args.seconds)));
    }
    let setup =
        Setup { backend: args.backend, device: args.device.as_deref(), seconds: args.seconds, stages: &args.stages };
    let save = |report: &Report| write_atomically(&args.out, |out| Ok(serde_json::to_writer_pretty(out, report)?));
    let mut report = setup.empty_report()?;
    save(&report)?;
    let software =
        if report.backend.software { "; a software driver, which says nothing of a GPU's speed" } else { "" };
    let peak = report.peak_gflops.map_or(String::new(), |peak| format!("; peak {peak:.0} GFLOP/s"));
    console::print(|out| {
        writeln!(out, "{}: {}{software}{peak}\n{}", report.backend.name, report.backend.device, heading())
    })?;
    for workload in &WORKLOADS {
        let named = args.workloads.iter().any(|name| name == workload.name);
        if named || args.workloads.is_empty() && !workload.on_request {
            setup.measure(workload, &mut report, &|line| console::print(|out| writeln!(out, "{line}")))?;
            save(&report)?;
        }
    }
    console::note(&format!("wrote {}", args.out.display()));
    Ok(ExitCode::SUCCESS)
}
