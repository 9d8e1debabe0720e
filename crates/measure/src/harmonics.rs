//! Lost harmonics: how far the peaks of a pitched sound sink into the noise between them.

use dilato_core::dsp::vector::dot;
use dilato_core::dsp::{Rate, Signal, Stft};

use super::{db, mean, samples};

const WINDOW: usize = 2048;
const STEP: usize = 512;
const PITCHES_HZ: [f64; 2] = [70.0, 2000.0];
/// A moment is pitched if it correlates this well with itself one period later.
const MIN_PERIODICITY: f32 = 0.8;
const MIN_PITCHED_MS: f64 = 200.0;
const TOP_HZ: f64 = 5000.0;
/// Harmonics count within this of the loudest, and their height over the valleys up to as much.
const RANGE_DB: f64 = 30.0;

/// The mean dB of height that harmonics lose, over the input's pitched moments. None if there are few.
pub fn lost(x: &Signal, y: &Signal, factor: f64) -> Option<f64> {
    let mut stft = Stft::new(WINDOW, STEP);
    let mut spectra = stft.spectra(x.width());
    let mut power = |sound: &Signal, centre: f64| -> Vec<f64> {
        stft.analyse_all(sound, centre.round() as i64, &mut spectra);
        (0..stft.bins()).map(|bin| spectra.iter().map(|spectrum| f64::from(spectrum[bin].norm_sqr())).sum()).collect()
    };
    let loss = |centre: usize| {
        let spacing = WINDOW as f64 / period(x, centre as i64)?;
        let (was, now) = (comb(&power(x, centre as f64), spacing), comb(&power(y, centre as f64 * factor), spacing));
        let loudest = was.iter().map(|harmonic| harmonic.0).fold(f64::MIN, f64::max);
        let heard = was.iter().zip(now).filter(|(was, _)| was.0 > loudest - RANGE_DB);
        Some(mean(heard.map(|(was, now)| was.1 - now.1)).max(0.0))
    };
    let losses: Vec<f64> = (WINDOW / 2..x.frames().saturating_sub(WINDOW / 2)).step_by(STEP).filter_map(loss).collect();
    ((losses.len() * STEP) as f64 >= samples(MIN_PITCHED_MS)).then(|| mean(losses))
}

/// The shortest lag at which the loudest channel nearly repeats, in samples.
fn period(sound: &Signal, centre: i64) -> Option<f64> {
    let [longest, shortest] = PITCHES_HZ.map(|hz| (Rate::REFERENCE.hz() / hz) as usize);
    let around =
        (0..sound.width()).map(|channel| sound.read(channel, centre - longest as i64..centre + longest as i64 + 2));
    let around = around.max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)))?;
    let likeness = |lag: usize| {
        let (first, second) =
            (&around[(longest + 1 - lag) / 2..][..longest], &around[(longest + 1 - lag) / 2 + lag..][..longest]);
        2.0 * dot(first, second) / (dot(first, first) + dot(second, second) + f32::MIN_POSITIVE)
    };
    let likeness: Vec<f32> = (0..=longest + 1).map(likeness).collect();
    // Rumble is like itself at every short lag, so the likeness must first have fallen.
    let fallen = likeness.iter().position(|&value| value < 0.0)?.max(shortest);
    let best = likeness[fallen..].iter().copied().fold(MIN_PERIODICITY, f32::max);
    let is_top =
        |&lag: &usize| likeness[lag] > 0.95 * best && likeness[lag] >= likeness[lag - 1].max(likeness[lag + 1]);
    let lag = (fallen..=longest).find(is_top)?;
    let [before, top, after] = [lag - 1, lag, lag + 1].map(|lag| f64::from(likeness[lag]));
    Some(lag as f64 + 0.5 * (after - before) / (2.0 * top - before - after + 1e-12))
}

/// Each harmonic's level, and its height over the points halfway to its neighbours, in dB.
fn comb(power: &[f64], spacing: f64) -> Vec<(f64, f64)> {
    let count = (TOP_HZ / Rate::REFERENCE.hz() * WINDOW as f64 / spacing) as usize;
    let at = |harmonic: f64| power[(harmonic * spacing).round() as usize];
    let harmonic = |number: f64| {
        let level = db(at(number));
        let valleys = db(f64::midpoint(at(number - 0.5), at(number + 0.5)));
        (level, (level - valleys).min(RANGE_DB))
    };
    (1..=count).map(|number| harmonic(number as f64)).collect()
}

#[cfg(test)]
mod tests {
    use dilato_core::dsp::random::gaussian_noise;

    use super::*;

    #[test]
    fn a_voice_loses_nothing_to_itself_and_everything_to_hiss() {
        let voice = |n: usize| (1..20).map(|k| (0.03 * (k * n) as f64).sin() as f32).sum::<f32>();
        let (voice, hiss) = (Signal::mono(0, (0..30_000).map(voice).collect()), gaussian_noise(1, 0..30_000));
        assert!((period(&voice, 9000).unwrap() - std::f64::consts::TAU / 0.03).abs() < 0.05);
        assert_eq!(lost(&voice, &voice, 1.0), Some(0.0));
        // In hiss, one bin's level is on average 1.3 dB under that of the mean of two others.
        assert!((lost(&voice, &hiss, 1.0).unwrap() - RANGE_DB - 1.3).abs() < 1.0);
        assert_eq!(lost(&hiss, &hiss, 1.0), None);
    }
}
