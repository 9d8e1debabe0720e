//! Finds the onsets. A *hit* is a level, of the whole sound or of a band, that rises far above what was to be expected.
//! Tones may start there. A *stroke* is a softer or closer rise, and concerns the noise alone. A *stop* is a sound that is
//! cut off. Each belongs to its own channel, and to another only if it is heard there too.

mod arrival;
mod detector;
mod room;
mod stops;
mod strokes;
mod surprise;
#[cfg(test)]
mod tests;
mod trains;

use std::ops::Range;

use detector::{Detector, HOP};
use rayon::prelude::*;
use room::LEAD_IN;
use surprise::{MIN_GAP, SURROUNDINGS};
pub use trains::is_in_a_train;

use crate::dsp::vector::dot;
use crate::dsp::{Rate, Signal, widen};
use crate::hybrid::reach::InputReach;
use crate::time_map::Onset;

/// One hit reaches the microphones within this time: about 3 m of air. Longer would join the two strokes of a flam.
const MAX_DELAY_MS: f64 = 8.0;
/// Its starts correlate this well. Less ties unrelated hits together, and more stretches the delay between distant
/// microphones.
const MIN_LIKENESS: f32 = 0.25;

/// How far past a range `find` reads.
pub fn reach(rate: Rate) -> InputReach {
    InputReach(((SURROUNDINGS + 8 * MIN_GAP + 2 * LEAD_IN.end()) * rate.scaled(HOP)) as i64)
}

/// The hits of each channel that lie in `range`. `end` is where the real input ends.
pub fn find(rate: Rate, input: &Signal, end: i64, range: Range<i64>) -> Vec<Vec<Onset>> {
    let hop = rate.scaled(HOP) as i64;
    let context = widen(&range, reach(rate).0 - MIN_GAP as i64 * hop);
    let detector =
        |channel| Detector::new(rate, input, channel, context.start.div_euclid(hop)..context.end.div_euclid(hop));
    let detectors: Vec<Detector> = (0..input.width()).into_par_iter().map(detector).collect();
    let mut hits: Vec<Vec<Onset>> = detectors.iter().map(Detector::onsets).collect();
    hits.iter_mut().for_each(|hits| hits.retain(|hit| (0..end).contains(&hit.position)));
    share_between_channels(rate, input, &detectors, &mut hits);
    for hits in &mut hits {
        room::divide(hits, hop);
        hits.retain(|hit| range.contains(&hit.position));
    }
    hits
}

/// The same for an input that runs backwards. Its onsets are those of the sound the right way round, mirrored.
pub fn find_reversed(rate: Rate, input: &Signal, end: i64, range: Range<i64>) -> Vec<Vec<Onset>> {
    // Any far moment will do to turn on, until the end is known.
    let (seen, end) = (widen(&range, reach(rate)), end.min(i64::MAX / 4));
    let forwards = Signal { start: end - seen.end, ..input.slice(seen).reversed() };
    let mirror = |onsets: Vec<Onset>| onsets.iter().rev().map(|onset| onset.mirrored(end)).collect();
    find(rate, &forwards, end, end + 1 - range.end..end + 1 - range.start).into_iter().map(mirror).collect()
}

/// A hit that reaches several microphones must be moved as one, or the delays between them would be stretched.
fn share_between_channels(rate: Rate, input: &Signal, detectors: &[Detector], hits: &mut [Vec<Onset>]) {
    let hop = rate.scaled(HOP) as i64;
    let max_delay = rate.samples(MAX_DELAY_MS);
    let in_channel =
        |(channel, hits): (usize, &Vec<Onset>)| hits.iter().map(|hit| (hit.position, channel)).collect::<Vec<_>>();
    let mut arrivals: Vec<(i64, usize)> = hits.iter().enumerate().flat_map(in_channel).collect();
    arrivals.sort_unstable();
    for (pivot, lead) in arrivals {
        let leads = |hit: &&Onset| hit.position == pivot && hit.pivot == pivot;
        let Some(first) = hits[lead].iter().find(leads).cloned() else { continue };
        for (channel, channel_hits) in hits.iter_mut().enumerate().filter(|(channel, _)| *channel != lead) {
            let near = widen(&(pivot..pivot), strokes::MIN_GAP as i64 * hop);
            let index = channel_hits.partition_point(|hit| hit.position < near.start);
            let is_related = || are_related(rate, input, [lead, channel], pivot);
            match channel_hits.get_mut(index).filter(|hit| hit.position < near.end) {
                Some(hit) if (pivot..=pivot + max_delay).contains(&hit.pivot) && hit.pivot == hit.position => {
                    if is_related() {
                        (hit.pivot, hit.room) = (pivot, first.room.clone());
                    }
                }
                Some(_) => {}
                // It may be too faint here to be a hit by itself.
                None => {
                    if let Some(hit) = detectors[channel].echo_of(&first).filter(|_| is_related()) {
                        channel_hits.insert(index, hit);
                    }
                }
            }
        }
    }
}

/// Whether the starts of a hit in two channels are alike at some delay.
fn are_related(rate: Rate, input: &Signal, channels: [usize; 2], position: i64) -> bool {
    let delay = rate.samples(MAX_DELAY_MS);
    // Differencing keeps a common rumble from passing for the hit.
    let steps = |channel: usize, range: Range<i64>| -> Vec<f32> {
        input.read(channel, range).windows(2).map(|pair| pair[1] - pair[0]).collect()
    };
    let start = position - 1..position + 2 * delay;
    let (first, second) = (steps(channels[0], start.clone()), steps(channels[1], widen(&start, delay)));
    let likeness = second.windows(first.len()).map(|other| dot(&first, other).abs()).fold(0.0, f32::max);
    likeness > MIN_LIKENESS * dot(&first, &first).sqrt() * dot(&second, &second).sqrt()
}
