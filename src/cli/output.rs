//! Standard output, and the log on standard error.

use std::fmt;
use std::io::{IsTerminal, Write};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::{
    FmtContext, FormatEvent, FormatFields, FormattedFields, format::Writer,
};
use tracing_subscriber::{layer::SubscriberExt, registry::LookupSpan, util::SubscriberInitExt};

/// Prints a result. A reader that has gone away, as `head` does, is no reason to stop or to warn.
pub(super) fn result(line: impl fmt::Display) {
    if let Err(cause) = writeln!(std::io::stdout(), "{line}")
        && cause.kind() != std::io::ErrorKind::BrokenPipe
    {
        tracing::warn!("cannot write to standard output: {cause}");
    }
}

/// Prints a result as one line of JSON.
pub(super) fn json(value: &impl serde::Serialize) {
    match serde_json::to_string(value) {
        Ok(line) => result(line),
        Err(cause) => tracing::error!("cannot write the result as JSON: {cause}"),
    }
}

/// Prints a line on standard error that has a form of its own, such as a build's diagnostic.
pub(super) fn aside(line: impl fmt::Display) {
    // If standard error cannot be written, there is nowhere left to say so.
    let _unreportable = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// `1 file`, `2 files`.
pub(super) fn counted(count: impl fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    let ending = if count == "1" { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// Keeps off the terminal the panics that a build of docs catches, and reports in its own words.
pub(super) fn hide_reported_panics() {
    let print_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().name() == Some(crate::docs::GUARDED_THREAD) {
            tracing::debug!("{:?}", panic.to_string());
        } else {
            print_panic(panic);
        }
    }));
}

/// Sends the log to standard error.
pub(super) fn start_log() {
    let no_color = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let format = LogFormat {
        is_coloured: std::io::stderr().is_terminal() && !no_color,
    };
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .log_internal_errors(false)
        .event_format(format);
    let only_ours = Targets::new().with_target("branchline", log_level());
    tracing_subscriber::registry()
        .with(lines)
        .with(only_ours)
        .init();
}

/// `BRANCHLINE_LOG` is `error`, `warn`, `info` (the default) or `debug`.
fn log_level() -> Level {
    let name = std::env::var("BRANCHLINE_LOG").unwrap_or_default();
    name.parse().unwrap_or(Level::INFO)
}

/// Writes log lines as a compiler would. They have no time, since whatever runs a service adds it.
struct LogFormat {
    is_coloured: bool,
}

impl LogFormat {
    fn write_level(&self, writer: &mut Writer, level: Level) -> fmt::Result {
        const RED: u8 = 31;
        const YELLOW: u8 = 33;
        const BLUE: u8 = 34;
        let (label, colour) = match level {
            Level::INFO => return Ok(()),
            Level::ERROR => ("error", RED),
            Level::WARN => ("warning", YELLOW),
            _ => ("debug", BLUE),
        };
        if self.is_coloured {
            write!(writer, "\x1b[1;{colour}m{label}:\x1b[0m ")
        } else {
            write!(writer, "{label}: ")
        }
    }
}

impl<S, N> FormatEvent<S, N> for LogFormat
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<S, N>,
        mut writer: Writer,
        event: &Event,
    ) -> fmt::Result {
        self.write_level(&mut writer, *event.metadata().level())?;
        // On a server with several sites, a span names the one that the line is about.
        for span in context.event_scope().into_iter().flatten() {
            if let Some(site) = span.extensions().get::<FormattedFields<N>>() {
                write!(writer, "{site}: ")?;
            }
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}
