//! A grid of charts under a title and a legend.

use plotters::prelude::*;

use super::chart::{Area, Drawn, text};
use super::{Chart, Colour, INK, Mark, zoomed};

/// The height of the title, and of the legend, in pixels.
const LINE: f64 = 26.0;

pub(crate) struct Figure {
    pub title: String,
    pub legend: Vec<(Mark, Colour, String)>,
    /// Row by row.
    pub charts: Vec<Chart>,
    pub columns: usize,
    /// In pixels.
    pub chart_size: (f64, f64),
}

impl Figure {
    /// The text of an SVG file.
    pub fn svg(&self) -> String {
        self.draw(r#" xmlns="http://www.w3.org/2000/svg""#)
    }

    pub(super) fn draw(&self, namespace: &str) -> String {
        let rows = self.charts.len().div_ceil(self.columns);
        let top = LINE * (f64::from(!self.title.is_empty()) + f64::from(!self.legend.is_empty()));
        let legend_width: f64 = self.legend.iter().map(|entry| entry_width(&entry.2)).sum();
        let heading_width = 24.0 + legend_width.max(7.5 * self.title.chars().count() as f64);
        let charts_width = self.chart_size.0 * self.columns as f64;
        let (width, height) = (charts_width.max(heading_width), top + self.chart_size.1 * rows as f64);
        let view = (zoomed(width), zoomed(height));

        let mut svg = String::new();
        let draw = |area: Area| -> Drawn {
            area.fill(&WHITE)?;
            self.draw_heading(&area)?;
            let grid = area.margin(zoomed(top), 0, 0, zoomed(width - charts_width));
            let cells = grid.split_evenly((rows.max(1), self.columns));
            self.charts.iter().zip(&cells).try_for_each(|(chart, cell)| chart.draw(cell))?;
            area.present()
        };
        draw(SVGBackend::with_string(&mut svg, view).into_drawing_area()).expect("writing to a string cannot fail");
        let body = svg.split_once('>').map_or("", |(_, body)| body);
        format!(r#"<svg{namespace} width="{width}" height="{height}" viewBox="0 0 {} {}">{body}"#, view.0, view.1)
    }

    fn draw_heading(&self, area: &Area) -> Drawn {
        let at = |x: f64, y: f64| (zoomed(x) as i32, zoomed(y) as i32);
        let (mut x, mut y) = (12.0, 0.6 * LINE);
        if !self.title.is_empty() {
            area.draw_text(&self.title, &text(14.0, INK), at(x, y))?;
            y += LINE;
        }
        for (mark, colour, name) in &self.legend {
            let style =
                if matches!(mark, Mark::Rings { .. }) { colour.stroke_width(zoomed(1.25)) } else { colour.filled() };
            area.draw(&Circle::new(at(x + 5.0, y), zoomed(4.5), style))?;
            area.draw_text(name, &text(12.0, INK), at(x + 15.0, y))?;
            x += entry_width(name);
        }
        Ok(())
    }
}

fn entry_width(name: &str) -> f64 {
    30.0 + 6.8 * name.chars().count() as f64
}
