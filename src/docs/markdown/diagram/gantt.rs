//! Reads a Gantt chart. The library is right only about a task with a first day and a number of
//! days, so those are worked out here.

use super::fault::Fault;
use super::labels::Labels;
use super::source::Statement;
use jiff::Span;
use jiff::civil::Date;
use mermaid_rs_renderer::{Graph, parse_mermaid};
use std::collections::HashMap;

const TAGS: [&str; 4] = ["done", "active", "crit", "milestone"];

/// From the first day of a task to the day after its last.
#[derive(Clone, Copy)]
struct Period {
    start: Date,
    end: Date,
}

/// The tasks so far.
#[derive(Default)]
struct Schedule<'a> {
    by_name: HashMap<&'a str, Period>,
    last: Option<Period>,
}

pub(super) fn read(statements: &[Statement], labels: &mut Labels) -> Result<Graph, Fault> {
    let mut output = String::from("gantt\n");
    let mut schedule = Schedule::default();
    for Statement { line, text } in statements {
        let text = text.trim();
        let (word, rest) = text.split_once([' ', '\t']).unwrap_or((text, ""));
        match (word, rest.trim()) {
            ("dateFormat", "YYYY-MM-DD") | ("axisFormat" | "tickInterval" | "todayMarker", _) => {}
            ("section", title) => output += &format!("section {}\n", labels.add(*line, title)),
            _ => {
                let fault = || Fault::statement(*line, text);
                let (label, details) = text.split_once(':').ok_or_else(fault)?;
                let details = schedule.add(details).ok_or_else(fault)?;
                // The zero-width space keeps a task called "Title page" from being a title.
                output += &format!("\u{200b}{} :{details}\n", labels.add(*line, label));
            }
        }
    }
    Ok(parse_mermaid(&output).map_err(Fault::library)?.graph)
}

impl<'a> Schedule<'a> {
    /// Reads details such as `done, b, after a, 2w`, and writes them with a date and in days.
    fn add(&mut self, details: &'a str) -> Option<String> {
        let details = details.split(',').map(str::trim);
        let (tags, details): (Vec<_>, Vec<_>) = details.partition(|word| TAGS.contains(word));
        let (start, end) = match details[..] {
            [end] => (self.last?.end, end),
            [start, end] | [_, start, end] => (self.start(start)?, end),
            _ => return None,
        };
        let end = self.end(start, end).filter(|end| *end >= start)?;
        let period = Period { start, end };
        if let [name, _, _] = details[..] {
            self.by_name.insert(name, period);
        }
        self.last = Some(period);
        let days = start.until(end).ok()?.get_days();
        Some(format!("{}, {start}, {days}d", tags.join(", ")))
    }

    fn start(&self, written: &str) -> Option<Date> {
        let Some(names) = written.strip_prefix("after ") else {
            return day(written);
        };
        let mut latest = None;
        for name in names.split_whitespace() {
            latest = latest.max(Some(self.by_name.get(name)?.end));
        }
        latest
    }

    fn end(&self, start: Date, written: &str) -> Option<Date> {
        if let Some(name) = written.strip_prefix("until ") {
            return Some(self.by_name.get(name.trim())?.start);
        }
        let count = |unit| written.strip_suffix(unit)?.parse::<i32>().ok();
        let span = if let Some(days) = count('d') {
            Span::new().try_days(days)
        } else if let Some(weeks) = count('w') {
            Span::new().try_weeks(weeks)
        } else if let Some(hours) = count('h').filter(|hours| hours % 24 == 0) {
            Span::new().try_days(hours / 24)
        } else {
            return day(written);
        };
        start.checked_add(span.ok()?).ok()
    }
}

fn day(written: &str) -> Option<Date> {
    Date::strptime("%Y-%m-%d", written).ok()
}
