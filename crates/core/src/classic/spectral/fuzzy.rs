//! The fuzzy phase vocoder, after Damskägg and Välimäki (2017).
//!
//! Each bin is partly tonal, partly transient and partly noise. Noisy bins get random phases. Transient
//! bins are turned down while a hit slides through the window, and restored in the one frame that centres on it.

use std::f32::consts::PI;
use std::ops::Range;

use crate::dsp::random::{derive, uniform};
use crate::dsp::vocoder::Voicing;
use crate::dsp::{Complex, Frames, Signal, in_chunks};
use crate::render::Job;
use crate::stn::Extractor;
use crate::time_map::{OutputTime, Timing};

pub const WINDOW: usize = 4096;
const CHUNK_FRAMES: i64 = 64;
/// How sharply randomisation sets in with the noisiness and with the factor.
const SLOPE: f32 = 4.0;
/// A hit raises the mean transientness by this much within half a window; steady noise stays near one half.
const MIN_RISE: f32 = 0.1;
/// One Hann-windowed frame carries this much less than the overlapping frames together.
const LONE_FRAME_GAIN: f32 = 1.5;

pub struct Fuzzy {
    classifier: Extractor,
    hop: i64,
    size: i64,
    timing: Timing,
    seed: u64,
    /// Each bin's transientness, and their mean in each frame.
    transientness: Frames,
    means: Frames,
}

impl Fuzzy {
    pub fn new(job: &Job) -> Self {
        let size = job.rate.scaled(WINDOW);
        let classifier = Extractor::sines_with_window(job.rate, size);
        let hop = classifier.hop();
        let timing = job.timing.clone();
        let first = job.input_start.div_euclid(hop);
        let (transientness, means) = (Frames::zeros(size / 2 + 1, first..first), Frames::zeros(1, first..first));
        Self { classifier, hop, size: size as i64, timing, seed: job.seed, transientness, means }
    }

    /// How far past its range `classify` reads.
    pub fn reach(&self) -> i64 {
        2 * self.size + CHUNK_FRAMES * self.hop + self.classifier.reach()
    }

    /// Prepares for frames from this range of the input, and returns the earliest input that it will read again.
    pub fn classify(&mut self, input: &Signal, range: Range<i64>) -> i64 {
        let [first, end] = [range.start - 2 * self.size, range.end + 2 * self.size].map(|at| at.div_euclid(self.hop));
        for piece in
            in_chunks(self.means.range().end, end, CHUNK_FRAMES, |frames| self.classifier.transientness(input, frames))
        {
            self.means
                .values
                .extend(piece.values.chunks(piece.width).map(|row| row.iter().sum::<f32>() / row.len() as f32));
            self.transientness.append(&piece);
        }
        self.transientness.discard_before(first);
        self.means.discard_before(first);
        self.means.range().end * self.hop - self.classifier.reach()
    }

    /// The centre of the hit, if there is one within half a window of an input position.
    fn hit_near(&self, position: i64) -> Option<i64> {
        let half = self.size / 2 / self.hop;
        let mean = |frame: i64| self.means.row(frame)[0];
        let is_hit = |&frame: &i64| {
            mean(frame) > 0.5
                && mean(frame) - mean(frame - half - 1) > MIN_RISE
                && (1..=half).all(|step| mean(frame - step) < mean(frame) && mean(frame + step) <= mean(frame))
        };
        let frame = (position + self.hop / 2).div_euclid(self.hop);
        (frame - half..=frame + half).filter(is_hit).map(|hit| hit * self.hop).min_by_key(|hit| (hit - position).abs())
    }
}

impl Voicing for Fuzzy {
    fn adjust(&mut self, centre: i64, hop: i64, rotations: &mut [Complex], gains: &mut [Complex]) {
        let input_at = |position: i64| self.timing.input_at(OutputTime::at(position)).frame();
        let position = input_at(centre);
        let factor = self.timing.factor_at(OutputTime::at(centre)) as f32;
        let mut row = vec![0.0; rotations.len()];
        self.transientness.interpolate(position as f64 / self.hop as f64, &mut row);
        // Hits smear only when they are slowed, and a frozen one never reaches its centre.
        let hit = self.hit_near(position).filter(|_| factor > 1.0 && factor.is_finite());
        let centred = hit.is_some_and(|hit| (input_at(centre - hop / 2)..input_at(centre + hop / 2)).contains(&hit));
        let key = derive(self.seed, centre as u64);
        let depth = (SLOPE * (factor - 1.5)).tanh() + 1.0;
        for (bin, ((rotation, gain), transientness)) in rotations.iter_mut().zip(gains).zip(row).enumerate().skip(1) {
            let noisiness = 1.0 - (2.0 * transientness - 1.0).abs();
            let spread = ((SLOPE * (noisiness - 1.0)).tanh() + 1.0) * depth / 4.0;
            *gain = Complex::cis(PI * spread * (uniform(derive(key, bin as u64) as u32) - 0.5));
            match hit.filter(|_| transientness > 0.5) {
                Some(_) if centred => (*rotation, *gain) = (Complex::ONE, LONE_FRAME_GAIN.into()),
                Some(_) => *gain *= 1.0 - transientness,
                None => {}
            }
        }
    }
}
