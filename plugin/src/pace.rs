//! Notices a host that runs faster than the clock without saying so. Waiting for the sound costs such a host nothing.

use std::time::Instant;

/// A lead under this may be the jitter of a sound card's calls.
const JITTER_SECONDS: f64 = 0.01;
/// No sound card is ahead by this much. It is under the latency, so it is reached before a take's first sound is due.
const CERTAIN_SECONDS: f64 = 0.1;
const MAX_LEAD_SECONDS: f64 = 0.3;
/// A lead is forgotten over this much of the host's own time, so one that is back in real time soon has none.
const MEMORY_SECONDS: f64 = 0.15;
/// A longer call than this outlasts the latency, so it is not allowed for in full.
const MAX_CALL_SECONDS: f64 = 0.25;

pub struct Pace {
    /// A host in real time may split one period of its sound card into several calls, which come with no pause.
    period: f64,
    /// How far the sound that was asked for is ahead of the clock. Our own waits can make it negative.
    lead: f64,
    /// When the last block ended.
    last: Option<Instant>,
}

impl Pace {
    /// For a host whose calls are at most `seconds` long.
    pub fn new(seconds: f64) -> Self {
        Self { period: seconds.min(MAX_CALL_SECONDS), lead: 0.0, last: None }
    }

    pub fn forget(&mut self) {
        *self = Self::new(self.period);
    }

    /// Call this at the start of each of the host's calls.
    pub fn is_ahead(&mut self, now: Instant) -> bool {
        let idle = self.last.replace(now).map_or(0.0, |last| (now - last).as_secs_f64());
        // A pause of the host's own uses up its lead, and leaves no debt.
        let lead = (self.lead - idle).max(self.lead.min(0.0));
        self.lead = lead * (-idle / MEMORY_SECONDS).exp();
        self.lead > self.period + JITTER_SECONDS
    }

    /// And this at the end of each block, which held `seconds` of sound.
    pub fn count(&mut self, now: Instant, seconds: f64) {
        let busy = self.last.replace(now).map_or(0.0, |last| (now - last).as_secs_f64());
        // A host in real time hurries after a wait too. That must not pass for a lead, or we would wait for ever.
        let lost = if self.lead > self.period + CERTAIN_SECONDS { 0.0 } else { busy };
        self.lead = (self.lead + seconds - lost).clamp(-MAX_LEAD_SECONDS, self.period + MAX_LEAD_SECONDS);
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// A host on a clock of its own, with calls of 10 ms.
    struct Host {
        pace: Pace,
        now: Instant,
    }

    impl Host {
        fn new() -> Self {
            Self { pace: Pace::new(0.01), now: Instant::now() }
        }

        /// How many of `calls` may wait, if each comes `idle_ms` after the last and takes `busy_ms`.
        fn run(&mut self, calls: usize, idle_ms: u64, busy_ms: u64) -> usize {
            let call = |_: &usize| {
                self.now += Duration::from_millis(idle_ms);
                let is_ahead = self.pace.is_ahead(self.now);
                self.now += Duration::from_millis(busy_ms);
                self.pace.count(self.now, 0.01);
                is_ahead
            };
            (0..calls).filter(call).count()
        }
    }

    #[test]
    fn real_time_never_waits_even_with_jitter() {
        let mut host = Host::new();
        assert_eq!(host.run(1000, 9, 1), 0);
        assert_eq!((0..100).map(|_| host.run(1, 16, 0) + host.run(1, 4, 0)).sum::<usize>(), 0);
    }

    #[test]
    fn nor_does_a_period_that_is_split_into_several_calls() {
        let mut host = Host { pace: Pace::new(0.04), ..Host::new() };
        assert_eq!((0..100).map(|_| host.run(1, 40, 0) + host.run(3, 0, 0)).sum::<usize>(), 0);
    }

    #[test]
    fn a_fast_host_waits_however_slow_the_rendering_is_until_it_is_back_in_real_time() {
        let mut host = Host::new();
        host.run(1, 5000, 0);
        assert_eq!(host.run(20, 0, 0), 18);
        assert_eq!(host.run(1000, 0, 40), 1000);
        host.run(60, 10, 0);
        assert_eq!(host.run(1000, 10, 0), 0);
    }

    #[test]
    fn catching_up_after_a_wait_is_no_lead() {
        let mut host = Host::new();
        host.run(1, 0, 60);
        assert_eq!(host.run(5, 0, 0) + host.run(100, 10, 0), 0);
    }
}
