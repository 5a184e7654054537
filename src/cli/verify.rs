//! `verify`: the conformance checks, on the user's own adapter.

use std::process::ExitCode;
use std::time::Instant;

use super::console;
use crate::backend::{Adapter, Backend, Context, Gpu};
use crate::conformance::{Check, Checks, SUITES};
use crate::error::Result;
use crate::model::Model;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  mrsvgd-gpu verify\n  mrsvgd-gpu verify --device 0")]
pub(super) struct Args {
    /// The adapter: its index in `devices`, or part of its name [default: the first]
    #[arg(long, value_name = "NAME_OR_INDEX")]
    device: Option<String>,
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let (start, adapter) = (Instant::now(), Adapter::choose(args.device.as_deref())?);
    console::note(&format!("Comparing {} with the f64 reference", adapter.description()));
    let context = Context::open(adapter)?;
    let mut open = |model: &Model| Ok(Box::new(Gpu::new(&context, adapter.tuning(), model)?) as Box<dyn Backend>);
    let mut checks = Checks::new(&mut open);
    SUITES.iter().try_for_each(|suite| suite(&mut checks))?;
    console::print(|out| {
        writeln!(out, "{} ({}; driver {})\n", adapter.description(), adapter.kind(), adapter.driver())?;
        out.write_all(report(&checks.done).as_bytes())
    })?;
    console::note(&format!("Took {:.1} s", start.elapsed().as_secs_f64()));
    Ok(if checks.done.iter().all(Check::passed) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Each stage's worst case, then the verdict.
fn report(checks: &[Check]) -> String {
    let badness = |check: &Check| (!check.passed(), check.error / check.tolerance.max(f64::MIN_POSITIVE));
    let mut stages: Vec<(usize, &Check)> = Vec::new();
    for check in checks {
        match stages.iter_mut().find(|(_, worst)| worst.stage == check.stage) {
            Some((count, worst)) => {
                *count += 1;
                if badness(check) > badness(worst) {
                    *worst = check;
                }
            }
            None => stages.push((1, check)),
        }
    }
    let mut text =
        format!("{:16} {:>6} {:>9} {:>9}  {:6}  worst case\n", "stage", "checks", "error", "allowed", "result");
    for (count, worst @ Check { stage, case, error, tolerance }) in stages {
        let result = if worst.passed() { "ok" } else { "FAILED" };
        text += &format!("{stage:16} {count:6} {error:9.1e} {tolerance:9.1e}  {result:6}  {case}\n");
    }
    text + &match checks.iter().filter(|check| !check.passed()).count() {
        0 => format!("\nPassed: all {} checks agree with the reference.\n", checks.len()),
        failed => format!(
            "\nFAILED: {failed} of {} checks. Do not trust this adapter's results: update its driver, or use \
             --backend cpu.\n",
            checks.len()
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_bad_case_fails_its_stage_and_the_verdict() {
        let check = |stage, case: &str, error| Check { stage, case: case.into(), error, tolerance: 1e-5 };
        let checks = [
            check("drift", "a", 9e-6),
            check("drift", "b", f64::NAN),
            check("drift", "c", 0.0),
            check("ksd", "d", 1e-7),
        ];
        let text = report(&checks);
        let words = |line: usize| text.lines().nth(line).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!([words(1), words(2)], ["drift 3 NaN 1.0e-5 FAILED b", "ksd 1 1.0e-7 1.0e-5 ok d"]);
        assert!(words(4).starts_with("FAILED: 1 of 4"));
    }
}
