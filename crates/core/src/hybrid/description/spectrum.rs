//! The noise's spectrum, in bins of 22 Hz every 6 ms.
//!
//! Each view is a spectrogram with its own window. It is compared with what the estimate so far would look like through
//! that window, and corrects the estimate where the two differ by more than chance.

use std::collections::BTreeMap;
use std::ops::Range;

use super::evidence::{Ratios, cell_samples};
use super::graininess::Graininess;
use super::leakage::WindowBlur;
use crate::dsp::stft::bin_powers;
use crate::dsp::vector::{add_scaled, dot, multiply, peak, vectorised, weighted_sum};
use crate::dsp::{Bands, Frames, Rate, Signal, Stft, TINY_POWER, quarter_sine, round_up, span};

const WINDOW: usize = 2048;
const HOP: usize = 256;
/// The ends of what is heard fade over this share of a window. A shorter fade splashes over the spectrum, and a longer
/// one loses the start of a hit.
const FADE_WINDOWS: f32 = 0.1;
/// No power is put lower than this share of the highest in its frame.
const FLOOR_SHARE: f32 = 1e-11;
/// The deviance from which a view's detail counts. Noise alone gives about 1. Less makes a hiss ring, and more blurs
/// rooms and birds.
const CHANCE: f32 = 1.3;
/// One bin raises the estimate by no more than 30 dB in one step. More would let leakage into an empty bin swamp its
/// band.
const MAX_RATIO: f32 = 1e3;
/// Neighbouring bins of a Hann window count as one, over this many.
const DEPENDENT_BINS: f32 = 1.94;

/// One comparison: a window, and the cells over which its ratios are averaged.
#[derive(Clone, Copy)]
struct View {
    window: usize,
    /// Bands are this many bins and octaves apart, whichever is more.
    band_bins: usize,
    band_octaves: f32,
    /// In frames on either side.
    reach: i64,
    /// The deviance from which a difference counts.
    chance: f32,
}

impl View {
    const fn new(window: usize, band_bins: usize, band_octaves: f32, reach: i64) -> Self {
        Self { window, band_bins, band_octaves, reach, chance: CHANCE }
    }
}

/// The estimate starts as a third of an octave by 60 ms.
const SMOOTH: View = View::new(1024, 4, 0.33, 10);
/// From coarse to fine, and by turns in time and in frequency, since a change in either hides the detail in the other.
const VIEWS: [View; 6] = [
    View::new(512, 6, 0.2, 1),
    View::new(1024, 3, 0.05, 10),
    View::new(2048, 1, 0.005, 6),
    View::new(512, 2, 0.02, 1),
    View::new(1024, 1, 0.005, 2),
    // The ear follows the loudness of a band this wide, chance or not, and it is too wide to be heard as a tone.
    View { chance: 0.15, ..View::new(2048, 3, 0.17, 3) },
];

pub fn window(rate: Rate) -> usize {
    rate.scaled(WINDOW)
}

/// Row `m` describes sample `m * hop`.
pub fn hop(rate: Rate) -> i64 {
    rate.scaled(HOP) as i64
}

/// The frames that lie in `heard`, or else the one after it.
fn frames_in(heard: &Range<i64>, hop: i64) -> Range<i64> {
    let first = round_up(heard.start, hop) / hop;
    first..(round_up(heard.end, hop) / hop).max(first + 1)
}

/// The rows that lie in `heard`, from that part of a mono `noise` alone.
pub fn by_evidence(rate: Rate, noise: &Signal, grain: &Graininess, heard: Range<i64>) -> Frames {
    let rows = frames_in(&heard, hop(rate));
    if noise.is_silent(heard.clone()) {
        return Frames::zeros(window(rate) / 2 + 1, rows);
    }
    let spectrogram = |window: usize| Spectrogram::new(noise, &heard, window, hop(rate).max(window as i64 / 4));
    let mut spectrograms = BTreeMap::from([(SMOOTH.window, spectrogram(rate.scaled(SMOOTH.window)))]);
    let mut spectrum = spectrograms[&SMOOTH.window].first_estimate(rate, SMOOTH, rows);
    // A short span cannot fill a long window.
    for view in VIEWS.into_iter().filter(|view| rate.scaled(view.window) <= 2 * span(&heard)) {
        let spectrogram = spectrograms.entry(view.window).or_insert_with(|| spectrogram(rate.scaled(view.window)));
        spectrogram.correct(rate, view, grain, &mut spectrum);
    }
    spectrum
}

/// Noise morphing (Moliner et al. 2024): every bin of the spectrogram, interpolated in decibels.
pub fn raw(rate: Rate, noise: &Signal, heard: Range<i64>) -> Frames {
    let Spectrogram { powers, hop: step, .. } = Spectrogram::new(noise, &heard, window(rate), window(rate) as i64 / 2);
    let logs = powers.map(|power| (power + TINY_POWER * 1e-3).ln());
    let read = |row: i64, out: &mut [f32]| logs.interpolate((row * hop(rate)) as f64 / step as f64, out);
    Frames::from_fn(logs.width, frames_in(&heard, hop(rate)), read).map(|log| (log.exp() - TINY_POWER).max(0.0))
}

/// The powers of a part of the noise, with the rest faded out.
struct Spectrogram {
    window: usize,
    hop: i64,
    /// As if the part went on past its ends.
    powers: Frames,
    /// For each frame, the share of its window that the fades let through.
    coverage: Vec<f32>,
}

impl Spectrogram {
    fn new(noise: &Signal, heard: &Range<i64>, window: usize, hop: i64) -> Self {
        let fade = (window as f32 * FADE_WINDOWS).min((heard.end - heard.start) as f32 / 2.0);
        let gain = |n: i64| quarter_sine((n - heard.start).min(heard.end - 1 - n) as f32 + 0.5, fade).powi(2);
        let mut part = noise.slice(heard.clone());
        let mut passed = Signal::mono(heard.start, vec![1.0; part.frames()]);
        let faded_in = heard.start + fade as i64;
        for edge in [heard.start..faded_in, faded_in.max(heard.end - fade as i64)..heard.end] {
            part.shape(edge.clone(), gain);
            passed.shape(edge, |n| gain(n).powi(2));
        }

        let mut stft = Stft::new(window, hop as usize);
        let window_power: Vec<f32> = stft.window().iter().map(|w| w * w / stft.white_power()).collect();
        let mut bins = stft.spectrum();
        let mut coverage = Vec::new();
        let frames = (heard.start + hop / 2).div_euclid(hop)..(heard.end + hop / 2).div_euclid(hop) + 1;
        let powers = Frames::from_fn(stft.bins(), frames, |frame, row| {
            stft.analyse(&part, 0, frame * hop, &mut bins);
            let (offset, gains) = passed.stored(0, stft.window_range(frame * hop));
            coverage.push(dot(&window_power[offset..], gains) + 1e-6);
            let scale = (coverage[coverage.len() - 1] * stft.white_power()).recip();
            bin_powers(&bins, scale, row);
        });
        Self { window, hop, powers, coverage }
    }

    /// The mean in each of the view's cells of what `fill` gives for each bin of a frame.
    fn cells(
        &self,
        rate: Rate,
        view: View,
        grain: &Graininess,
        mut fill: impl FnMut(i64, &mut [f32]),
    ) -> (Bands, Ratios) {
        let bands = Bands::new(self.powers.width, view.band_bins, view.band_octaves);
        let bin_hertz = rate.hz() as f32 / self.window as f32;
        let band_hertz: Vec<f32> = bands.widths().map(|bins| (1.5 * bins).hypot(DEPENDENT_BINS) * bin_hertz).collect();
        let hertz = Frames::from_fn(bands.count(), self.powers.range(), |frame, row| {
            add_scaled(row, &band_hertz, self.coverage[(frame - self.powers.first) as usize]);
        });
        let mut values = vec![0.0; self.powers.width];
        let weighted = Frames::from_fn(bands.count(), self.powers.range(), |frame, row| {
            fill(frame, &mut values);
            bands.pool(&values, row);
            multiply(row, hertz.row(frame));
        });
        let seconds = cell_samples(self.window, self.hop, view.reach) / rate.hz() as f32;
        let mut ratios = Ratios::averaged(&weighted, &hertz, view.reach, seconds);
        ratios.widen_chance(|frame| grain.at(frame * self.hop) / seconds);
        (bands, ratios)
    }

    /// The smooth power that the other views start from.
    fn first_estimate(&self, rate: Rate, view: View, rows: Range<i64>) -> Frames {
        let bands = Bands::new(self.powers.width, view.band_bins, view.band_octaves);
        let powers = Frames::from_fn(bands.count(), self.powers.range(), |frame, row| {
            bands.pool(self.powers.row(frame), row);
        });
        let mut spectrum = Frames::zeros(window(rate) / 2 + 1, rows).map(|_| 1.0);
        self.multiply(rate, &mut spectrum, &bands, &powers.smoothed(powers.range(), view.reach));
        spectrum
    }

    fn correct(&self, rate: Rate, view: View, grain: &Graininess, spectrum: &mut Frames) {
        let mut blurred = vec![0.0; spectrum.width];
        let mut window_blur = WindowBlur::new(spectrum.width, self.powers.width);
        let weights = self.row_weights(rate);
        let mut runs = Vec::new();
        let (bands, ratios) = self.cells(rate, view, grain, |frame, ratios| {
            let first = frame * self.hop / hop(rate) - weights.len() as i64 / 2;
            runs.clear();
            runs.extend((first..).zip(&weights).map(|(row, &weight)| (spectrum.row_start(row), weight)));
            weighted_sum(&mut blurred, &spectrum.values, &runs);
            let expected = window_blur.apply(&blurred);
            let measured = self.powers.row(frame);
            let floor = FLOOR_SHARE * peak(measured).max(peak(expected)) + TINY_POWER;
            vectorised(
                #[inline(always)]
                || {
                    for ((ratio, measured), expected) in ratios.iter_mut().zip(measured).zip(expected) {
                        *ratio = ((measured + floor) / (expected + floor)).min(MAX_RATIO);
                    }
                },
            );
        });
        self.multiply(rate, spectrum, &bands, &ratios.gains(view.chance));
    }

    /// How much each row of the spectrum around a frame's centre adds to that frame.
    fn row_weights(&self, rate: Rate) -> Vec<f32> {
        // A row stands for the time up to its neighbours, which widens the window by this many rows.
        const ROW_SPREAD: f32 = 2.9;
        let rows = (self.window as f32 / hop(rate) as f32).hypot(ROW_SPREAD);
        let reach = (0.4 * rows) as i32;
        let weights: Vec<f32> =
            (-reach..=reach).map(|row| (std::f32::consts::PI * row as f32 / rows).cos().powi(4)).collect();
        let total: f32 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }

    /// Applies gains that are given for each of this spectrogram's frames, in bands of its bins.
    fn multiply(&self, rate: Rate, spectrum: &mut Frames, bands: &Bands, gains: &Frames) {
        let bands = bands.over(spectrum.width);
        let rows_a_frame = self.hop / hop(rate);
        // The gains in bins at the frames on either side of a row.
        let (mut before, mut after) = (vec![0.0; spectrum.width], vec![0.0; spectrum.width]);
        bands.spread(gains.row(spectrum.first.div_euclid(rows_a_frame)), &mut after);
        for (row, powers) in spectrum.range().zip(spectrum.values.chunks_exact_mut(spectrum.width)) {
            let past = row.rem_euclid(rows_a_frame);
            if past == 0 || row == spectrum.first {
                std::mem::swap(&mut before, &mut after);
                bands.spread(gains.row(row.div_euclid(rows_a_frame) + 1), &mut after);
            }
            let share = past as f32 / rows_a_frame as f32;
            vectorised(
                #[inline(always)]
                || {
                    for ((power, before), after) in powers.iter_mut().zip(&before).zip(&after) {
                        *power *= before * (1.0 - share) + after * share;
                    }
                },
            );
        }
    }
}
