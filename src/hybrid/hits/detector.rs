//! The hits of one channel: the moments at which the whole sound, or some of its bands, is most surprising.

use std::ops::{Range, RangeInclusive};

use super::surprise::{Bar, CRACKLE_SURROUNDINGS, Levels, MIN_GAP, SURROUNDINGS, Surprise, is_crackle, summits};
use crate::dsp::vector::{dot, mean, nearby, peak, sum};
use crate::dsp::{Complex, Rate, Signal, Stft, power_ratio, widen};
use crate::time_map::Onset;

const WINDOW: usize = 512;
pub const HOP: usize = 64;
const EDGES_HZ: [f32; 9] = [0.0, 400.0, 900.0, 1600.0, 2600.0, 4000.0, 6500.0, 10_000.0, 15_000.0];
/// A band is watched for this share of its frequency on either side, so that a glide into it is no surprise.
const BESIDE: f32 = 0.15;
/// Drums and keys come many times a second. In one band alone, so many jumps are crackle.
const WHOLE_BAR: Bar = Bar { rise_db: 14.0, above_usual_db: 2.0, left_out: 9, masked_db: -35.0 };
const BAND_BAR: Bar = Bar { rise_db: 18.0, above_usual_db: 30.0, left_out: 3, masked_db: -45.0 };
/// A click is too short to show in either, but it is the sharpest edge far around.
const EDGE_BAR: Bar = Bar { rise_db: 17.0, above_usual_db: 18.0, left_out: 4, masked_db: -35.0 };
/// A hit takes in the bands that rise this much with it, and is `whole` if the whole sound rises this much.
const JOINED_DB: [f32; 2] = [6.0, 10.0];
/// The time map may bend for 14 to 52 ms before a hit, the less the better, and for 30 ms after it.
pub const LEAD_IN: RangeInclusive<usize> = 10..=36;
const LEAD_IN_COST: f32 = 0.006;
const ROOM_AFTER_MS: f64 = 30.0;
/// A hit has arrived once it passes the peak before it by this factor, but within these shares of its own peak.
const ABOVE_BEFORE: f32 = 1.2;
const CLICK_SAMPLES: usize = 8;
const ARRIVAL_SHARES: Range<f32> = 0.07..0.5;

pub struct Detector<'a> {
    rate: Rate,
    input: (&'a Signal, usize),
    first_frame: i64,
    /// The whole sound's power in each frame.
    powers: Vec<f32>,
    whole: Surprise,
    edge: Surprise,
    bands: Vec<(Range<f32>, Surprise)>,
}

impl<'a> Detector<'a> {
    pub fn new(rate: Rate, input: &'a Signal, channel: usize, frames: Range<i64>) -> Self {
        let mut stft = Stft::new(rate.scaled(WINDOW), rate.scaled(HOP));
        let (size, bands) = (stft.size as f32, rate.bands(&EDGES_HZ));
        let (mut spectrum, mut power) = (stft.spectrum(), vec![0.0; stft.bins()]);
        let (powers, mut levels) =
            (powers(rate, (input, channel), frames.clone()), vec![[Vec::new(), Vec::new()]; bands.len()]);
        let scale = 2.0 / (stft.white_power() * size);
        for centre in frames.clone().map(|frame| frame * rate.scaled(HOP) as i64) {
            stft.analyse(input, channel, centre, &mut spectrum);
            power.iter_mut().zip(&spectrum).for_each(|(power, bin)| *power = bin.norm_sqr() * scale);
            let bin = |frequency: f32| ((frequency * size).round() as usize).min(power.len());
            for (band, [own, beside]) in bands.iter().zip(&mut levels) {
                own.push(sum(&power[bin(band.start)..bin(band.end)]));
                let below = bin(band.start * (1.0 - BESIDE))..bin(band.start);
                let above = bin(band.end)..bin(band.end * (1.0 + BESIDE));
                beside.push(sum(&power[below]) + sum(&power[above]));
            }
        }
        let surprise = |own: &[f32], past: Vec<f32>, beside: Vec<f32>, bar| {
            let [past, beside] = [past, beside].map(|powers| before_the_start(powers, frames.start));
            Surprise::new(Levels { own, past: &past, beside: &beside }, &powers, bar)
        };
        let in_band =
            |(band, [own, beside]): (_, [Vec<f32>; 2])| (band, surprise(&own, own.clone(), beside, &BAND_BAR));
        let bands = bands.into_iter().zip(levels).map(in_band).collect();
        let whole = surprise(&powers, powers.clone(), Vec::new(), &WHOLE_BAR);
        // An earlier click is over too soon to be what was to be expected.
        let edges = edges(rate, (input, channel), frames.clone());
        let edge = surprise(&edges, nearby(&edges, 1, f32::min), Vec::new(), &EDGE_BAR);
        Self { rate, input: (input, channel), first_frame: frames.start, powers, whole, edge, bands }
    }

    pub fn hits(&self) -> Vec<Onset> {
        // The whole sound counts for as much as all its bands.
        let strength = |frame: usize| -> f32 {
            self.bands.iter().map(|(_, band)| band.strength[frame] + self.whole.strength[frame]).sum::<f32>()
                + self.edge.strength[frame]
        };
        let strengths: Vec<f32> = (0..self.powers.len()).map(strength).collect();
        let settled =
            summits(&strengths).filter(|frame| (SURROUNDINGS..strengths.len() - SURROUNDINGS).contains(frame));
        let inner = self.first_frame + SURROUNDINGS as i64..self.first_frame + (strengths.len() - SURROUNDINGS) as i64;
        let wide = powers(self.rate, self.input, widen(&inner, CRACKLE_SURROUNDINGS as i64));
        let is_crackle = is_crackle(&wide);
        settled
            .filter(|frame| !is_crackle(frame - SURROUNDINGS))
            .filter_map(|frame| self.rise_at(self.first_frame + frame as i64))
            .collect()
    }

    /// The hit at a frame, if anything rises there at all.
    pub fn rise_at(&self, frame: i64) -> Option<Onset> {
        let (index, [band_bar, whole_bar]) = ((frame - self.first_frame) as usize, JOINED_DB.map(power_ratio));
        let (hop, whole) = (self.rate.scaled(HOP) as i64, self.whole.rise[index] > whole_bar);
        let risen = self.bands.iter().filter(|(_, band)| band.rise[index] > band_bar).map(|(band, _)| band.clone());
        let frequencies = risen.reduce(|low, high| low.start..high.end).or(whole.then_some(0.0..0.5))?;
        // A band's window sees a hit coming from further off.
        let position = match whole {
            true => self.arrival(frame * hop - 5 * hop..frame * hop + 4 * hop, &(0.0..0.5)),
            false => self.arrival(frame * hop - 6 * hop..frame * hop + 4 * hop, &frequencies),
        };
        let lead_in = self.lead_in((position.div_euclid(hop) - self.first_frame) as usize) as i64 * hop;
        let room = position - lead_in..position + self.rate.samples(ROOM_AFTER_MS);
        Some(Onset { position, pivot: position, room, frequencies, whole })
    }

    /// The first sample of `near` that, in a band, stands above the sound before it.
    fn arrival(&self, near: Range<i64>, band: &Range<f32>) -> i64 {
        let (window, start) = (self.rate.scaled(WINDOW), near.start.max(0));
        let (mut stft, range) = (Stft::new(window, window / 4), start - window as i64..near.end.max(start + 1));
        let (mut spectrum, mut sound) = (stft.spectrum(), Signal::zeros(1, range.clone()));
        for centre in stft.frames_touching(&range).map(|frame| frame * window as i64 / 4) {
            stft.analyse(self.input.0, self.input.1, centre, &mut spectrum);
            spectrum[..(band.start * window as f32).ceil() as usize].fill(Complex::ZERO);
            spectrum[(band.end * window as f32) as usize + 1..].fill(Complex::ZERO);
            stft.synthesise(&mut spectrum, &mut sound, 0, centre);
        }
        let (before, during) = sound.channels[0].split_at(window);
        let (least, most) = (ARRIVAL_SHARES.start * peak(during), ARRIVAL_SHARES.end * peak(during));
        let threshold = (ABOVE_BEFORE * peak(&before[..window * 7 / 8])).clamp(least, most);
        let first_over = |threshold: f32| during.iter().position(|sample| sample.abs() >= threshold).unwrap_or(0);
        // A click has no rise, and a chance peak just before it is not its start.
        let (rise, from_the_top) = during.split_at(first_over(most));
        let is_click = peak(rise).max(peak(from_the_top.get(CLICK_SAMPLES..).unwrap_or_default())) < most / 2.0;
        start + first_over(if is_click { most } else { threshold }) as i64
    }

    /// The room before a hit. It starts where the sound is quietest, because the sound there is the most stretched:
    /// a swell into the hit must not be drawn out, and nor must the tail of what came before.
    fn lead_in(&self, index: usize) -> usize {
        let cost = |lead: &usize| mean(&self.powers[index - lead - 1..][..6]) * (1.0 + LEAD_IN_COST * *lead as f32);
        LEAD_IN.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(*LEAD_IN.start())
    }
}

/// The whole sound's power over 5 ms, in each frame.
fn powers(rate: Rate, (input, channel): (&Signal, usize), frames: Range<i64>) -> Vec<f32> {
    let (half, hop) = (rate.samples(2.5), rate.scaled(HOP) as i64);
    let windows = frames.map(|frame| input.stored(channel, frame * hop - half..frame * hop + half).1);
    windows.map(|near| dot(near, near) / (2 * half) as f32).collect()
}

/// The power of the bends between samples, over each frame's own 1.5 ms.
fn edges(rate: Rate, (input, channel): (&Signal, usize), frames: Range<i64>) -> Vec<f32> {
    let hop = rate.scaled(HOP) as i64;
    let samples = input.read(channel, frames.start * hop - hop / 2 - 2..frames.end * hop - hop / 2);
    let bends: Vec<f32> = samples.windows(3).map(|x| x[0] - 2.0 * x[1] + x[2]).collect();
    bends.chunks_exact(hop as usize).map(|own| dot(own, own) / hop as f32).collect()
}

/// Before the start lies only our own continuation. A start is a hit if it stands above what follows.
fn before_the_start(mut powers: Vec<f32>, first_frame: i64) -> Vec<f32> {
    if let Some((before, following)) = usize::try_from(-first_frame).ok().and_then(|at| powers.split_at_mut_checked(at))
    {
        let level = following.get(2 * MIN_GAP..SURROUNDINGS / 2).map_or(f32::MAX, mean) / 5.0;
        before.iter_mut().for_each(|power| *power = power.min(level));
    }
    powers
}
