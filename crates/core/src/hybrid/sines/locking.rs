//! Phase locking. A partial's *phase offset* is its phase in the output less its phase in the input, in cycles.
//!
//! Left alone, offsets drift apart by the errors in the frequencies, times the factor. A voice keeps its waveform
//! only while harmonic `k` has `k` times the fundamental's offset, and a tone keeps its place between the channels
//! only while it has one offset in all of them.

use std::f64::consts::TAU;

use super::oscillator::wrap;
use crate::hybrid::partials::Partial;

/// The fundamental is looked for among the loudest partial's first subharmonics.
const MAX_LOUDEST_HARMONIC: usize = 12;
/// A harmonic lies within this many bins of its place, and is detuned by no more than that many to lock it. More pulls
/// unrelated notes out of tune, and less lets a voice lose its waveform.
const HARMONIC_BINS: f32 = 0.5;
const HARMONIC_DETUNE_BINS: f32 = 0.3;
/// One that was read by the period is detuned by up to this share of the pitch.
const PITCH_DETUNE: f32 = 0.1;
/// Partials of two channels that are this many bins apart, or fewer, are one tone. More stills the beats of a chorus,
/// and less lets a tone wander between the speakers.
const SAME_TONE_BINS: f32 = 0.4;

/// A partial on its way to the output.
pub struct MovingPartial {
    pub partial: Partial,
    pub phase_offset: f64,
    /// The samples over which a change of the offset is spread. None for a partial that has not sounded yet.
    pub run_up: Option<f64>,
    /// Whether it starts with a hit, whose phases it must keep.
    pub struck: bool,
}

impl MovingPartial {
    /// Moves the offset towards `target`, as far as a change of frequency by `detune` would.
    fn pull(&mut self, target: f64, detune: f32) {
        let most = self.run_up.map_or(0.5, |samples| samples * f64::from(detune));
        if !self.struck {
            self.phase_offset += wrap(target - self.phase_offset).clamp(-most, most);
        }
    }

    fn amplitude(&self) -> f32 {
        self.partial.amplitude()
    }
}

/// Locks the harmonics of one channel's main pitch. Partials of the `finest` resolution are steady and known
/// exactly, so they are never detuned: a piano keeps its stretched partials.
pub fn lock_harmonics(partials: &mut [MovingPartial], finest: f32) {
    if partials.iter().all(|moving| moving.partial.clarity == 0.0 && moving.partial.harmonic == 0) {
        return;
    }
    let numbered = partials.iter().map(|moving| moving.partial).find(|partial| partial.harmonic > 0);
    let harmonics =
        numbered.map_or_else(|| harmonics(partials), |one| series(partials, one.frequency / f32::from(one.harmonic)));
    if harmonics.len() < 2 {
        return;
    }
    let offset = fundamental_offset(partials, &harmonics).unwrap_or(0.0);
    for &(index, number) in &harmonics {
        let moving = &mut partials[index];
        let Partial { frequency, resolution, harmonic, .. } = moving.partial;
        let detune = if harmonic > 0 {
            PITCH_DETUNE * frequency / f32::from(harmonic)
        } else {
            HARMONIC_DETUNE_BINS * (resolution - finest)
        };
        moving.pull(number * offset, detune);
    }
}

/// The index and the harmonic number of each partial of the series of `pitch`.
fn series(partials: &[MovingPartial], pitch: f32) -> Vec<(usize, f64)> {
    let member = |(index, moving): (usize, &MovingPartial)| Some((index, moving.partial.number_in(pitch)?.into()));
    partials.iter().enumerate().filter_map(member).collect()
}

/// The phase offset of the fundamental of `pitch`, if any of its harmonics sounds.
pub fn offset_of_pitch(partials: &[MovingPartial], pitch: f32) -> Option<f64> {
    fundamental_offset(partials, &series(partials, pitch))
}

/// The index and the harmonic number of each partial of the series that explains the frame best.
fn harmonics(partials: &[MovingPartial]) -> Vec<(usize, f64)> {
    let amplitudes: Vec<f32> = partials.iter().map(MovingPartial::amplitude).collect();
    let Some(loudest) = (0..partials.len()).max_by(|&a, &b| amplitudes[a].total_cmp(&amplitudes[b])) else {
        return Vec::new();
    };
    // How much of the frame a series explains. `member` is told each one's index and number.
    let series = |number: usize, member: &mut dyn FnMut(usize, f64)| {
        let mut pitch = partials[loudest].partial.frequency / number as f32;
        // Each member refines the pitch, in the least-squares sense, for those above it.
        let weight = amplitudes[loudest] * (number * number) as f32;
        let mut weights = weight;
        let (mut explained, mut last) = (0.0, 0.0);
        for (index, MovingPartial { partial, .. }) in partials.iter().enumerate() {
            let number = (partial.frequency / pitch + 0.5) as u32 as f32;
            let tolerance = (HARMONIC_BINS * partial.resolution).min(0.15 * pitch);
            if number > last && (partial.frequency - number * pitch).abs() < tolerance {
                let weight = amplitudes[index] * number * number;
                weights += weight;
                pitch += (partial.frequency / number - pitch) * weight / weights;
                // A pitch an octave too low explains as much, but with gaps.
                explained += amplitudes[index] / (number - last).sqrt();
                member(index, f64::from(number));
                last = number;
            }
        }
        explained
    };
    let Partial { frequency, resolution, .. } = partials[loudest].partial;
    let resolved = (1..=MAX_LOUDEST_HARMONIC).take_while(|&number| frequency / number as f32 > 2.0 * resolution);
    let mut members = Vec::with_capacity(partials.len());
    let scores = resolved.map(|number| (number, series(number, &mut |_, _| ())));
    if let Some((best, _)) = scores.max_by(|a, b| a.1.total_cmp(&b.1)) {
        series(best, &mut |index, number| members.push((index, number)));
    }
    members
}

/// The offset whose multiples lie nearest to the offsets of the harmonics that are already sounding.
fn fundamental_offset(partials: &[MovingPartial], harmonics: &[(usize, f64)]) -> Option<f64> {
    const VOTERS: usize = 6;
    let sounding = harmonics.iter().map(|&(index, number)| (&partials[index], number));
    let sounding: Vec<_> = sounding.filter(|(moving, _)| moving.run_up.is_some() || moving.struck).collect();
    let voters = &sounding[..sounding.len().min(VOTERS)];
    let &(lead, lead_number) = voters.iter().max_by(|a, b| a.0.amplitude().total_cmp(&b.0.amplitude()))?;
    // Harmonic k leaves k offsets to choose from.
    let agreement = |offset: f64| -> f64 {
        voters
            .iter()
            .map(|(moving, number)| {
                f64::from(moving.amplitude()) * (TAU * (moving.phase_offset - number * offset)).cos()
            })
            .sum()
    };
    let choices = (0..lead_number as usize).map(|cycles| (lead.phase_offset + cycles as f64) / lead_number);
    let mut offset =
        choices.map(|offset| (offset, agreement(offset))).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |c| c.0);
    let mut weights = 0.0;
    for (moving, number) in sounding {
        let weight = f64::from(moving.partial.value.norm_sqr()) * number * number + f64::MIN_POSITIVE;
        weights += weight;
        offset += wrap(moving.phase_offset - number * offset) / number * weight / weights;
    }
    Some(offset)
}

/// Gives each partial the offset of the loudest one in another channel that has its frequency.
pub fn lock_channels(channels: &mut [Vec<MovingPartial>]) {
    let mut all: Vec<(usize, &mut MovingPartial)> = Vec::new();
    for (channel, partials) in channels.iter_mut().enumerate() {
        all.extend(partials.iter_mut().map(|moving| (channel, moving)));
    }
    all.sort_by(|a, b| a.1.partial.frequency.total_cmp(&b.1.partial.frequency));
    // One that has not sounded yet can follow at once, so it never leads one that has.
    let rank = |moving: &MovingPartial| (moving.run_up.is_some() || moving.struck, moving.partial.value.norm_sqr());
    for index in 0..all.len() {
        let (channel, moving) = &all[index];
        let reach = SAME_TONE_BINS * moving.partial.resolution;
        let is_near = |other: &&(usize, &mut MovingPartial)| {
            (other.1.partial.frequency - moving.partial.frequency).abs() <= reach
        };
        let near = all[..index].iter().rev().take_while(is_near).chain(all[index + 1..].iter().take_while(is_near));
        let leaders = near.filter(|(other_channel, other)| other_channel != channel && rank(other) > rank(moving));
        let leader = leaders.max_by(|a, b| rank(a.1).partial_cmp(&rank(b.1)).unwrap_or(std::cmp::Ordering::Equal));
        if let Some(offset) = leader.map(|(_, leader)| leader.phase_offset) {
            all[index].1.pull(offset, 2.0 * reach);
        }
    }
}
