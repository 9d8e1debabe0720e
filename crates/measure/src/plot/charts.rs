//! Line and bar charts.

use anyhow::Result;

use super::canvas::{CAP_HEIGHT, Canvas, INK, SERIES, shortened, text_width};
use super::panel::{LEFT_MARGIN, Panel, ticks};

const WIDTH: i64 = 900;
const PANEL_HEIGHT: i64 = 280;
const LEGEND_ROW: i64 = 16;

fn legend(canvas: &mut Canvas, top: i64, names: &[&str]) {
    for (index, name) in names.iter().enumerate() {
        let y = top + LEGEND_ROW * index as i64;
        canvas.fill((LEFT_MARGIN, y), (LEFT_MARGIN + 15, y + CAP_HEIGHT - 1), SERIES[index % SERIES.len()]);
        canvas.text(LEFT_MARGIN + 24, y, name);
    }
}

pub struct LinePanel<'a> {
    pub label: &'a str,
    /// Each with its name.
    pub lines: Vec<(&'a str, Vec<(f64, f64)>)>,
}

/// One panel above the other, but for those with no point.
pub fn lines(x_label: &str, panels: &[LinePanel]) -> Result<Vec<u8>> {
    const HEIGHT: i64 = 200;
    fn points<'a>(panel: &'a LinePanel) -> impl Iterator<Item = &'a (f64, f64)> {
        panel.lines.iter().flat_map(|(_, points)| points)
    }
    let panels = Vec::from_iter(panels.iter().filter(|panel| points(panel).next().is_some()));
    let x = [0.0, panels.iter().flat_map(|panel| points(panel)).fold(1.0, |right, point| point.0.max(right))];
    let room = |panel: &LinePanel| HEIGHT + 84 + LEGEND_ROW * panel.lines.len() as i64;
    let mut canvas = Canvas::new(WIDTH, panels.iter().map(|panel| room(panel)).sum::<i64>().max(1));
    let mut top = 0;
    for content in panels {
        let (low, high) =
            points(content).fold((f64::MAX, f64::MIN), |(low, high), point| (low.min(point.1), high.max(point.1)));
        let pad = 0.05 * (high - low) + 1e-3;
        let y = [low - pad, high + pad];
        let panel = Panel { left: LEFT_MARGIN, top: top + 32, width: WIDTH - LEFT_MARGIN - 40, height: HEIGHT, x, y };
        panel.y_axis(&mut canvas, content.label, &ticks(panel.y, 5));
        panel.x_axis(&mut canvas, x_label);
        for ((_, points), &colour) in content.lines.iter().zip(SERIES.iter().cycle()) {
            let places = Vec::from_iter(points.iter().map(|&(x, y)| panel.point(x, y)));
            canvas.line(&places, colour);
            places.iter().for_each(|&(x, y)| canvas.fill((x - 1, y - 1), (x + 1, y + 1), colour));
        }
        legend(&mut canvas, top + HEIGHT + 76, &Vec::from_iter(content.lines.iter().map(|line| line.0)));
        top += room(content);
    }
    canvas.png()
}

/// A bar's height, and half the width of its interval.
pub type Bar = Option<(f64, Option<f64>)>;
/// A panel's title and its named groups, each with a bar for every series.
pub type BarPanel = (String, Vec<(String, Vec<Bar>)>);

/// Bars from 0 to 100, with one panel above the other.
pub fn bars(series: &[&str], panels: &[BarPanel]) -> Result<Vec<u8>> {
    const MAX_SIDE: i64 = 4000;
    let most = panels.iter().map(|(_, groups)| groups.len()).max().unwrap_or(0) as i64;
    let width = (most * (14 * series.len() as i64 + 56)).clamp(WIDTH - LEFT_MARGIN - 40, MAX_SIDE);
    let legend_top = panels.len() as i64 * (PANEL_HEIGHT + 64) + 8;
    let mut canvas =
        Canvas::new(width + LEFT_MARGIN + 40, (legend_top + LEGEND_ROW * series.len() as i64 + 8).min(MAX_SIDE));
    for ((title, groups), top) in panels.iter().zip((32..).step_by(PANEL_HEIGHT as usize + 64)) {
        let panel = Panel {
            left: LEFT_MARGIN,
            top,
            width,
            height: PANEL_HEIGHT,
            x: [0.0, groups.len() as f64],
            y: [0.0, 100.0],
        };
        panel.y_axis(&mut canvas, "Rating", &ticks(panel.y, 5));
        canvas.text(LEFT_MARGIN, top - 20, &shortened(title, width));
        for (group, (name, bars)) in groups.iter().enumerate() {
            let x = |slot: f64| group as f64 + (slot + 0.75) / (bars.len() as f64 + 1.5);
            for (slot, (mean, interval)) in bars.iter().enumerate().filter_map(|(slot, bar)| Some((slot, (*bar)?))) {
                let (left, right) = (x(slot as f64 + 0.05), x(slot as f64 + 0.95));
                canvas.fill(panel.point(left, 0.0), panel.point(right, mean), SERIES[slot % SERIES.len()]);
                if let Some(interval) = interval {
                    let [low, high] = [mean - interval, mean + interval].map(|y| panel.point((left + right) / 2.0, y));
                    canvas.fill(low, high, INK);
                    [low, high].iter().for_each(|&(x, y)| canvas.fill((x - 3, y), (x + 3, y), INK));
                }
            }
            let name: String = shortened(name, width / groups.len() as i64 - 8);
            canvas.text(panel.point(group as f64 + 0.5, 0.0).0 - text_width(&name) / 2, top + PANEL_HEIGHT + 8, &name);
        }
    }
    legend(&mut canvas, legend_top, series);
    canvas.png()
}
