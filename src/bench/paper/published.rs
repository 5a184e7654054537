//! The figures that the paper prints in its tables and text. Those that it only plots are not here.

use super::record::GRADIENTS;
use super::{Benchmark, Case};
use crate::settings::Method::{self, AdaptMr, Mr, Sghmc, Sgld, Strang, Svgd};

/// The name under which the count of seeds, of five, that reached a finite checkpoint goes with the metrics.
pub(super) const FINITE: &str = "finite";

type Table<const N: usize> = [(&'static str, Method, [f64; N])];

/// The paper's figure for a metric, `GRADIENTS` or `FINITE`.
pub(super) fn value(case: &Case, method: Method, name: &str) -> Option<f64> {
    let key = (case.name, method, name);
    match case.benchmark {
        Benchmark::TwoD => find(TWO_D, ["ksd", "mean_log_density", GRADIENTS], key),
        Benchmark::Mix8 => find(MIX8, ["mode_coverage", "mode_entropy"], key).or(find(MIX8_KSD, ["ksd"], key)),
        Benchmark::Uci => find(UCI, ["test_nll", "test_accuracy"], key),
        Benchmark::Hlr => find(HLR, [FINITE, "test_nll", "test_accuracy"], key),
        Benchmark::Gauss50 | Benchmark::Bnn => None,
    }
}

fn find<const N: usize>(table: &Table<N>, columns: [&str; N], key: (&str, Method, &str)) -> Option<f64> {
    let row = table.iter().find(|row| (row.0, row.1) == (key.0, key.1))?;
    Some(row.2[columns.iter().position(|&column| column == key.2)?])
}

const TWO_D: &Table<3> = &[
    ("banana", Strang, [0.114, -0.426, 100.0]),
    ("banana", Mr, [0.114, -0.392, 80.0]),
    ("banana", AdaptMr, [0.114, -0.393, 160.0]),
    ("banana", Svgd, [0.114, -0.391, 80.0]),
    ("funnel", Mr, [0.256, -3.136, 160.0]),
    ("funnel", AdaptMr, [0.357, -0.197, 84.0]),
    ("funnel", Strang, [0.369, -9.289, 120.0]),
    ("funnel", Svgd, [0.377, -6.801, 160.0]),
    ("ring", AdaptMr, [0.226, -0.004, 238.0]),
    ("ring", Mr, [64.35, -815.6, 50.0]),
    ("ring", Svgd, [131.6, -3753.0, 20.0]),
    ("ring", Strang, [665.7, -7.92e5, 240.0]),
    ("squiggly", AdaptMr, [0.719, -0.910, 826.0]),
    ("squiggly", Strang, [22.49, -5.25e4, 200.0]),
    ("squiggly", Svgd, [22.60, -2.81e4, 80.0]),
    ("squiggly", Mr, [54.04, -422.7, 100.0]),
    ("two-moons", AdaptMr, [0.315, -0.009, 182.0]),
    ("two-moons", Mr, [134.3, -1250.0, 40.0]),
    ("two-moons", Strang, [1892.0, -1.84e6, 120.0]),
    ("two-moons", Svgd, [2085.0, -2.58e6, 80.0]),
];

const MIX8: &Table<2> = &[
    ("mix8", AdaptMr, [0.500, 0.544]),
    ("mix8", Mr, [0.250, 0.238]),
    ("mix8", Sgld, [0.125, 0.0]),
    ("mix8", Sghmc, [0.125, 0.0]),
];
const MIX8_KSD: &Table<1> = &[("mix8", AdaptMr, [0.360])];

const UCI: &Table<2> = &[
    ("breast-cancer", AdaptMr, [0.028, 0.987]),
    ("breast-cancer", Svgd, [0.091, 0.979]),
    ("breast-cancer", Strang, [0.096, 0.979]),
    ("breast-cancer", Mr, [0.096, 0.979]),
    ("ionosphere", AdaptMr, [0.414, 0.909]),
    ("ionosphere", Mr, [0.416, 0.889]),
    ("ionosphere", Strang, [0.473, 0.874]),
    ("ionosphere", Svgd, [0.473, 0.909]),
    ("spambase", Svgd, [0.273, 0.925]),
    ("spambase", Strang, [0.289, 0.922]),
    ("spambase", AdaptMr, [0.358, 0.882]),
    ("spambase", Mr, [0.452, 0.882]),
    ("a5a", AdaptMr, [0.444, 0.806]),
    ("a5a", Strang, [0.463, 0.835]),
    ("a5a", Svgd, [0.482, 0.836]),
    ("a5a", Mr, [0.500, 0.793]),
];

const HLR: &Table<3> = &[
    ("longtail", AdaptMr, [5.0, 0.613, 0.658]),
    ("longtail", Mr, [5.0, 0.623, 0.656]),
    ("longtail", Sghmc, [2.0, 0.860, 0.560]),
    ("longtail", Svgd, [3.0, 0.885, 0.577]),
    ("longtail", Strang, [3.0, 1.263, 0.579]),
    ("longtail", Sgld, [4.0, 1.823, 0.576]),
    ("uniform", AdaptMr, [5.0, 0.681, 0.601]),
    ("uniform", Svgd, [1.0, 0.700, 0.548]),
    ("uniform", Mr, [5.0, 0.706, 0.597]),
    ("uniform", Strang, [1.0, 0.708, 0.584]),
    ("uniform", Sgld, [5.0, 0.743, 0.528]),
    ("uniform", Sghmc, [5.0, 0.791, 0.554]),
];
