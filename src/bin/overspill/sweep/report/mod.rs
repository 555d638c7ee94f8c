//! The results as one HTML page that needs no script and no network, or as one SVG chart.

mod chart;
mod markup;
mod slice;

use overspill_spill::Size;

use super::advice::{Advice, Verdict};
use super::results::{Measured, Results, seconds};
use super::setting::{Factor, spell};
use super::table::SummaryTable;
use chart::{CHAR_WIDTH, Chart, Metric};
use markup::{Markup, Px, markup};
use slice::{Slice, colour, legend};

const PAGE_STYLE: &str = include_str!("page.css");
const CHART_STYLE: &str = include_str!("chart.css");

/// A sweep, and where it was made.
pub struct SweepReport<'a> {
    pub results: &'a Results,
    pub advice: &'a Advice<'a>,
    /// The job, as a command.
    pub job: &'a str,
    /// Facts about the sweep and the machine, each with its name.
    pub facts: &'a [(&'static str, String)],
}

impl SweepReport<'_> {
    pub fn page(&self) -> String {
        let sections = self.slices().map(|slice| section(&slice));
        let remarks = self.advice.remarks().into_iter().map(|it| markup!("<li>{it}</li>", it));
        let facts = self
            .facts
            .iter()
            .map(|(name, fact)| markup!("<dt>{name}</dt><dd>{fact}</dd>", name, fact));
        let page = markup!(
            "<!doctype html>\n<html lang='en'><head><meta charset='utf-8'>\n\
             <meta name='viewport' content='width=device-width, initial-scale=1'>\n\
             <meta http-equiv='Content-Security-Policy' \
                   content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>Sweep of {job}</title>\n<style>\n{style}</style></head>\n<body><main>\n\
             <header><h1>Overspill sweep</h1><pre>{job}</pre>{agreement}</header>\n\
             <div class='cards'>{cards}</div>\n<ul class='remarks'>{remarks}</ul>\n\
             {sections}{phases}{table}\
             <section><h2>How it was measured</h2><dl>{facts}</dl></section>\n\
             </main></body></html>\n",
            job = self.job,
            style = Markup::trusted([CHART_STYLE, PAGE_STYLE].concat()),
            agreement = self.agreement(),
            cards = self.cards(),
            remarks = remarks.collect::<Markup>(),
            sections = sections.collect::<Markup>(),
            phases = self.phases(),
            table = self.table(),
            facts = facts.collect::<Markup>(),
        );
        page.into_string()
    }

    /// The page's first chart, with a title and a legend of its own.
    pub fn chart(&self) -> String {
        let charts = self.slices().take(1).map(|slice| {
            let mut x = 20.0;
            let named = slice.lines.iter().enumerate().filter(|(_, line)| !line.name.is_empty());
            let keys = named.map(|(index, line)| {
                let key = markup!(
                    "<g class='line {class}'><circle cx='{x}' cy='372' r='4'/>\
                     <text x='{x}' y='376' dx='9'>{name}</text></g>",
                    class = colour(index),
                    x = Px(x),
                    name = line.name,
                );
                x += 28.0 + line.name.len() as f64 * CHAR_WIDTH;
                key
            });
            markup!(
                "<svg xmlns='http://www.w3.org/2000/svg' class='chart' role='img' width='720' \
                      height='{height}' viewBox='0 0 720 {height}'>\n\
                 <title>{job}</title><style>\n{style}</style>\n\
                 <rect class='paper' width='100%' height='100%' rx='8'/>\n\
                 <text class='title' x='16' y='28'>Seconds by {noun}</text>\n\
                 <text x='16' y='47'>{input}; {held}</text>\n\
                 <g transform='translate(8 56)'>{chart}</g>\n{keys}</svg>\n",
                height = if slice.lines.len() > 1 { 392 } else { 364 },
                job = self.job,
                style = Markup::trusted(CHART_STYLE),
                noun = slice.noun(),
                input = self.input(),
                held = slice.held,
                chart = Chart::new(&slice, Metric::Time, 698.0, 300.0).draw(),
                keys = keys.collect::<Markup>(),
            )
        });
        charts.collect::<Markup>().into_string()
    }

    /// A slice along each factor that varies, or along the budget if none does.
    fn slices(&self) -> impl Iterator<Item = Slice<'_>> {
        let mut axes = self.results.varied();
        axes.extend(axes.is_empty().then_some(Factor::Memory));
        axes.into_iter().map(|axis| Slice::new(self.results, axis, self.advice.fastest.setting))
    }

    fn input(&self) -> String {
        let trial = self.advice.fastest.typical();
        let rows = crate::stats::grouped(trial.rows_in);
        format!("{} of input in {rows} rows", Size(trial.bytes_in))
    }

    fn agreement(&self) -> Markup {
        let input = self.input();
        match self.results.disagreement() {
            Some(fault) => {
                markup!("<p>{input}. <b class='fault'>Failed: {fault}.</b></p>", input, fault)
            }
            None => markup!("<p>{input}. Every trial gave the same output.</p>", input),
        }
    }

    fn cards(&self) -> Markup {
        let card = |title: &str, figure: &str, detail: &str| {
            markup!(
                "<div><h2>{title}</h2><b>{figure}</b><p>{detail}</p></div>",
                title,
                figure,
                detail
            )
        };
        let budget = |title: &str, it: &Measured<'_>, factors: &[Factor]| {
            let spilled = match it.typical().spilled_bytes {
                0 => "nothing spilled".to_owned(),
                bytes => format!("{} spilled", Size(bytes)),
            };
            let others = it.setting.describe(&factors[1..]);
            let detail = format!("{} s, {spilled}; {others}", seconds(it.seconds()));
            card(title, &spell(it.setting.memory), detail.trim_end_matches("; "))
        };
        let (advice, no_spill) = (self.advice, "Smallest budget that does not spill");
        let (naming, best) = (self.results.naming(), seconds(advice.fastest.seconds()));
        let no_winner = |detail: String| card("Best time", "no winner", &detail);
        let enough = format!("Smallest budget {}", advice.margin());
        let cards = [
            budget(&enough, &advice.enough, &advice.advised_factors()),
            match &advice.in_memory {
                Some(it) => budget(no_spill, it, &naming),
                None => card(no_spill, "none tried", advice.way_to_stop_spilling()),
            },
            match advice.verdict() {
                Verdict::Winner => budget("Best time", &advice.fastest, &naming),
                Verdict::SomeTie(count) => {
                    no_winner(format!("{count} settings are within the noise of {best} s"))
                }
                Verdict::AllTie => {
                    no_winner(format!("every setting is within the noise of {best} s"))
                }
                Verdict::Unknown => no_winner(format!("{best} s, but the noise is unknown")),
            },
        ];
        cards.into_iter().collect()
    }

    fn phases(&self) -> Markup {
        let (names, factors) = (self.results.phases(), self.results.naming());
        let longest = self.results.measured().map(|it| it.typical().seconds).fold(0.0, f64::max);
        let bars = self.results.measured().map(|it| {
            let parts = names.iter().enumerate().filter_map(|(index, name)| {
                let time = it.typical().phase_seconds(name)?;
                Some(markup!(
                    "<i class='{class}' style='width:{share}%' title='{name}: {time} s'></i>",
                    class = colour(index),
                    share = Px(100.0 * time / longest),
                    name,
                    time = seconds(time),
                ))
            });
            markup!(
                "<span>{setting}</span><div>{parts}</div><span>{total} s</span>\n",
                setting = it.setting.describe(&factors),
                parts = parts.collect::<Markup>(),
                total = seconds(it.typical().seconds),
            )
        });
        markup!(
            "<section><h2>Where the time goes</h2>{legend}<div class='phases'>{bars}</div></section>\n",
            legend = legend(names.iter().copied()),
            bars = bars.collect::<Markup>(),
        )
    }

    fn table(&self) -> Markup {
        let SummaryTable { header, rows } = SummaryTable::new(self.results);
        let all_tie = self.advice.verdict() == Verdict::AllTie;
        let advised = (!all_tie).then_some(self.advice.enough.setting);
        let rows = rows.iter().zip(&self.results.0).map(|((cells, failure), outcome)| {
            let span = header.len() - cells.len();
            let reason =
                failure.map(|it| markup!("<td class='fault' colspan='{span}'>{it}</td>", span, it));
            markup!(
                "<tr class='{class}'>{cells}</tr>\n",
                class = if advised == Some(&outcome.setting) { "advised" } else { "" },
                cells = cells
                    .iter()
                    .map(|it| markup!("<td>{it}</td>", it))
                    .chain(reason)
                    .collect::<Markup>(),
            )
        });
        markup!(
            "<section><h2>Every setting</h2><div class='scroll' tabindex='0'><table>\n\
             <thead><tr>{header}</tr></thead>\n<tbody>{rows}</tbody></table></div>\n\
             <small>Seconds are the median of the trials, and RSS is their peak. Runs are the \
             sorted runs on disk, and passes are merge passes over them.</small></section>\n",
            header = header.iter().map(|it| markup!("<th>{it}</th>", it)).collect::<Markup>(),
            rows = rows.collect::<Markup>(),
        )
    }
}

fn section(slice: &Slice<'_>) -> Markup {
    let figures = Metric::ALL.map(|metric| {
        markup!(
            "<figure><figcaption><b>{title}</b> {note}</figcaption>\
             <svg class='chart' role='img' aria-label='{title} by {noun}' viewBox='0 0 360 260'>\
             {chart}</svg></figure>\n",
            title = metric.title(),
            note = metric.note(),
            noun = slice.noun(),
            chart = Chart::new(slice, metric, 360.0, 260.0).draw(),
        )
    });
    markup!(
        "<section><h2>By {noun} <small>with {held}</small></h2>{legend}\
         <div class='charts'>{figures}</div></section>\n",
        noun = slice.noun(),
        held = slice.held,
        legend = slice.legend(),
        figures = figures.into_iter().collect::<Markup>(),
    )
}
