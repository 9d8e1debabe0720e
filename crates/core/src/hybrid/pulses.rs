//! The pulses of the noise: the puffs of an engine, and the breath that comes with each pulse of a voice.
//!
//! They keep the sound's pitch, and must not be slowed. So they are levelled out before the noise is described, and the
//! new noise gets them back in step with the new tones. A band has pulses as far as its level does the same in each period.

use std::ops::Range;

use super::description::levels;
use super::period::{self, Periods};
use super::reach::{InputReach, OutputReach};
use crate::dsp::stft::scale_bins;
use crate::dsp::vector::{multiply, weighted_sum};
use crate::dsp::{Bands, Frames, Rate, Signal, Stft, TINY_POWER, quarter_sine, round_up, smooth_step, span, widen};

/// 3 ms. A longer one would start each puff early.
const WINDOW: usize = 128;
/// Pulses are compared over this many rows on either side, 70 ms.
const EVIDENCE_ROWS: i64 = 48;
/// Over these correlations of a band's level with that a period away, its swings become pulses. Lower ones make a motor
/// of a crackle, and higher ones leave a rough voice its flutter.
const ALIKE: Range<f32> = 0.3..0.65;
/// Swings of less than this power are not judged.
const LEAST_SWING: f32 = 0.003;
/// The gap between two pulses is raised by no more than 25 dB.
const DEEPEST: f32 = 0.003;
/// A sound becomes a train as its noise's power is this far from its mean, on average. Less would splice a held chord.
const TRAIN_DEPTHS: Range<f32> = 0.12..0.27;

fn transform(rate: Rate) -> Stft {
    Stft::sparse(rate.scaled(WINDOW), levels::hop(rate) as usize)
}

/// About an octave wide. Narrower ones are mostly chance over one pulse.
fn bands(rate: Rate) -> Bands {
    Bands::new(rate.scaled(WINDOW) / 2 + 1, 2, 0.8)
}

/// In rows: the longest period, and then that of the next pulse.
fn period_rows(rate: Rate) -> [i64; 2] {
    let rows = period::longest(rate) / levels::hop(rate) + 1;
    [rows, rows * 4 / 3 + 1]
}

/// How far past a range `take_out` reads.
pub fn reach(rate: Rate) -> InputReach {
    InputReach((EVIDENCE_ROWS + period_rows(rate).iter().sum::<i64>() + 5) * levels::hop(rate))
}

/// How far past a range `put_back` reads the new noise.
pub fn output_reach(rate: Rate) -> OutputReach {
    OutputReach(rate.scaled(WINDOW) as i64)
}

/// For each row of the levels and each band, the noise's power over its mean in that period.
pub struct Pulses(Frames);

impl Pulses {
    pub fn empty(rate: Rate, start: i64) -> Self {
        let first = round_up(start, levels::hop(rate)) / levels::hop(rate);
        Self(Frames::new(first, bands(rate).count(), Vec::new()).part_of(first..i64::MAX))
    }

    /// Takes in the pulses of the next `range` of a mono `noise`, and gives the very shape of each.
    pub fn find(&mut self, rate: Rate, noise: &Signal, periods: &Periods, range: Range<i64>) -> Frames {
        let [own, usual] = shapes(rate, noise, periods, transform(rate).frames_touching(&range));
        self.0.extend(&usual, round_up(range.end, levels::hop(rate)) / levels::hop(rate));
        own
    }

    /// Takes them in, and gives that range without them.
    pub fn take_out(&mut self, rate: Rate, noise: &Signal, periods: &Periods, range: Range<i64>) -> Signal {
        let inverse = self.find(rate, noise, periods, range.clone()).map(|shape| shape.max(DEEPEST).recip());
        shaped(rate, noise, 0, range, |centre, out| out.copy_from_slice(inverse.row(centre / levels::hop(rate))))
    }

    /// From 0 to 1: how far a sound is a train of pulses at a position, by the channel in which they are deepest.
    pub fn train_share(rate: Rate, channels: &[Self], position: i64, period: f32) -> f32 {
        let row = position.div_euclid(levels::hop(rate));
        let rows = widen(&(row..row), (period as i64 / levels::hop(rate)).max(8));
        let depth = |Self(shapes): &Self| {
            let swings = rows.clone().flat_map(|row| shapes.row(row)).map(|shape| (shape - 1.0).abs());
            swings.sum::<f32>() / (span(&rows) * shapes.width) as f32
        };
        smooth_step(channels.iter().map(depth).fold(0.0, f32::max), TRAIN_DEPTHS)
    }

    /// `range` of one channel of `noise`, with the pulses of the input's moment that `in_step` gives for each position.
    pub fn put_back(
        &self,
        rate: Rate,
        (noise, channel): (&Signal, usize),
        range: Range<i64>,
        in_step: impl Fn(i64) -> Option<f64>,
    ) -> Signal {
        shaped(rate, noise, channel, range, |centre, out| {
            in_step(centre).into_iter().for_each(|input| self.0.interpolate(input / levels::hop(rate) as f64, out));
        })
    }

    /// Says that the last row stands for all that follows.
    pub fn close(&mut self) {
        self.0.close();
    }

    pub fn discard_before(&mut self, rate: Rate, position: i64) {
        self.0.discard_before((position - period::longest(rate)).div_euclid(levels::hop(rate)));
    }
}

/// `range` of one channel, with the gains of power that `fill` sets for each band at a position. They start at one.
fn shaped(rate: Rate, sound: &Signal, channel: usize, range: Range<i64>, fill: impl Fn(i64, &mut [f32])) -> Signal {
    const UNHEARD: f32 = 1e-3;
    let (mut stft, bands) = (transform(rate), bands(rate));
    let mut output = sound.select(channel..channel + 1, range.clone());
    let (mut spectrum, mut in_bands, mut changes) = (stft.spectrum(), vec![0.0; bands.count()], vec![0.0; stft.bins()]);
    for frame in stft.frames_touching(&range) {
        let centre = frame * stft.hop;
        in_bands.fill(1.0);
        fill(centre, &mut in_bands);
        if in_bands.iter().any(|gain| (gain - 1.0).abs() > UNHEARD) {
            in_bands.iter_mut().for_each(|gain| *gain = gain.sqrt() - 1.0);
            bands.spread(&in_bands, &mut changes);
            stft.analyse(sound, channel, centre, &mut spectrum);
            scale_bins(&mut spectrum, &changes);
            stft.synthesise(&mut spectrum, &mut output, 0, centre);
        }
    }
    output
}

/// The shape of each row's own pulse, and the mean of that and its neighbours'. Both are flat as far as they differ.
fn shapes(rate: Rate, noise: &Signal, periods: &Periods, rows: Range<i64>) -> [Frames; 2] {
    let (hop, width) = (levels::hop(rate), bands(rate).count());
    let compared = widen(&rows, EVIDENCE_ROWS);
    // Shorter periods do not show in the window.
    let period_at = |row: i64| periods.around(row * hop).filter(|&period| period > rate.scaled(WINDOW) as f32);
    if rows.clone().all(|row| period_at(row).is_none()) {
        return [(); 2].map(|()| Frames::zeros(width, rows.clone()).map(|_| 1.0));
    }
    let own = swings(rate, noise, period_at, widen(&compared, period_rows(rate)[1]));
    let mut neighbour = vec![0.0; width];
    let others = Frames::from_fn(width, compared.clone(), |row, mean| {
        let Some(period) = period_at(row) else { return };
        let places = [periods.last((row * hop) as f64, period), periods.next((row * hop) as f64, period)];
        let share = (places.iter().flatten().count() as f32).recip();
        for place in places.into_iter().flatten() {
            own.interpolate(place / hop as f64, &mut neighbour);
            mean.iter_mut().zip(&neighbour).for_each(|(mean, swing)| *mean += share * swing);
        }
    });
    // Amplitudes, so that one strong pulse does not decide alone.
    let soft = |table: &Frames| {
        Frames::from_fn(width, compared.clone(), |row, out| out.copy_from_slice(table.row(row)))
            .map(|swing| swing / (1.0 + (1.0 + swing).max(0.0).sqrt()))
    };
    let (own_soft, others_soft) = (soft(&own), soft(&others));
    let [together, own_power, others_power] =
        [(&own_soft, &others_soft), (&own_soft, &own_soft), (&others_soft, &others_soft)].map(|(one, other)| {
            let mut products = one.clone();
            multiply(&mut products.values, &other.values);
            products.smoothed(rows.clone(), EVIDENCE_ROWS).summed_across(1)
        });
    let powers = own_power.values.iter().zip(&others_power.values);
    let likeness = together
        .values
        .iter()
        .zip(powers)
        .map(|(together, (own, others))| together / ((own * others).sqrt() + LEAST_SWING));
    let shares = Frames::new(rows.start, width, likeness.map(|likeness| smooth_step(likeness, ALIKE)).collect());
    [1.0, 1.0 / 3.0].map(|own_part: f32| {
        Frames::from_fn(width, rows.clone(), |row, shape| {
            for (band, shape) in shape.iter_mut().enumerate() {
                let swing = own_part * own.row(row)[band] + (1.0 - own_part) * others.row(row)[band];
                *shape = (1.0 + shares.row(row)[band] * swing).max(0.0);
            }
        })
    })
}

/// By what share of its mean over the period each band's power is higher than that. Zero where there is no period.
fn swings(rate: Rate, noise: &Signal, period_at: impl Fn(i64) -> Option<f32>, rows: Range<i64>) -> Frames {
    let mut stft = Stft::new(rate.scaled(WINDOW), levels::hop(rate) as usize);
    let (bands, mut spectrum) = (bands(rate), stft.spectrum());
    let powers = Frames::from_fn(bands.count(), widen(&rows, period_rows(rate)[0]), |row, powers| {
        stft.analyse(noise, 0, row * stft.hop, &mut spectrum);
        bands.power(&spectrum, powers);
    });
    let mut runs = Vec::new();
    Frames::from_fn(bands.count(), rows, |row, swings| {
        // A Hann window of two periods sees no pulses, at any phase.
        let Some(length) = period_at(row).map(|period| period / stft.hop as f32) else { return };
        let weight = |offset: i64| quarter_sine(length - offset.abs() as f32, length).powi(2) / length;
        runs.clear();
        runs.extend((-length as i64..=length as i64).map(|offset| (powers.row_start(row + offset), weight(offset))));
        weighted_sum(swings, &powers.values, &runs);
        swings.iter_mut().zip(powers.row(row)).for_each(|(mean, power)| *mean = (power - *mean) / (*mean + TINY_POWER));
    })
}
