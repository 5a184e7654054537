//! Particles over the contours of a two-dimensional target.

use std::collections::BTreeMap;

use super::{Axis, Chart, Colour, Mark, PALETTE, Point};
use crate::backend::{Backend, Cpu};
use crate::model::{Model, Target};
use crate::particles::{Draws, Particles, spaced};

/// Nodes along each side. The count is odd, so that a row of them runs down the funnel's neck.
const NODES: usize = 129;
/// How far below its peak the log density is at each contour: 3, 2 and 1 standard deviations of a normal.
const DEPTHS: [f64; 3] = [4.5, 2.0, 0.5];
/// How far a contour may move when points are dropped from it, as a share of the side.
const TOLERANCE: f64 = 1e-3;
const PARTICLE: Colour = Colour(0xc2, 0x3b, 0x00);

pub(crate) struct Density {
    /// The ends of x and of y.
    window: [(f64, f64); 2],
    /// For each depth, a polygon around the region above it.
    regions: Vec<Vec<Point>>,
}

impl Density {
    /// `None` unless `target` has two dimensions.
    pub fn of(target: Target) -> Option<Self> {
        let window = match target {
            Target::Banana => [(-32.0, 32.0), (-26.0, 9.0)],
            Target::Ring => [(-4.2, 4.2); 2],
            Target::Squiggly => [(-7.0, 7.0), (-3.0, 3.0)],
            Target::TwoMoons => [(-6.5, 7.5), (-3.8, 3.3)],
            Target::Funnel => [(-10.0, 10.0), (-16.0, 16.0)],
            Target::Mix8 => [(-6.6, 6.6); 2],
            Target::Gauss50 => return None,
        };
        let place = |k: usize, share: f64| window[k].0 + share * (window[k].1 - window[k].0);
        let nodes = Particles::from_fn(NODES * NODES, 2, |i, k| {
            place(k, [i % NODES, i / NODES][k] as f64 / (NODES - 1) as f64)
        });
        let mut backend = Cpu::new(&Model::Target(target)).ok()?;
        let (x, score) = (backend.block(nodes.len()).ok()?, backend.block(nodes.len()).ok()?);
        backend.upload(x, &nodes).ok()?;
        let log_density = backend.score_and_log_density(x, score).ok()?;
        let peak = log_density.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let region = |depth| outline(&log_density, peak - depth).into_iter().map(|(u, v)| (place(0, u), place(1, v)));
        Some(Self { window, regions: DEPTHS.map(|depth| region(depth).collect()).into() })
    }

    /// `points` over the contours, and how many of them lie outside the chart.
    pub fn chart(&self, title: &str, points: &[Point]) -> (Chart, usize) {
        let [x, y] = self.window.map(|(low, high)| Axis::between("", low, high));
        let outside = points.iter().filter(|point| !(x.holds(point.0) && y.holds(point.1))).count();
        let mut chart = Chart::new(title, x, y);
        for region in &self.regions {
            chart.add(Mark::Region, PALETTE[0], 0.15, region.iter().copied());
        }
        chart.add_particles(points);
        (chart, outside)
    }
}

impl Chart {
    pub fn add_particles(&mut self, points: &[Point]) {
        let radius = if points.len() > 300 { 1.25 } else { 1.75 };
        self.add(Mark::Dots { radius }, PARTICLE, 0.8, points.iter().copied());
    }
}

/// The first two coordinates of at most `most` of the particles, evenly spaced in their order.
pub(crate) fn thinned(draws: &Draws, most: usize) -> Vec<Point> {
    let some = draws.select(&spaced(draws.len(), draws.len().min(most)));
    some.coordinate(0).iter().copied().zip(some.coordinate(1).iter().copied()).collect()
}

/// One polygon, in the unit square, that fills where `values` exceed `level`: marching squares.
/// Holes wind the other way, and the edges that join the loops are walked twice and so enclose nothing.
fn outline(values: &[f64], level: f64) -> Vec<Point> {
    // A border of nodes that are outside closes every loop.
    const SIDE: usize = NODES + 2;
    let mut bordered = vec![f64::NEG_INFINITY; SIDE * SIDE];
    for (row, values) in values.chunks(NODES).enumerate() {
        bordered[(row + 1) * SIDE + 1..][..NODES].copy_from_slice(values);
    }
    // A crossing is its inside node and its outside node. In each cell, a way out leads to the next way in.
    let mut next = BTreeMap::new();
    for first in (0..SIDE * (SIDE - 1)).filter(|node| node % SIDE < SIDE - 1) {
        let corner = |k: usize| [first, first + 1, first + SIDE + 1, first + SIDE][k % 4];
        let inside = |k: usize| bordered[corner(k)] > level;
        for out in (0..4).filter(|&k| inside(k) && !inside(k + 1)) {
            let back = (out + 2..).find(|&k| inside(k)).expect("corner `out` is inside");
            next.insert((corner(out), corner(out + 1)), (corner(back), corner(back - 1)));
        }
    }
    let position = |(inner, outer): (usize, usize)| {
        let t = (bordered[inner] - level) / (bordered[inner] - bordered[outer]);
        let between = |a: usize, b: usize| (a as f64 + t * (b as f64 - a as f64) - 1.0) / (NODES - 1) as f64;
        (between(inner % SIDE, outer % SIDE), between(inner / SIDE, outer / SIDE))
    };
    let mut polygon = Vec::new();
    while let Some((start, mut crossing)) = next.pop_first() {
        let mut ring = vec![position(start), position(crossing)];
        while let Some(following) = next.remove(&crossing) {
            crossing = following;
            ring.push(position(crossing));
        }
        polygon.push(ring[0]);
        simplify(&ring, &mut polygon);
        polygon.push(polygon[0]);
    }
    polygon
}

/// Appends the points of `line` after its first, less those that Douglas and Peucker's rule drops.
fn simplify(line: &[Point], out: &mut Vec<Point>) {
    let (first, last) = (line[0], line[line.len() - 1]);
    let (dx, dy) = (last.0 - first.0, last.1 - first.1);
    let squared_distance = |point: Point| {
        let (u, v) = (point.0 - first.0, point.1 - first.1);
        let t = ((u * dx + v * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (u - t * dx).powi(2) + (v - t * dy).powi(2)
    };
    let furthest = (1..line.len() - 1).map(|k| (k, squared_distance(line[k]))).max_by(|a, b| a.1.total_cmp(&b.1));
    match furthest {
        Some((k, distance)) if distance > TOLERANCE * TOLERANCE => {
            simplify(&line[..=k], out);
            simplify(&line[k..], out);
        }
        _ => out.push(last),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_contours_of_the_ring_enclose_annuli() {
        let density = Density::of(Target::Ring).unwrap();
        for (region, sds) in density.regions.iter().zip([3.0, 2.0, 1.0]) {
            let area: f64 = region.windows(2).map(|pair| (pair[0].0 * pair[1].1 - pair[1].0 * pair[0].1) / 2.0).sum();
            let annulus = std::f64::consts::TAU * 2.5 * (2.0 * 0.3 * sds);
            assert!((area.abs() / annulus - 1.0).abs() < 0.02, "{area} against {annulus}");
        }
    }
}
