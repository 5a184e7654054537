//! `draws.csv`: one row a draw, in the form of Stan's CSV files. It holds no text of the user's.

use std::io::{self, Write};
use std::iter::repeat_with;
use std::ops::Range;

use rayon::prelude::*;

use crate::model::{Parameters, Reported, Role};
use crate::ranks::{Ranks, decode, encode};
use crate::run::{Outcome, Parameter};

pub(crate) const FORMAT_DRAWS: &str = "format draws";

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
    let Some(shard) = outcome.problem.shard() else {
        return write_rows(&outcome.reported, outcome.reported.len(), &wide, out);
    };

    // Each rank formats an equal share of the chains.
    let (_busy, ranks, sets) = (shard.hold(), shard.ranks(), outcome.draws.sets());
    let first = |rank: usize| rank * sets[0].len() / ranks.len();
    ranks.request(FORMAT_DRAWS, &encode(&wide));
    (1..ranks.len())
        .for_each(|rank| ranks.send_draws(rank, &outcome.draws, |set| set.part(first(rank)..first(rank + 1))));
    let own = write_rows(&outcome.reported, first(1) * sets.len(), &wide, out);
    let texts =
        (1..ranks.len()).flat_map(|rank| repeat_with(move || ranks.receive(rank)).take_while(|text| !text.is_empty()));
    // They wait until all their text is taken, whatever has become of the file.
    texts.fold(own, |written, text| written.and_then(|()| out.write_all(&text)))
}

/// The other ranks' side of `write`, after a request named `FORMAT_DRAWS`.
pub(crate) fn format_share(ranks: &Ranks, parameters: &Parameters, request: &[u8]) {
    let (wide, draws): (Vec<bool>, _) = (decode(request), Reported::new(parameters, ranks.receive_draws(0)));
    let text = |rows: Range<usize>| {
        let mut text = Vec::new();
        format_rows(&draws, rows, &wide, &mut text);
        text
    };
    let texts: Vec<Vec<u8>> = pieces(draws.len(), wide.len()).into_par_iter().map(text).collect();
    texts.into_iter().chain([Vec::new()]).for_each(|text| ranks.send(0, &text));
}

fn pieces(n_rows: usize, width: usize) -> Vec<Range<usize>> {
    let rows = (PIECE_VALUES / width).max(MIN_ROWS);
    (0..n_rows).step_by(rows).map(|first| first..n_rows.min(first + rows)).collect()
}

/// The first `n_rows` of `draws`.
fn write_rows(draws: &Reported, n_rows: usize, wide: &[bool], out: &mut dyn Write) -> io::Result<()> {
    let pieces = pieces(n_rows, wide.len());
    let Some(rows) = pieces.first().map(Range::len) else { return Ok(()) };
    // The two sets of buffers take turns, so memory is touched for the first time only twice.
    let batch = (BATCH_VALUES.div_ceil(rows * wide.len()) * rayon::current_num_threads()).min(pieces.len());
    let (mut ready, mut next) = (vec![Vec::new(); batch], vec![Vec::new(); batch]);
    for pieces in pieces.chunks(batch) {
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                next.truncate(pieces.len());
                let each = next.par_iter_mut().zip(pieces);
                each.for_each(|(text, rows)| format_rows(draws, rows.clone(), wide, text));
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
    // Digits are slow to read just after they were written, so several numbers are formatted before any is copied.
    let mut buffers = [(); 8].map(|()| zmij::Buffer::new());
    for row in by_row.chunks(wide.len()) {
        for (values, wide) in row.chunks(buffers.len()).zip(wide.chunks(buffers.len())) {
            let mut numbers = [""; 8];
            for ((number, digits), (&value, &wide)) in numbers.iter_mut().zip(&mut buffers).zip(values.iter().zip(wide))
            {
                *number = if wide { digits.format(value) } else { digits.format(value as f32) };
            }
            for number in &numbers[..values.len()] {
                text.extend_from_slice(number.as_bytes());
                text.push(b',');
            }
        }
        text.pop();
        text.push(b'\n');
    }
}

/// Whether the digits of an f32, which halve the file, keep all that an f32 backend knew of the parameter.
fn fits_f32(parameter: &Parameter) -> bool {
    (1e-25..1e25).contains(&parameter.sd) && parameter.mean.abs() < 1e3 * parameter.sd
}
