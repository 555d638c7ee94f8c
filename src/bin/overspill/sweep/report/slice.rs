//! The settings that one row of charts shows.

use super::markup::{Markup, markup};
use crate::sweep::results::{Measured, Results};
use crate::sweep::setting::{Factor, Setting};

/// One factor along the axis and at most one other from line to line. The rest are held at their
/// values in the fastest setting, because a line for every combination could not be read.
pub struct Slice<'a> {
    pub axis: Factor,
    /// What differs from line to line.
    pub across: Option<Factor>,
    pub ticks: Vec<String>,
    pub lines: Vec<Line<'a>>,
    /// The factors that are held, as a phrase.
    pub held: String,
}

pub struct Line<'a> {
    pub name: String,
    /// What was measured at each tick.
    pub points: Vec<Option<Measured<'a>>>,
}

impl<'a> Slice<'a> {
    pub fn new(results: &'a Results, axis: Factor, fastest: &Setting) -> Slice<'a> {
        let across = results.varied().into_iter().find(|&factor| factor != axis);
        let held = Factor::ALL.into_iter().filter(|&it| it != axis && Some(it) != across);
        let held: Vec<Factor> = held.collect();
        let ticks = results.values(axis);
        let mut lines: Vec<Line<'a>> = Vec::new();
        for measured in results.measured() {
            let setting = measured.setting;
            if setting.describe(&held) != fastest.describe(&held) {
                continue;
            }
            let name = setting.describe(across.as_slice());
            let index = lines.iter().position(|line| line.name == name).unwrap_or_else(|| {
                lines.push(Line { name, points: vec![None; ticks.len()] });
                lines.len() - 1
            });
            let tick = ticks.iter().position(|tick| *tick == axis.value(setting));
            lines[index].points[tick.unwrap_or_default()] = Some(measured);
        }
        Slice { axis, across, ticks, lines, held: fastest.describe(&held) }
    }

    /// What the axis measures.
    pub fn noun(&self) -> &'static str {
        match self.axis {
            Factor::Memory => "memory budget",
            Factor::Threshold => "spill threshold",
            Factor::Compression => "zstd level of runs",
            Factor::Threads => "threads",
        }
    }

    /// Whether every setting at `tick` spilled, if any ran.
    pub fn spills_at(&self, tick: usize) -> Option<bool> {
        let points = self.lines.iter().filter_map(|line| line.points[tick]);
        points.map(|point| point.spilled()).reduce(|all, this| all && this)
    }

    pub fn legend(&self) -> Markup {
        legend(self.lines.iter().map(|line| &*line.name).filter(|name| !name.is_empty()))
    }
}

/// The class that colours the series at `index`.
pub fn colour(index: usize) -> String {
    format!("s{}", index % 8)
}

pub fn legend<'a>(names: impl Iterator<Item = &'a str>) -> Markup {
    let item =
        |(index, name)| markup!("<li class='{class}'>{name}</li>", class = colour(index), name);
    markup!(
        "<ul class='legend'>{items}</ul>",
        items = names.enumerate().map(item).collect::<Markup>()
    )
}
