//! One pair of axes, with marks on them.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Axis, Colour, Figure, GREY, INK, Point, ZOOM, zoomed};

const GRID: Colour = Colour(0xe8, 0xeb, 0xef);
const TICK_TEXT: Colour = Colour(0x55, 0x60, 0x70);
/// The mean width of a character of a tick's label, in pixels.
const CHARACTER: f64 = 6.3;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Sizes are in pixels.
#[derive(Clone, Copy)]
pub(crate) enum Mark {
    Line {
        width: f64,
    },
    /// Those outside the axes are left out.
    Dots {
        radius: f64,
    },
    Rings {
        radius: f64,
    },
    /// A filled polygon.
    Region,
}

pub(crate) struct Chart {
    title: String,
    pub x: Axis,
    pub y: Axis,
    layers: Vec<(Mark, RGBAColor, Vec<Point>)>,
}

impl Chart {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, layers: Vec::new() }
    }

    /// Draws over what is there already.
    pub fn add(&mut self, mark: Mark, colour: Colour, opacity: f64, points: impl IntoIterator<Item = Point>) {
        let drawable = |&(x, y): &Point| match mark {
            Mark::Dots { .. } | Mark::Rings { .. } => self.x.holds(x) && self.y.holds(y),
            Mark::Line { .. } | Mark::Region => self.x.share(x).is_finite() && self.y.share(y).is_finite(),
        };
        let points: Vec<Point> = points.into_iter().filter(drawable).collect();
        if !points.is_empty() {
            self.layers.push((mark, colour.mix(opacity), points));
        }
    }

    /// The chart alone, as an element of a web page.
    pub fn inline_svg(self, size: (f64, f64)) -> String {
        Figure { title: String::new(), legend: Vec::new(), charts: vec![self], columns: 1, chart_size: size }.draw("")
    }

    pub(super) fn draw(&self, area: &Area) -> Drawn {
        let room = |axis: &Axis| if axis.label.is_empty() { 0.0 } else { 17.0 };
        let longest = self.y.ticks().iter().map(|tick| tick.1.chars().count()).fold(3, usize::max);
        let left = 9.0 + CHARACTER * longest as f64 + room(&self.y);
        area.draw_text(&self.title, &text(12.5, INK), (zoomed(4.0 + left) as i32, zoomed(13.0) as i32))?;
        let mut chart = ChartBuilder::on(area)
            .margin(zoomed(4.0))
            .margin_top(zoomed(26.0))
            .margin_right(zoomed(14.0))
            .x_label_area_size(zoomed(20.0 + room(&self.x)))
            .y_label_area_size(zoomed(left))
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        let label = ("sans-serif", font_size(11.0)).into_font().color(&TICK_TEXT);
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(zoomed(0.75)))
            .axis_style(GREY.stroke_width(zoomed(0.75)))
            .set_all_tick_mark_size(zoomed(3.0))
            .label_style(label.clone())
            .axis_desc_style(label)
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .draw()?;
        let plot = chart.plotting_area();
        for (mark, colour, points) in &self.layers {
            let circles = |radius, style: ShapeStyle| {
                points.iter().try_for_each(|&point| plot.draw(&Circle::new(point, zoomed(radius), style)))
            };
            match *mark {
                Mark::Line { width } => {
                    plot.draw(&PathElement::new(points.clone(), colour.stroke_width(zoomed(width))))
                }
                Mark::Dots { radius } => circles(radius, colour.filled()),
                Mark::Rings { radius } => circles(radius, colour.stroke_width(zoomed(1.25))),
                Mark::Region => plot.draw(&Polygon::new(points.clone(), colour.filled())),
            }?;
        }
        Ok(())
    }
}

/// Text that starts at its position, and is centred on it from top to bottom.
pub(super) fn text(pixels: f64, colour: Colour) -> TextStyle<'static> {
    ("sans-serif", font_size(pixels)).into_font().color(&colour).pos(Pos::new(HPos::Left, VPos::Center))
}

/// plotters divides a font's size by 1.24.
fn font_size(pixels: f64) -> f64 {
    pixels * ZOOM * 1.24
}
