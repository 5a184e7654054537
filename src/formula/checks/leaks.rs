//! Columns that give the response away: a copy of it, or one that separates its two values.

use crate::formula::rows::Rows;
use crate::input::Text;
use crate::ranks::Ranks;

/// A pattern is reported only if chance would give it less often than this, in any of the columns.
const CHANCE: f64 = 1e-4;
/// Rows that are looked at before all are, since a few rule out nearly every column.
const FIRST_ROWS: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Leak {
    Copy,
    Separation,
}

/// The leaks that `find` sees in a sample of the rows and then in all.
fn confirmed(rows: &Rows, find: impl Fn(&[usize]) -> Vec<(usize, Leak)>) -> Vec<(usize, Leak)> {
    let every = |stride: usize| (0..rows.len()).step_by(stride).collect::<Vec<_>>();
    let mut sample = every((rows.len() / FIRST_ROWS).max(1));
    // A rare outcome must show in the sample too.
    let is_like_first = |i: usize| rows.response[i] == rows.response[0];
    for side in [true, false] {
        if sample.iter().filter(|&&i| is_like_first(i) == side).count() < FIRST_ROWS / 10 {
            sample.extend((0..rows.len()).filter(|&i| is_like_first(i) == side).take(FIRST_ROWS));
        }
    }
    if find(&sample).is_empty() { Vec::new() } else { find(&every(1)) }
}

/// The log of the number of ways to choose `k` of `n`.
fn log_ways(n: usize, k: usize) -> f64 {
    (0..k.min(n - k).min(64)).map(|i| ((n - i) as f64 / (i + 1) as f64).ln()).sum()
}

/// A column's values among the rows of one class.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Side {
    /// Each with the number of rows that have it.
    low: (f64, usize),
    high: (f64, usize),
    count: usize,
}

impl Side {
    fn add(&mut self, value: f64, count: usize) {
        if value <= self.low.0 {
            self.low = (value, count + if value == self.low.0 { self.low.1 } else { 0 });
        }
        if value >= self.high.0 {
            self.high = (value, count + if value == self.high.0 { self.high.1 } else { 0 });
        }
        self.count += count;
    }

    fn with(mut self, other: Self) -> Self {
        let count = self.count + other.count;
        if other.count > 0 {
            self.add(other.low.0, other.low.1);
        }
        if other.count > 0 && other.high.0 > other.low.0 {
            self.add(other.high.0, other.high.1);
        }
        Self { count, ..self }
    }
}

/// The fixed columns whose values in one class are all above those in the other, or tie with them in a few rows.
pub(super) fn of_two_values(rows: &Rows, ranks: &Ranks) -> Vec<(usize, Leak)> {
    confirmed(rows, |sample| {
        let empty = Side { low: (f64::INFINITY, 0), high: (f64::NEG_INFINITY, 0), count: 0 };
        let (mut sides, mut sizes) = (vec![[empty.clone(), empty]; rows.n_features()], [0, 0]);
        for &i in sample {
            let (class, (columns, values)) = (rows.response[i] as usize, rows.row(i));
            sizes[class] += 1;
            columns.iter().zip(values).for_each(|(&j, &value)| sides[j as usize][class].add(value, 1));
        }
        let sides = ranks.merge_each(sides, |[a, b], [c, d]| [a.with(c), b.with(d)]);
        let sizes = sizes.map(|size| ranks.count(size));
        let n_rows = sizes[0] + sizes[1];
        let needed = (2.0 * rows.n_features() as f64 / CHANCE).ln();
        let leak = |(j, mut sides): (usize, [Side; 2])| {
            for (side, size) in sides.iter_mut().zip(sizes).filter(|(side, size)| side.count < *size) {
                side.add(0.0, size - side.count);
            }
            let [a, b] = &sides;
            let (below, above) = if a.high.0 <= b.low.0 { (a, b) } else { (b, a) };
            let ties = if below.high.0 == above.low.0 { [below.high.1, above.low.1] } else { [0, 0] };
            let (n, k) = (n_rows - ties[0] - ties[1], below.count - ties[0]);
            // Where most rows tie, the column is a rare level that always went one way, which the prior handles.
            let separates = below.high.0 <= above.low.0 && 2 * n > n_rows && log_ways(n, k) > needed;
            let is_copy = sides.iter().all(|side| side.low.0 == side.high.0);
            separates.then_some((j, if is_copy { Leak::Copy } else { Leak::Separation }))
        };
        sides.into_iter().enumerate().filter_map(leak).collect()
    })
}

/// The fixed columns that are a numeric response in other units, up to rounding.
pub(super) fn of_numbers(rows: &Rows, ranks: &Ranks) -> Vec<(usize, Leak)> {
    /// The share of the response's variance that rounding may leave.
    const UNEXPLAINED: f64 = 1e-5;
    confirmed(rows, |sample| {
        let n = ranks.count(sample.len()) as f64;
        let mean = ranks.sum(sample.iter().map(|&i| rows.response[i]).sum()) / n;
        let (mut sums, mut squares) = (vec![[0.0; 3]; rows.n_features()], 0.0);
        for &i in sample {
            let (y, (columns, values)) = (rows.response[i] - mean, rows.row(i));
            squares += y * y;
            for (&j, x) in columns.iter().zip(values) {
                let [sum, own, cross] = &mut sums[j as usize];
                (*sum, *own, *cross) = (*sum + x, *own + x * x, *cross + x * y);
            }
        }
        let sums = ranks.merge_each(sums, |a, b| std::array::from_fn(|k| a[k] + b[k]));
        let squares = ranks.sum(squares);
        let is_copy = |[sum, own, cross]: [f64; 3]| {
            let spread = own - sum * sum / n;
            n >= 10.0 && spread > 1e-9 * own && cross * cross > (1.0 - UNEXPLAINED) * squares * spread
        };
        (0..sums.len()).filter(|&j| is_copy(sums[j])).map(|j| (j, Leak::Copy)).collect()
    })
}

/// Whether each level of a factor always goes with the same level of the response.
pub(super) fn settles(factor: &Text, response: &[f64], ranks: &Ranks) -> bool {
    let mut outcomes = vec![f64::NAN; factor.levels.all.len()];
    let is_alike = |(&code, &y): (&u32, &f64)| {
        let earlier = std::mem::replace(&mut outcomes[code as usize], y);
        earlier == y || earlier.is_nan()
    };
    if !ranks.all(factor.codes.iter().zip(response).all(is_alike)) {
        return false;
    }
    // Infinity marks a level whose outcome differs between ranks. `max` passes over NaN.
    let outcomes = ranks.merge_each(outcomes, |a, b| if (a - b).abs() > 0.0 { f64::INFINITY } else { a.max(b) });
    if outcomes.contains(&f64::INFINITY) {
        return false;
    }
    // By chance, each row after its level's first would agree as often as its outcome occurs.
    let mut counts = vec![0.0; outcomes.iter().copied().fold(0.0, f64::max) as usize + 1];
    response.iter().for_each(|&y| counts[y as usize] += 1.0);
    let (counts, n_rows) = (ranks.sums(counts), ranks.count(response.len()));
    let surprise = |y: &f64| (n_rows as f64 / counts[*y as usize]).ln();
    let firsts: f64 = outcomes.iter().filter(|y| !y.is_nan()).map(surprise).sum();
    ranks.sum(response.iter().map(surprise).sum()) - firsts > (100.0 / CHANCE).ln()
}
