//! Divides the input's power between the partials, their halo and the noise, so that the three still make it up once
//! they are stretched apart and add in power.
//!
//! This is the partials' envelope. A long window spreads a tone ahead of its start, and the residual holds the
//! opposite of that echo. The two cancel only in the input, so both must go.

use std::ops::Range;

use super::halo::{self, Halo, Sounds};
use super::partials::{self, Partial, Partials, View};
use crate::dsp::stft::scale_bins;
use crate::dsp::vector::nearby;
use crate::dsp::{Complex, Rate, Signal, Stft, TINY_POWER, span, widen};
use crate::options::Routing;
use crate::time_map::TimeMap;

const WINDOW: usize = 1024;
/// Powers are compared over this many bins on either side, the width of a tone's peak.
const PEAK_BINS: usize = 2;
/// 3 dB. More would raise what the fit got wrong.
const MAX_POWER_GAIN: f32 = 2.0;

/// How far past a range `balance` reads.
pub fn reach(rate: Rate) -> i64 {
    rate.scaled(WINDOW) as i64 + (halo::REACH_FRAMES + 1) * partials::hop(rate)
}

/// One channel, and what has been found in it.
pub struct Found<'a> {
    pub input: &'a Signal,
    pub partials: &'a Partials,
    pub map: &'a TimeMap,
}

pub struct Balance {
    /// For each frame, the partials at their right levels; then a faint partial for each peak of the halo.
    pub layers: [Vec<Vec<Partial>>; 2],
    /// What the noise branch should make.
    pub noise: Signal,
}

/// `range` starts and ends on frames of the partials.
pub fn balance(rate: Rate, routing: Routing, found: &Found, range: Range<i64>) -> Balance {
    let tones = super::sines::unstretched(rate, found.partials, found.map, widen(&range, reach(rate)));
    let mut stft = Stft::new(rate.scaled(WINDOW), partials::hop(rate) as usize);
    let (size, bins, hop, frames) = (stft.size, stft.bins(), stft.hop, stft.frames_touching(&range));
    let context = widen(&frames, halo::REACH_FRAMES);
    let mut spectra = vec![Complex::ZERO; 2 * bins * span(&context)];
    for (frame, both) in context.clone().zip(spectra.chunks_exact_mut(2 * bins)) {
        let (tonal, residual) = both.split_at_mut(bins);
        stft.analyse(&tones, 0, frame * hop, tonal);
        stft.analyse(found.input, 0, frame * hop, residual);
        residual.iter_mut().zip(&*tonal).for_each(|(whole, tonal)| *whole -= tonal);
    }
    let sounds = |frame: i64| {
        let (tones, residual) = spectra[2 * bins * (frame - context.start) as usize..][..2 * bins].split_at(bins);
        Sounds { partials: found.partials.frame(frame), tones, residual }
    };
    let halo = (routing != Routing::Paper).then(|| Halo::new(&stft, &frames, sounds));

    let mut balance = Balance { layers: [Vec::new(), Vec::new()], noise: Signal::zeros(1, range.clone()) };
    let (mut shares, mut view) = (vec![0.0; bins], View::new(size));
    for frame in frames {
        let (position, mut own) = (frame * hop, Levelled::new(&sounds(frame)));
        halo.iter().for_each(|halo| halo.shares(frame, &mut shares));
        if range.contains(&position) {
            // A window that takes in the next hit would cast an echo of it, so an earlier one stands in.
            let next_hit = found.map.between_hits(position, &(0.0..0.5)).end;
            let clear = frame.min((next_hit - size as i64 * 2 / 5).div_euclid(hop));
            let earlier = (clear < frame).then(|| Levelled::new(&sounds(clear)));
            let Levelled { gains, residual } = earlier.as_ref().unwrap_or(&own);
            // The longest window is for pitches so low that this one would follow their single periods. But it also
            // makes doubtful tones of a few snaps, and those must not sound in the quiet between them.
            let gain = |partial: &Partial| {
                let spared = if partial.resolution > partials::finest_resolution(rate) { 0.0 } else { partial.clarity };
                spared + (1.0 - spared) * gains[partial.bin(size)]
            };
            let scaled = |partial: &Partial| Partial { value: partial.value * gain(partial), ..*partial };
            balance.layers[0].push(found.partials.frame(frame).iter().map(scaled).collect());
            balance.layers[1].push(partials::every_peak(&mut view, (residual, clear * hop), &shares, position));
        }
        own.residual.iter_mut().zip(&shares).for_each(|(bin, share)| *bin *= (1.0 - share).max(0.0).sqrt());
        stft.synthesise(&mut own.residual, &mut balance.noise, 0, position);
    }
    balance
}

/// For each bin, the gain that makes the powers of the tones and the residual add up to the power of their sum;
/// and the residual at that gain.
struct Levelled {
    gains: Vec<f32>,
    residual: Vec<Complex>,
}

impl Levelled {
    fn new(&Sounds { tones, residual, .. }: &Sounds) -> Self {
        let both = tones.iter().zip(residual);
        let together: Vec<f32> = both.clone().map(|(a, b)| (a + b).norm_sqr() + TINY_POWER).collect();
        let apart: Vec<f32> = both.map(|(a, b)| a.norm_sqr() + b.norm_sqr() + TINY_POWER).collect();
        let [together, apart] = [together, apart].map(|powers| nearby(&powers, PEAK_BINS, |sum, power| sum + power));
        let gains: Vec<f32> = together.iter().zip(apart).map(|(a, b)| (a / b).min(MAX_POWER_GAIN).sqrt()).collect();
        let mut residual = residual.to_vec();
        scale_bins(&mut residual, &gains);
        Self { gains, residual }
    }
}
