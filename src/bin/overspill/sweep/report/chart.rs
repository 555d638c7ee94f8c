//! A line chart in SVG.

use overspill_spill::Size;

use super::markup::{Markup, Px, markup};
use super::slice::{Line, Slice, colour};
use crate::sweep::results::{Measured, distinct, seconds};
use crate::sweep::setting::Factor;

/// The room around the plot, for the axes' labels.
const LEFT: f64 = 56.0;
const RIGHT: f64 = 4.0;
const TOP: f64 = 22.0;
const BOTTOM: f64 = 42.0;

/// From a point to the baseline of its label, on either side.
const ABOVE: f64 = -8.0;
const BELOW: f64 = 16.0;

/// About the width of a character of a label.
pub const CHAR_WIDTH: f64 = 6.6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Metric {
    Time,
    Spilled,
    PeakRss,
}

impl Metric {
    pub const ALL: [Metric; 3] = [Metric::Time, Metric::Spilled, Metric::PeakRss];

    pub fn title(self) -> &'static str {
        match self {
            Metric::Time => "Time",
            Metric::Spilled => "Spilled to disk",
            Metric::PeakRss => "Peak RSS",
        }
    }

    pub fn note(self) -> &'static str {
        match self {
            Metric::Time => "seconds; median and range of the trials",
            Metric::Spilled => "after compression",
            Metric::PeakRss => "log scale; the ceiling is dashed",
        }
    }

    fn of(self, measured: &Measured<'_>) -> Option<f64> {
        match self {
            Metric::Time => Some(measured.seconds()),
            Metric::Spilled => Some(measured.typical().spilled_bytes as f64),
            Metric::PeakRss => measured.peak_rss().map(|Size(bytes)| bytes as f64),
        }
    }

    fn show(self, value: f64) -> String {
        match self {
            _ if value == 0.0 => "0".to_owned(),
            Metric::Time => seconds(value),
            _ => Size(value as u64).to_string(),
        }
    }
}

pub struct Chart<'a> {
    slice: &'a Slice<'a>,
    metric: Metric,
    width: f64,
    height: f64,
    /// The values of the grid lines, which are evenly spaced from the bottom to the top.
    grid: Vec<f64>,
}

impl<'a> Chart<'a> {
    pub fn new(slice: &'a Slice<'a>, metric: Metric, width: f64, height: f64) -> Chart<'a> {
        let points = || slice.lines.iter().flat_map(|line| line.points.iter().flatten());
        let most =
            |of: &dyn Fn(&Measured<'_>) -> Option<f64>| points().filter_map(of).fold(0.0, f64::max);
        let grid = match metric {
            Metric::Time => linear_grid(most(&|it| Some(it.range().1)), 1e-3, &[2.0, 2.5, 2.0]),
            Metric::Spilled => linear_grid(most(&|it| metric.of(it)), 1024.0, &[2.0]),
            Metric::PeakRss => {
                let most = most(&|it| Some(ceiling(it).max(metric.of(it).unwrap_or(0.0))));
                log_grid(points().filter_map(|it| metric.of(it)).fold(most, f64::min), most)
            }
        };
        Chart { slice, metric, width, height, grid }
    }

    /// The chart's elements, for an `svg` of its size.
    pub fn draw(&self) -> Markup {
        let lines = self.slice.lines.iter().enumerate().map(|(index, line)| self.line(index, line));
        [self.bands(), self.axes(), self.ceilings()].into_iter().chain(lines).collect()
    }

    fn column_width(&self) -> f64 {
        (self.width - LEFT - RIGHT) / self.slice.ticks.len() as f64
    }

    fn x(&self, tick: usize) -> f64 {
        LEFT + (tick as f64 + 0.5) * self.column_width()
    }

    fn y(&self, value: f64) -> f64 {
        let (low, high) = (self.grid[0], self.grid[self.grid.len() - 1]);
        let share = match self.metric {
            Metric::PeakRss => (value / low).ln() / (high / low).ln(),
            _ => value / high,
        };
        self.height - BOTTOM - share * (self.height - BOTTOM - TOP)
    }

    /// Shades the stretches of the axis where the job spills, and names each stretch.
    fn bands(&self) -> Markup {
        let spills: Vec<_> = (0..self.slice.ticks.len()).map(|t| self.slice.spills_at(t)).collect();
        let mut left = LEFT;
        let bands = spills.chunk_by(|a, b| a == b).map(|stretch| {
            let (x, width) = (left, stretch.len() as f64 * self.column_width());
            left += width;
            let (class, name) = match stretch[0] {
                Some(true) => ("spills", "spills"),
                Some(false) if self.slice.lines.len() > 1 => ("fits", "some fit"),
                Some(false) => ("fits", "fits"),
                None => ("fails", "fails"),
            };
            markup!(
                "<g class='band {class}'><rect x='{x}' y='2' width='{width}' height='{height}'/>\
                 <text x='{middle}' y='16'>{name}</text></g>",
                class,
                x = Px(x),
                width = Px(width),
                height = Px(self.height - BOTTOM - 2.0),
                middle = Px(x + width / 2.0),
                name,
            )
        });
        bands.collect()
    }

    fn axes(&self) -> Markup {
        let rules = self.grid.iter().map(|&value| {
            let label = match self.metric {
                Metric::Time if value > 0.0 => format!("{} s", (value * 1e3).round() / 1e3),
                _ => self.metric.show(value),
            };
            markup!(
                "<path class='grid' d='M{left} {y}H{right}'/>\
                 <text class='value' x='{x}' y='{y}' dy='4'>{label}</text>",
                left = LEFT,
                right = self.width - RIGHT,
                x = LEFT - 7.0,
                y = Px(self.y(value)),
                label,
            )
        });
        let text = |class: &str, x, y, label: &str| {
            markup!(
                "<text class='{class}' x='{x}' y='{y}'>{label}</text>",
                class,
                x = Px(x),
                y,
                label
            )
        };
        let ticks = self.slice.ticks.iter().enumerate().step_by(self.stride(&self.slice.ticks));
        let ticks = ticks.map(|(tick, it)| text("tick", self.x(tick), self.height - 25.0, it));
        let name = text("name", (LEFT + self.width) / 2.0, self.height - 6.0, self.slice.noun());
        rules.chain(ticks).chain([name]).collect()
    }

    /// How many columns the longest of `labels` needs.
    fn stride(&self, labels: &[String]) -> usize {
        let longest = labels.iter().map(String::len).max().unwrap_or(0).max(1);
        (longest as f64 * CHAR_WIDTH / self.column_width()).ceil() as usize
    }

    /// A step for each budget. It takes the colour of its line if each line is a budget.
    fn ceilings(&self) -> Markup {
        let lines = self.slice.lines.iter().filter(|_| self.metric == Metric::PeakRss);
        let half = self.column_width() / 2.0;
        let shared = self.slice.axis == Factor::Memory || self.slice.across != Some(Factor::Memory);
        let steps = lines.enumerate().flat_map(|(index, line)| {
            let class = if shared { String::new() } else { colour(index) };
            measured(line).map(move |(tick, it)| (class.clone(), tick, ceiling(&it)))
        });
        let steps = distinct(steps).into_iter().map(|(class, tick, bytes)| {
            markup!(
                "<path class='ceiling {class}' d='M{x} {y}h{width}'/>",
                class,
                x = Px(self.x(tick) - half),
                y = Px(self.y(bytes)),
                width = Px(2.0 * half),
            )
        });
        steps.collect()
    }

    /// How far below its point a label's baseline is, given the `y` of each point of the line. The
    /// label takes the side that the line bends away from, but avoids ceilings and the axis.
    fn label_offset(&self, points: &[f64], index: usize) -> f64 {
        let y = points[index];
        let neighbours = &points[index.saturating_sub(1)..points.len().min(index + 2)];
        let is_dip = neighbours.iter().map(|other| y - other).sum::<f64>() > 0.0;
        let has_room = y + BELOW < self.height - BOTTOM;
        if self.metric == Metric::PeakRss || is_dip && has_room { BELOW } else { ABOVE }
    }

    fn line(&self, index: usize, line: &Line<'_>) -> Markup {
        let points = measured(line).filter_map(|(tick, it)| Some((tick, it, self.metric.of(&it)?)));
        let points: Vec<_> = points.collect();
        let labels: Vec<_> = points.iter().map(|&(.., value)| self.metric.show(value)).collect();
        // Labels on several lines would run into each other.
        let labelled = self.slice.lines.len() == 1 && self.stride(&labels) == 1;
        let mut path = String::new();
        let heights: Vec<_> = points.iter().map(|&(.., value)| self.y(value)).collect();
        let marks = points.iter().enumerate().map(|(index, &(tick, it, value))| {
            let label = &labels[index];
            let (x, y) = (Px(self.x(tick)), Px(self.y(value)));
            path += &format!("{x},{y} ");
            let (low, high) = if self.metric == Metric::Time { it.range() } else { (value, value) };
            markup!(
                "<path class='range' d='M{x} {low}V{high}'/>\
                 <circle cx='{x}' cy='{y}' r='3.5'><title>{place}: {label}</title></circle>\
                 <text class='figure' x='{x}' y='{y}' dy='{offset}'>{figure}</text>",
                x,
                y,
                low = Px(self.y(low)),
                high = Px(self.y(high)),
                place = [&*self.slice.ticks[tick], &line.name].join(" ").trim_end(),
                label,
                offset = self.label_offset(&heights, index),
                figure = if labelled { &**label } else { "" },
            )
        });
        let marks: Markup = marks.collect();
        // A line from one budget to the next would seem to break through the ceiling.
        if self.metric == Metric::PeakRss && self.slice.axis == Factor::Memory {
            path.clear();
        }
        markup!(
            "<g class='line {class}'><polyline points='{path}'/>{marks}</g>",
            class = colour(index),
            path,
            marks
        )
    }
}

fn measured<'a>(line: &Line<'a>) -> impl Iterator<Item = (usize, Measured<'a>)> {
    line.points.iter().enumerate().filter_map(|(tick, point)| Some((tick, (*point)?)))
}

fn ceiling(measured: &Measured<'_>) -> f64 {
    measured.setting.memory.0 as f64
}

/// Round values from 0 to well above `most`. The step grows from `least` by each factor in turn.
fn linear_grid(most: f64, least: f64, factors: &[f64]) -> Vec<f64> {
    let (top, mut step) = ((most * 1.1).max(least), least);
    for factor in factors.iter().cycle() {
        if top <= 5.0 * step {
            break;
        }
        step *= factor;
    }
    (0..=(top / step).ceil() as u32).map(|count| f64::from(count) * step).collect()
}

/// Powers of two from well below `least` to well above `most`.
fn log_grid(least: f64, most: f64) -> Vec<f64> {
    let (low, high) = ((least.max(1.0).log2() - 0.6).floor(), most.max(1.0).log2() + 0.2);
    let step = ((high - low) / 6.0).ceil();
    let steps = ((high - low) / step).ceil() as u32;
    (0..=steps).map(|count| (low + f64::from(count) * step).exp2()).collect()
}
