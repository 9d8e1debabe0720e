//! Phase locking. A partial's *turn* is its phase in the output less its phase in the input, in cycles.
//!
//! Left alone, turns drift apart by the errors in the frequencies, times the factor. A voice keeps its waveform
//! only while harmonic `k` has `k` times the fundamental's turn, and a tone keeps its place between the channels
//! only while it has one turn in all of them.

use std::f64::consts::TAU;

use super::oscillator::wrap;
use crate::hybrid::partials::Partial;

/// The fundamental is looked for among the loudest partial's first subharmonics.
const MAX_LOUDEST_HARMONIC: usize = 12;
/// A harmonic lies within this many bins of its place, and is detuned by no more than that many to lock it.
const HARMONIC_BINS: f32 = 0.5;
const HARMONIC_DETUNE_BINS: f32 = 0.3;
/// Partials of two channels that are this many bins apart, or fewer, are one tone.
const SAME_TONE_BINS: f32 = 0.4;

/// A partial on its way to the output.
pub struct Turned {
    pub partial: Partial,
    pub turn: f64,
    /// The samples over which a change of the turn is spread. None for a partial that has not sounded yet.
    pub run_up: Option<f64>,
    /// Whether it starts with a hit, whose phases it must keep.
    pub struck: bool,
}

impl Turned {
    /// Moves the turn towards `target`, as far as a change of frequency by `detune` would.
    fn pull(&mut self, target: f64, detune: f32) {
        let most = self.run_up.map_or(0.5, |samples| samples * f64::from(detune));
        if !self.struck {
            self.turn += wrap(target - self.turn).clamp(-most, most);
        }
    }

    fn amplitude(&self) -> f32 {
        self.partial.value.norm()
    }
}

/// Locks the harmonics of one channel's main pitch. Partials of the `finest` resolution are steady and known
/// exactly, so they are never detuned: a piano keeps its stretched partials.
pub fn lock_harmonics(partials: &mut [Turned], finest: f32) {
    if partials.iter().all(|own| own.partial.clarity == 0.0) {
        return;
    }
    let harmonics = harmonics(partials);
    if harmonics.len() < 2 {
        return;
    }
    let turn = fundamental_turn(partials, &harmonics);
    for &(index, number) in &harmonics {
        let own = &mut partials[index];
        own.pull(number * turn, HARMONIC_DETUNE_BINS * (own.partial.resolution - finest));
    }
}

/// The index and the harmonic number of each partial of the series that explains the frame best.
fn harmonics(partials: &[Turned]) -> Vec<(usize, f64)> {
    let amplitudes: Vec<f32> = partials.iter().map(Turned::amplitude).collect();
    let Some(loudest) = (0..partials.len()).max_by(|&a, &b| amplitudes[a].total_cmp(&amplitudes[b])) else {
        return Vec::new();
    };
    let series = |number: usize| {
        let mut pitch = partials[loudest].partial.frequency / number as f32;
        // Each member refines the pitch, in the least-squares sense, for those above it.
        let weight = amplitudes[loudest] * (number * number) as f32;
        let (mut members, mut weights, mut explained, mut last) = (Vec::new(), weight, 0.0, 0.0);
        for (index, Turned { partial, .. }) in partials.iter().enumerate() {
            let number = (partial.frequency / pitch + 0.5) as u32 as f32;
            let tolerance = (HARMONIC_BINS * partial.resolution).min(0.15 * pitch);
            if number > last && (partial.frequency - number * pitch).abs() < tolerance {
                let weight = amplitudes[index] * number * number;
                weights += weight;
                pitch += (partial.frequency / number - pitch) * weight / weights;
                // A pitch an octave too low explains as much, but with gaps.
                explained += amplitudes[index] / (number - last).sqrt();
                members.push((index, f64::from(number)));
                last = number;
            }
        }
        (members, explained)
    };
    let Partial { frequency, resolution, .. } = partials[loudest].partial;
    let resolved = (1..=MAX_LOUDEST_HARMONIC).take_while(|&number| frequency / number as f32 > 2.0 * resolution);
    resolved.map(series).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Vec::new(), |best| best.0)
}

/// The turn whose multiples lie nearest to the turns of the harmonics that are already sounding.
fn fundamental_turn(partials: &[Turned], harmonics: &[(usize, f64)]) -> f64 {
    const VOTERS: usize = 6;
    let sounding = harmonics.iter().map(|&(index, number)| (&partials[index], number));
    let sounding: Vec<_> = sounding.filter(|(own, _)| own.run_up.is_some() || own.struck).collect();
    let voters = &sounding[..sounding.len().min(VOTERS)];
    let Some(&(lead, lead_number)) = voters.iter().max_by(|a, b| a.0.amplitude().total_cmp(&b.0.amplitude())) else {
        return 0.0;
    };
    // Harmonic k leaves k turns to choose from.
    let agreement = |turn: f64| -> f64 {
        voters.iter().map(|(own, number)| f64::from(own.amplitude()) * (TAU * (own.turn - number * turn)).cos()).sum()
    };
    let choices = (0..lead_number as usize).map(|cycles| (lead.turn + cycles as f64) / lead_number);
    let mut turn = choices.map(|turn| (turn, agreement(turn))).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |c| c.0);
    let mut weights = 0.0;
    for (own, number) in sounding {
        let weight = f64::from(own.partial.value.norm_sqr()) * number * number + f64::MIN_POSITIVE;
        weights += weight;
        turn += wrap(own.turn - number * turn) / number * weight / weights;
    }
    turn
}

/// Gives each partial the turn of the loudest one in another channel that has its frequency.
pub fn lock_channels(channels: &mut [Vec<Turned>]) {
    let mut all: Vec<(usize, &mut Turned)> = Vec::new();
    for (channel, partials) in channels.iter_mut().enumerate() {
        all.extend(partials.iter_mut().map(|own| (channel, own)));
    }
    all.sort_by(|a, b| a.1.partial.frequency.total_cmp(&b.1.partial.frequency));
    // One that has not sounded yet can follow at once, so it never leads one that has.
    let rank = |own: &Turned| (own.run_up.is_some() || own.struck, own.partial.value.norm_sqr());
    for index in 0..all.len() {
        let (channel, own) = &all[index];
        let reach = SAME_TONE_BINS * own.partial.resolution;
        let is_near =
            |other: &&(usize, &mut Turned)| (other.1.partial.frequency - own.partial.frequency).abs() <= reach;
        let near = all[..index].iter().rev().take_while(is_near).chain(all[index + 1..].iter().take_while(is_near));
        let leaders = near.filter(|(other_channel, other)| other_channel != channel && rank(other) > rank(own));
        let leader = leaders.max_by(|a, b| rank(a.1).partial_cmp(&rank(b.1)).unwrap_or(std::cmp::Ordering::Equal));
        if let Some(turn) = leader.map(|(_, leader)| leader.turn) {
            all[index].1.pull(turn, 2.0 * reach);
        }
    }
}
