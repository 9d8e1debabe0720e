//! Wherever the map runs at the input's own speed, the input's own noise is played in place of the new.
//!
//! That is in each hold, since most of a real attack lands in the noise part and no resynthesis of it is as sharp,
//! in the parts that the user left at 1x, and for a moment at both ends. The other two branches give the input there by themselves.

use std::ops::Range;

use super::analysis::Parts;
use crate::dsp::{Rate, Signal, quarter_sine, span, widen};
use crate::time_map::{OutputTime, TimeMap, Timing};

/// The share of each side of a hold over which it fades. Less shows the joint, and more puts new noise into the attack.
const FADE_SHARE: f32 = 0.4;
/// A stroke's sides are so short that it takes more of them, up to this time.
const LEAST_FADE_MS: f64 = 1.0;
/// The input's own noise fades over this time on either side of the input's ends, and outside those of a part at 1x.
const END_MS: f64 = 3.0;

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
        fade((position - self.input.start) as f32, fade_in) * fade((self.input.end - position) as f32, fade_out)
    }
}

/// A fade of equal power with no corner at either end, which would tick over a low sound.
fn fade(position: f32, length: f32) -> f32 {
    let x = if position > 0.0 { (position / length).min(1.0) } else { 0.0 };
    quarter_sine(x * x * x * (10.0 + x * (6.0 * x - 15.0)), 1.0)
}

/// For each sample of `range` of one channel, the share of its power that is not played as it is.
pub fn stretched_shares(rate: Rate, map: &TimeMap, range: Range<i64>) -> Vec<f32> {
    let mut shares = vec![1.0f32; span(&range)];
    for (passage, heard) in passages(rate, map, range.clone()) {
        let shares = &mut shares[(heard.start + passage.shift - range.start) as usize..];
        heard.zip(shares).for_each(|(position, share)| *share = share.min(1.0 - passage.gain(position).powi(2)));
    }
    shares
}

/// Crossfades the new noise with the input's own. The two are unrelated, so they add in power.
pub fn play_over(rate: Rate, parts: &Parts, made: &mut Signal) {
    let range = made.range();
    for (channel, samples) in made.channels.iter_mut().enumerate() {
        // Where a hold and a part overlap they play the same samples, so the louder of the two stands for both.
        let mut gains = vec![0.0; samples.len()];
        let mut played = Vec::new();
        for (passage, heard) in passages(rate, &parts.maps[channel], range.clone()) {
            let [_, _, residual] = parts.of_channel(rate, channel, heard.clone());
            for (position, &sample) in heard.zip(&residual.channels[0]) {
                let index = (position + passage.shift - range.start) as usize;
                let gain = passage.gain(position);
                if gain > gains[index] {
                    gains[index] = gain;
                    played.push((index, samples[index] * (1.0 - gain * gain).max(0.0).sqrt() + sample * gain));
                }
            }
        }
        played.into_iter().for_each(|(index, sample)| samples[index] = sample);
    }
}

/// The parts at 1x that sound in `range` of the output, each as its range there and its shift.
pub fn unstretched<'a>(timing: &'a Timing, range: &Range<i64>) -> impl Iterator<Item = (Range<i64>, i64)> + use<'a> {
    let [first, last] = [range.start, range.end].map(|end| timing.input_at(OutputTime::at(end)).frame());
    timing.unstretched(first - 1..last + 1).map(|input| {
        let inside = input.start.max(0);
        let shift = timing.place(inside) - inside;
        (input.start + shift..input.end + shift, shift)
    })
}

/// The passages that sound in `range` of the output, each with the part of its input that does.
fn passages(rate: Rate, map: &TimeMap, range: Range<i64>) -> impl Iterator<Item = (Passage, Range<i64>)> {
    let length = move |side: i64| (FADE_SHARE * side as f32).max(rate.samples(LEAST_FADE_MS).min(side * 3 / 4) as f32);
    let holds = map.holds().map(move |hold| {
        let sides = [hold.onset.pivot - hold.input.start, hold.input.end - hold.onset.position];
        Passage { input: hold.input.clone(), shift: hold.shift, fades: sides.map(length) }
    });
    // An onset has a place of its own, and must not be heard in a fade too.
    let fade_at = move |input: i64| {
        map.holds().fold(rate.samples(END_MS), |fade, hold| fade.min((hold.onset.position - input).abs() / 2))
    };
    let parts = unstretched(map.timing(), &widen(&range, rate.samples(END_MS))).map(move |(output, shift)| {
        let (start, end) = (output.start - shift, output.end - shift);
        let fades = [start, end].map(fade_at);
        Passage { input: start - fades[0]..end + fades[1], shift, fades: fades.map(|fade| fade as f32) }
    });
    let ends = map.ends().map(move |[input, output]| {
        let fade = fade_at(input);
        Passage { input: input - fade - 1..input + fade, shift: output - input, fades: [fade as f32; 2] }
    });
    holds.chain(parts).chain(ends).filter_map(move |passage| {
        let heard =
            passage.input.start.max(range.start - passage.shift)..passage.input.end.min(range.end - passage.shift);
        (!heard.is_empty()).then_some((passage, heard))
    })
}
