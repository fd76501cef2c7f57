//! Probabilities over time, as SVG.

use plotters::prelude::*;

use crate::tree::{Curve, TopResult, TopResults};

const SIZE: (u32, u32) = (760, 420);
/// Okabe and Ito's palette for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xB2),
    RGBColor(0xD5, 0x5E, 0x00),
    RGBColor(0x00, 0x9E, 0x73),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0xE6, 0x9F, 0x00),
    RGBColor(0x56, 0xB4, 0xE9),
    RGBColor(0x00, 0x00, 0x00),
];

/// Of each stretch of a pixel or less, the lowest and highest point, so that no peak is lost.
fn thinned(curve: &Curve) -> Vec<(f64, f64)> {
    let (count, mut kept) = (curve.times.len(), vec![0]);
    let stretch = count.div_ceil(2 * SIZE.0 as usize);
    let by_height = |one: &usize, other: &usize| curve.probabilities[*one].total_cmp(&curve.probabilities[*other]);
    for points in (0..count).step_by(stretch).map(|first| first..count.min(first + stretch)) {
        kept.extend(points.clone().min_by(by_height).into_iter().chain(points.max_by(by_height)));
    }
    kept.push(count - 1);
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|at| (curve.times[at], curve.probabilities[at])).collect()
}

impl TopResults<Curve> {
    /// The curves as an SVG image, with a line for each top event.
    pub fn plot(&self) -> String {
        plot(self)
    }
}

/// The backend escapes the names.
fn plot(curves: &[TopResult<Curve>]) -> String {
    let most = |values: fn(&Curve) -> &[f64]| {
        let most = curves.iter().flat_map(|curve| values(curve)).copied().fold(0.0, f64::max);
        if most > 1e-300 { most.min(1e300) } else { 1.0 }
    };
    let (hours, top) = (most(|curve| &curve.times), most(|curve| &curve.probabilities));
    let mut svg = String::new();
    let paint = |svg: &mut String| -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let (area, font) = (SVGBackend::with_string(svg, SIZE).into_drawing_area(), ("sans-serif", 15));
        area.fill(&WHITE)?;
        let mut builder = ChartBuilder::on(&area);
        builder.margin(20).x_label_area_size(42).y_label_area_size(84);
        let mut chart = builder.build_cartesian_2d(0.0..hours, 0.0..top * 1.15)?;
        let label = |value: &f64| format!("{:?}", *value as f32).trim_end_matches(".0").to_owned();
        let mut mesh = chart.configure_mesh();
        mesh.x_desc("hours").y_desc("probability").x_label_formatter(&label).y_label_formatter(&label);
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.1)).label_style(font).axis_desc_style(font).draw()?;
        for (curve, colour) in curves.iter().zip(COLOURS.into_iter().cycle()) {
            let line = chart.draw_series(LineSeries::new(thinned(curve), colour.stroke_width(2)))?;
            line.label(curve.top().replace(char::is_control, " "));
            line.legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2)));
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::UpperLeft).background_style(WHITE.mix(0.8)).label_font(font).draw()?;
        area.present()
    };
    paint(&mut svg).expect("drawing into a string cannot fail");
    svg
}
