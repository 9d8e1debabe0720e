//! The noise's level in bands of a third of an octave, as it changes from one 6 ms to the next.
//!
//! The levels start as the spectrum's, and are corrected by a short window. No mean reaches across an onset, so an edge
//! stays an edge.

use std::ops::Range;

use super::evidence::{Ratios, cell_samples};
use super::leakage::WindowBlur;
use super::spectrum;
use crate::dsp::vector::{fast_exp, fast_ln, multiply, peak, weighted_sum};
use crate::dsp::{Bands, Frames, Rate, Signal, Stft, TINY_POWER, overlap, round_up, widen};
use crate::time_map::{Span, TimeMap};

const WINDOW: usize = 256;
const HOP: usize = 64;
const MIN_BAND_BINS: usize = 2;
const BAND_OCTAVES: f32 = 1.0 / 3.0;
/// Levels are estimated with this much sound on either side.
const CONTEXT: usize = 2048;
/// The first samples of a burst may be small by chance, so its onset may be found this much too late.
const LATE_MS: f64 = 0.3;
/// No power is put lower than this share of the highest in its frame.
const FLOOR_SHARE: f32 = 1e-9;

/// One comparison, over cells that take in this many bands and frames on either side.
struct View {
    band_reach: usize,
    reach: i64,
    /// The deviance from which a difference counts.
    chance: f32,
}

/// Most quick changes move many bands together, so those come first and last. A lower `chance` follows the accidents of
/// a hiss, which flutters, and a higher one fills the gaps of a roll.
const VIEWS: [View; 3] = [WIDE, View { band_reach: 0, reach: 3, chance: 1.5 }, WIDE];
const WIDE: View = View { band_reach: 3, reach: 2, chance: 1.0 };

/// Row `m` describes sample `m * hop`.
pub fn hop(rate: Rate) -> i64 {
    rate.scaled(HOP) as i64
}

pub fn window(rate: Rate) -> usize {
    rate.scaled(WINDOW)
}

pub fn transform(rate: Rate) -> Stft {
    Stft::new(rate.scaled(WINDOW), rate.scaled(HOP))
}

pub fn bands(rate: Rate) -> Bands {
    Bands::new(rate.scaled(WINDOW) / 2 + 1, MIN_BAND_BINS, BAND_OCTAVES)
}

/// The rows of a spectrum, as the levels' window would see them.
pub struct InBands {
    pub powers: Frames,
    /// The levels start from these. Between two powers, a step would be too sharp for the corrections to take back.
    log_powers: Frames,
    /// How wide each band is in effect. The level of one thin peak wanders far more by chance than that of a hiss.
    hertz: Frames,
}

impl InBands {
    pub fn new(rate: Rate, spectrum: &Frames) -> Self {
        let bands = bands(rate);
        let fine_bands = bands.over(spectrum.width);
        let mut window_blur = WindowBlur::new(spectrum.width, bands.bins());
        let powers = Frames::from_fn(bands.count(), spectrum.range(), |frame, row| {
            bands.pool(window_blur.apply(spectrum.row(frame)), row);
        });
        let bin_hertz = rate.hz() as f32 / spectrum::window(rate) as f32;
        let mut means = vec![0.0; bands.count()];
        let mut scaled = vec![0.0; spectrum.width];
        let hertz = Frames::from_fn(bands.count(), spectrum.range(), |frame, row| {
            // Scaled so that squares neither overflow nor vanish.
            let (bins, scale) = (spectrum.row(frame), 1e9 / (peak(spectrum.row(frame)) + 1e-25));
            weighted_sum(&mut scaled, bins, &[(0, scale)]);
            fine_bands.pool(&scaled, &mut means);
            scaled.iter_mut().for_each(|power| *power *= *power);
            fine_bands.pool(&scaled, row);
            for (band, bins) in fine_bands.widths().enumerate() {
                let evenness = (means[band].powi(2) + 1e-12) / (row[band] + 1e-12);
                row[band] = 1.5 * bins * bin_hertz * evenness;
            }
        });
        Self { log_powers: powers.clone().map(|power| fast_ln(power + TINY_POWER)), powers, hertz }
    }
}

/// Adds the rows up to the end of `range`, which lies between two hits.
pub fn extend(rate: Rate, table: &mut Frames, noise: &Signal, expected: &InBands, map: &TimeMap, range: Range<i64>) {
    let hop = hop(rate);
    let known = frames_within(rate, noise.range());
    let context = widen(&range, rate.scaled(CONTEXT) as i64);
    for span in map.spans_between_onsets().filter(|span| !overlap(&span.input, &range).is_empty()) {
        // A lead-in that is shorter than a window is heard too, or the start of the rise would be lost.
        let (Span { input, heard, .. }, late) = (&span, rate.samples(LATE_MS));
        let is_short = |lead_in: i64| lead_in < rate.scaled(WINDOW) as i64;
        let (clear, start, end) = if span.is_mirrored {
            let start = if is_short(heard.start - input.start) { input.start + late } else { heard.start };
            (input.start + late..i64::MAX, start, input.end.min(heard.end))
        } else {
            let end = if is_short(input.end - heard.end) { input.end - late } else { heard.end };
            (i64::MIN..input.end - late, input.start.max(heard.start), end)
        };
        let heard = overlap(&(start.min(end)..end), &context);
        let last = (heard.end - 1).div_euclid(hop).min(known.end - 1);
        let frames = (round_up(heard.start, hop) / hop).max(known.start).min(last)..last + 1;
        // The windows of the lead-in would take in its onset, so they see this side's mirror image instead.
        let windows = widen(&(frames.start * hop..frames.end * hop), rate.scaled(WINDOW) as i64 / 2);
        let first = clear.start.clamp(windows.start, windows.end - 1);
        let sound = noise.mirrored(first..clear.end.clamp(first + 1, windows.end), windows);
        let levels = estimate(rate, &measure(rate, &sound, frames), expected);
        table.extend(&levels, round_up(span.input.end.min(range.end), hop) / hop);
    }
}

/// The frames whose windows lie within `range`; at least one.
pub fn frames_within(rate: Rate, range: Range<i64>) -> Range<i64> {
    let centres = widen(&range, -(rate.scaled(WINDOW) as i64) / 2);
    let hop = hop(rate);
    let first = round_up(centres.start, hop) / hop;
    first..centres.end.div_euclid(hop).max(first) + 1
}

/// The power of a mono `noise` in each band.
pub fn measure(rate: Rate, noise: &Signal, frames: Range<i64>) -> Frames {
    let (mut stft, bands) = (transform(rate), bands(rate));
    let mut bins = stft.spectrum();
    let scale = stft.white_power().recip();
    let powers = Frames::from_fn(bands.count(), frames, |frame, row| {
        stft.analyse(noise, 0, frame * stft.hop, &mut bins);
        bands.power(&bins, row);
    });
    powers.map(|power| power * scale)
}

fn estimate(rate: Rate, measured: &Frames, expected: &InBands) -> Frames {
    let stft = transform(rate);
    let count = measured.width;
    let frames = measured.range();
    let row_of = |frame: i64| (frame * stft.hop) as f64 / spectrum::hop(rate) as f64;
    let [logs, hertz] = [&expected.log_powers, &expected.hertz]
        .map(|table| Frames::from_fn(count, frames.clone(), |frame, row| table.interpolate(row_of(frame), row)));
    let mut levels = logs.map(|log| (fast_exp(log) - TINY_POWER).max(0.0));

    for View { band_reach, reach, chance } in VIEWS {
        let weighted = Frames::from_fn(count, frames.clone(), |frame, row| {
            let (measured, levels) = (measured.row(frame), levels.row(frame));
            let floor = FLOOR_SHARE * peak(measured).max(peak(levels)) + TINY_POWER;
            for ((out, hertz), (measured, level)) in
                row.iter_mut().zip(hertz.row(frame)).zip(measured.iter().zip(levels))
            {
                *out = hertz * (measured + floor) / (level + floor);
            }
        });
        let [weighted, hertz] = [weighted, hertz.clone()].map(|table| table.summed_across(band_reach));
        let seconds = cell_samples(stft.size, stft.hop, reach) / rate.hz() as f32;
        let gains = Ratios::averaged(&weighted, &hertz, reach, seconds).gains(chance);
        multiply(&mut levels.values, &gains.values);
    }
    levels
}
