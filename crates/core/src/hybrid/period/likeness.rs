//! How well each moment of a sound repeats after each lag: the correlation of about one period with the next.

use std::ops::Range;

use super::{HOP, LONGEST, SHORTEST};
use crate::dsp::frames::hann_weights;
use crate::dsp::halfband::halve;
use crate::dsp::stft::scale_bins;
use crate::dsp::vector::{add_scaled, dot, fast_exp, fast_ln, peak, vectorised, weighted_sum};
use crate::dsp::{Bands, Frames, Rate, Signal, Stft, TINY_POWER, smooth_step, span, widen};
use crate::hybrid::reach::InputReach;

/// The sound is compared at a rate that is this many times lower. The lengths below are at that rate.
const DECIMATION: usize = 4;
const BLOCK: usize = HOP / DECIMATION;
const LAGS: Range<usize> = SHORTEST / DECIMATION - 1..LONGEST / DECIMATION;
const WINDOW: usize = 256;
/// The spectrum is evened out by its mean over this many frames on either side, which is more than the longest period.
const EVEN_FRAMES: i64 = 4;
/// A moment has no more candidates than this.
const MOST: usize = 6;
/// What a correlation must pass. That rises with the lag, since a multiple of a period is one too.
const LEAST_BAR: f32 = 0.22;
const BAR_AN_OCTAVE: f32 = 0.035;
/// It also rises by this, over the root of the number of samples that hold the energy. Two snaps of noise are so short
/// that they are often alike by chance.
const CHANCE: f32 = 1.0;
const MAX_CHANCE: f32 = 0.55;
/// A rumble is like itself at many lags. So the bar is also this many times the usual correlation, up to a limit
/// that an engine's thumps still pass.
const OVER_USUAL: f32 = 2.2;
const MAX_BAR: f32 = 0.6;
/// A moment counts for less as it falls under this share of the energy of so many blocks on either side. Else the ringing
/// of a formant in the gaps would outvote the pulses.
const GAP_SHARE: f32 = 0.3;
const GAP_BLOCKS: i64 = 6;
/// A lag is judged over this share of itself on either side. More blurs the lags of uneven pulses.
const JUDGED_SHARE: f32 = 0.7;
/// By this share, a correlation is against the mean of both energies, so that a faint echo is no next pulse.
const LEVEL_WEIGHT: f32 = 0.1;
/// The spectrum is divided by its own powers to this exponent, down to a share of the loudest.
const EVENING: f32 = 0.3;
const EVEN_FLOOR: f32 = 1e-4;
/// It fades out over these shares of the low rate, where the lags lie too far apart to find a peak between them.
const TOP: Range<f32> = 0.15..0.38;

/// A lag in samples, and by how much its correlation passes what chance gives.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub lag: f32,
    pub merit: f32,
}

/// How many blocks on either side a lag is judged by.
fn blocks_for(lag: usize) -> i64 {
    (lag as f32 * JUDGED_SHARE / BLOCK as f32).max(1.0) as i64
}

/// At the low rate.
fn margin() -> i64 {
    (blocks_for(LAGS.end) + 2) * BLOCK as i64 + LAGS.end as i64
}

const EVENING_REACH: i64 = (EVEN_FRAMES / 2 + 2) * WINDOW as i64;

pub fn reach(rate: Rate) -> InputReach {
    InputReach((margin() + EVENING_REACH) * rate.scaled(DECIMATION) as i64)
}

/// Those of each row.
pub fn candidates(rate: Rate, input: &Signal, rows: Range<i64>) -> Vec<Vec<Candidate>> {
    let (block, decimation) = (BLOCK as i64, rate.scaled(DECIMATION));
    let sound = evened(input, decimation, widen(&(rows.start * block..rows.end * block), margin()));
    let start_of = |row: i64| (row * block - block / 2 - sound.start) as usize;
    // The energy of a block that starts at each sample.
    let mut squares = vec![0.0; sound.frames()];
    sound.channels.iter().for_each(|samples| squares.iter_mut().zip(samples).for_each(|(sum, x)| *sum += x * x));
    let mut energies = vec![0.0; squares.len() - BLOCK];
    weighted_sum(&mut energies, &squares, &Vec::from_iter((0..BLOCK).map(|start| (start, 1.0))));

    let fourth_powers = |row: i64| dot(&squares[start_of(row)..][..BLOCK], &squares[start_of(row)..][..BLOCK]);
    let reach = blocks_for(LAGS.end);
    let fourth_powers = Frames::from_fn(1, widen(&rows, reach), |row, sum| sum[0] = fourth_powers(row));

    let lags = Vec::from_iter(LAGS);
    let groups = lags.chunk_by(|&one, &next| blocks_for(one) == blocks_for(next));
    let groups = Vec::from_iter(groups.map(|lags| (lags[0], lags.len(), hann_weights(blocks_for(lags[0])))));
    let least_bars = Vec::from_iter(LAGS.map(|lag| LEAST_BAR + BAR_AN_OCTAVE * (lag as f32 / 64.0).log2()));
    let mut products = Frames::zeros(lags.len(), 0..0);
    let [mut likeness, mut later, mut of_channel, mut bars] = [(); 4].map(|()| vec![0.0; lags.len()]);
    let (mut runs, around_weights) = (Vec::new(), hann_weights(GAP_BLOCKS));
    let mut all = Vec::with_capacity(span(&rows));
    for row in rows.clone() {
        // Sliding on moves the whole table, so it is done for many rows at a time.
        if products.range().end <= row + reach || all.is_empty() {
            products.slide_to(row - reach..rows.end.min(row + 4 * reach) + reach, |row, sums| {
                for samples in &sound.channels {
                    runs.clear();
                    runs.extend(samples[start_of(row)..][..BLOCK].iter().copied().enumerate());
                    weighted_sum(&mut of_channel, &samples[start_of(row) + LAGS.start..], &runs);
                    add_scaled(sums, &of_channel, 1.0);
                }
            });
        }
        let around = (row - GAP_BLOCKS..).zip(&around_weights).map(|(row, weight)| weight * energies[start_of(row)]);
        let least_energy = GAP_SHARE * around.sum::<f32>();
        for &(lag, count, ref weights) in &groups {
            let (column, near) = (lag - LAGS.start, (row - weights.len() as i64 / 2..).zip(weights));
            let (likeness, later) = (&mut likeness[column..][..count], &mut later[column..][..count]);
            runs.clear();
            runs.extend(near.clone().map(|(row, &weight)| (products.row_start(row) + column, weight)));
            weighted_sum(likeness, &products.values, &runs);
            runs.clear();
            runs.extend(near.clone().map(|(row, &weight)| (start_of(row) + lag, weight)));
            weighted_sum(later, &energies, &runs);
            let energy: f32 = near.clone().map(|(row, weight)| weight * energies[start_of(row)]).sum();
            let peakedness: f32 = near.map(|(row, weight)| weight * weight * fourth_powers.row(row)[0]).sum();
            let (own, chance) =
                (energy.max(least_energy).sqrt(), (CHANCE * peakedness.sqrt() / (energy + TINY_POWER)).min(MAX_CHANCE));
            bars[column..][..count]
                .iter_mut()
                .zip(&least_bars[column..])
                .for_each(|(bar, least)| *bar = least + chance);
            vectorised(
                #[inline(always)]
                || {
                    for (product, later) in likeness.iter_mut().zip(&*later) {
                        let (geometric, arithmetic) = (own * later.sqrt(), 0.5 * (own * own + later));
                        *product /= geometric + LEVEL_WEIGHT * (arithmetic - geometric) + TINY_POWER;
                    }
                },
            );
        }
        let usual = (OVER_USUAL * (dot(&likeness, &likeness) / likeness.len() as f32).sqrt()).min(MAX_BAR);
        bars.iter_mut().for_each(|bar| *bar = bar.max(usual));
        all.push(summits(&likeness, &bars, decimation as f32));
    }
    all
}

/// A peak of the correlation.
struct Summit {
    index: usize,
    height: f32,
    bar: f32,
    /// Of the cosine through it and its neighbours: a step's, and that of the way from it to the top.
    cosine: f32,
    tangent: f32,
}

/// The best few peaks, read between the lags.
fn summits(likeness: &[f32], bars: &[f32], decimation: f32) -> Vec<Candidate> {
    /// A run of pulses may pass a weak one.
    const LEEWAY: f32 = 0.2;
    const MULTIPLE_COST: f32 = 0.04;
    let mut found = Vec::new();
    for (index, (near, &bar)) in likeness.windows(3).zip(&bars[1..]).enumerate() {
        if near[1] > bar - LEEWAY && near[1] > near[0] && near[1] >= near[2] {
            let cosine = (f32::midpoint(near[0], near[2]) / near[1]).clamp(-0.5, 0.999_999);
            let slope = (near[2] - near[0]) / (2.0 * (1.0 - cosine * cosine).sqrt());
            let height = (near[1] * near[1] + slope * slope).sqrt().min(1.0);
            found.push(Summit { index: index + 1, height, bar, cosine, tangent: slope / near[1] });
        }
    }
    // A multiple of a period has more samples, but is no surer for that.
    let highest = found.iter().map(|summit| summit.height).fold(0.0, f32::max);
    if let Some(first) = found.iter().position(|summit| summit.height > summit.bar.max(highest - LEEWAY)) {
        let (bar, lag) = (found[first].bar, (LAGS.start + found[first].index) as f32);
        for later in &mut found[first + 1..] {
            later.bar = later.bar.max(bar + MULTIPLE_COST * fast_ln((LAGS.start + later.index) as f32 / lag));
        }
    }
    if found.len() > MOST {
        found.select_nth_unstable_by(MOST, |one, other| (other.height - other.bar).total_cmp(&(one.height - one.bar)));
    }
    let candidate = |&Summit { index, height, bar, cosine, tangent }: &Summit| {
        let between = (tangent.atan() / cosine.acos()).clamp(-0.5, 0.5);
        Candidate { lag: ((LAGS.start + index) as f32 + between) * decimation, merit: height - bar }
    };
    found.iter().take(MOST).map(candidate).collect()
}

/// `range` of the sound at the low rate, with its spectrum half way to flat. One ringing formant, or a rumble, is like
/// itself at many lags, and a flat spectrum would raise the noise between the formants.
fn evened(input: &Signal, decimation: usize, range: Range<i64>) -> Signal {
    let seen = widen(&range, EVENING_REACH);
    let lowered = |channel: usize| {
        let samples = input.read(channel, seen.start * decimation as i64..seen.end * decimation as i64);
        (0..decimation.ilog2()).fold(samples, |samples, _| halve(&samples))
    };
    let low = Signal::new(seen.start, (0..input.width()).map(lowered).collect());
    let mut stft = Stft::sparse(WINDOW, WINDOW / 2);
    let bands = Bands::new(stft.bins(), 6, 0.4);
    let frames = stft.frames_touching(&range);
    let mut spectra = Vec::new();
    let powers = Frames::from_fn(bands.count(), widen(&frames, EVEN_FRAMES), |frame, row| {
        let mut channels = stft.spectra(low.width());
        stft.analyse_all(&low, frame * stft.hop, &mut channels);
        bands.add_power(&channels, row);
        spectra.push(channels);
    });
    let powers = powers.smoothed(frames.clone(), EVEN_FRAMES);
    let passed = |bin: usize| (bin as f32).min(1.0) * (1.0 - smooth_step(bin as f32 / WINDOW as f32, TOP));
    let passed = Vec::from_iter((0..stft.bins()).map(passed));
    let mut output = Signal::zeros(low.width(), range);
    let (mut in_bands, mut gains) = (vec![0.0; bands.count()], vec![0.0; stft.bins()]);
    for (frame, channels) in frames.zip(&mut spectra[EVEN_FRAMES as usize..]) {
        let loudest = peak(powers.row(frame)) + TINY_POWER;
        let gain = |power: &f32| fast_exp(-EVENING * fast_ln(power / loudest + EVEN_FLOOR)) / loudest.sqrt();
        in_bands.iter_mut().zip(powers.row(frame)).for_each(|(out, power)| *out = gain(power));
        bands.spread(&in_bands, &mut gains);
        for (channel, spectrum) in channels.iter_mut().enumerate() {
            scale_bins(spectrum, &gains);
            scale_bins(spectrum, &passed);
            stft.synthesise(spectrum, &mut output, channel, frame * stft.hop);
        }
    }
    output
}
