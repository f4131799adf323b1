//! Where progress goes: a live line on a terminal, or else a comment line now and then.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

pub(crate) struct StatusLine {
    live: Option<ProgressBar>,
    interval: Duration,
    last: Instant,
}

impl StatusLine {
    /// The line is live only if standard output is a terminal too; otherwise that is a log.
    pub(crate) fn new(verbose: bool) -> Self {
        let terminal = io::stderr().is_terminal() && io::stdout().is_terminal();
        let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("a valid template");
        let live = (terminal && !verbose).then(|| ProgressBar::new_spinner().with_style(style));
        let live = live.filter(|bar| !bar.is_hidden());
        let milliseconds = if live.is_some() {
            90
        } else if verbose {
            1000
        } else {
            3000
        };
        Self { live, interval: Duration::from_millis(milliseconds), last: Instant::now() }
    }

    /// Shows `text` if it is time to, and returns it if it belongs on standard output.
    pub(crate) fn update(&mut self, text: impl FnOnce() -> String) -> Option<String> {
        if self.last.elapsed() < self.interval {
            return None;
        }
        self.last = Instant::now();
        let Some(bar) = &self.live else { return Some(text()) };
        bar.set_message(text());
        bar.tick();
        None
    }

    /// Takes the live line off the screen, so that something else can be printed.
    pub(crate) fn clear(&mut self) {
        if let Some(bar) = self.live.as_mut().filter(|bar| !bar.message().is_empty()) {
            bar.finish_and_clear();
            *bar = ProgressBar::new_spinner().with_style(bar.style());
        }
    }
}
