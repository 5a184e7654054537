//! Special functions, in f64.

pub(super) const HALF_LOG_TAU: f64 = 0.918_938_533_204_672_8;

pub(super) fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

pub(super) fn log_sigmoid(x: f64) -> f64 {
    x.min(0.0) - (-x.abs()).exp().ln_1p()
}

pub(super) fn log_factorial(n: f64) -> f64 {
    libm::lgamma(n + 1.0)
}

/// Stirling's remainder ln Gamma(x) - (x - 1/2) ln x + x - ln(2 pi) / 2, and its derivative. Differences of
/// ln Gamma keep their digits through it, however large x is.
pub(super) fn stirling(mut x: f64) -> (f64, f64) {
    let (mut value, mut slope) = (0.0, 0.0);
    while x < 16.0 {
        value += (x + 0.5) * x.recip().ln_1p() - 1.0;
        slope += x.recip().ln_1p() - (x + 0.5) / (x * (x + 1.0));
        x += 1.0;
    }
    let r = x.powi(-2);
    value += (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r / 1680.0))) / x;
    slope -= r * (1.0 / 12.0 - r * (1.0 / 120.0 - r * (1.0 / 252.0 - r / 240.0)));
    (value, slope)
}

/// ln Gamma(x + n) - ln Gamma(x) - n ln x, and its derivative in x.
pub(super) fn log_rising(x: f64, n: f64) -> (f64, f64) {
    let (high, low, log) = (stirling(x + n), stirling(x), (n / x).ln_1p());
    ((x + n - 0.5) * log - n + high.0 - low.0, log - n / x + 0.5 * n / (x * (x + n)) + high.1 - low.1)
}
