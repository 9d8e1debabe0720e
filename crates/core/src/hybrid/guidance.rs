//! What is decided for each moment: how much of the sound is made anew, and where it must have the input's own phases.

use std::ops::Range;

use super::sines::wrap;
use crate::dsp::{Rate, overlap};
use crate::time_map::{Hold, TimeMap};

/// The share that is made anew moves in straight lines between moments that are this far apart.
pub const STEP: usize = 256;
/// Before an end, or a part that plays at its own speed, the phases go back to the input's over this time. Shorter is
/// heard as a bend of the pitch.
const RETURN_MS: f64 = 150.0;
const END_PARTS: i64 = 5;
/// The input's end is sure to be known this far ahead.
const END_NOTICE: usize = 32_768;
/// An onset is pinned from when a window first sees it, until it lies this share of the way to the window's start. Less
/// smears a slowed attack, and more holds back the decay of a quickened one.
const PINNED_SHARE: f32 = 0.4;

/// The decisions for one frame of the input, in all channels.
pub struct Guidance {
    /// Where it lies, and where the timing puts it.
    pub input: i64,
    pub output: i64,
    /// Whether any of its window is carried, and not made anew.
    pub is_carried: bool,
    pub pin: Option<Pin>,
    pub meeting: Option<Meeting>,
    /// Where in the output the frame is heard, if not in all of its window.
    pub heard: Option<Range<i64>>,
}

/// Sound in a frame's window that must come out as it is in the input.
#[derive(Clone, Copy)]
pub struct Pin {
    /// Output position less input position, for that sound.
    pub shift: i64,
    /// Only what starts with this onset is pinned. Without one, all of the frame is.
    pub onset: Option<i64>,
}

impl Guidance {
    /// For the frame at `input`, which follows the one at `earlier`. Its window reaches so far to either side.
    pub fn new(rate: Rate, maps: &[TimeMap], [earlier, input]: [i64; 2], reach: i64) -> Self {
        let (timing, step) = (maps[0].timing(), rate.scaled(STEP) as i64);
        let output = timing.place(input);
        let is_carried = (-2..=2).any(|part| timing.renewal_at(rate, output + part * (reach + step) / 2) < 1.0);
        let pin = is_carried.then(|| pin(maps, input, reach)).flatten();
        let meeting = is_carried.then(|| Meeting::next(rate, &maps[0], input, timing.place(earlier)..output, None));
        let heard = is_carried.then(|| heard(maps, [input, output], reach)).flatten();
        Self { input, output, is_carried, pin, meeting: meeting.flatten(), heard }
    }
}

/// The onsets that a frame's window holds, each with how long before the frame it sounded.
fn seen(maps: &[TimeMap], input: i64, reach: i64) -> impl Iterator<Item = (&Hold, i64)> {
    let holds = maps.iter().flat_map(TimeMap::holds).filter(|hold| !hold.onset.is_a_cut());
    let ages = holds.map(move |hold| (hold, (input - hold.onset.pivot) * if hold.onset.is_mirrored { -1 } else { 1 }));
    ages.filter(move |(_, age)| age.abs() < reach)
}

fn is_pinned(age: i64, reach: i64) -> bool {
    age < (PINNED_SHARE * reach as f32) as i64
}

fn pin(maps: &[TimeMap], input: i64, reach: i64) -> Option<Pin> {
    let nearest = seen(maps, input, reach).min_by_key(|(_, age)| age.abs()).filter(|&(_, age)| is_pinned(age, reach));
    nearest.map(|(hold, _)| Pin { shift: hold.shift, onset: Some(hold.onset.pivot) }).or_else(|| {
        let timing = maps[0].timing();
        timing.unstretched(input..input + 1).next().map(|_| Pin { shift: timing.place(input) - input, onset: None })
    })
}

/// A frame would put an onset that it does not pin in a second place, and smear it. So it is heard only past both.
fn heard(maps: &[TimeMap], [input, output]: [i64; 2], reach: i64) -> Option<Range<i64>> {
    let sides = seen(maps, input, reach).filter(|&(_, age)| !is_pinned(age, reach)).map(|(hold, _)| {
        let [own, here] = [hold.shift, output - input].map(|shift| hold.onset.pivot + shift);
        if hold.onset.is_mirrored { output - 2 * reach..own.min(here) } else { own.max(here)..output + 2 * reach }
    });
    sides.reduce(|one, other| overlap(&one, &other))
}

/// A coming moment at which the sound must have the input's phases, as one step sees it.
#[derive(Clone, Copy)]
pub struct Meeting {
    /// The time that the output gains on the input from the step's end until then.
    gained: f64,
    /// The step's share of the way there.
    share: f64,
}

impl Meeting {
    /// For a step that ends at `position` in the input, and fills `times`. `also` is one more moment that may be it, in
    /// the input and in the output.
    pub fn next(rate: Rate, map: &TimeMap, position: i64, times: Range<i64>, also: Option<[i64; 2]>) -> Option<Self> {
        let (timing, length) = (map.timing(), times.end - times.start);
        let part = timing.unstretched(position..i64::MAX).next().map(|part| part.start.max(position));
        let at_own_speed = part.map(|input| [input, timing.place(input)]);
        let is_near = |[_, output]: &[i64; 2]| output - times.end < rate.samples(RETURN_MS);
        let is_coming = |&[input, output]: &[i64; 2]| {
            // The return detunes the tones a little, so it takes only the last part of a short sound.
            let time = rate.samples(RETURN_MS).min(if input == 0 { i64::MAX } else { output / END_PARTS });
            let outputs = times.start + 1..times.end + time.max(length);
            outputs.contains(&output) && input - position < rate.scaled(END_NOTICE) as i64
        };
        let [input, output] =
            at_own_speed.into_iter().chain(also).find(is_near).or_else(|| map.ends().find(is_coming))?;
        // An end may lie within the step.
        let left = if input < position { output - times.end } else { (output - times.end).max(0) };
        Some(Self { gained: (left - (input - position)) as f64, share: length as f64 / (length + left) as f64 })
    }

    /// What this step adds to the phase offset of a sinusoid.
    pub fn correction(self, offset: f64, frequency: f64) -> f64 {
        -self.share * wrap(offset + frequency * self.gained)
    }
}
