//! Divides the input's power between the partials and the noise, so that the two still make it up once they are
//! stretched apart and add in power.
//!
//! This is the partials' envelope. A long window spreads a tone ahead of its start, and the residual holds the
//! opposite of that echo. The two cancel only in the input, so both must go.

use std::ops::Range;

use super::partials::{self, Partial, Partials};
use super::reach::InputReach;
use crate::dsp::stft::scale_bins;
use crate::dsp::vector::nearby_sums;
use crate::dsp::{Complex, Rate, Signal, Stft, TINY_POWER, round_up, widen};
use crate::time_map::TimeMap;

const WINDOW: usize = 1024;
/// Powers are compared over this many bins on either side, the width of a tone's peak. Fewer follows the chance of
/// single bins, and more lets a loud tone set a soft one's gain.
const PEAK_BINS: usize = 2;
/// 3 dB. More would raise what the fit got wrong.
const MAX_POWER_GAIN: f32 = 2.0;

/// How far past a range `balance` reads.
pub fn reach(rate: Rate) -> InputReach {
    InputReach(rate.scaled(WINDOW) as i64 + partials::hop(rate))
}

/// One channel, and what has been found in it.
pub struct Found<'a> {
    pub input: &'a Signal,
    pub partials: &'a Partials,
    pub map: &'a TimeMap,
}

pub struct Balance {
    /// For each frame, the partials at their right levels.
    pub partials: Vec<Vec<Partial>>,
    /// What the noise branch should make.
    pub noise: Signal,
}

/// `range` starts and ends on frames of the partials.
pub fn balance(rate: Rate, found: &Found, range: Range<i64>) -> Balance {
    let tones = super::sines::unstretched(rate, found.partials, found.map, widen(&range, reach(rate)));
    let mut stft = Stft::new(rate.scaled(WINDOW), partials::hop(rate) as usize);
    let size = stft.size;
    let hop = stft.hop;
    let mut balance = Balance { partials: Vec::new(), noise: Signal::zeros(1, range.clone()) };
    for frame in stft.frames_touching(&range) {
        let position = frame * hop;
        let mut levelled = Levelled::new(&mut stft, found.input, &tones, position);
        if range.contains(&position) {
            // A window that takes in a hit from before its start would cast an echo of it, so one further off stands in.
            let [last, next] = found.map.hits_around(position, &(0.0..0.5));
            let margin = size as i64 * 2 / 5;
            let earliest =
                last.filter(|hit| hit.is_mirrored).map_or(frame, |hit| round_up(hit.position + margin, hop) / hop);
            let latest =
                next.filter(|hit| !hit.is_mirrored).map_or(i64::MAX, |hit| (hit.position - margin).div_euclid(hop));
            let clear = frame.max(earliest).min(latest);
            let other = (clear != frame).then(|| Levelled::new(&mut stft, found.input, &tones, clear * hop));
            let gains = &other.as_ref().unwrap_or(&levelled).gains;
            // The longest window is for pitches so low that this one would follow their single periods. But it also
            // makes doubtful tones of a few snaps, and those must not sound in the quiet between them.
            let gain = |partial: &Partial| {
                let spared = if partial.resolution > partials::finest_resolution(rate) { 0.0 } else { partial.clarity };
                spared + (1.0 - spared) * gains[partial.bin(size)]
            };
            let scaled = |partial: &Partial| Partial { value: partial.value * gain(partial), ..*partial };
            balance.partials.push(found.partials.frame(frame).iter().map(scaled).collect());
        }
        stft.synthesise(&mut levelled.residual, &mut balance.noise, 0, position);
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
    fn new(stft: &mut Stft, input: &Signal, tones: &Signal, centre: i64) -> Self {
        let (mut tonal, mut residual) = (stft.spectrum(), stft.spectrum());
        stft.analyse(tones, 0, centre, &mut tonal);
        stft.analyse(input, 0, centre, &mut residual);
        let together: Vec<f32> = residual.iter().map(|whole| whole.norm_sqr() + TINY_POWER).collect();
        residual.iter_mut().zip(&tonal).for_each(|(whole, tonal)| *whole -= tonal);
        let apart: Vec<f32> =
            tonal.iter().zip(&residual).map(|(a, b)| a.norm_sqr() + b.norm_sqr() + TINY_POWER).collect();
        let [together, apart] = [together, apart].map(|powers| nearby_sums(&powers, PEAK_BINS));
        let gains: Vec<f32> = together.iter().zip(apart).map(|(a, b)| (a / b).min(MAX_POWER_GAIN).sqrt()).collect();
        scale_bins(&mut residual, &gains);
        Self { gains, residual }
    }
}
