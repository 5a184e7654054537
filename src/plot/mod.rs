//! Charts as SVG, for the report and the paper's figures. The only place that names plotters.

mod axis;
mod chart;
mod density;
mod figure;

pub(crate) use axis::Axis;
pub(crate) use chart::{Chart, Mark};
pub(crate) use density::{Density, thinned};
pub(crate) use figure::Figure;
pub(crate) use plotters::style::RGBColor as Colour;

/// In the units of a chart's axes.
pub(crate) type Point = (f64, f64);

pub(crate) const INK: Colour = Colour(0x1f, 0x29, 0x37);
pub(crate) const GREY: Colour = Colour(0x8b, 0x95, 0xa3);

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub(crate) const PALETTE: [Colour; 6] = [
    Colour(0x00, 0x72, 0xb2),
    Colour(0xe6, 0x9f, 0x00),
    Colour(0x00, 0x9e, 0x73),
    Colour(0xd5, 0x5e, 0x00),
    Colour(0x56, 0xb4, 0xe9),
    Colour(0xcc, 0x79, 0xa7),
];

/// plotters places everything on whole pixels, so charts are drawn this much larger and scaled back.
const ZOOM: f64 = 4.0;

fn zoomed(pixels: f64) -> u32 {
    (pixels * ZOOM).round() as u32
}
