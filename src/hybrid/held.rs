//! Wherever the map runs at the input's own speed, the input's own noise is played in place of the new.
//!
//! That is in each hold, since most of a real attack lands in the noise part and no resynthesis of it is as sharp,
//! and in the parts that the user left at 1x. The other two branches give the input there by themselves.

use std::ops::Range;

use crate::dsp::{Rate, Signal, quarter_sine, span};
use crate::time_map::{OutputTime, TimeMap};

/// The share of each side of a hold over which it fades.
const FADE_SHARE: f32 = 0.4;
/// A part at 1x fades in and out over this time, inside itself.
const FADE_MS: f64 = 15.0;

/// A piece of the input that is played as it is.
struct Passage {
    input: Range<i64>,
    shift: i64,
    /// The lengths of its fades in and out.
    fades: [f32; 2],
}

impl Passage {
    fn gain(&self, position: i64) -> f32 {
        let [fade_in, fade_out] = self.fades;
        quarter_sine((position - self.input.start) as f32, fade_in)
            * quarter_sine((self.input.end - position) as f32, fade_out)
    }
}

/// One channel of the output: how much of the input is played as it is, and that input.
pub struct Held {
    gains: Vec<f32>,
    played: Vec<f32>,
}

impl Held {
    /// Crossfades new noise with the input's own. The two are unrelated, so they add in power.
    pub fn play_over(&self, made: &mut [f32]) {
        for ((made, gain), played) in made.iter_mut().zip(&self.gains).zip(&self.played) {
            *made = *made * (1.0 - gain * gain).max(0.0).sqrt() + played * gain;
        }
    }

    /// For each sample, the share of its power that is made anew.
    pub fn new_shares(&self) -> impl Iterator<Item = f32> {
        self.gains.iter().map(|gain| 1.0 - gain * gain)
    }
}

pub fn held(rate: Rate, original: &Signal, channel: usize, map: &TimeMap, range: Range<i64>) -> Held {
    let timing = map.timing();
    let holds = map.holds().map(|hold| {
        let sides = [hold.onset.pivot - hold.input.start, hold.input.end - hold.onset.position];
        Passage { input: hold.input.clone(), shift: hold.shift, fades: sides.map(|side| FADE_SHARE * side as f32) }
    });
    let [first, last] = [range.start, range.end].map(|end| timing.input_at(OutputTime::at(end)).frame());
    let parts = timing.unstretched(first - 1..last + 1).map(|input| {
        let inside = input.start.max(0);
        Passage { shift: timing.place(inside) - inside, input, fades: [rate.samples(FADE_MS) as f32; 2] }
    });

    // Where a hold and a part overlap they play the same samples, so the louder of the two stands for both.
    let (mut gains, mut played) = (vec![0.0; span(&range)], vec![0.0; span(&range)]);
    for passage in holds.chain(parts) {
        let own =
            passage.input.start.max(range.start - passage.shift)..passage.input.end.min(range.end - passage.shift);
        for position in own {
            let (index, gain) = ((position + passage.shift - range.start) as usize, passage.gain(position));
            if gain > gains[index] {
                (gains[index], played[index]) = (gain, original.at(channel, position));
            }
        }
    }
    Held { gains, played }
}
