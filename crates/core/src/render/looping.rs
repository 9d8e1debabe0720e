//! Makes the end of the output run into its start.
//!
//! The stage also renders what would have come before the start, and the end is crossfaded into that. But if the start
//! is a downbeat, nothing can be told of what came before it, so the end stays as it is and the two just meet.

use std::ops::Range;

use super::feed::Feed;
use crate::dsp::{Bands, Complex, Rate, Signal, Stft, power_ratio, quarter_sine};

const CROSSFADE: usize = 32_768;
const MAX_WINDOW: usize = 4096;
/// A bin whose two sides are this coherent holds one tone. Less aligns noise, which swells in the fade. More lets a
/// tone cancel there.
const TONE_COHERENCE: f32 = 0.8;
/// A start is a downbeat if an octave of it is this much louder than at the end, and is no further than this under all.
/// Less cuts hard into a steady sound, and more fades a beat in early.
const DOWNBEAT_DB: f32 = 12.0;
const HEARD_DB: f32 = -25.0;
/// The end meets a downbeat's waveform over this time.
const JOINT_MS: f64 = 3.0;

/// The part of the output around its start that a loop's end is taken into. Its lead-in is no longer than the input's
/// backward continuation lasts at full level.
pub fn head(rate: Rate, factor: f64) -> Range<i64> {
    let lead_in = (rate.scaled(CROSSFADE) as f64).min(-Feed::start(rate) as f64 / 2.0 * factor) as i64;
    -lead_in..rate.scaled(MAX_WINDOW) as i64
}

/// The part of an output of this length that is changed.
pub fn tail(head: &Signal, length: i64) -> Range<i64> {
    length - (-head.start).min(length / 2)..length
}

/// Takes `tail` into `head`. They may hold stems side by side, each of so many `channels`.
pub fn join(rate: Rate, channels: usize, mut tail: Signal, head: &Signal) -> Signal {
    let (window, end) = (rate.scaled(MAX_WINDOW), tail.end());
    let head = Signal { start: head.start + end, ..head.clone() };
    if !is_downbeat(&tail.mixed_to(channels), &head.mixed_to(channels), window / 2) {
        return crossfade([&tail, &head], channels, tail.range(), window);
    }
    let length = rate.samples(JOINT_MS).min(tail.frames() as i64);
    let mut lead_in = head.slice(end - length..end);
    let share = |n| quarter_sine((end - n) as f32, length as f32).powi(2);
    tail.shape(lead_in.range(), share);
    lead_in.shape(lead_in.range(), |n| 1.0 - share(n));
    tail.add_scaled(&lead_in, 1.0);
    tail
}

fn is_downbeat(tail: &Signal, head: &Signal, window: usize) -> bool {
    let mut stft = Stft::new(window, window);
    let bands = Bands::new(stft.bins(), 4, 1.0);
    let mut spectrum = stft.spectrum();
    // The second window has the start near its middle, where even a click shows.
    let [before, after] =
        [(tail, tail.end() - window as i64 / 2), (head, tail.end() + window as i64 / 8)].map(|(sound, centre)| {
            let (mut powers, mut channel_powers) = (vec![0.0; bands.count()], vec![0.0; bands.count()]);
            for channel in 0..sound.width() {
                stft.analyse(sound, channel, centre, &mut spectrum);
                bands.power(&spectrum, &mut channel_powers);
                powers
                    .iter_mut()
                    .zip(&channel_powers)
                    .zip(bands.widths())
                    .for_each(|((sum, power), bins)| *sum += power * bins);
            }
            powers
        });
    let least = after.iter().sum::<f32>() * power_ratio(HEARD_DB);
    before.iter().zip(&after).any(|(before, &after)| after > least.max(before * power_ratio(DOWNBEAT_DB)))
}

/// Goes from `from` to `to` over `range` without a dip. A tone that is in both is turned gradually
/// from the one phase to the other, and everything else is faded at constant power.
///
/// The two may hold stems side by side, each of so many `channels`. All of them are treated as their sum would be.
pub fn crossfade([from, to]: [&Signal; 2], channels: usize, range: Range<i64>, max_window: usize) -> Signal {
    let [whole_from, whole_to] = [from, to].map(|sound| sound.mixed_to(channels));
    let size = (1 << ((range.end - range.start) / 4).max(4).ilog2()).min(max_window);
    let mut stft = Stft::new(size, size / 4);
    let (mut a, mut b) = (stft.spectrum(), stft.spectrum());
    // Outside these centres, a frame would reach past an end, so it is all of one side.
    let centres = range.start + size as i64 / 2..range.end - size as i64 / 2;
    let mut sums = vec![(Complex::ZERO, 0.0f32, 0.0f32); stft.bins()];
    for (centre, channel) in centres.clone().step_by(size / 4).flat_map(|c| (0..channels).map(move |ch| (c, ch))) {
        stft.analyse(&whole_from, channel, centre, &mut a);
        stft.analyse(&whole_to, channel, centre, &mut b);
        for (sum, (a, b)) in sums.iter_mut().zip(a.iter().zip(&b)) {
            *sum = (sum.0 + a * b.conj(), sum.1 + a.norm_sqr(), sum.2 + b.norm_sqr());
        }
    }
    let coherence: Vec<Complex> =
        sums.iter().map(|(cross, a, b)| cross / (a.sqrt() * b.sqrt() + f32::MIN_POSITIVE)).collect();
    // All bins of a tone's lobe turn by the angle at its peak, or they could go opposite ways round.
    let peak_near = |bin: usize| {
        (bin.saturating_sub(3)..(bin + 4).min(sums.len())).max_by(|&x, &y| sums[x].1.total_cmp(&sums[y].1))
    };
    let angle = |bin: usize| {
        if coherence[bin].norm() > TONE_COHERENCE { coherence[peak_near(bin).unwrap_or(bin)].arg() } else { 0.0 }
    };
    let angles: Vec<f32> = (0..sums.len()).map(angle).collect();

    let mut output = Signal::zeros(from.width(), range.clone());
    for centre in stft.frames_touching(&range).map(|frame| frame * size as i64 / 4) {
        let share = quarter_sine((centre - centres.start) as f32, (centres.end - centres.start).max(1) as f32).powi(2);
        let weights = [1.0 - share, share];
        for channel in 0..from.width() {
            stft.analyse(from, channel, centre, &mut a);
            stft.analyse(to, channel, centre, &mut b);
            for (bin, (a, b)) in a.iter_mut().zip(&b).enumerate() {
                let alike = (coherence[bin] * Complex::cis(-angles[bin])).re.max(-TONE_COHERENCE);
                let power = weights[0].powi(2) + weights[1].powi(2) + 2.0 * weights[0] * weights[1] * alike;
                let sum = *a * weights[0] + b * Complex::cis(angles[bin]) * weights[1];
                *a = sum * Complex::cis(-share * angles[bin]) / power.sqrt();
            }
            stft.synthesise(&mut a, &mut output, channel, centre);
        }
    }
    output
}
