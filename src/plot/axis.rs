//! An axis: its range, its scale and its ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// The share of the data's range that is left free at each end.
const PADDING: f64 = 0.05;
/// Positive values whose largest is this many times their smallest get a log scale.
const LOG_RATIO: f64 = 30.0;
const MAX_TICKS: f64 = 6.5;

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub label: String,
    ticks: Vec<(f64, String)>,
    log: bool,
    /// The two ends; on a log scale, their logarithms.
    ends: (f64, f64),
}

impl Axis {
    pub fn between(label: &str, low: f64, high: f64) -> Self {
        Self { label: label.into(), ticks: linear_ticks(low, high), log: false, ends: (low, high) }
    }

    /// Holds the finite ones of `values`.
    pub fn linear(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = padded(extent(values));
        Self::between(label, low, high)
    }

    /// Holds the finite ones of `values`, on a log scale if they are positive and far apart.
    pub fn fitting(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        if !(low > 0.0 && high > LOG_RATIO * low) {
            return Self::linear(label, [low, high]);
        }
        let ends = padded((low.log10(), high.log10()));
        Self { label: label.into(), ticks: log_ticks(ends.0, ends.1), log: true, ends }
    }

    /// For the square roots of counts, from zero to `most`. The ticks show the counts.
    pub fn of_roots(label: &str, most: f64) -> Self {
        let mut axis = Self::linear(label, [0.0, most]);
        axis.ticks.retain(|&(root, _)| root >= 0.0 && root.fract() == 0.0);
        axis.ticks.iter_mut().for_each(|(root, label)| *label = (*root * *root).to_string());
        axis
    }

    /// Name `k` lies at `-k`, so that a vertical axis reads from the top.
    pub fn names(names: &[&str]) -> Self {
        let ticks = (0..).zip(names).map(|(k, &name)| (-f64::from(k), name.into())).collect();
        Self { label: String::new(), ticks, log: false, ends: (0.4 - names.len() as f64, 0.6) }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        ((if self.log { value.log10() } else { value }) - self.ends.0) / (self.ends.1 - self.ends.0)
    }

    pub fn holds(&self, value: f64) -> bool {
        (0.0..=1.0).contains(&self.share(value))
    }

    pub fn ticks(&self) -> &[(f64, String)] {
        &self.ticks
    }
}

/// The least and greatest of the values that can be drawn, or 0 and 1 if there are none.
fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let drawable = values.into_iter().filter(|value| value.abs() < 1e300);
    drawable.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0))
}

fn padded((low, high): (f64, f64)) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    let margin = match high - low {
        _ if size < 1e-300 => 1.0,
        width if width < 1e-9 * size => 0.1 * size,
        width => PADDING * width,
    };
    (low - margin, high + margin)
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn linear_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let least = (high - low) / MAX_TICKS;
    let unit = 10f64.powf(least.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= least).unwrap_or(10.0) * unit;
    let multiples = (low / step).ceil() as i64..=(high / step).floor() as i64;
    multiples.map(|k| k as f64 * step).map(|value| (value, tick_label(value))).collect()
}

/// Powers of ten between the logarithms `low` and `high`, with their triples where they are few.
fn log_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let stride = ((high - low) / MAX_TICKS).ceil() as i32;
    let factors: &[f64] = if high - low < 3.0 { &[1.0, 3.0] } else { &[1.0] };
    let powers = (low.floor() as i32..=high.floor() as i32).filter(|power| power % stride == 0);
    let values = powers.flat_map(|power| factors.iter().map(move |factor| factor * 10f64.powi(power)));
    values.filter(|value| (low..=high).contains(&value.log10())).map(|value| (value, tick_label(value))).collect()
}

fn tick_label(value: f64) -> String {
    // Twelve digits drop the rounding in 3 x 0.1.
    let value: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    let (plain, short) = (value.to_string(), format!("{value:e}"));
    if plain.len() > short.len() + 2 { short } else { plain }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.share(*value).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.iter().map(|tick| tick.0).collect() }
    }

    fn range(&self) -> Range<f64> {
        let value = |end: f64| if self.log { 10f64.powf(end) } else { end };
        value(self.ends.0)..value(self.ends.1)
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map_or_else(String::new, |tick| tick.1.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<&str> {
        axis.ticks.iter().map(|tick| tick.1.as_str()).collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(&Axis::fitting("", [0.1, 0.52])), ["0.1", "0.2", "0.3", "0.4", "0.5"]);
        assert_eq!(labels(&Axis::fitting("", [0.01, 100.0])), ["0.01", "0.1", "1", "10", "100"]);
        assert_eq!(labels(&Axis::linear("", [-4e6, 0.0])), ["-4e6", "-3e6", "-2e6", "-1e6", "0"]);
    }

    #[test]
    fn awkward_values_give_a_usable_axis() {
        let cases: [&[f64]; 7] =
            [&[], &[0.0], &[7.0, 7.0], &[f64::NAN, 1.0], &[1e-40, 1e40], &[1.7e9, 1.7e9 + 1e-6], &[f64::MIN, 2.0]];
        for values in cases {
            let axis = Axis::fitting("", values.iter().copied());
            assert!((2..=7).contains(&axis.ticks.len()), "{axis:?}");
            assert!(values.last().is_none_or(|&value| axis.holds(value)), "{axis:?}");
        }
    }
}
