//! `draws.csv`: one row a draw, in the form of Stan's CSV files. It holds no text of the user's.

use std::io::{self, Write};

use rayon::prelude::*;

use crate::model::Role;
use crate::run::{Outcome, Parameter};

/// Draws lie coordinate by coordinate, so this many rows share each cache line that is read.
const ROWS_PER_TASK: usize = 8;
/// About how many numbers are formatted before any is written.
const BATCH_VALUES: usize = 1 << 18;

pub(crate) fn write(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    // The effects come last.
    let is_saved = |p: &Parameter| outcome.problem.outputs.save_effects || !matches!(p.role, Role::Effect { .. });
    let parameters = &outcome.parameters[..outcome.parameters.partition_point(is_saved)];
    let columns: Vec<&str> = parameters.iter().map(|parameter| parameter.column.as_str()).collect();
    writeln!(out, "{}", columns.join(","))?;

    let all_wide = outcome.backend.name == "reference" || outcome.problem.model.parameters().cancels();
    let wide: Vec<bool> = parameters.iter().map(|parameter| all_wide || !fits_f32(parameter)).collect();
    let n = outcome.reported.len();
    let format_rows = |first: usize| {
        let mut rows: Vec<Vec<u8>> =
            (first..n.min(first + ROWS_PER_TASK)).map(|_| Vec::with_capacity(12 * wide.len())).collect();
        let mut digits = zmij::Buffer::new();
        for (column, &wide) in wide.iter().enumerate() {
            let end = if column + 1 == columns.len() { b'\n' } else { b',' };
            for (offset, row) in rows.iter_mut().enumerate() {
                let value = outcome.reported.get(first + offset, column);
                row.extend_from_slice(if wide { digits.format(value) } else { digits.format(value as f32) }.as_bytes());
                row.push(end);
            }
        }
        rows
    };
    let firsts: Vec<usize> = (0..n).step_by(ROWS_PER_TASK).collect();
    for batch in firsts.chunks((BATCH_VALUES / ROWS_PER_TASK / columns.len()).max(rayon::current_num_threads())) {
        let formatted: Vec<_> = batch.par_iter().map(|&first| format_rows(first)).collect();
        formatted.iter().flatten().try_for_each(|row| out.write_all(row))?;
    }
    Ok(())
}

/// Whether the digits of an f32, which halve the file, keep all that an f32 backend knew of the parameter.
fn fits_f32(parameter: &Parameter) -> bool {
    (1e-25..1e25).contains(&parameter.sd) && parameter.mean.abs() < 1e3 * parameter.sd
}
