//! Reshapes the new noise, band by band, to the level that the input's noise had at the mapped time
//! (after Fierro et al. 2023, section 4.2). The partials carry their own envelopes.
//!
//! The colouring's long window smears the level. The gain takes that out, and also any lasting error of the network's.

use std::ops::Range;

use super::colour;
use crate::dsp::vector::{peak, vectorised, weighted_sum};
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, TINY_POWER, overlap, span, widen};
use crate::hybrid::NoisePart;
use crate::hybrid::description::{Description, levels};
use crate::hybrid::reach::OutputReach;
use crate::time_map::{Span, TimeMap};

/// Half of the levels' window. The gains change no faster than that window lets the levels.
const HOP: usize = 128;
/// Lasting errors are summed in blocks of this many frames, and over this many blocks on either side. That is about
/// 0.1 s, so the grain passes untouched.
const BLOCK_FRAMES: i64 = 4;
const SMOOTHING_BLOCKS: i64 = 7;
/// 6 dB. More would raise what the branches got wrong.
const MAX_LASTING_GAIN: f32 = 4.0;
/// Bands this far under the loudest are left as they are.
const FLOOR_SHARE: f32 = 1e-9;

fn hop(rate: Rate) -> i64 {
    rate.scaled(HOP) as i64
}

/// How far past a range `reshape` reads the new noise. It reads the description a colouring window further.
pub fn reach(rate: Rate) -> OutputReach {
    OutputReach(((SMOOTHING_BLOCKS + 2) * BLOCK_FRAMES + 3) * hop(rate))
}

/// `range` of `made`, at the levels of `noise`.
pub fn reshape(rate: Rate, made: &Signal, noise: &NoisePart, maps: &[TimeMap], range: Range<i64>) -> Signal {
    Signal::beside(maps.iter().zip(&noise.descriptions).enumerate().map(|(channel, (map, description))| {
        let mut output = Signal::empty(1, range.start);
        // Each span between hits is taken by itself, or a hit's gains and their ringing would reach back before it.
        for (span, span_range) in map.spans_over(range.clone()) {
            let context = overlap(&overlap(&widen(&span_range, reach(rate)), &span.output), &made.range());
            let alone = made.select(channel..channel + 1, context);
            output.append(&reshape_span(rate, &alone, description, map, &span, span_range));
        }
        output
    }))
}

fn reshape_span(
    rate: Rate,
    made: &Signal,
    noise: &Description,
    map: &TimeMap,
    hit_span: &Span,
    range: Range<i64>,
) -> Signal {
    let (mut stft, bands) = (Stft::sparse(levels::window(rate), hop(rate) as usize), levels::bands(rate));
    let count = bands.count();
    let bins = stft.bins();
    let hop = stft.hop;
    let frames = stft.frames_touching(&range);
    let blocks = frames.start.div_euclid(BLOCK_FRAMES) - 1..frames.end.div_euclid(BLOCK_FRAMES) + 2;
    let context = widen(&blocks, SMOOTHING_BLOCKS);
    let context_frames = context.start * BLOCK_FRAMES..context.end * BLOCK_FRAMES;
    let coloured = coloured_levels(rate, noise, map, hit_span, context_frames.clone());

    // For each block: the sum of each band's level over what the colouring gives, and then the number of frames.
    let mut errors = Frames::zeros(count + 1, context);
    let mut levels = vec![0.0; count];
    let mut spectra = vec![Complex::ZERO; span(&frames) * bins];
    let mut spare = stft.spectrum();
    let whole_windows = widen(&made.range(), -(stft.size as i64) / 2);
    for (index, frame) in context_frames.enumerate() {
        let (is_kept, is_whole) = (frames.contains(&frame), whole_windows.contains(&(frame * hop)));
        let spectrum =
            if is_kept { &mut spectra[(frame - frames.start) as usize * bins..][..bins] } else { &mut spare };
        if is_kept || is_whole {
            stft.analyse(made, 0, frame * hop, spectrum);
        }
        if is_whole {
            bands.power(spectrum, &mut levels);
            let sums = &mut errors.values[index / BLOCK_FRAMES as usize * (count + 1)..][..=count];
            let expected = coloured.row(frame);
            let scale = stft.white_power().recip();
            let floor = floor(expected);
            for ((sum, level), expected) in sums.iter_mut().zip(&levels).zip(expected) {
                *sum += (level * scale + floor) / (expected + floor);
            }
            sums[count] += 1.0;
        }
    }
    let errors = errors.smoothed(blocks, SMOOTHING_BLOCKS);

    let mut output = Signal::zeros(1, range);
    let mut error = vec![0.0; count + 1];
    let mut leveller = Leveller::new(rate);
    for (frame, spectrum) in frames.zip(spectra.chunks_exact_mut(bins)) {
        errors.interpolate((frame as f64 + 0.5) / BLOCK_FRAMES as f64 - 0.5, &mut error);
        noise.levels.interpolate(map.row_in(hit_span, frame * hop, levels::hop(rate)), &mut levels);
        for (level, sum) in levels.iter_mut().zip(&error) {
            *level *= ((error[count] + 1e-3) / (sum + 1e-3)).min(MAX_LASTING_GAIN);
        }
        leveller.apply(spectrum, coloured.row(frame), &levels);
        stft.synthesise(spectrum, &mut output, 0, frame * hop);
    }
    output
}

/// Takes the spectrum of a short window from one level in each band to another.
pub struct Leveller {
    bands: Bands,
    in_bands: Vec<f32>,
    /// The amplitudes that it takes the spectrum from, and to.
    in_bins: [Vec<f32>; 2],
}

impl Leveller {
    pub fn new(rate: Rate) -> Self {
        let bands = levels::bands(rate);
        Self { in_bands: vec![0.0; bands.count()], in_bins: [(); 2].map(|()| vec![0.0; bands.bins()]), bands }
    }

    /// Amplitudes are spread over the bins, and not gains, or an empty band would drag the edge of a full one along.
    pub fn apply(&mut self, spectrum: &mut [Complex], from: &[f32], to: &[f32]) {
        for (levels, in_bins) in [from, to].into_iter().zip(&mut self.in_bins) {
            amplitudes(levels, &mut self.in_bands);
            self.bands.spread(&self.in_bands, in_bins);
        }
        let [from, to] = &self.in_bins;
        vectorised(
            #[inline(always)]
            || spectrum.iter_mut().zip(from).zip(to).for_each(|((bin, from), to)| *bin *= to / from),
        );
    }
}

/// None is zero, so that they can be divided by.
pub fn amplitudes(levels: &[f32], out: &mut [f32]) {
    let floor = floor(levels);
    out.iter_mut().zip(levels).for_each(|(out, level)| *out = (level + floor).sqrt());
}

fn floor(levels: &[f32]) -> f32 {
    FLOOR_SHARE * peak(levels) + TINY_POWER
}

/// The levels that the colouring gives a flat excitation, in some frames of the output.
fn coloured_levels(rate: Rate, noise: &Description, map: &TimeMap, span: &Span, frames: Range<i64>) -> Frames {
    let stft = colour::transform(rate);
    let hop = hop(rate);
    let table = &noise.spectrum_in_bands;
    let amplitudes =
        Frames::from_fn(table.width, stft.frames_touching(&(frames.start * hop..frames.end * hop)), |frame, row| {
            table.interpolate(colour::row_at(rate, map, span, frame * stft.hop), row);
        });
    let amplitudes = amplitudes.map(f32::sqrt);
    let mut runs = Vec::new();
    let levels = Frames::from_fn(table.width, frames, |frame, row| {
        let run = |long_frame: i64| {
            let in_window = frame * hop - stft.window_range(long_frame * stft.hop).start;
            (amplitudes.row_start(long_frame), stft.share_at(in_window as usize))
        };
        runs.clear();
        runs.extend(stft.frames_touching(&(frame * hop..frame * hop + 1)).map(run));
        weighted_sum(row, &amplitudes.values, &runs);
    });
    levels.map(|amplitude| amplitude * amplitude)
}
