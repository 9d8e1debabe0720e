//! The thread that keeps the rendering just ahead of the audio thread.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Duration;

use super::controls::Shared;
use super::lane::caught;
use crate::error::ProcessError;

/// What decides which block comes next: the playback of a whole sound, or the takes of a live input.
pub trait Deck: Send + 'static {
    /// Does the next piece of work, or returns false if it has to wait.
    fn step(&mut self) -> Result<bool, ProcessError>;
}

/// After a failure the audio thread gets no more blocks, and is told so that it does not wait for them.
pub fn run(mut deck: impl Deck, shared: &Shared) {
    let outcome = caught(|| {
        while !shared.stopped.load(Relaxed) {
            if !deck.step()? {
                std::thread::park_timeout(Duration::from_millis(100));
            }
        }
        Ok(())
    });
    if let Err(error) = outcome {
        shared.failure.get_or_init(|| error);
    }
    shared.stopped.store(true, Release);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::lane::Lane;
    use crate::live::outlet::Outlet;
    use crate::live::priority::Priority;
    use crate::live::{Controls, Remote, Setup, queue};
    use crate::options::Options;

    impl<F: FnMut() -> Result<bool, ProcessError> + Send + 'static> Deck for F {
        fn step(&mut self) -> Result<bool, ProcessError> {
            self()
        }
    }

    /// What an offline caller is told of a worker that runs `deck`.
    fn failure_of(deck: impl Deck) -> Option<String> {
        let options = Options::default();
        let (setup, remote) = (Setup::new(44_100, 1, &options).unwrap(), Remote::new(Controls::new(8.0, &options)));
        remote.set_offline(true);
        Outlet::new(&setup, remote.clone(), deck, queue::queue().1, 0).unwrap().fetch(64, Some(0));
        remote.failure().filter(|_| remote.is_finished()).map(ProcessError::to_string)
    }

    #[test]
    fn an_error_or_a_panic_is_reported_and_ends_the_wait() {
        assert_eq!(failure_of(|| Err(ProcessError::Engine("no memory".into()))).unwrap(), "no memory");
        assert!(failure_of(|| panic!("index {} of 2", std::hint::black_box(3))).unwrap().contains("index 3 of 2"));
    }

    #[test]
    fn a_panic_of_the_analysis_is_reported_too() {
        let lane = Lane::new("test", 1, Priority::Ordinary).unwrap();
        let task = lane.start(|| panic!("no tile"));
        assert!(failure_of(move || task.take().map(|_: Option<()>| false)).unwrap().contains("no tile"));
    }
}
