//! Tells the two kinds of sound that the partials leave behind.
//!
//! The *bed* goes on whether tones sound or not, like rain, and is noise. The *halo* comes and goes with the tones:
//! their reverberation, and what their fit missed. As noise it would be heard as breath.

use std::ops::Range;

use super::partials::Partial;
use crate::dsp::vector::nearby;
use crate::dsp::{Bands, Complex, Frames, Stft, rise_db, widen};

const BAND_STEPS: (usize, f32) = (4, 0.2);
/// Levels are smoothed over this many frames on either side.
const SMOOTHING_FRAMES: i64 = 8;
/// What goes on all the time is the lowest level within this many frames, 0.28 s.
const BED_FRAMES: i64 = 48;
/// How far past its frames a `Halo` looks.
pub const REACH_FRAMES: i64 = BED_FRAMES + SMOOTHING_FRAMES;
/// A bed has no peak narrower than this many bands on either side.
const BED_BANDS: usize = 3;
/// A level comes and goes if it stands this far above its lowest; steady noise does not.
const ABOVE_LOWEST_DB: Range<f32> = 4.0..8.0;
/// Within this many bands, the tones must be this loud against the residual for it to be their halo.
const TONE_BANDS: usize = 8;
const TONES_DB: Range<f32> = -14.0..-8.0;

/// One frame.
pub struct Sounds<'a> {
    pub partials: &'a [Partial],
    /// The spectra of the partials and of what they leave.
    pub tones: &'a [Complex],
    pub residual: &'a [Complex],
}

pub struct Halo {
    bands: Bands,
    /// The bands' powers of the clear tones, then of the residual, then of all tones.
    levels: Frames,
}

impl Halo {
    pub fn new<'a>(stft: &Stft, frames: &Range<i64>, sounds: impl Fn(i64) -> Sounds<'a>) -> Self {
        let bands = Bands::new(stft.bins(), BAND_STEPS.0, BAND_STEPS.1);
        let (count, mut clear) = (bands.count(), vec![0.0; stft.bins()]);
        let power_of_unit_tone = stft.white_power() * stft.size as f32 / 4.0;
        let levels = Frames::from_fn(3 * count, widen(frames, REACH_FRAMES), |frame, row| {
            let Sounds { partials, tones, residual } = sounds(frame);
            clear.fill(0.0);
            for partial in partials {
                clear[partial.bin(stft.size)] += partial.clarity * partial.value.norm_sqr() * power_of_unit_tone;
            }
            bands.pool(&clear, |power| *power, row);
            bands.power(residual, &mut row[count..]);
            bands.power(tones, &mut row[2 * count..]);
        });
        Self { bands, levels: levels.smoothed(widen(frames, BED_FRAMES), SMOOTHING_FRAMES) }
    }

    /// For each bin of a frame, the halo's share of the residual's power.
    pub fn shares(&self, frame: i64, shares: &mut [f32]) {
        let count = self.bands.count();
        let (clear, residual) = (&self.levels.row(frame)[..count], &self.levels.row(frame)[count..2 * count]);
        let (mut lowest_residual, mut lowest_whole) = (vec![f32::MAX; count], vec![f32::MAX; count]);
        for other in (frame - BED_FRAMES..=frame + BED_FRAMES).step_by(SMOOTHING_FRAMES as usize / 2) {
            let (residual, tones) = self.levels.row(other)[count..].split_at(count);
            for band in 0..count {
                lowest_residual[band] = lowest_residual[band].min(residual[band]);
                lowest_whole[band] = lowest_whole[band].min(residual[band] + tones[band]);
            }
        }
        // The least and then the most of the neighbours takes the peaks off, and leaves the slopes.
        let bed = nearby(&nearby(&lowest_residual, BED_BANDS, f32::min), BED_BANDS, f32::max);
        // A hum explains nothing that comes and goes.
        let passing =
            clear.iter().zip(lowest_whole).map(|(&tones, lowest)| tones * rise_db(tones, lowest, ABOVE_LOWEST_DB));
        let [near_tones, near_residual] =
            [&passing.collect::<Vec<_>>(), residual].map(|levels| nearby(levels, TONE_BANDS, |sum, level| sum + level));
        let share = |band: usize| {
            rise_db(near_tones[band], near_residual[band], TONES_DB)
                * rise_db(residual[band], bed[band], ABOVE_LOWEST_DB)
        };
        self.bands.spread(&(0..count).map(share).collect::<Vec<_>>(), shares);
    }
}
