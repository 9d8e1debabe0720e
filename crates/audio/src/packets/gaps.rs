//! Finds the gaps in a track's timestamps. Silence in their place keeps what follows at its time.

use crate::MAX_SILENCE_SECONDS;

/// In frames of the sound.
pub struct Gaps {
    /// Timestamps may be out by so many seconds with no gap.
    tolerance: f64,
    /// When the next packet is due: by the last one's timestamp, and by all the sound since the first.
    due: Option<[f64; 2]>,
    /// In all.
    pub filled: u64,
}

impl Gaps {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, due: None, filled: 0 }
    }

    /// The next timestamp has nothing to do with those before it.
    pub fn restart(&mut self) {
        self.due = None;
    }

    /// The silence that belongs before a packet with this time and so many frames.
    ///
    /// It must be late by both counts. By the first alone, packets that share one timestamp would leave gaps. By the
    /// second alone, so would a clock that drifts.
    pub fn before(&mut self, time: f64, frames: usize, rate: u32) -> u64 {
        let [after_last, after_all] = self.due.unwrap_or([time; 2]);
        let late = (time - after_last).min(time - after_all).round();
        let seconds = late / f64::from(rate);
        let gap = if seconds > self.tolerance && seconds < MAX_SILENCE_SECONDS { late } else { 0.0 };
        self.due = Some([time, after_all + gap].map(|start| start + frames as f64));
        self.filled += gap as u64;
        gap as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_true_gap_is_filled() {
        let found = |times: &[f64]| {
            let mut gaps = Gaps::new(0.015);
            Vec::from_iter(times.iter().map(|&time| gaps.before(time, 20, 1000)))
        };
        assert_eq!(found(&[500.0, 521.0, 1540.0, 1560.0]), [0, 0, 999, 0]);
        assert_eq!(found(&[0.0, 0.0, 0.0, 60.0]), [0; 4]);
        assert_eq!(found(&[0.0, 30.0, 60.0, 90.0]), [0; 4]);
        assert_eq!(found(&[0.0, 1e9, 40.0]), [0; 3]);
    }
}
