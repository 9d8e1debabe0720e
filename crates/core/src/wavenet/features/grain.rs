//! Grain: how unevenly the energy of an excitation falls in time, in each of a few bands.
//!
//! The CQT's windows are too long to see crackle below about 8 kHz, so it is measured here directly.

use std::array::from_fn;
use std::f32::consts::{FRAC_1_SQRT_2, PI};
use std::ops::Range;
use std::sync::LazyLock;

use super::HOP;
use crate::dsp::vector::{fast_ln, vectorised};
use crate::dsp::{Frames, Signal, span, widen};

/// Seven bands between `EDGES_HZ`, and one that spans them all.
pub const BANDS: usize = 8;
pub const EDGES_HZ: [f32; BANDS] = [500.0, 1000.0, 2000.0, 4000.0, 7000.0, 11_000.0, 16_000.0, 21_500.0];
/// Roughness, then crest, then fine roughness, for each band.
pub const WIDTH: usize = 3 * BANDS;
/// Samples in a cell, 1.5 ms: about the shortest gap that the ear resolves.
pub const CELL: usize = 64;
/// Cells are compared with their mean over this many frames on either side, 46 ms in all.
pub const LOCAL_FRAMES: i64 = 4;
pub const SMOOTHING_FRAMES: i64 = 12;
/// How far past its frames `measure` reads, one frame to settle the filters included.
pub const REACH: i64 = (LOCAL_FRAMES + SMOOTHING_FRAMES + 1) * HOP;
/// Keeps the logarithm of a cell finite, 50 dB under the excitation's level.
pub const FLOOR_POWER: f32 = 1e-5;

const FINE_CELL: usize = 16;
const SECTIONS: usize = 4;

pub type BandValues = [f32; BANDS];

/// Two high-pass and two low-pass Butterworth sections a band. Their zeros are shared out evenly, so that each
/// section's numerator is `1 - z⁻²`.
struct Bank {
    feedback: [[BandValues; 2]; SECTIONS],
    /// Of the power, so that white noise passes at unit power.
    gain: BandValues,
}

static BANK: LazyLock<Bank> = LazyLock::new(|| {
    let feedback = from_fn(|section| {
        let tangent: BandValues = from_fn(|band| {
            let (low, high) = if band + 1 < BANDS { (band, band + 1) } else { (0, BANDS - 1) };
            (PI * EDGES_HZ[if section % 2 == 0 { low } else { high }] / 44_100.0).tan()
        });
        let norm = |k: f32| 1.0 + k / FRAC_1_SQRT_2 + k * k;
        [tangent.map(|k| 2.0 * (k * k - 1.0) / norm(k)), tangent.map(|k| (1.0 - k / FRAC_1_SQRT_2 + k * k) / norm(k))]
    });
    let mut impulse = [0.0; 2048];
    impulse[0] = 1.0;
    Bank { feedback, gain: Meter::default().energy(&feedback, &impulse).map(f32::recip) }
});

/// The state of the filter bank: the last two values of its input, and of each section's output.
#[derive(Clone, Copy, Default)]
pub struct Meter([[BandValues; 2]; SECTIONS + 1]);

impl Meter {
    /// Gives the mean power of each band in each run of `cell` samples, an even number.
    pub fn cells(&mut self, samples: &[f32], cell: usize, out: &mut [BandValues]) {
        let Bank { feedback, gain } = &*BANK;
        let gain = gain.map(|gain| gain / cell as f32);
        vectorised(
            #[inline(always)]
            || {
                for (samples, out) in samples.chunks_exact(cell).zip(&mut *out) {
                    *out = self.energy(feedback, samples);
                }
            },
        );
        for powers in out {
            *powers = from_fn(|band| powers[band] * gain[band] + FLOOR_POWER);
        }
    }

    #[inline(always)]
    fn energy(&mut self, feedback: &[[BandValues; 2]; SECTIONS], samples: &[f32]) -> BandValues {
        let mut states = self.0;
        let mut energy = [0.0; BANDS];
        for pair in samples.as_chunks::<2>().0 {
            // Each new value takes the place of the older of the two.
            for (older, newer) in [(0, 1), (1, 0)] {
                let mut x = [pair[older]; BANDS];
                for (section, [first, second]) in feedback.iter().enumerate() {
                    let before = std::mem::replace(&mut states[section][older], x);
                    let outputs = &states[section + 1];
                    for band in 0..BANDS {
                        x[band] = x[band]
                            - (before[band] + second[band] * outputs[older][band])
                            - first[band] * outputs[newer][band];
                    }
                }
                states[SECTIONS][older] = x;
                for band in 0..BANDS {
                    energy[band] += x[band] * x[band];
                }
            }
        }
        self.0 = states;
        energy
    }
}

/// Smoothed grain statistics of a mono excitation, in nepers; `WIDTH` columns.
///
/// Roughness is the log of the arithmetic over the geometric mean of the cells' powers. Crest is the log of
/// their mean square over their squared mean, which answers to rare large cells. Both are zero for a flat level.
pub fn measure(excitation: &Signal, frames: Range<i64>) -> Frames {
    let local = widen(&frames, SMOOTHING_FRAMES);
    let context = widen(&local, LOCAL_FRAMES + 1);
    let mut fine = vec![[0.0; BANDS]; span(&context) * HOP as usize / FINE_CELL];
    Meter::default().cells(&excitation.read(0, context.start * HOP..context.end * HOP), FINE_CELL, &mut fine);

    // For each hop: the means of a cell's power, its square, its log, and the log of a fine cell's power.
    let mut hops = fine.chunks_exact(HOP as usize / FINE_CELL);
    let moments = Frames::from_fn(4 * BANDS, context, |_, row| {
        let cells = (HOP as usize / CELL) as f32;
        let fine_cells = (CELL / FINE_CELL) as f32;
        for cell in hops.next().into_iter().flat_map(|hop| hop.chunks_exact(CELL / FINE_CELL)) {
            for band in 0..BANDS {
                let power = cell.iter().map(|fine| fine[band]).sum::<f32>() / fine_cells;
                let product = cell.iter().map(|fine| fine[band]).product::<f32>();
                row[band] += power / cells;
                row[BANDS + band] += power * power / cells;
                row[2 * BANDS + band] += fast_ln(power) / cells;
                row[3 * BANDS + band] += fast_ln(product) / fine_cells / cells;
            }
        }
    });
    let statistics = Frames::from_fn(WIDTH, local, |frame, row| {
        let mut mean = [0.0; 4 * BANDS];
        for hop in frame - LOCAL_FRAMES..frame + LOCAL_FRAMES {
            mean.iter_mut().zip(moments.row(hop)).for_each(|(mean, m)| *mean += m / (2 * LOCAL_FRAMES) as f32);
        }
        for band in 0..BANDS {
            let log_mean = fast_ln(mean[band]);
            row[band] = (log_mean - mean[2 * BANDS + band]).max(0.0);
            row[BANDS + band] = (fast_ln(mean[BANDS + band]) - 2.0 * log_mean).max(0.0);
            row[2 * BANDS + band] = (mean[2 * BANDS + band] - mean[3 * BANDS + band]).max(0.0);
        }
    });
    statistics.smoothed(frames, SMOOTHING_FRAMES)
}
