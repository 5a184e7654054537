//! The draws of a model in two dimensions, over its density where that is built in.

use super::html::Page;
use crate::model::Model;
use crate::plot::{Axis, Chart, Density, thinned};
use crate::run::Outcome;

const DRAWN: usize = 1024;

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    let (problem, draws) = (&outcome.problem, &outcome.draws);
    if draws.dim() != 2 || problem.regression().is_some() {
        return;
    }
    let points = thinned(draws, DRAWN);
    let title = format!("{} against {}", outcome.parameters[1].name, outcome.parameters[0].name);
    let mut caption = format!("{} of {} draws.", points.len(), draws.len());
    let density = if let Model::Target(target) = problem.model { Density::of(target) } else { None };
    let chart = if let Some(density) = density {
        let (chart, outside) = density.chart(&title, &points);
        caption += " The shades end where the log density is 0.5, 2 and 4.5 below its peak.";
        if outside > 0 {
            caption += &format!(" Outside the chart: {outside}.");
        }
        chart
    } else {
        let (x, y) = (Axis::linear("", points.iter().map(|p| p.0)), Axis::linear("", points.iter().map(|p| p.1)));
        let mut chart = Chart::new(&title, x, y);
        chart.add_particles(&points);
        chart
    };
    page.section("Particles");
    page.figure(chart, (400.0, 400.0), &caption);
}
