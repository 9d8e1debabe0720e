//! Moves the formants, and leaves the pitch.
//!
//! Each frame is filtered by its own spectral envelope at a multiple of each bin's frequency, over the envelope at that
//! bin. So formants are kept in place by moving them as far as the resampler will move them back. The filter is causal,
//! so that it casts no echo before a hit.

use std::ops::Range;

use crate::dsp::causal::CausalFilter;
use crate::dsp::vector::{add_scaled, fast_exp, fast_ln, nearby, peak};
use crate::dsp::{Complex, Rate, Signal, Stft, TINY_POWER, power_ratio};

const WINDOW: usize = 2048;
/// A peak is a harmonic if no higher one is this near. It is less than the pitch of the lowest voices.
const NEAR_HZ: f32 = 60.0;
/// A peak this far under the line between its neighbours, in nepers of power, is noise between two harmonics. Less
/// drops the weak harmonics between formants, and more puts dips into the envelope.
const MAX_DIP: f32 = 3.0;
/// Harmonics are less than this many times `NEAR_HZ` apart. A wider dip lies between two formants.
const MAX_GAP_NEARS: usize = 10;
/// A high note's lowest harmonic is within this much of the highest peak, and stands this far over all else from the
/// first of these shares of its frequency to the second. Looser limits take a low voice's first formant for a high
/// note.
const LOWEST_HARMONIC_DB: f32 = -15.0;
const ALONE_DB: f32 = 25.0;
const ALONE_SHARES: Range<f32> = 0.3..1.8;
/// The bins that a peak covers on either side.
const PEAK_BINS: usize = 4;
/// A spectrum that falls evenly has no formant, so the envelope goes on rising under the lowest harmonic, by up to this
/// power of the frequency. It is a square wave's. A flat end would cut that wave's fundamental, and leave spikes.
const MAX_TILT: f32 = 2.0;
/// 24 dB. More would raise the noise where the source has nothing.
const MAX_LOG_GAIN: f32 = 2.76;

/// What `lower` reads for a range. A frame rings on for its own length.
pub fn source(rate: Rate, range: &Range<i64>) -> Range<i64> {
    let window = rate.scaled(WINDOW) as i64;
    range.start - 2 * window..range.end + window
}

/// `range` of `sound`, with its formants' frequencies divided by the `ratio` at each position.
/// It has `channels` in each of its parts, which are all filtered by the envelope of their sum.
pub fn lower(rate: Rate, sound: &Signal, channels: usize, ratio: impl Fn(i64) -> f32, range: Range<i64>) -> Signal {
    let mut stft = Stft::new(rate.scaled(WINDOW), rate.scaled(WINDOW) / 4);
    let near = (NEAR_HZ * stft.size as f32 / rate.hz() as f32).round() as usize;
    let mut spectra = stft.spectra(sound.width());
    let mut output = Signal::zeros(sound.width(), range.clone());
    let mut filter = CausalFilter::new(stft.size);
    let hop = stft.hop;
    for centre in stft.frames_touching(&(range.start - stft.size as i64..range.end)).map(|frame| frame * hop) {
        stft.analyse_all(sound, centre, &mut spectra);
        let frame = stft.window_range(centre);
        for channel in 0..channels {
            let parts = (channel..spectra.len()).step_by(channels);
            let whole = |bin: usize| parts.clone().map(|part| spectra[part][bin]).sum::<Complex>().norm_sqr();
            filter.set(&gains(&(0..stft.bins()).map(whole).collect::<Vec<_>>(), ratio(centre), near));
            for part in parts {
                let windowed = sound.read(part, frame.clone()).into_iter().zip(stft.window()).map(|(x, w)| x * w);
                let filtered = filter.apply(windowed);
                let (offset, out) = output.stored_mut(part, frame.start..frame.start + filtered.len() as i64);
                // The windows add up to two.
                add_scaled(out, &filtered[offset..], 0.5);
            }
        }
    }
    output
}

/// The filter for one frame, which keeps its power.
fn gains(power: &[f32], ratio: f32, near: usize) -> Vec<f32> {
    let envelope = log_envelope(power, near);
    let gain = |bin: usize| {
        let landing = (bin as f32 * ratio).min((envelope.len() - 1) as f32);
        let (below, above) = (envelope[landing as usize], envelope[landing.ceil() as usize]);
        let wanted = below + (above - below) * landing.fract();
        fast_exp((0.5 * (wanted - envelope[bin])).clamp(-2.0 * MAX_LOG_GAIN, MAX_LOG_GAIN))
    };
    let gains: Vec<f32> = (0..power.len()).map(gain).collect();
    let filtered: f32 = power.iter().zip(&gains).map(|(power, gain)| power * gain * gain).sum();
    let level = ((power.iter().sum::<f32>() + TINY_POWER) / (filtered + TINY_POWER)).sqrt();
    gains.iter().map(|gain| gain * level).collect()
}

/// The bin of the lowest harmonic, if the sound is a note so high that only noise lies between its harmonics.
fn high_note(power: &[f32]) -> Option<usize> {
    let least = peak(power) * power_ratio(LOWEST_HARMONIC_DB);
    let first = power.iter().position(|&bin_power| bin_power > least)?;
    let lowest = (first..power.len().min(first + PEAK_BINS)).max_by(|&a, &b| power[a].total_cmp(&power[b]))?;
    let [low, high] = [ALONE_SHARES.start, ALONE_SHARES.end].map(|share| (share * lowest as f32) as usize);
    let [below, above] =
        [power.get(low..lowest.checked_sub(PEAK_BINS)?)?, power.get(lowest + PEAK_BINS + 1..high.min(power.len()))?];
    (power[lowest] > peak(below).max(peak(above)) * power_ratio(ALONE_DB)).then_some(lowest)
}

/// The log of the power along straight lines from one harmonic to the next.
fn log_envelope(power: &[f32], near: usize) -> Vec<f32> {
    let lowest = high_note(power).unwrap_or(0);
    // Chance peaks far under the sound would move the envelope from frame to frame, and the filter's phase with it.
    let floor = peak(power) * 1e-9 + TINY_POWER;
    let power = Vec::from_iter(power.iter().map(|bin_power| bin_power.max(floor)));
    let highest = nearby(&power, near.max(lowest * 2 / 3), f32::max);
    let on_line = |from: (usize, f32), to: (usize, f32), bin: usize| {
        from.1 + (to.1 - from.1) * (bin - from.0) as f32 / (to.0 - from.0) as f32
    };
    let mut peaks: Vec<(usize, f32)> = Vec::new();
    for bin in (lowest..power.len()).filter(|&bin| power[bin] == highest[bin]) {
        // Three bins hold a peak's power, wherever between them its frequency lies.
        let next = (bin, fast_ln(power[bin.saturating_sub(1)..power.len().min(bin + 2)].iter().sum::<f32>()));
        while let [.., before, last] = peaks[..]
            && last.1 < on_line(before, next, last.0) - MAX_DIP
            && next.0 - before.0 < MAX_GAP_NEARS * near
        {
            peaks.pop();
        }
        // A far lower peak under the lowest harmonic is noise too.
        if matches!(peaks[..], [only] if only.1 < next.1 - 2.0 * MAX_DIP) {
            peaks.clear();
        }
        peaks.push(next);
    }
    let mut envelope = vec![peaks.last().map_or(0.0, |last| last.1); power.len()];
    if let [(first, height), others @ ..] = &peaks[..] {
        let under = |bin: usize| fast_ln(*first as f32 / (bin as f32).max(0.5));
        let tilt = others.iter().map(|&(bin, other)| (other - height) / under(bin)).fold(MAX_TILT, f32::min).max(0.0);
        (0..*first).for_each(|bin| envelope[bin] = height + tilt * under(bin));
    }
    for pair in peaks.windows(2) {
        (pair[0].0..pair[1].0).for_each(|bin| envelope[bin] = on_line(pair[0], pair[1], bin));
    }
    envelope
}
