//! What the network is told about a sound, and what it is asked to make.

pub mod grain;
pub mod waveform;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::dsp::vector::fast_ln;
use crate::dsp::{Bands, Frames, Signal, Stft, TINY_POWER, cqt, widen};

/// Samples between conditioning frames.
pub const HOP: i64 = cqt::HOP;
/// How far past its frames `describe` reads.
pub const REACH: i64 = cqt::REACH + (grain::SMOOTHING_FRAMES + 1) * HOP;
/// How much of the excitation it needs on either side. Only the CQT's lowest octaves would see further.
pub const EXCITATION_REACH: i64 = 32 * HOP;
/// The leading columns of the `Texture` features that come from the CQT.
pub const CQT_COLUMNS: usize = 2 * REGIONS;

/// CQT regions of a little over half an octave.
const REGIONS: usize = 18;
const SPECTROGRAM_WINDOW: usize = 1024;
/// The level, 120 dB under full scale, that absolute spectra do not fall below.
const SPECTRUM_FLOOR_POWER: f32 = 1e-12;

/// The signal that a network learns to make.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Target {
    /// The whitened noise; the stretcher colours it afterwards.
    Excitation,
    /// The noise part itself, as in the paper.
    Waveform,
}

impl Target {
    /// The value of a full-scale 16-bit sample in the network's units, in which sounds are of order one.
    pub fn full_scale(self) -> f32 {
        match self {
            Self::Excitation => 64.0,
            Self::Waveform => 16.0,
        }
    }

    /// The distance between neighbouring 16-bit values.
    pub fn step(self) -> f32 {
        self.full_scale() / 32_768.0
    }
}

/// The local conditioning signal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Conditioning {
    /// The excitation's grain, and its CQT's slow shape and flicker in 18 regions. Blind to the level.
    Texture,
    /// The log magnitudes of the 451 CQT bins, as in the paper.
    Cqt,
    /// Log magnitudes in mel-spaced bands.
    Mel,
    /// Log magnitudes of a 1024-point spectrogram.
    Linear,
}

impl Conditioning {
    pub fn width(self) -> usize {
        match self {
            Self::Texture => CQT_COLUMNS + grain::WIDTH,
            Self::Cqt => cqt::BINS,
            Self::Mel | Self::Linear => self.spectrogram_bands().count(),
        }
    }

    pub fn roughness_column(self) -> Option<usize> {
        (self == Self::Texture).then_some(CQT_COLUMNS)
    }

    fn spectrogram_bands(self) -> Bands {
        // A constant step in mel is a step in hertz that is proportional to the frequency plus 700 Hz.
        const MEL_CORNER_BINS: f32 = 700.0 / 44_100.0 * SPECTROGRAM_WINDOW as f32;
        let step = |bin: usize| if self == Self::Mel { ((bin as f32 + MEL_CORNER_BINS) / 22.0).round() } else { 1.0 };
        Bands::with_steps(SPECTROGRAM_WINDOW / 2 + 1, |bin| step(bin) as usize)
    }
}

/// The conditioning of a mono noise, over the frames in which its excitation has the given `grain`.
pub fn describe(kind: Conditioning, noise: &Signal, excitation: &Signal, grain: &Frames) -> Frames {
    let frames = grain.range();
    let log_magnitude = |power: f32| 0.5 * fast_ln(power + SPECTRUM_FLOOR_POWER);
    match kind {
        // In the noise itself, every start and stop would flicker as crackle does.
        Conditioning::Texture => {
            Frames::beside(&[&shape_and_flicker(excitation, frames), &grain.clone().map(compress)])
        }
        Conditioning::Cqt => cqt::power(noise, 0, frames).map(log_magnitude),
        Conditioning::Mel | Conditioning::Linear => {
            let bands = kind.spectrogram_bands();
            let mut stft = Stft::new(SPECTROGRAM_WINDOW, HOP as usize);
            let mut spectrum = stft.spectrum();
            let power = Frames::from_fn(bands.count(), frames, |frame, row| {
                stft.analyse(noise, 0, frame * HOP, &mut spectrum);
                bands.power(&spectrum, row);
            });
            power.map(|power| log_magnitude(power / stft.white_power()))
        }
    }
}

/// Spreads out the small values, where hiss and fine patter differ.
fn compress(unevenness: f32) -> f32 {
    fast_ln(unevenness.max(0.0) + 0.03)
}

/// For each CQT region: its log level against the other regions, then how much that level flickers.
fn shape_and_flicker(sound: &Signal, frames: Range<i64>) -> Frames {
    let bins = cqt::coarse_power(sound, 0, widen(&frames, grain::SMOOTHING_FRAMES));
    let moments = Frames::from_fn(2 * REGIONS, bins.range(), |frame, row| {
        let bins = bins.row(frame);
        let floor = bins.iter().sum::<f32>() * 1e-10 + TINY_POWER;
        for region in 0..REGIONS {
            row[region] = bins[region * cqt::BINS / REGIONS..(region + 1) * cqt::BINS / REGIONS].iter().sum();
            row[region] += floor;
            row[REGIONS + region] = fast_ln(row[region]);
        }
    });
    let mut slow = moments.smoothed(frames, grain::SMOOTHING_FRAMES);
    for row in slow.values.chunks_exact_mut(2 * REGIONS) {
        let (levels, flicker) = row.split_at_mut(REGIONS);
        levels.iter_mut().for_each(|power| *power = fast_ln(*power));
        flicker.iter_mut().zip(&*levels).for_each(|(mean_log, log_mean)| *mean_log = compress(log_mean - *mean_log));
        let mean = levels.iter().sum::<f32>() / REGIONS as f32;
        levels.iter_mut().for_each(|level| *level -= mean);
    }
    slow
}
