//! The onsets of one channel. Hits are the moments at which the whole sound, or some of its bands, is most surprising.

use std::ops::Range;

use super::arrival::{Moment, arrival};
use super::room::{self, Loudness};
use super::stops::{self, Rest};
use super::strokes::{self, Strokes};
use super::surprise::{Bar, Levels, MIN_GAP, SURROUNDINGS, Surprise, summits};
use crate::dsp::stft::bin_powers;
use crate::dsp::vector::{dot, mean, nearby, sum};
use crate::dsp::{Rate, Signal, Stft, power_ratio, widen};
use crate::time_map::Onset;

const WINDOW: usize = 512;
pub const HOP: usize = 64;
const EDGES_HZ: [f32; 9] = [0.0, 400.0, 900.0, 1600.0, 2600.0, 4000.0, 6500.0, 10_000.0, 15_000.0];
/// A band is watched for this share of its frequency on either side, so that a glide into it is no surprise. With more,
/// a note that ends beside the band would hide a hit in it.
const BESIDE: f32 = 0.15;
/// A lower bar holds the snaps of a crackle as hits, which stutters. A higher one smears soft drums. Drums and keys
/// come many times a second, so many of the highest jumps are left out of what is usual.
const WHOLE_BAR: Bar = Bar { rise_db: 14.0, above_usual_db: 2.0, left_out: 9, masked_db: -35.0 };
/// One band jumps by chance, and with each syllable, so its bar is higher. A lower one breaks voices up, and a higher
/// one gives a soft note over a chord a pre-echo.
const BAND_BAR: Bar = Bar { rise_db: 18.0, above_usual_db: 30.0, left_out: 3, masked_db: -45.0 };
/// A click is too short to show in either, but it is the sharpest edge far around. A lower bar takes the edges of a saw
/// wave for clicks, and a higher one turns a click on a loud tone into crackle.
const EDGE_BAR: Bar = Bar { rise_db: 17.0, above_usual_db: 18.0, left_out: 4, masked_db: -35.0 };
/// A hit takes in the bands that rise this much with it, and is `whole` if the whole sound rises this much. Less
/// restarts tones that only go on. More lets the windows of a struck band reach back across the hit.
const JOINED_DB: [f32; 2] = [6.0, 10.0];
/// A band hit's moment is read in the bands whose rise, in dB, is at least this share of the highest. Less lets a loud,
/// steady band hide the moment. More leaves too narrow a band to time it.
const CLEAREST_SHARE: f32 = 0.7;
/// A rise in a hit's lead-in is an event of its own only if it falls again by this much. Less splits one swelling
/// attack in two, and more joins a flam into one hit.
const FALL_DB: f32 = 3.0;
/// An onset is close to an earlier one that lies within this time and has fallen by `FALL_DB`. Longer takes the lead-in
/// from hits that need it. Shorter lets the lead-ins of a roll fill its gaps.
const CLOSE_MS: f64 = 70.0;

pub struct Detector<'a> {
    rate: Rate,
    input: (&'a Signal, usize),
    first_frame: i64,
    loudness: Loudness,
    whole: Surprise,
    edge: Surprise,
    bands: Vec<(Range<f32>, Surprise)>,
    strokes: Strokes,
}

impl<'a> Detector<'a> {
    pub fn new(rate: Rate, input: &'a Signal, channel: usize, frames: Range<i64>) -> Self {
        let mut stft = Stft::new(rate.scaled(WINDOW), rate.scaled(HOP));
        let size = stft.size as f32;
        let bands = rate.bands(&EDGES_HZ);
        let mut spectrum = stft.spectrum();
        let mut power = vec![0.0; stft.bins()];
        let powers = powers(rate, (input, channel), frames.clone());
        let mut levels = vec![[Vec::new(), Vec::new()]; bands.len()];
        let scale = 2.0 / (stft.white_power() * size);
        for centre in frames.clone().map(|frame| frame * rate.scaled(HOP) as i64) {
            stft.analyse(input, channel, centre, &mut spectrum);
            bin_powers(&spectrum, scale, &mut power);
            let bin = |frequency: f32| ((frequency * size + 0.5) as usize).min(power.len());
            for (band, [in_band_powers, beside]) in bands.iter().zip(&mut levels) {
                in_band_powers.push(sum(&power[bin(band.start)..bin(band.end)]));
                let below = bin(band.start * (1.0 - BESIDE))..bin(band.start);
                let above = bin(band.end)..bin(band.end * (1.0 + BESIDE));
                beside.push(sum(&power[below]) + sum(&power[above]));
            }
        }
        let surprise = |levels: &[f32], past: Vec<f32>, beside: Vec<f32>, bar| {
            let [past, beside] = [past, beside].map(|powers| before_the_start(powers, frames.start));
            Surprise::new(Levels { powers: levels, past: &past, beside: &beside }, &powers, bar)
        };
        let in_band = |(band, [band_powers, beside]): (_, [Vec<f32>; 2])| {
            (band, surprise(&band_powers, band_powers.clone(), beside, &BAND_BAR))
        };
        let bands = bands.into_iter().zip(levels).map(in_band).collect();
        let whole = surprise(&powers, powers.clone(), Vec::new(), &WHOLE_BAR);
        // An earlier click is over too soon to be what was to be expected.
        let edges = edges(rate, (input, channel), frames.clone());
        let edge = surprise(&edges, nearby(&edges, 1, f32::min), Vec::new(), &EDGE_BAR);
        let strokes = Strokes::new(rate, input, channel, widen(&frames, -(SURROUNDINGS as i64)));
        Self {
            rate,
            input: (input, channel),
            first_frame: frames.start,
            loudness: Loudness::new(rate, frames.start, powers),
            whole,
            edge,
            bands,
            strokes,
        }
    }

    fn hits(&self) -> Vec<Onset> {
        // The whole sound counts for as much as all its bands.
        let strength = |frame: usize| -> f32 {
            self.bands.iter().map(|(_, band)| band.strength[frame] + self.whole.strength[frame]).sum::<f32>()
                + self.edge.strength[frame]
        };
        let strengths: Vec<f32> = (0..self.whole.strength.len()).map(strength).collect();
        let settled =
            summits(&strengths, MIN_GAP).filter(|frame| (SURROUNDINGS..strengths.len() - SURROUNDINGS).contains(frame));
        settled.filter_map(|frame| self.rise_at(self.first_frame + frame as i64)).collect()
    }

    /// Adds the stops, and the hits that end their rests.
    fn add_rests(&self, hits: &mut Vec<Onset>) {
        let hop = self.rate.scaled(HOP) as i64;
        let frames = self.first_frame..self.first_frame + self.whole.strength.len() as i64;
        for Rest { stop, end } in stops::rests(hop, self.input, widen(&frames, -(SURROUNDINGS as i64))) {
            let onset = |position: i64, room, is_stop: bool| Onset {
                position,
                pivot: position,
                room,
                frequencies: 0.0..0.5,
                whole: !is_stop,
                is_stop,
                is_mirrored: false,
            };
            let start = end.map(|end| self.arrival(end - 3 * hop..end + 4 * hop, &(0.0..0.5), Moment::Start));
            let start = start.map(|start| onset(start, room::of_close_hit(self.rate, start), false));
            // A hit that was found there has only the bands that are new, and the others would bridge the rest.
            let is_apart =
                |one: &Onset, other: &Onset| (one.position - other.position).abs() >= strokes::MIN_GAP as i64 * hop;
            hits.retain(|hit| start.as_ref().is_none_or(|start| is_apart(hit, start)));
            let stop = onset(stop, stops::room(self.rate, stop), true);
            let stop = hits.iter().all(|hit| is_apart(hit, &stop)).then_some(stop);
            hits.extend(stop.into_iter().chain(start));
        }
    }

    /// The hits and the stops, and the strokes between them, in order.
    pub fn onsets(&self) -> Vec<Onset> {
        let mut onsets = self.hits();
        let hop = self.rate.scaled(HOP) as i64;
        self.add_rests(&mut onsets);
        for (frame, frequencies) in self.strokes.frames() {
            let position = self.arrival(frame * hop - 2 * hop..frame * hop + 3 * hop, &frequencies, Moment::Edge);
            let is_apart = |other: &Onset| {
                let is_its_swell = (other.room.start..other.position).contains(&position)
                    && self.loudness.fall(position, other.position) < power_ratio(FALL_DB);
                (other.position - position).abs() >= (strokes::MIN_GAP as i64 - 1) * hop && !is_its_swell
            };
            if onsets.iter().all(is_apart) {
                let room = room::of_stroke(self.rate, position);
                onsets.push(Onset {
                    position,
                    pivot: position,
                    room,
                    frequencies: 0.0..0.0,
                    whole: false,
                    is_stop: false,
                    is_mirrored: false,
                });
            }
        }
        onsets.sort_by_key(|onset| onset.position);
        self.narrow_close_hits(&mut onsets);
        onsets
    }

    /// Moves each hit that follows closely on another onset to its edge, and takes its lead-in away.
    fn narrow_close_hits(&self, onsets: &mut [Onset]) {
        for index in (1..onsets.len()).rev() {
            let before = onsets[index - 1].position;
            let onset = &mut onsets[index];
            let is_close = onset.position - before < self.rate.samples(CLOSE_MS)
                && self.loudness.fall(before, onset.position) > power_ratio(FALL_DB);
            // A hit in one band is a tone, which would click without its lead-in.
            if onset.whole && is_close {
                let near = onset.position..onset.position + 3 * self.rate.scaled(HOP) as i64;
                let position = self.arrival(near, &onset.frequencies, Moment::Edge);
                let room = room::of_close_hit(self.rate, position);
                (onset.position, onset.pivot, onset.room) = (position, position, room);
            }
        }
    }

    /// An onset of another channel as it is in this one, where it may be too faint to be found by itself.
    pub fn echo_of(&self, other: &Onset) -> Option<Onset> {
        let here = match other.is_hit() {
            // A stop is plain wherever it is heard, so each channel finds its own.
            true if other.is_stop => return None,
            true => self.rise_at(other.position.div_euclid(self.rate.scaled(HOP) as i64) + 2)?,
            false => self.strokes.stirs_at(other.position).then(|| other.clone())?,
        };
        Some(Onset { frequencies: here.frequencies, whole: here.whole, ..other.clone() })
    }

    /// The hit at a frame, if anything rises there at all.
    fn rise_at(&self, frame: i64) -> Option<Onset> {
        let index = (frame - self.first_frame) as usize;
        let [band_bar, whole_bar] = JOINED_DB.map(power_ratio);
        let hop = self.rate.scaled(HOP) as i64;
        let whole = self.whole.rise[index] > whole_bar;
        let risen = |bar: f32| {
            let bands = self.bands.iter().filter(|(_, band)| band.rise[index] > bar).map(|(band, _)| band.clone());
            bands.reduce(|low, high| low.start..high.end)
        };
        let frequencies = risen(band_bar).or(whole.then_some(0.0..0.5))?;
        // A louder band that has hardly risen would hide the moment of arrival.
        let highest = self.bands.iter().map(|(_, band)| band.rise[index]).fold(0.0, f32::max);
        let clearest = risen(band_bar.max(highest.powf(CLEAREST_SHARE))).unwrap_or(frequencies.clone());
        // A band's window sees a hit coming from further off.
        let position = match whole {
            true => self.arrival(frame * hop - 5 * hop..frame * hop + 4 * hop, &(0.0..0.5), Moment::Start),
            false => self.arrival(frame * hop - 6 * hop..frame * hop + 4 * hop, &clearest, Moment::Start),
        };
        Some(Onset {
            position,
            pivot: position,
            room: self.loudness.room(position),
            frequencies,
            whole,
            is_stop: false,
            is_mirrored: false,
        })
    }

    fn arrival(&self, near: Range<i64>, band: &Range<f32>, moment: Moment) -> i64 {
        arrival(self.rate, self.input, near, band, moment)
    }
}

/// The whole sound's power over 5 ms, in each frame.
fn powers(rate: Rate, (input, channel): (&Signal, usize), frames: Range<i64>) -> Vec<f32> {
    let half = rate.samples(2.5);
    let hop = rate.scaled(HOP) as i64;
    let windows = frames.map(|frame| input.stored(channel, frame * hop - half..frame * hop + half).1);
    windows.map(|near| dot(near, near) / (2 * half) as f32).collect()
}

/// The power of the bends between samples, over each frame's own 1.5 ms.
fn edges(rate: Rate, (input, channel): (&Signal, usize), frames: Range<i64>) -> Vec<f32> {
    let hop = rate.scaled(HOP) as i64;
    let samples = input.read(channel, frames.start * hop - hop / 2 - 2..frames.end * hop - hop / 2);
    let bends: Vec<f32> = samples.windows(3).map(|x| x[0] - 2.0 * x[1] + x[2]).collect();
    bends.chunks_exact(hop as usize).map(|in_frame| dot(in_frame, in_frame) / hop as f32).collect()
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
