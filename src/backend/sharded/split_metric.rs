//! A metric as two maps: one of the shared coordinates, and after it one of each rank's own.
//!
//! That is exact. A group's effects follow from the shared coordinates and from earlier effects of the same rows, and
//! no shared coordinate follows from a rank's own.

use nalgebra::DMatrix;

use crate::backend::{Dispersion, GroupMetric, Metric, TermMetric};
use crate::model::View;

/// The first map, for the view of the shared coordinates. The dense coordinates must all be among those.
pub(super) fn of_shared(metric: &Metric, view: &View) -> Metric {
    let (coordinates, diagonal) = (view.coordinates(), metric.diagonal());
    let scaled = coordinates.iter().filter(|k| diagonal.contains(k));
    let scale = Vec::from_iter(scaled.map(|k| metric.scale[k - diagonal.start]));
    assert_eq!(scale.len() + metric.dense.nrows(), coordinates.len(), "no rank's own coordinate is dense");
    Metric {
        shift: coordinates.iter().map(|&k| metric.shift[k]).collect(),
        dense: metric.dense.clone(),
        n_trailing: metric.n_trailing,
        scale,
        groups: metric.groups.as_ref().map(|groups| of_groups(groups, view, |_| true)),
    }
}

/// The second map, for a rank's view. It leaves the shared coordinates as they are.
pub(super) fn of_own(metric: &Metric, view: &View) -> Metric {
    let (coordinates, own, first) = (view.coordinates(), view.own(), metric.diagonal().start);
    let is_own = |k: usize| own.iter().any(|own| own.contains(&k));
    let each = coordinates.iter().enumerate();
    let (shift, scale) = each
        .map(|(k, &whole)| if is_own(k) { (metric.shift[whole], metric.scale[whole - first]) } else { (0.0, 1.0) })
        .unzip();
    let groups = metric.groups.as_ref().map(|groups| of_groups(groups, view, is_own));
    Metric { shift, dense: DMatrix::zeros(0, 0), n_trailing: 0, scale, groups }
}

/// A group whose first coordinate is not `mapped` gets no precision, and so its z is its w.
fn of_groups(metric: &GroupMetric, view: &View, mapped: impl Fn(usize) -> bool) -> GroupMetric {
    let of_term = |(t, whole): (usize, &TermMetric)| {
        let (term, q) = (view.predictor.terms[t], whole.term.width);
        let (precision, centre) = (vec![0.0; term.n_groups * q * q], vec![0.0; term.n_groups * q]);
        let mut part = TermMetric { term, precision, centre, starts: vec![0], columns: Vec::new(), values: Vec::new() };
        for (group, j) in (0..term.n_groups).flat_map(|group| (0..q).map(move |j| (group, j))) {
            let (effect, from) = (group * q + j, view.whole_group(t, group) * q + j);
            if mapped(term.of_group(group).start) {
                part.precision[effect * q..][..q].copy_from_slice(&whole.precision[from * q..][..q]);
                part.centre[effect] = whole.centre[from];
                part.columns.extend(whole.coupling(from).map(|(k, _)| view.place(k) as u32));
                part.values.extend(whole.coupling(from).map(|(_, value)| value));
            }
            part.starts.push(part.columns.len());
        }
        part
    };
    let mut dispersion = Dispersion::default();
    if metric.dispersion.power != 0.0 {
        dispersion = Dispersion { coordinate: view.place(metric.dispersion.coordinate), ..metric.dispersion };
    }
    GroupMetric { terms: metric.terms.iter().enumerate().map(of_term).collect(), dispersion }
}
