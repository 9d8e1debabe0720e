//! A thread that works out what the window wants to show, the most wanted first.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::JoinHandle;

use crate::locked;

struct Queues<Request, Answer> {
    /// The last is done first.
    wanted: Vec<Request>,
    /// The request that is being worked on.
    taken: Option<Request>,
    answers: Vec<(Request, Answer)>,
    is_closed: bool,
}

pub struct Worker<Request, Answer> {
    shared: Arc<(Mutex<Queues<Request, Answer>>, Condvar)>,
    thread: Option<JoinHandle<()>>,
}

impl<Request: Copy + PartialEq + Send + 'static, Answer: Send + 'static> Worker<Request, Answer> {
    pub fn new(mut work: impl FnMut(Request) -> Answer + Send + 'static) -> Self {
        let queues = Queues { wanted: Vec::new(), taken: None, answers: Vec::new(), is_closed: false };
        let shared = Arc::new((Mutex::new(queues), Condvar::new()));
        let theirs = Arc::clone(&shared);
        let thread = std::thread::spawn(move || {
            let (queues, changed) = &*theirs;
            loop {
                let waited = changed.wait_while(locked(queues), |queues| queues.wanted.is_empty() && !queues.is_closed);
                let mut guard = waited.unwrap_or_else(PoisonError::into_inner);
                guard.taken = guard.wanted.pop();
                let Some(request) = guard.taken else { return };
                drop(guard);
                let answer = work(request);
                let mut guard = locked(queues);
                guard.answers.push((request, answer));
                guard.taken = None;
            }
        });
        Self { shared, thread: Some(thread) }
    }

    /// Replaces what was wanted before.
    pub fn want(&self, requests: &[Request]) {
        let mut queues = locked(&self.shared.0);
        let is_new = |request: &Request| {
            queues.taken != Some(*request) && queues.answers.iter().all(|answer| answer.0 != *request)
        };
        queues.wanted = requests.iter().rev().copied().filter(is_new).collect();
        self.shared.1.notify_one();
    }

    pub fn take_answers(&self) -> Vec<(Request, Answer)> {
        std::mem::take(&mut locked(&self.shared.0).answers)
    }
}

impl<Request, Answer> Drop for Worker<Request, Answer> {
    fn drop(&mut self) {
        let mut queues = locked(&self.shared.0);
        (queues.wanted, queues.is_closed) = (Vec::new(), true);
        drop(queues);
        self.shared.1.notify_one();
        drop(self.thread.take().map(JoinHandle::join));
    }
}
