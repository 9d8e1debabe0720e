//! A thread for what the audio thread must not do itself. It ends before the plug-in can be unloaded.

use std::io::Write;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use dilato_core::Remote;

use crate::feed::Feeder;

const MAX_WAITING: usize = 16;

pub enum Chore {
    DropOldFeed,
    /// Says why this one's slow sound has stopped.
    Report(Remote),
}

pub struct Chores(Option<(SyncSender<Chore>, JoinHandle<()>)>);

impl Chores {
    pub fn new(feeder: Arc<Feeder>) -> Self {
        let (sender, receiver) = sync_channel(MAX_WAITING);
        let work = move |chore| match chore {
            Chore::DropOldFeed => feeder.drop_old(),
            Chore::Report(remote) => {
                if let Some(message) = remote.failure().map(|cause| format!("the slow sound has stopped: {cause}")) {
                    let _ = writeln!(std::io::stderr(), "dilato: {message}");
                    feeder.fail(message);
                }
            }
        };
        Self(Some((sender, std::thread::spawn(move || receiver.into_iter().for_each(work)))))
    }

    pub fn add(&self, chore: Chore) {
        let _ = self.0.as_ref().map(|(sender, _)| sender.try_send(chore));
    }
}

impl Drop for Chores {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
