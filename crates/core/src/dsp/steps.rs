//! Long work that can be done a little at a time. It is written as an `async` function that awaits a [`pause`] between
//! its steps, and nothing else.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

pub struct Steps<T>(Pin<Box<dyn Future<Output = T> + Send>>);

impl<T> Steps<T> {
    pub fn new(work: impl Future<Output = T> + Send + 'static) -> Self {
        Self(Box::pin(work))
    }

    /// Works until the next pause, or gives the result. It must not be called after that.
    pub fn step(&mut self) -> Option<T> {
        match self.0.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => Some(result),
            Poll::Pending => None,
        }
    }
}

/// Does all steps at once.
pub fn at_once<T>(work: impl Future<Output = T>) -> T {
    let mut work = std::pin::pin!(work);
    loop {
        if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return result;
        }
    }
}

pub async fn pause() {
    let mut has_paused = false;
    poll_fn(|_| if std::mem::replace(&mut has_paused, true) { Poll::Ready(()) } else { Poll::Pending }).await;
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn sum_of(count: u32) -> u32 {
        let mut sum = 0;
        for number in 1..=count {
            sum += number;
            pause().await;
        }
        sum
    }

    #[test]
    fn work_stops_at_each_pause() {
        let mut steps = Steps::new(sum_of(2));
        assert_eq!([steps.step(), steps.step(), steps.step()], [None, None, Some(3)]);
        assert_eq!(at_once(sum_of(4)), 10);
    }
}
