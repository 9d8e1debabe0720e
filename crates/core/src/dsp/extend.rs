//! Continues a sound past its end, so that analysis windows there see more of it and not a sudden silence.

use super::steady;
use super::vector::{self, dot};

/// Enough for the spectrum of what the steady tones leave.
const ORDER: usize = 96;
/// It is fitted to this many samples, or to a quarter of what it is to make.
const MIN_PREDICTED_FROM: usize = 4096;
/// The predictor sees a floor this far under the sound. Without one, a blemish in the last samples can make it explode.
const FLOOR_SHARE: f64 = 1e-11;
/// A sound whose end correlates this well with an earlier part of it is periodic.
const MIN_PERIODICITY: f32 = 0.98;

/// `length` samples that follow `samples`, fading out over their second half.
pub fn continuation(samples: &[f32], length: usize) -> Vec<f32> {
    let samples = since_last_hit(samples);
    let tones = steady::tones_at_the_end(samples);
    // What is left may move, so only its latest part tells how it goes on.
    let latest = &samples[samples.len().saturating_sub(MIN_PREDICTED_FROM.max(length / 4))..];
    let mut more = steady::play(&tones, -(latest.len() as i32)..length as i32);
    let rest: Vec<f32> = latest.iter().zip(more.drain(..latest.len())).map(|(sample, tones)| sample - tones).collect();
    let more_rest = period(&rest).map_or_else(|| predicted(&rest, length), |lag| repeated(&rest, lag, length));
    vector::add_scaled(&mut more, &more_rest, 1.0);
    let fade = |n: usize| super::quarter_sine((length - n) as f32, length as f32 / 2.0).powi(2);
    more.iter_mut().enumerate().for_each(|(n, sample)| *sample *= fade(n));
    more
}

/// The end of a sound, back to where it was far louder. Before a drum sample's few silent milliseconds comes more
/// silence, and no second drum.
fn since_last_hit(samples: &[f32]) -> &[f32] {
    const RUN: usize = 32;
    /// 26 dB, which is more than a tone of 20 Hz rises from a zero crossing.
    const FAR_LOUDER: f32 = 20.0;
    let mut loudest = 0.0f32;
    let mut kept = 0;
    for run in samples.rchunks(RUN) {
        if kept > 0 && vector::peak(run) > FAR_LOUDER * loudest {
            break;
        }
        (loudest, kept) = (loudest.max(vector::peak(run)), kept + run.len());
    }
    &samples[samples.len() - kept..]
}

/// The lag, of at least a quarter of the sound, at which its last quarter comes nearest to repeating.
fn period(samples: &[f32]) -> Option<usize> {
    let (length, quarter) = (samples.len(), samples.len() / 4);
    let last = &samples[length - quarter..];
    let energy = dot(last, last);
    let likeness = |lag: usize| {
        let earlier = &samples[length - quarter - lag..length - lag];
        (2.0 * dot(last, earlier) / (energy + dot(earlier, earlier) + f32::MIN_POSITIVE), lag)
    };
    let (likeness, lag) = (quarter.max(1)..length - quarter).map(likeness).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (likeness > MIN_PERIODICITY).then_some(lag)
}

/// The lag is never exact, so each repeat is bent to start where the sound ended.
fn repeated(samples: &[f32], lag: usize, length: usize) -> Vec<f32> {
    let (last, cycle) = (samples.len() - 1, &samples[samples.len() - lag..]);
    let step = samples[last] - samples[last - lag];
    let bend = lag as f32 / 8.0;
    (0..lag).cycle().take(length).map(|n| cycle[n] + step * (1.0 - n as f32 / bend).max(0.0)).collect()
}

/// A linear predictor carries tones on in phase. It is driven by its own error, mirrored, which
/// carries noise on at its level.
fn predicted(samples: &[f32], length: usize) -> Vec<f32> {
    let mut signal: Vec<f64> = samples.iter().map(|&x| f64::from(x)).collect();
    let taps = burg(&signal, ORDER.min(samples.len() / 4));
    let predict = |past: &[f64]| dot_f64(&past[past.len() - taps.len()..], &taps);
    let mut errors: Vec<f64> = (taps.len()..signal.len()).map(|n| signal[n] - predict(&signal[..n])).collect();
    // A click near the end must not come back in the mirror.
    for run in errors.rchunks_mut(256) {
        let limit = 6.0 * run.iter().map(|error| error.abs()).sum::<f64>() / run.len() as f64;
        run.iter_mut().for_each(|error| *error = error.clamp(-limit, limit));
    }
    for error in errors.iter().rev().chain(&errors).cycle().take(length) {
        signal.push(predict(&signal) + error);
    }
    signal.resize(samples.len() + length, 0.0);
    // A resonance may build up. Limiting it inside the loop would feed the limiter's distortion back.
    let peak = f64::from(vector::peak(samples).max(f32::MIN_POSITIVE));
    let mut loudest = 0.0;
    let limited = signal[samples.len()..].iter().map(|x| {
        loudest = x.abs().max(loudest * 0.9995);
        (x * peak / loudest.max(peak)) as f32
    });
    limited.collect()
}

/// In eight sums, which do not wait for one another.
fn dot_f64(a: &[f64], b: &[f64]) -> f64 {
    let ((a_groups, a_rest), (b_groups, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_groups.iter().zip(b_groups) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Burg's predictor, which is always stable; the oldest sample's tap comes first.
fn burg(signal: &[f64], order: usize) -> Vec<f64> {
    let (mut forward, mut backward) = (signal.to_vec(), signal.to_vec());
    let mut taps = Vec::<f64>::new();
    let total: f64 = signal.iter().map(|x| x * x).sum();
    for stage in 1..=order {
        let ahead = &mut forward[stage..];
        let behind = &mut backward[..signal.len() - stage];
        let (cross, power) = (dot_f64(ahead, behind), dot_f64(ahead, ahead) + dot_f64(behind, behind));
        let reflection = 2.0 * cross / (power + FLOOR_SHARE * total + f64::MIN_POSITIVE);
        for (f, b) in ahead.iter_mut().zip(behind) {
            (*f, *b) = (*f - reflection * *b, *b - reflection * *f);
        }
        let corrected = taps.iter().zip(taps.iter().rev()).map(|(tap, mirror)| tap - reflection * mirror);
        taps = std::iter::once(reflection).chain(corrected).collect();
    }
    taps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tones_and_an_offset_go_on_in_phase() {
        let sound = |n: usize| (0.2 + (n as f64 * 0.0627).sin() * 0.5 + (n as f64 * 0.31).sin() * 0.2) as f32;
        let known: Vec<f32> = (0..4096).map(sound).collect();
        for (more, reach) in [(continuation(&known, 4096), 2000), (predicted(&known, 4096), 200)] {
            let error = (0..reach).map(|n| (more[n] - sound(4096 + n)).abs()).fold(0.0, f32::max);
            assert!(error < 0.05, "{error} within {reach}");
        }
    }

    #[test]
    fn a_blemish_at_the_end_of_a_smooth_sound_does_not_grow() {
        let partials = |n: usize| (1..9).map(|k| (n as f32 * 0.03 * (k as f32).powf(1.1)).sin() / 8.0).sum::<f32>();
        let mut sound: Vec<f32> = (0..4096).map(partials).collect();
        sound[4095] *= 0.7;
        let steps = |samples: &[f32]| samples.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f32>();
        assert!(steps(&predicted(&sound, 4096)) < 4.0 * steps(&sound));
    }
}
