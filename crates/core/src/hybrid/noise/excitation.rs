//! The excitation: noise with its description divided out, which leaves the grain.
//!
//! The levels go first, and then what the spectrum has beyond them. So the network is not asked for what the envelope
//! and the colouring make.

use std::ops::Range;

use super::envelope;
use crate::dsp::random::gaussian_noise;
use crate::dsp::vector::{add_scaled, fast_exp, fast_ln, peak, vectorised};
use crate::dsp::{DB_PER_NEPER, Frames, Rate, Signal, Stft, TINY_POWER, overlap, round_up, widen};
use crate::hybrid::description::{Description, levels, spectrum};
use crate::hybrid::reach::InputReach;
use crate::time_map::{Onset, TimeMap};

/// Bins this far below their band hold little but leakage and codec holes, and are filled with white noise. A lower
/// share raises those into false grain, and a higher one dilutes real crackle.
const EMPTY_POWER_SHARE: f32 = 1e-3;
/// A peak this low, 240 dB down, is digital silence.
const SILENCE: f32 = 1e-12;
/// An onset's attack lasts from this time before it to this time after it. Less leaves its edge to be made again as
/// crackle, and more leaves no grain between close strokes.
const ATTACK_MS: [f64; 2] = [3.0, 4.0];
/// The levels are divided out as their mean over this many frames on either side. What is quicker, under about 12 ms
/// from a peak to a dip, is grain. Fewer smooths a sizzle, and more makes crackle of a roll.
const SLOW_FRAMES: i64 = 18;
/// Between onsets that are closer than this, 35 ms, a decay is divided out as it is. A crackle rises again in that
/// time, by this much on average. A higher limit smooths crackle, and a lower one roughens the decays of a roll.
const MIN_SLOW_SPAN_FRAMES: i64 = 24;
const MAX_DECAY_RISE_DB: f32 = 1.0;
/// A level that stands this far over that mean, and over the power on one side of it, is a start, a stop or an event.
/// The snaps of a crackle stand as far over a mean of decibels, but have others on both sides. Less cuts real snaps
/// out, and more turns a gate's edge into crackle.
const MAX_GRAIN_DB: f32 = 14.0;
/// The frames that make up a side: from 3 to 20 ms away.
const SIDE_FRAMES: Range<i64> = 2..14;

/// How far past a range `whiten` reads the noise and its description.
pub fn reach(rate: Rate) -> InputReach {
    InputReach(spectrum::window(rate) as i64 + (SLOW_FRAMES + MIN_SLOW_SPAN_FRAMES + 8) * levels::hop(rate))
}

/// `range` of one channel, with unit variance and a flat spectrum. Where the sound starts or stops, the grain before
/// that place stands in for it, or the network would make crackle of the edge.
pub fn whiten(
    rate: Rate,
    noise: (&Signal, usize),
    description: &Description,
    map: &TimeMap,
    range: Range<i64>,
) -> Signal {
    let context = widen(&range, spectrum::window(rate) as i64);
    let (levelled, gaps) = without_levels(rate, noise, description, map, context);
    let mut output = without_fine_spectrum(rate, &levelled, description, range.clone());
    for gap in gaps {
        let stand_in = match gap.start - (gap.end - gap.start) {
            start if start >= range.start => output.read(0, start..gap.start),
            _ => gaussian_noise(1, gap.clone()).channels.remove(0),
        };
        let (offset, samples) = output.stored_mut(0, gap);
        samples.copy_from_slice(&stand_in[offset..][..samples.len()]);
    }
    output
}

/// Brings every band to a level of 1. Also gives the gaps that hold no grain, in order, and leaves them silent.
fn without_levels(
    rate: Rate,
    (noise, channel): (&Signal, usize),
    description: &Description,
    map: &TimeMap,
    range: Range<i64>,
) -> (Signal, Vec<Range<i64>>) {
    let mut stft = levels::transform(rate);
    let mut leveller = envelope::Leveller::new(rate);
    let frames = stft.frames_touching(&range);
    let hop = stft.hop;
    let slow = slow_levels(&description.levels, hop, map, frames.clone());
    let (flat, mut expected) = (vec![1.0; slow.width], vec![0.0; slow.width]);
    let mut bins = stft.spectrum();
    let mut output = Signal::zeros(1, range);
    let mut gaps = Vec::<Range<i64>>::new();
    for frame in frames {
        let centre = frame * hop;
        let slow = slow.row(frame);
        description.spectrum_in_bands.interpolate(centre as f64 / spectrum::hop(rate) as f64, &mut expected);
        let stands_over = |others: &[f32]| {
            [description.levels.row(frame), &expected].iter().any(|level| mean_ratio_db(level, others) > MAX_GRAIN_DB)
        };
        let is_edge = stands_over(slow) && sides(&description.levels, frame).iter().any(|side| stands_over(side));
        let is_silent = peak(noise.stored(channel, stft.window_range(centre)).1) < SILENCE;
        // An edge spoils the mean as far as that reaches.
        let reach = if is_silent || is_edge { Some(SLOW_FRAMES) } else { is_held(rate, map, centre).then_some(2) };
        if let Some(reach) = reach {
            let mut gap = centre - reach * hop..centre + reach * hop;
            while let Some(last) = gaps.pop_if(|last| last.end >= gap.start) {
                gap = gap.start.min(last.start)..gap.end.max(last.end);
            }
            gaps.push(gap);
        } else {
            stft.analyse(noise, channel, centre, &mut bins);
            leveller.apply(&mut bins, slow, &flat);
            stft.synthesise(&mut bins, &mut output, 0, centre);
        }
    }
    (output, gaps)
}

/// The mean levels just before a frame and just after it.
fn sides(levels: &Frames, frame: i64) -> [Vec<f32>; 2] {
    [-1, 1].map(|direction| {
        let mut mean = vec![0.0; levels.width];
        let weight = (SIDE_FRAMES.count() as f32).recip();
        SIDE_FRAMES.for_each(|distance| add_scaled(&mut mean, levels.row(frame + direction * distance), weight));
        mean
    })
}

/// Whether a position lies in an attack or in its lead-in. Those are played once, as they are.
fn is_held(rate: Rate, map: &TimeMap, position: i64) -> bool {
    let [before, after] = ATTACK_MS.map(|time| rate.samples(time));
    let is_in =
        |onset: &Onset, at: i64| (onset.held_from().min(onset.position - before)..onset.position + after).contains(&at);
    let mut onsets = map.holds().map(|hold| &hold.onset);
    onsets.any(|onset| if onset.is_mirrored { is_in(&onset.mirrored(0), -position) } else { is_in(onset, position) })
}

/// The mean is of decibels, which keeps a decay as it is, and it stays between two onsets.
fn slow_levels(levels: &Frames, hop: i64, map: &TimeMap, frames: Range<i64>) -> Frames {
    let mut slow = Frames::zeros(levels.width, frames.start..frames.start);
    for span in map.spans_between_onsets() {
        let rows = round_up(span.input.start, hop) / hop..round_up(span.input.end, hop) / hop;
        let span_rows = overlap(&rows, &frames);
        if !span_rows.is_empty() {
            let is_short = rows.end - rows.start < MIN_SLOW_SPAN_FRAMES;
            let reach = if is_short && is_decay(levels, rows.clone()) { 1 } else { SLOW_FRAMES };
            let seen = overlap(&rows, &widen(&span_rows, reach));
            let seen = Frames::from_fn(levels.width, seen, |frame, row| row.copy_from_slice(levels.row(frame)));
            slow.append(&seen.map(|level| fast_ln(level + TINY_POWER)).smoothed(span_rows, reach).map(fast_exp));
        }
    }
    slow
}

fn is_decay(levels: &Frames, rows: Range<i64>) -> bool {
    let mut highest_later = vec![0.0f32; levels.width];
    let mut rise_db = 0.0;
    // The last rows have the next onset in their windows.
    let clear = rows.start..rows.end - SIDE_FRAMES.start;
    for row in clear.rev().map(|frame| levels.row(frame)) {
        highest_later.iter_mut().zip(row).for_each(|(highest, &level)| *highest = highest.max(level));
        rise_db += mean_ratio_db(&highest_later, row);
    }
    rise_db < MAX_DECAY_RISE_DB * (rows.end - rows.start) as f32
}

/// Takes out the peaks and valleys that the spectrum has within each band.
fn without_fine_spectrum(rate: Rate, noise: &Signal, description: &Description, range: Range<i64>) -> Signal {
    let mut stft = Stft::new(spectrum::window(rate), spectrum::window(rate) / 4);
    let bands = levels::bands(rate).over(stft.bins());
    let filler = gaussian_noise(0, widen(&range, stft.size as i64));
    let (mut bins, mut fill) = (stft.spectrum(), stft.spectrum());
    let mut band_amplitudes = vec![0.0; stft.bins()];
    let mut powers = vec![0.0; stft.bins()];
    let mut in_bands = vec![0.0; bands.count()];
    let mut output = Signal::zeros(1, range.clone());
    for frame in stft.frames_touching(&range) {
        let centre = frame * stft.hop;
        let row = frame * stft.hop / spectrum::hop(rate);
        envelope::amplitudes(description.spectrum_in_bands.row(row), &mut in_bands);
        bands.spread(&in_bands, &mut band_amplitudes);
        stft.analyse(noise, 0, centre, &mut bins);
        stft.analyse(&filler, 0, centre, &mut fill);
        description.spectrum.interpolate(row as f64, &mut powers);
        vectorised(
            #[inline(always)]
            || {
                for ((bin, fill), (power, band)) in bins.iter_mut().zip(&fill).zip(powers.iter().zip(&band_amplitudes))
                {
                    let share = power / (band * band);
                    let empty = (1.0 - share / EMPTY_POWER_SHARE).max(0.0);
                    *bin = *bin * share.max(EMPTY_POWER_SHARE).sqrt().recip() + fill * empty.sqrt();
                }
            },
        );
        stft.synthesise(&mut bins, &mut output, 0, centre);
    }
    output
}

/// By how much `levels` stand over `others`, as a mean over the bands.
fn mean_ratio_db(levels: &[f32], others: &[f32]) -> f32 {
    let logs =
        levels.iter().zip(others).map(|(level, other)| fast_ln(level + TINY_POWER) - fast_ln(other + TINY_POWER));
    logs.sum::<f32>() / levels.len() as f32 * DB_PER_NEPER
}
