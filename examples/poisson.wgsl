// Poisson regression: count ~ Poisson(exp(x[0] + x[1] * feature_1 + ...)), with N(0, 2.5²) priors.
// Each row of the table holds DIM - 1 features and then the count.
//
//     mrsvgd-gpu sample examples/poisson.wgsl --dim 2 --data examples/poisson.csv
//
// The counts in poisson.csv are simulated, with an intercept of 0.5 and a slope of 0.8.

const PRIOR_SD = 2.5;

fn log_rate(x: array<f32, DIM>, row: u32) -> f32 {
    var sum = x[0];
    for (var k = 1u; k < DIM; k++) {
        sum += x[k] * data(row, k - 1u);
    }
    return sum;
}

// Far from the posterior, exp would overflow.
fn rate(log_rate: f32) -> f32 {
    return exp(min(log_rate, 60.0));
}

fn log_density(x: array<f32, DIM>) -> f32 {
    var sum = 0.0;
    for (var k = 0u; k < DIM; k++) {
        sum -= x[k] * x[k] / (2.0 * PRIOR_SD * PRIOR_SD);
    }
    for (var row = 0u; row < DATA_ROWS; row++) {
        let eta = log_rate(x, row);
        sum += data(row, DIM - 1) * eta - rate(eta);
    }
    return sum;
}

fn gradient(x: array<f32, DIM>) -> array<f32, DIM> {
    var slope: array<f32, DIM>;
    for (var k = 0u; k < DIM; k++) {
        slope[k] = -x[k] / (PRIOR_SD * PRIOR_SD);
    }
    for (var row = 0u; row < DATA_ROWS; row++) {
        let residual = data(row, DIM - 1) - rate(log_rate(x, row));
        slope[0] += residual;
        for (var k = 1u; k < DIM; k++) {
            slope[k] += residual * data(row, k - 1u);
        }
    }
    return slope;
}
