// Adds rows of partial sums to each particle's total, in the fixed point of `src/backend/gpu/totals.rs`. Integer
// sums are exact in any order and under fast math, which Kahan's and double-float sums are not.

#import grid

struct Params {
    lanes: u32, // particles in a row
    rows: u32,
    fan: u32, // rows that a thread first adds in f32
    first: u32, // the first particle's place among the totals
    weight: f32,
}

// As bits, since a compiler may assume that no f32 is NaN.
@group(0) @binding(2) var<storage, read> parts: array<u32>;
@group(0) @binding(3) var<storage, read_write> totals: array<atomic<u32>>;

// 1e37: `fan` smaller values cannot overflow.
const HUGE = 0x7d000000u;
const MINUS_INFINITY = 0xff800000u;

fn add_at(base: u32, first_word: u32, first_amount: u32, negative: bool) {
    var amount = first_amount;
    for (var word = first_word; (word < 7u) & (amount != 0u); word++) {
        if negative {
            amount = u32(atomicSub(&totals[base + word], amount) < amount);
        } else {
            amount = u32(atomicAdd(&totals[base + word], amount) + amount < amount);
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let lane = thread % p.lanes;
    let begin = thread / p.lanes * p.fan;
    let base = 8u * (p.first + lane);
    if thread >= grid.threads {
        return;
    }
    var sum = 0.0;
    var flags = 0u;
    for (var row = begin; row < min(begin + p.fan, p.rows); row++) {
        let part = parts[row * p.lanes + lane];
        if (part & 0x7fffffffu) < HUGE {
            sum += bitcast<f32>(part);
        } else {
            flags |= select(2u, 1u, (part > 0x80000000u) & (part <= MINUS_INFINITY) & (p.weight > 0.0));
        }
    }
    if flags != 0u {
        atomicOr(&totals[base + 7u], flags);
    }

    // An f32 is its 24 bits times 2^(exponent - 150), and the unit is 2^-64.
    let bits = bitcast<u32>(p.weight * sum);
    let exponent = (bits >> 23u) & 0xffu;
    let mantissa = ((bits & 0x7fffffu) | 0x800000u) >> min(86u - min(exponent, 86u), 31u);
    let shift = max(exponent, 86u) - 86u;
    add_at(base, shift / 32u, mantissa << (shift % 32u), bits >= 0x80000000u);
    add_at(base, shift / 32u + 1u, (mantissa >> 1u) >> (31u - shift % 32u), bits >= 0x80000000u);
}
