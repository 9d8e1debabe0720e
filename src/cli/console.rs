//! Messages, progress bars and Ctrl-C. Everything goes to standard error, which leaves the output free for sound.

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};

use anyhow::Context;
use dilato_files as files;
use dilato_job::Event;
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};

/// What a shell reports for a program that Ctrl-C ended.
pub const INTERRUPTED_STATUS: u8 = 130;

static DEFERRED: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub struct Console {
    quiet: bool,
    bars: MultiProgress,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        // Without the handler, Ctrl-C still leaves older outputs alone; only a temporary file stays behind.
        let _ = ctrlc::set_handler(interrupt);
        #[cfg(unix)]
        interrupt_on_termination();
        dilato_audio::hide_expected_panics();
        let target = if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        Self { quiet, bars: MultiProgress::with_draw_target(target) }
    }

    /// From now on, a first Ctrl-C only sets `interrupted`. A second one still ends the program.
    pub fn defer_interrupts(&self) {
        DEFERRED.store(true, Ordering::Relaxed);
    }

    pub fn interrupted(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }

    #[cfg(feature = "play")]
    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    pub fn note(&self, message: &str) {
        if !self.quiet {
            self.line("", message);
        }
    }

    pub fn warn(&self, message: &str) {
        self.line("warning: ", message);
    }

    pub fn error(&self, error: &anyhow::Error) {
        self.line("error: ", &format!("{error:#}"));
    }

    fn line(&self, prefix: &str, message: &str) {
        let _ = self.bars.suspend(|| writeln!(std::io::stderr(), "{prefix}{}", printable(message)));
    }

    /// Works through a list of jobs and refusals. A failure is reported and does not stop the rest, but fails the whole.
    pub fn each_file<T>(
        &self,
        jobs: Vec<anyhow::Result<T>>,
        mut work: impl FnMut(T) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.tally(jobs.len(), jobs.into_iter().map(|job| job.and_then(&mut work)))
    }

    /// The same, with up to `at_once` of them side by side.
    pub fn each_file_in_parallel<T: Send>(
        &self,
        jobs: Vec<anyhow::Result<T>>,
        at_once: usize,
        work: impl Fn(T) -> anyhow::Result<()> + Sync,
    ) -> anyhow::Result<()> {
        let count = jobs.len();
        let queue = Mutex::new(jobs.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let (sender, outcomes) = mpsc::channel();
        std::thread::scope(|scope| {
            for sender in std::iter::repeat_n(sender, at_once.min(count)) {
                let work = &work;
                scope.spawn(move || std::iter::from_fn(next).for_each(|job| drop(sender.send(job.and_then(work)))));
            }
            self.tally(count, outcomes.into_iter())
        })
    }

    fn tally(&self, count: usize, outcomes: impl Iterator<Item = anyhow::Result<()>>) -> anyhow::Result<()> {
        let mut failures = Vec::new();
        for error in outcomes.filter_map(Result::err) {
            let message = format!("{error:#}");
            // Both files of a clash have the same one.
            if !failures.contains(&message) {
                self.error(&error);
            }
            failures.push(message);
        }
        anyhow::ensure!(failures.is_empty(), "{} of {count} files failed", failures.len());
        Ok(())
    }

    /// Shows a job's progress and warnings. Ctrl-C ends the whole program, so it never cancels.
    pub fn watcher(&self) -> impl FnMut(Event) -> ControlFlow<()> {
        let mut shown: Option<(String, ProgressBar)> = None;
        move |event| {
            match event {
                Event::Progress { name, done, total } => {
                    shown.take_if(|(last_name, _)| last_name != name);
                    shown.get_or_insert_with(|| (name.into(), self.progress(total, name))).1.set_position(done);
                }
                Event::Warning(message) => self.warn(message),
            }
            ControlFlow::Continue(())
        }
    }

    /// Shown on a terminal only, and cleared when dropped. Without a length it is a spinner.
    pub fn progress(&self, length: Option<u64>, label: &str) -> ProgressBar {
        let template =
            if length.is_some() { "{prefix} {wide_bar} {percent}% {eta} {msg}" } else { "{prefix} {spinner} {msg}" };
        let style = ProgressStyle::with_template(template).expect("a valid template");
        let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::hidden());
        self.bars.add(bar.with_style(style).with_prefix(printable(label)))
    }
}

fn interrupt() {
    if !DEFERRED.load(Ordering::Relaxed) || INTERRUPTED.swap(true, Ordering::Relaxed) {
        files::exit_without_unfinished(INTERRUPTED_STATUS.into());
    }
}

/// A hangup is left alone if it is ignored, as it is under `nohup`.
#[cfg(unix)]
fn interrupt_on_termination() {
    use std::io::IsTerminal;

    use signal_hook::consts::{SIGHUP, SIGTERM};
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    // Only Linux tells that. Elsewhere, `nohup` shows in that it takes the terminal away from standard error.
    let is_ignored = ignored.map_or(!std::io::stderr().is_terminal(), |signals| signals >> (SIGHUP - 1) & 1 == 1);
    let hangup = (!is_ignored).then_some(SIGHUP);
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGTERM].into_iter().chain(hangup)) {
        std::thread::spawn(move || signals.forever().for_each(|_| interrupt()));
    }
}

/// Writes a command's result to standard output.
pub fn print(text: &str) -> anyhow::Result<()> {
    let mut output = std::io::stdout();
    output.write_all(text.as_bytes()).and_then(|()| output.flush()).context("standard output")
}

/// File names may hold line ends and terminal escapes.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}
