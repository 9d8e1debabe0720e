//! Noise with the mean spectrum and the stereo image of some frames of a sound.
//!
//! Each new frame is a sum of those frames, with every bin turned by a random angle. All channels turn alike, so
//! their balance, coherence and delays are kept, however many there are.

use super::random::{derive, phasors};
use super::vector::vectorised;
use super::{Complex, Signal, Stft};

/// A spectrum for each channel.
pub type Spectra = Vec<Vec<Complex>>;

/// Adds `gain` times `frame` to `sum`, turned by the angles that `key` decides.
pub fn add_at_random_phase(sum: &mut Spectra, frame: &Spectra, gain: f32, key: u64) {
    let turns = phasors(key, frame[0].len());
    for (sum, bins) in sum.iter_mut().zip(frame) {
        vectorised(
            #[inline(always)]
            || sum.iter_mut().zip(bins).zip(turns).for_each(|((sum, bin), turn)| *sum += bin * turn * gain),
        );
    }
}

/// Overlap-adds frames whose phases are unrelated.
pub struct RandomPhase {
    stft: Stft,
    seed: u64,
    next_frame: i64,
    /// Frames that have been added, and are not all complete yet.
    pending: Signal,
}

impl RandomPhase {
    /// Makes output from position `start` on.
    pub fn new(size: usize, channels: usize, seed: u64, start: i64) -> Self {
        let stft = Stft::new(size, size / 4);
        let next_frame = stft.frames_touching(&(start..start + 1)).start;
        Self { stft, seed, next_frame, pending: Signal::empty(channels, start) }
    }

    /// The output from where it stopped to `end`. `fill` gets a frame's centre and its key, and adds to its empty
    /// spectra.
    pub fn render(&mut self, end: i64, mut fill: impl FnMut(i64, u64, &mut Spectra)) -> Signal {
        let channels = self.pending.width();
        let gain = self.stft.incoherent_gain();
        let mut spectra = self.stft.spectra(channels);
        while self.stft.window_range(self.next_frame * self.stft.hop).start < end {
            let centre = self.next_frame * self.stft.hop;
            spectra.iter_mut().for_each(|spectrum| spectrum.fill(Complex::ZERO));
            fill(centre, derive(self.seed, self.next_frame as u64), &mut spectra);
            self.pending.append(&Signal::zeros(channels, self.pending.end()..self.stft.window_range(centre).end));
            for (channel, spectrum) in spectra.iter_mut().enumerate() {
                spectrum.iter_mut().for_each(|bin| *bin *= gain);
                self.stft.synthesise(spectrum, &mut self.pending, channel, centre);
            }
            self.next_frame += 1;
        }
        let output = self.pending.slice(self.pending.start..end);
        self.pending.discard_before(end);
        output
    }
}
