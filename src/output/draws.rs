//! `draws.csv`: one row a draw, in the form of Stan's CSV files. It holds no text of the user's.

use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;

use crate::model::{Reported, Role};
use crate::run::{Outcome, Parameter};

/// Each parameter is worked out for at least this many rows at a time.
const MIN_ROWS: usize = 8;
/// About how many numbers one thread formats at a time: they and their text stay in its cache.
const PIECE_VALUES: usize = 1 << 12;
/// Each thread's numbers in a batch, if a piece has fewer. One batch is written while the next is formatted.
const BATCH_VALUES: usize = 8 * PIECE_VALUES;

pub(crate) fn write(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    // The effects come last.
    let is_saved = |p: &Parameter| outcome.problem.outputs.save_effects || !matches!(p.role, Role::Effect { .. });
    let parameters = &outcome.parameters[..outcome.parameters.partition_point(is_saved)];
    let columns: Vec<&str> = parameters.iter().map(|parameter| parameter.column.as_str()).collect();
    writeln!(out, "{}", columns.join(","))?;

    let all_wide = outcome.backend.name == "reference" || outcome.problem.model.parameters().cancels();
    let wide: Vec<bool> = parameters.iter().map(|parameter| all_wide || !fits_f32(parameter)).collect();
    let (n, rows) = (outcome.reported.len(), (PIECE_VALUES / wide.len()).max(MIN_ROWS));
    let pieces = Vec::from_iter((0..n).step_by(rows).map(|first| first..n.min(first + rows)));
    // The two sets of buffers take turns, so memory is touched for the first time only twice.
    let batch = (BATCH_VALUES.div_ceil(rows * wide.len()) * rayon::current_num_threads()).min(pieces.len());
    let (mut ready, mut next) = (vec![Vec::new(); batch], vec![Vec::new(); batch]);
    for pieces in pieces.chunks(batch) {
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                next.truncate(pieces.len());
                let each = next.par_iter_mut().zip(pieces);
                each.for_each(|(text, rows)| format_rows(&outcome.reported, rows.clone(), &wide, text));
            });
            ready.iter().try_for_each(|text| out.write_all(text))
        })?;
        std::mem::swap(&mut ready, &mut next);
    }
    ready.iter().try_for_each(|text| out.write_all(text))
}

/// Replaces `text`. `wide` says of each column whether it has the digits of an f64.
fn format_rows(draws: &Reported, rows: Range<usize>, wide: &[bool], text: &mut Vec<u8>) {
    let (mut by_row, mut values) = (vec![0.0; rows.len() * wide.len()], vec![0.0; rows.len()]);
    let draws = draws.select(&Vec::from_iter(rows));
    for column in 0..wide.len() {
        draws.read(column, &mut values);
        by_row.chunks_exact_mut(wide.len()).zip(&values).for_each(|(row, &value)| row[column] = value);
    }
    text.clear();
    text.reserve(12 * by_row.len());
    let mut digits = zmij::Buffer::new();
    for row in by_row.chunks(wide.len()) {
        for (&value, &wide) in row.iter().zip(wide) {
            text.extend_from_slice(if wide { digits.format(value) } else { digits.format(value as f32) }.as_bytes());
            text.push(b',');
        }
        text.pop();
        text.push(b'\n');
    }
}

/// Whether the digits of an f32, which halve the file, keep all that an f32 backend knew of the parameter.
fn fits_f32(parameter: &Parameter) -> bool {
    (1e-25..1e25).contains(&parameter.sd) && parameter.mean.abs() < 1e3 * parameter.sd
}
