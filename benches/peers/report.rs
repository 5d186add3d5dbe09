//! The table of figures, printed row by row.

use crate::synthetic::Result;
use std::time::Duration;

pub struct Report {
    missed_targets: usize,
}

/// One line of the table. A figure with a bound of its own has no `beside` and no `ratio`.
#[derive(Default)]
struct Row<'a> {
    work: &'a str,
    ours: String,
    beside: String,
    ratio: String,
    target: String,
    is_met: bool,
}

/// What each contender sent and received for one change.
pub struct WireBytes {
    pub ours: u64,
    pub git: u64,
    pub rsync: u64,
    /// The size of zstd's patch, without any protocol around it.
    pub floor: u64,
}

pub fn milliseconds(time: Duration) -> String {
    let decimals = usize::from(time < Duration::from_millis(100));
    format!("{:.decimals$} ms", time.as_secs_f64() * 1000.0)
}

pub fn byte_count(bytes: u64) -> String {
    match bytes {
        ..10_000 => format!("{bytes} B"),
        10_000..1_000_000 => format!("{:.1} KB", bytes as f64 / 1e3),
        _ => format!("{:.2} MB", bytes as f64 / 1e6),
    }
}

impl Report {
    pub fn start() -> Self {
        println!("| work | Branchline | beside | ratio | target | met |");
        println!("|---|---|---|---|---|---|");
        Self { missed_targets: 0 }
    }

    fn print(&mut self, row: Row) {
        if !row.is_met {
            self.missed_targets += 1;
        }
        let verdict = if row.is_met { "yes" } else { "**no**" };
        let cells = [
            row.work,
            &row.ours,
            &row.beside,
            &row.ratio,
            &row.target,
            verdict,
        ];
        println!("| {} |", cells.join(" | "));
    }

    /// A figure with a bound of its own.
    pub fn bound(&mut self, work: &str, ours: &str, target: &str, is_met: bool) {
        self.print(Row {
            work,
            ours: ours.into(),
            target: target.into(),
            is_met,
            ..Row::default()
        });
    }

    /// A time that is to stay under `bound`.
    pub fn time_under(&mut self, work: &str, took: Duration, bound: Duration) {
        let target = format!("< {} ms", bound.as_millis());
        self.bound(work, &milliseconds(took), &target, took < bound);
    }

    /// Megabytes of memory that are to stay under `bound`.
    pub fn memory_under(&mut self, work: &str, megabytes: f64, bound: f64) {
        let target = format!("< {bound} MB");
        self.bound(
            work,
            &format!("{megabytes:.0} MB"),
            &target,
            megabytes < bound,
        );
    }

    /// Requests a second, beside those of `peer`.
    pub fn rate(&mut self, work: &str, ours: f64, (peer, theirs): (&str, f64), min_ratio: f64) {
        let ratio = ours / theirs;
        self.print(Row {
            work,
            ours: format!("{ours:.0}/s"),
            beside: format!("{peer}: {theirs:.0}/s"),
            ratio: format!("{ratio:.2}"),
            target: format!("≥ {min_ratio}"),
            is_met: ratio >= min_ratio,
        });
    }

    /// The rate of something other than Branchline, which has no target.
    pub fn reference_rate(&mut self, work: &str, rate: f64, (peer, theirs): (&str, f64)) {
        self.print(Row {
            work,
            ours: format!("{rate:.0}/s"),
            beside: format!("{peer}: {theirs:.0}/s"),
            ratio: format!("{:.2}", rate / theirs),
            target: String::new(),
            is_met: true,
        });
    }

    /// A time, beside those of `peers`. The target is set against the first.
    pub fn time(&mut self, work: &str, ours: Duration, peers: &[(&str, Duration)], max_ratio: f64) {
        let (_, theirs) = peers[0];
        let ratio = ours.div_duration_f64(theirs);
        let mut beside = Vec::new();
        for (peer, took) in peers {
            beside.push(format!("{peer}: {}", milliseconds(*took)));
        }
        self.print(Row {
            work,
            ours: milliseconds(ours),
            beside: beside.join("; "),
            ratio: format!("{ratio:.2}"),
            target: format!("≤ {max_ratio:.2}"),
            is_met: ratio <= max_ratio,
        });
    }

    /// Bytes on the wire. The target is set against the better of git and rsync.
    pub fn bytes(&mut self, work: &str, sent: &WireBytes, max_ratio: f64) {
        let ratio = sent.ours as f64 / sent.git.min(sent.rsync) as f64;
        let [git, rsync, floor] = [sent.git, sent.rsync, sent.floor].map(byte_count);
        self.print(Row {
            work,
            ours: byte_count(sent.ours),
            beside: format!("git: {git}; rsync: {rsync}; floor: {floor}"),
            ratio: format!("{ratio:.2}"),
            target: format!("≤ {max_ratio:.2}"),
            is_met: ratio <= max_ratio,
        });
    }

    /// Fails if a target was missed.
    pub fn finish(self) -> Result<()> {
        if self.missed_targets > 0 {
            return Err(format!("targets missed: {}", self.missed_targets).into());
        }
        Ok(())
    }
}
