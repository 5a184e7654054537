// The figures of one group effect for each workgroup (Vehtari et al. 2021), from five series over its draws: the values,
// their normal scores, the two tails' indicators, and the normal scores of their distances from the median.
//
// A draw's place is `t * halves + half`, where t counts within a half of a chain. Ranks are counted, which takes no sort.

#import grid

struct Params {
    coordinates: u32, // of this batch, which starts a group
    chains: u32,
    length: u32, // even
    width: u32,
    // The ranks, from 0, at or just below the 5% and the 95% quantile.
    low_rank: u32,
    high_rank: u32,
}

const SERIES = 5u;
const STRIDE = SERIES + 2u;

// By transition, coordinate and chain.
@group(0) @binding(2) var<storage, read> z: array<f32>;
// By entry of the term's factor, chain and transition.
@group(0) @binding(3) var<storage, read> factors: array<f32>;
// By twice the rank.
@group(0) @binding(4) var<storage, read> scores: array<f32>;
// For each effect, `mixing` of each series, and then the six values of `ordered` and the origin.
@group(0) @binding(5) var<storage, read_write> figures: array<vec4f>;

var<workgroup> values: array<f32, MAX_DRAWS>;
var<workgroup> series: array<f32, MAX_DRAWS>;
var<workgroup> means: array<f32, MAX_HALVES>;
var<workgroup> products: array<f32, WORKGROUP>;
// The two values around each quantile.
var<workgroup> ordered: array<f32, 6>;

fn effect(coordinate: u32, place: u32) -> f32 {
    let chain = place / 2u % p.chains;
    let t = place / (2u * p.chains) + place % 2u * (p.length / 2u);
    let column = coordinate % p.width;
    var sum = 0.0;
    for (var l = 0u; l <= column; l++) {
        let entry = factors[((column * p.width + l) * p.chains + chain) * p.length + t];
        sum += entry * z[(t * p.coordinates + coordinate - column + l) * p.chains + chain];
    }
    return sum;
}

// Gives `series` the normal scores of `values`. Ties share their mean rank.
fn normalise(lane: u32, n: u32, with_order: bool) {
    for (var first = 4u * lane; first < n; first += 4u * WORKGROUP) {
        let places = min(first + vec4u(0u, 1u, 2u, 3u), vec4u(n - 1u));
        let own = vec4f(values[places.x], values[places.y], values[places.z], values[places.w]);
        var below = vec4u();
        var up_to = vec4u();
        for (var place = 0u; place < n; place++) {
            let other = vec4f(values[place]);
            below += vec4u(other < own);
            up_to += vec4u(other <= own);
        }
        let ranks = vec3u(p.low_rank, n / 2u - 1u, p.high_rank);
#for i in 4
        series[places[$i]] = scores[max(below[$i] + up_to[$i], 1u) - 1u];
#for at in 6
        if with_order && ranks[$at / 2] + $at % 2u - below[$i] < up_to[$i] - below[$i] {
            ordered[$at] = own[$i];
        }
#end
#end
    }
}

fn correlation(lag: u32, within: f32, pooled: f32, n: f32) -> f32 {
    return 1.0 - (within - products[lag] / n) / pooled;
}

// The mean, the variances between and within the halves, and the ESS by Geyer's initial monotone sequence.
fn mixing(halves: u32, length: u32) -> vec4f {
    let n = f32(halves * length);
    var mean = 0.0;
    for (var h = 0u; h < halves; h++) {
        mean += means[h] / f32(halves);
    }
    var between = 0.0;
    for (var h = 0u; h < halves; h++) {
        between += (means[h] - mean) * (means[h] - mean) / f32(halves - 1u);
    }
    let within = products[0] / f32(halves * (length - 1u));
    let pooled = products[0] / n + between;
    if pooled == 0.0 {
        return vec4f(mean, between, within, n);
    }
    var even = 1.0;
    var pair = 1.0 + correlation(1u, within, pooled, n);
    var least = pair;
    var total = 0.0;
    for (var lag = 2u; lag + 2u < length && pair > 0.0; lag += 2u) {
        least = min(least, pair);
        total += least;
        even = correlation(lag, within, pooled, n);
        pair = even + correlation(lag + 1u, within, pooled, n);
    }
    let time = 2.0 * total - 1.0 + select(max(even, 0.0), even, pair >= 0.0);
    return vec4f(mean, between, within, n / max(time, log(10.0) / log(n)));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let coordinate = grid.first / WORKGROUP + group.x;
    let n = p.chains * p.length;
    let halves = 2u * p.chains;
    let length = p.length / 2u;
    for (var place = lane; place < n; place += WORKGROUP) {
        values[place] = effect(coordinate, place);
    }
    workgroupBarrier();
    // Distances from one draw keep their digits in the sums.
    let origin = values[0];

    for (var kind = 0u; kind < SERIES; kind++) {
        workgroupBarrier();
        for (var place = lane; place < n; place += WORKGROUP) {
            if kind == 0u {
                series[place] = values[place] - origin;
            } else if kind == 4u {
                values[place] = abs(values[place] - (ordered[2] + ordered[3]) / 2.0);
            } else if kind > 1u {
                series[place] = f32(values[place] <= ordered[4u * (kind - 2u)]);
            }
        }
        workgroupBarrier();
        if kind == 1u || kind == 4u {
            normalise(lane, n, kind == 1u);
        }
        workgroupBarrier();
        for (var h = lane; h < halves; h += WORKGROUP) {
            var sum = 0.0;
            for (var place = h; place < n; place += halves) {
                sum += series[place];
            }
            means[h] = sum / f32(length);
            for (var place = h; place < n; place += halves) {
                series[place] -= means[h];
            }
        }
        workgroupBarrier();
        var product = 0.0;
        for (var place = lane * halves; place < n; place++) {
            product += series[place] * series[place - lane * halves];
        }
        products[lane] = product;
        workgroupBarrier();
        if lane == 0u {
            figures[coordinate * STRIDE + kind] = mixing(halves, length);
        }
    }
    if lane == 0u {
        figures[coordinate * STRIDE + SERIES] = vec4f(ordered[0], ordered[1], ordered[2], ordered[3]);
        figures[coordinate * STRIDE + SERIES + 1u] = vec4f(ordered[4], ordered[5], origin, 0.0);
    }
}
