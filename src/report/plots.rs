//! Plots as SVG, for the report and for papers. They hold no text of the user's.
//!
//! The page restyles them for dark backgrounds by these colours, so `page/assets/style.css` repeats them.

use std::collections::BTreeSet;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::table::text::histogram;

const SIZE: (u32, u32) = (380, 320);
/// How every plot of ours begins.
pub(crate) const OPENING: &str = r#"<svg width="380" height="320" viewBox="0 0 380 320""#;
const INK: RGBColor = RGBColor(0x33, 0x33, 0x33);
const GRID: RGBColor = RGBColor(0xE2, 0xE2, 0xE2);
/// The blue of Okabe and Ito's palette for colour-blind readers.
const ACCENT: RGBColor = RGBColor(0x00, 0x72, 0xB2);
/// Points that fall on the same one of these steps per axis are drawn once.
const RESOLUTION: f64 = 200.0;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

fn plot([x_label, y_label]: [&str; 2], (x_top, y_top): (f64, f64), draw: impl FnOnce(&mut Chart) -> Drawn) -> String {
    let mut svg = String::new();
    let paint = |svg: &mut String| -> Drawn {
        let area = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        let mut builder = ChartBuilder::on(&area);
        let mut chart = builder
            .margin(14)
            .x_label_area_size(38)
            .y_label_area_size(62)
            .build_cartesian_2d(0.0..x_top, 0.0..y_top)?;
        let font = ("sans-serif", 15).into_font().color(&INK);
        let plain = |value: &f64| ((value * 1e6).round() / 1e6).to_string();
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x_label)
            .y_desc(y_label)
            .x_labels(6)
            .y_labels(6)
            .x_label_formatter(&plain)
            .y_label_formatter(&plain);
        mesh.max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(INK)
            .label_style(font.clone())
            .axis_desc_style(font)
            .draw()?;
        draw(&mut chart)?;
        area.present()
    };
    paint(&mut svg).expect("drawing into a string cannot fail");
    svg
}

/// How many sites have each EPP, up to `top`.
pub(crate) fn distribution(epps: impl Iterator<Item = f64>, top: f64) -> String {
    let counts = histogram::<20>(epps, top);
    let (width, most) = (top / counts.len() as f64, counts.into_iter().max().unwrap_or(0).max(5));
    let bar = |(bin, count): (usize, usize)| {
        Rectangle::new(
            [((bin as f64 + 0.06) * width, 0.0), ((bin as f64 + 0.94) * width, count as f64)],
            ACCENT.filled(),
        )
    };
    let bars = counts.into_iter().enumerate().filter(|&(_, count)| count > 0).map(bar);
    plot(["EPP", "sites"], (top, most as f64 * 1.05), |chart| chart.draw_series(bars).map(drop))
}

/// A model's EPPs against the reference's, as `(reference, model)`.
pub(crate) fn scatter(model: &str, pairs: impl Iterator<Item = (f64, f64)>, top: f64) -> String {
    let step = |value: f64| (value / top * RESOLUTION).round() as u32;
    let points: BTreeSet<(u32, u32)> = pairs.map(|(x, y)| (step(x), step(y))).collect();
    let radius = if points.len() > 300 { 2 } else { 4 };
    let dot = |(x, y): (u32, u32)| {
        Circle::new(
            (f64::from(x) * top / RESOLUTION, f64::from(y) * top / RESOLUTION),
            radius,
            ACCENT.mix(0.55).filled(),
        )
    };
    plot(["reference EPP", &format!("{model} model")], (top, top), |chart| {
        chart.draw_series(LineSeries::new([(0.0, 0.0), (top, top)], INK))?;
        chart.draw_series(points.into_iter().map(dot)).map(drop)
    })
}

/// The share of the failure rate that is removed, against the share of the full cost that is spent.
pub(crate) fn hardening(shares: impl Iterator<Item = (f64, f64)>) -> String {
    let mut points: Vec<(f64, f64)> =
        [(0.0, 0.0)].into_iter().chain(shares.map(|(x, y)| (100.0 * x, 100.0 * y))).collect();
    let end = (100.0, points[points.len() - 1].1);
    points.dedup_by(|next, last| (next.0 - last.0).max(next.1 - last.1) < 100.0 / RESOLUTION);
    plot(["cost, % of hardening everything", "failure rate removed, %"], (100.0, 100.0), |chart| {
        chart.draw_series(LineSeries::new(points.into_iter().chain([end]), ACCENT.stroke_width(3))).map(drop)
    })
}

/// The share of all faults that is found by each cycle or pattern up to `end`. `firsts` has that of each found fault.
pub(crate) fn coverage(labels: [&str; 2], mut firsts: Vec<u64>, faults: usize, end: u64) -> String {
    firsts.sort_unstable();
    let point = |step: u32| {
        // Most faults are found early, so the steps are closest there.
        let at = (end as f64 * (f64::from(step) / RESOLUTION).powi(2)).floor();
        (at, 100.0 * firsts.partition_point(|&first| (first as f64) < at) as f64 / faults.max(1) as f64)
    };
    let points = (0..=RESOLUTION as u32).map(point);
    plot(labels, (end.max(1) as f64, 100.0), |chart| {
        chart.draw_series(LineSeries::new(points, ACCENT.stroke_width(3))).map(drop)
    })
}
