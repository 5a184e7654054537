//! The counter-based generator behind `Backend::draw_normals`. `shaders/normals.wgsl` is the same.
//!
//! Particle i's coordinates 2 j and 2 j + 1 come from the counter (i, j), by Box and Muller's transform.

const ROTATIONS: [[u32; 4]; 2] = [[13, 15, 26, 6], [17, 29, 16, 24]];

/// Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw 2011), of `N` counters at once.
#[inline(always)]
pub(super) fn threefry<const N: usize>(key: u64, mut a: [u32; N], b: u32) -> ([u32; N], [u32; N]) {
    let (low, high) = (key as u32, (key >> 32) as u32);
    let (keys, mut b) = ([low, high, low ^ high ^ 0x1bd1_1bda], [b; N]);
    for injection in 0..=5 {
        for lane in 0..N {
            a[lane] = a[lane].wrapping_add(keys[injection % 3]);
            b[lane] = b[lane].wrapping_add(keys[(injection + 1) % 3].wrapping_add(injection as u32));
        }
        if injection < 5 {
            for rotation in ROTATIONS[injection % 2] {
                for lane in 0..N {
                    a[lane] = a[lane].wrapping_add(b[lane]);
                    b[lane] = b[lane].rotate_left(rotation) ^ a[lane];
                }
            }
        }
    }
    (a, b)
}

/// In (0, 1], and exact near zero, so that the normal's tails reach 6.6.
#[inline(always)]
pub(super) fn uniform(bits: u32) -> f32 {
    ((bits >> 1) as i32 as f32 + 0.5) / 2_147_483_648.0
}

/// In [-pi, pi].
#[inline(always)]
pub(super) fn angle(bits: u32) -> f32 {
    bits as i32 as f32 * (std::f32::consts::PI / 2_147_483_648.0)
}

#[cfg(test)]
mod tests {
    /// The known answers of the authors' library, Random123.
    #[test]
    fn it_gives_the_published_values() {
        assert_eq!(super::threefry(0, [0], 0), ([0x6b20_0159], [0x99ba_4efe]));
        assert_eq!(super::threefry(u64::MAX, [u32::MAX], u32::MAX), ([0x1cb9_96fc], [0xbb00_2be7]));
        assert_eq!(super::threefry(0x0370_7344_1319_8a2e, [0x243f_6a88], 0x85a3_08d3), ([0xc492_3a9c], [0x483d_f7a0]));
    }
}
