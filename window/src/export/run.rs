//! An export that is under way, on threads of its own.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use anyhow::{Result, anyhow};
use dilato_files::{Consent, Guard};
use dilato_job::Event;
use egui::{Align, Layout, ProgressBar, Ui};

use super::order::Order;
use crate::messages::{Level, Messages};
use crate::{locked, text};

#[derive(Default)]
struct Shared {
    share: f32,
    is_cancelled: bool,
    warnings: Vec<String>,
}

/// Dropping it cancels it, and waits until its unfinished files are gone.
pub struct Export {
    output: PathBuf,
    shared: Arc<Mutex<Shared>>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl Export {
    pub fn start(order: Order) -> Self {
        let shared = Arc::<Mutex<Shared>>::default();
        let (output, theirs) = (order.paths.output.clone(), Arc::clone(&shared));
        // The threads of the global pool would outlive a plug-in's code.
        let thread = std::thread::spawn(move || {
            let pool = rayon::ThreadPoolBuilder::new();
            pool.build_scoped(|thread| thread.run(), |pool| pool.install(|| run(&order, &theirs)))?
        });
        Self { output, shared, thread: Some(thread) }
    }

    pub fn show(&self, ui: &mut Ui) {
        let mut shared = locked(&self.shared);
        let row = |ui: &mut Ui| {
            shared.is_cancelled |= ui.button("Cancel export").clicked();
            let label = format!("Exporting {}: {:.0} %", text::file_name(&self.output), 100.0 * shared.share);
            ui.add(ProgressBar::new(shared.share).text(label).corner_radius(4));
        };
        ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), row));
    }

    /// Once it is over, says how it went, and gives whether it succeeded.
    pub fn conclude(&mut self, messages: &mut Messages) -> Option<bool> {
        let thread = self.thread.take_if(|thread| thread.is_finished())?;
        let outcome = thread.join().unwrap_or_else(|_| Err(anyhow!("{}: the export failed", self.output.display())));
        let mut shared = locked(&self.shared);
        shared.warnings.drain(..).for_each(|warning| messages.add(Level::Warning, warning));
        match &outcome {
            Ok(()) => messages.add(Level::Note, format!("Exported {}", self.output.display())),
            Err(_) if shared.is_cancelled => {
                messages.add(Level::Note, "The export was cancelled. Nothing was written.")
            }
            Err(error) => messages.add_error(error),
        }
        Some(outcome.is_ok())
    }
}

impl Drop for Export {
    fn drop(&mut self) {
        locked(&self.shared).is_cancelled = true;
        drop(self.thread.take().map(JoinHandle::join));
    }
}

fn run(order: &Order, shared: &Mutex<Shared>) -> Result<()> {
    let guard = Guard::new([&*order.paths.input], Consent::Refused);
    order.replaced.iter().for_each(|path| guard.release(path));
    guard.check(order.paths.written())?;
    order.job()?.run(&order.paths, &guard, &mut |event| {
        let mut shared = locked(shared);
        match event {
            Event::Progress { done, total, .. } => {
                shared.share = total.map_or(0.0, |all| done as f32 / all.max(1) as f32)
            }
            Event::Warning(warning) => shared.warnings.push(warning.into()),
        }
        if shared.is_cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}
