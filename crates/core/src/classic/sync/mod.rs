//! Ways to find where a new frame best overlaps the output (Dorran, Lawlor and Coyle 2006, section 4).

mod correlation;
mod difference;
mod envelope;
mod landmarks;

pub use correlation::Correlation;
use correlation::Scaling;
use difference::Difference;
use envelope::EnvelopeMatching;
use landmarks::{Crossings, Peaks};

use crate::dsp::vector::dot;
use crate::dsp::{Rate, Signal};
use crate::options::Synchroniser;

/// At an offset `k`, `head` lies over `tail` from its sample `k` on. They overlap at every offset.
pub struct Overlap<'a> {
    pub tail: &'a Signal,
    pub head: &'a Signal,
    pub last_offset: usize,
}

impl Overlap<'_> {
    pub fn length(&self, offset: usize) -> usize {
        (self.tail.frames() - offset).min(self.head.frames())
    }

    /// Each channel's tail and head, as far as they overlap at an offset.
    pub fn at(&self, offset: usize) -> impl Iterator<Item = (&[f32], &[f32])> {
        let length = self.length(offset);
        self.channels().map(move |(tail, head)| (&tail[offset..][..length], &head[..length]))
    }

    fn channels(&self) -> impl Iterator<Item = (&[f32], &[f32])> {
        self.tail.channels.iter().zip(&self.head.channels).map(|(tail, head)| (&tail[..], &head[..]))
    }

    /// Signs and peaks cannot be summed over channels, and a downmix may cancel, so the loudest one leads.
    fn loudest(&self) -> (&[f32], &[f32]) {
        let loudest = self.channels().map(|pair| (dot(pair.1, pair.1), pair)).max_by(|a, b| a.0.total_cmp(&b.0));
        loudest.expect("at least one channel").1
    }
}

/// One offset serves all channels.
pub trait Synchronise: Send {
    /// From 0 to `last_offset`.
    fn offset(&mut self, overlap: &Overlap) -> usize;
}

pub fn build(kind: Synchroniser, rate: Rate) -> Box<dyn Synchronise> {
    match kind {
        Synchroniser::Normalised => Box::new(Correlation::normalised()),
        Synchroniser::Unbiased => Box::new(Correlation::new(Scaling::Length)),
        Synchroniser::Simplified => Box::new(Correlation::new(Scaling::Magnitudes)),
        Synchroniser::Amdf => Box::new(Difference::Magnitude),
        Synchroniser::Msd => Box::new(Difference::Square),
        Synchroniser::EmTsm => Box::new(EnvelopeMatching::PLAIN),
        Synchroniser::MemTsm => Box::new(EnvelopeMatching::modified(rate)),
        Synchroniser::GlsTsm => Box::new(Crossings),
        Synchroniser::Peak => Box::new(Peaks),
    }
}

/// The index of the first largest value.
fn best(scores: impl IntoIterator<Item = f32>) -> usize {
    let better = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    scores.into_iter().enumerate().fold((0, f32::NEG_INFINITY), better).0
}

#[cfg(test)]
mod tests {
    use super::Synchroniser::*;
    use super::*;

    #[test]
    fn each_finds_the_delay_of_a_voiced_sound_in_opposed_channels() {
        const PERIOD: usize = 157;
        let voice = |start: usize| {
            let phase = |n: usize| (start + n) as f32 / PERIOD as f32 * std::f32::consts::TAU;
            let left: Vec<f32> =
                (0..320).map(|n| (1..6).map(|h| (h as f32 * phase(n) + 0.3).cos() / h as f32).sum()).collect();
            Signal::new(0, vec![left.iter().map(|x| -x).collect(), left])
        };
        for kind in [Normalised, Unbiased, Simplified, Amdf, Msd, EmTsm, MemTsm, GlsTsm, Peak] {
            for delay in [20, 75, 140] {
                let overlap = Overlap { tail: &voice(11), head: &voice(11 + delay), last_offset: 160 };
                let found = build(kind, Rate(16_000)).offset(&overlap);
                assert!(found.abs_diff(delay) <= 1, "{kind:?} found {found}, not {delay}");
            }
        }
    }
}
