//! Plots as SVG, for the report and for papers. They hold no text of the user's.
//!
//! The page restyles them for dark backgrounds by these colours, so `page/assets/style.css` repeats them.

use std::collections::BTreeSet;
use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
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

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, RangedCoordf64>>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A plot, and what its page says of it where one points.
pub(crate) struct Drawing {
    pub svg: String,
    /// A place in the SVG, and the values there in words.
    pub readings: Vec<(i32, i32, String)>,
}

/// The horizontal axis, from 0 to a top.
#[derive(Clone, Copy)]
enum Axis {
    Linear(f64),
    /// By the logarithm of one more than the value, so that it has a place for 0.
    Logarithmic(f64),
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (left, right): (i32, i32)) -> i32 {
        let share = match *self {
            Axis::Linear(top) => value / top,
            Axis::Logarithmic(top) => libm::log1p(*value) / libm::log1p(top),
        };
        left + (f64::from(right - left) * share).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        match *self {
            Axis::Linear(top) => RangedCoordf64::from(0.0..top).key_points(hint),
            Axis::Logarithmic(top) => {
                let factor = if top < 1e6 { 10.0 } else { 100.0 };
                let powers = std::iter::successors(Some(1.0), |power| Some(power * factor));
                let between = [3.0, 30.0].into_iter().filter(|&own| own <= top && top < 100.0);
                [0.0].into_iter().chain(powers.take_while(|&power| power <= top)).chain(between).collect()
            }
        }
    }

    fn range(&self) -> Range<f64> {
        let (Axis::Linear(top) | Axis::Logarithmic(top)) = *self;
        0.0..top
    }
}

/// `readings` are points in the units of the axes, each with its text.
fn plot(
    [x_label, y_label]: [&str; 2],
    (across, y_top): (Axis, f64),
    readings: impl IntoIterator<Item = ((f64, f64), String)>,
    draw: impl FnOnce(&mut Chart) -> Drawn,
) -> Drawing {
    let (mut svg, mut placed) = (String::new(), Vec::new());
    let paint = |svg: &mut String| -> Drawn {
        let area = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        let mut builder = ChartBuilder::on(&area);
        builder.margin(14).margin_right(22).x_label_area_size(38).y_label_area_size(62);
        let mut chart = builder.build_cartesian_2d(across, 0.0..y_top)?;
        let font = ("sans-serif", 15).into_font().color(&INK);
        let plain = |value: &f64| ((value * 1e6).round() / 1e6).to_string();
        let short = |value: &f64| if *value < 1e4 { plain(value) } else { format!("{value:e}") };
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x_label)
            .y_desc(y_label)
            .x_labels(6)
            .y_labels(6)
            .x_label_formatter(&short)
            .y_label_formatter(&plain);
        mesh.max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(INK)
            .label_style(font.clone())
            .axis_desc_style(font)
            .draw()?;
        draw(&mut chart)?;
        placed.extend(readings.into_iter().map(|(point, text)| {
            let (x, y) = chart.backend_coord(&point);
            (x, y, text)
        }));
        area.present()
    };
    paint(&mut svg).expect("drawing into a string cannot fail");
    Drawing { svg, readings: placed }
}

/// How many sites have each EPP, up to `top`.
pub(crate) fn distribution(epps: impl Iterator<Item = f64>, top: f64) -> Drawing {
    let counts = histogram::<20>(epps, top);
    let (width, most) = (top / counts.len() as f64, counts.into_iter().max().unwrap_or(0).max(5));
    let bar = |(bin, count): (usize, usize)| {
        Rectangle::new(
            [((bin as f64 + 0.06) * width, 0.0), ((bin as f64 + 0.94) * width, count as f64)],
            ACCENT.filled(),
        )
    };
    let bars = counts.into_iter().enumerate().filter(|&(_, count)| count > 0).map(bar);
    plot(["EPP", "sites"], (Axis::Linear(top), most as f64 * 1.05), [], |chart| chart.draw_series(bars).map(drop))
}

/// A model's EPPs against the reference's, as `(reference, model)`.
pub(crate) fn scatter(model: &str, pairs: impl Iterator<Item = (f64, f64)>, top: f64) -> Drawing {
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
    plot(["reference EPP", &format!("{model} model")], (Axis::Linear(top), top), [], |chart| {
        chart.draw_series(LineSeries::new([(0.0, 0.0), (top, top)], INK))?;
        chart.draw_series(points.into_iter().map(dot)).map(drop)
    })
}

/// The share of the failure rate that is removed, against the share of the full cost that is spent.
pub(crate) fn hardening(shares: impl Iterator<Item = (f64, f64)>, reading: impl Fn(f64, f64) -> String) -> Drawing {
    let mut shares = Vec::from_iter([(0.0, 0.0)].into_iter().chain(shares));
    let last = shares[shares.len() - 1];
    shares.dedup_by(|next, kept| *next != last && (next.0 - kept.0).max(next.1 - kept.1) < 1.0 / RESOLUTION);
    let points = shares.iter().map(|&(cost, removed)| (100.0 * cost, 100.0 * removed));
    let readings = points.clone().zip(shares.iter().map(|&(cost, removed)| reading(cost, removed)));
    plot(
        ["cost, % of hardening everything", "failure rate removed, %"],
        (Axis::Linear(100.0), 100.0),
        readings,
        |chart| {
            let line = points.chain([(100.0, 100.0 * last.1)]);
            chart.draw_series(LineSeries::new(line, ACCENT.stroke_width(3))).map(drop)
        },
    )
}

/// How many of `values` are at most each number up to `end`, as a share of `all`, on a logarithmic axis.
/// `reading` puts such a number and its count into words.
pub(crate) fn cumulative(
    labels: [&str; 2],
    mut values: Vec<u64>,
    (all, end): (usize, u64),
    reading: impl Fn(u64, usize) -> String,
) -> Drawing {
    values.sort_unstable();
    // Every whole number at first, and later those with two digits that are about a tenth apart.
    let next = |&at: &u64| {
        let unit = 10_u64.pow(at.max(10).ilog10() - 1);
        let step = match at / unit {
            ..30 => 1,
            30..60 => 2,
            _ => 5,
        };
        at.checked_add(step * unit).filter(|&next| next < end)
    };
    let places = std::iter::successors(Some(0).filter(|_| end > 0), next).chain([end]);
    let counts = Vec::from_iter(places.map(|at| (at, values.partition_point(|&value| value <= at))));
    let points = counts.iter().map(|&(at, count)| (at as f64, 100.0 * count as f64 / all.max(1) as f64));
    let readings = points.clone().zip(counts.iter().map(|&(at, count)| reading(at, count)));
    plot(labels, (Axis::Logarithmic(end.max(1) as f64), 100.0), readings, |chart| {
        chart.draw_series(LineSeries::new(points, ACCENT.stroke_width(3))).map(drop)
    })
}
