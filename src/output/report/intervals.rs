//! A table of parameters, with a bar for each interval in the unit of its figures.

use super::html::{Page, escaped};
use crate::model::Role;
use crate::output::figures::{resolving, shortened};
use crate::plot::Axis;
use crate::run::Parameter;

pub(super) struct Interval<'a> {
    pub parameter: &'a Parameter,
    /// Multiplies the figures and the bar alike.
    pub times: f64,
    /// For the columns after the figures.
    pub cells: Vec<String>,
    pub has_bar: bool,
}

impl<'a> Interval<'a> {
    pub fn new(parameter: &'a Parameter) -> Self {
        Self { parameter, times: 1.0, cells: Vec::new(), has_bar: true }
    }

    pub fn without_bar(parameter: &'a Parameter) -> Self {
        Self { has_bar: false, ..Self::new(parameter) }
    }

    fn bar(&self) -> Option<[f64; 3]> {
        let Parameter { q05, mean, q95, .. } = *self.parameter;
        self.has_bar.then(|| [q05, mean, q95].map(|value| value * self.times))
    }
}

pub(super) fn spans_zero(parameter: &Parameter) -> bool {
    (parameter.q05..=parameter.q95).contains(&0.0)
}

/// `headings` are those of the rows' own cells.
pub(super) fn add(page: &mut Page, headings: &[&str], rows: &[Interval]) {
    let has_bars = rows.iter().any(|row| row.has_bar);
    let axis = Axis::linear("", rows.iter().filter_map(Interval::bar).flatten().chain([0.0]));
    let percent = |value: f64| 100.0 * axis.share(value).clamp(0.0, 1.0);
    let tick = |(at, label): &(f64, String)| format!(r#"<span style="left:{:.1}%">{label}</span>"#, percent(*at));
    let ticks = if has_bars { axis.ticks().iter().map(tick).collect() } else { String::new() };
    let own: String = headings.iter().map(|heading| format!(r#"<th class="own">{}</th>"#, escaped(heading))).collect();
    page.markup(&format!(
        "<table class=\"intervals\"><thead><tr><th>Parameter</th><th>Mean</th><th>SD</th><th>5%</th><th>95%</th>{own}\
         <th class=\"bar\"><div>{ticks}</div></th></tr></thead><tbody>"
    ));
    for row in rows {
        let p = row.parameter;
        let figure = |value: f64| format!("<td>{}</td>", resolving(value * row.times, p.sd * row.times));
        let figures = [p.mean, p.sd, p.q05, p.q95].map(figure).concat();
        let cell =
            |k: usize| format!(r#"<td class="own">{}</td>"#, escaped(row.cells.get(k).map_or("", String::as_str)));
        let cells: String = (0..headings.len()).map(cell).collect();
        let marks = row.bar().map(|bar| bar.map(percent)).map_or_else(String::new, |[low, mean, high]| {
            format!(
                r#"<div><s style="left:{:.1}%"></s><i style="left:{low:.1}%;width:{:.1}%"></i><b style="left:{mean:.1}%"></b></div>"#,
                percent(0.0),
                high - low
            )
        });
        let class = if p.role != Role::Coordinate && spans_zero(p) { "bar spans-zero" } else { "bar" };
        let name = escaped(&shortened(&p.name));
        page.markup(&format!(r#"<tr><td>{name}</td>{figures}{cells}<td class="{class}">{marks}</td></tr>"#));
    }
    page.markup("</tbody></table>");
}
