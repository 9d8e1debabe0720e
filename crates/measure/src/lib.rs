//! Objective measures of a stretch. Each is an error, so lower is better. They are proxies for listening.
//!
//! `docs/measures.md` defines them. [`plot`] draws the pictures that go with them.

mod drift;
mod filter;
mod harmonics;
mod hits;
pub mod interval;
mod peaks;
pub mod pieces;
pub mod plot;
mod smear;
mod spectra;
mod texture;
mod warble;

use dilato_core::dsp::resample::resample;
use dilato_core::dsp::{Rate, Signal};

pub const NAMES: [&str; 12] = [
    "spectrum", "attack", "pre_echo", "stutter", "ringing", "grain", "stereo", "breath", "warble", "smear", "drift",
    "rasp",
];

const TINY: f64 = 1e-20;
/// A sound whose fine spectrum persists less than this is a texture.
const NOISY_PERSISTENCE: f64 = 0.1;

/// In the order of `NAMES`. A measure that does not apply to a sound has no value.
pub type Measures = [Option<f64>; NAMES.len()];

/// `output` is cut or padded to `factor` times the input's length. Both have the same channels.
pub fn measure(input: (&Signal, Rate), output: (&Signal, Rate), factor: f64) -> Measures {
    measure_with_onsets(input, output, factor).0
}

/// The measure `spectrum` alone, between two sounds at 44.1 kHz that should be alike.
pub fn spectrum_error(wanted: &Signal, made: &Signal) -> Option<f64> {
    spectra::spectrum_error(wanted, made, 1.0, &[]).filter(|error| error.is_finite())
}

/// Of each measure, over the sounds that it applies to.
pub fn means(all: &[Measures]) -> Measures {
    std::array::from_fn(|index| Some(mean(all.iter().filter_map(|one| one[index]))).filter(|mean| mean.is_finite()))
}

/// The measures, and how many onsets the input has.
fn measure_with_onsets(
    (input, input_rate): (&Signal, Rate),
    (output, output_rate): (&Signal, Rate),
    factor: f64,
) -> (Measures, usize) {
    let x = &resample(input, Rate::REFERENCE.hz() / input_rate.hz());
    let length = (x.frames() as f64 * factor).round_ties_even().max(1.0) as i64;
    let y = &resample(output, Rate::REFERENCE.hz() / output_rate.hz()).slice(0..length);
    let persistence = texture::persistence(x);
    let noisy = persistence < NOISY_PERSISTENCE;
    let hits = hits::Hits::find(x);
    let measures = [
        spectra::spectrum_error(x, y, factor, &hits.places),
        hits.attack_lost(y, factor),
        hits.pre_echo(x, y, factor),
        Some(hits::stutter(x, y, factor, noisy)),
        noisy.then(|| 100.0 * (texture::persistence(y) - persistence).abs()),
        noisy.then(|| texture::grain_error(x, y)),
        (x.width() == 2).then(|| spectra::image_error(x, y)),
        harmonics::lost(x, y, factor),
        warble::warble(x, y, factor),
        Some(smear::smear(x, y, factor)),
        drift::drift(x, y, factor),
        noisy.then(|| texture::rasp_error(x, y)),
    ];
    (measures.map(|value| value.filter(|value| value.is_finite())), hits.places.len())
}

fn db(power: f64) -> f64 {
    10.0 * (power + TINY).log10()
}

fn samples(milliseconds: f64) -> f64 {
    milliseconds * (Rate::REFERENCE.hz() / 1000.0)
}

/// NaN if there are no values, which marks the measure as not applicable.
fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use dilato_core::dsp::random::gaussian_noise;

    use super::*;

    fn of(x: &Signal, y: &Signal, factor: f64) -> Measures {
        measure((x, Rate::REFERENCE), (y, Rate::REFERENCE), factor)
    }

    /// Quiet hiss, and from `onset` on a level that rises by 40 dB over `rise` samples.
    fn step(length: i64, onset: i64, rise: f32) -> Signal {
        let mut sound = gaussian_noise(1, 0..length);
        sound.shape(0..length, |n| 0.003 * 100f32.powf(((n - onset) as f32 / rise).clamp(0.0, 1.0)));
        sound
    }

    #[test]
    fn a_sound_is_a_perfect_stretch_of_itself() {
        let sound = Signal::beside([step(44_100, 20_000, 1.0), gaussian_noise(2, 0..44_100)].map(|mut s| {
            s.shape(0..20_000, |_| 0.01);
            s
        }));
        assert_eq!(of(&sound, &sound, 1.0)[..7], [Some(0.0); 7]);
    }

    #[test]
    fn known_faults_give_known_errors() {
        let hiss = gaussian_noise(1, 0..44_100);
        let mut halved = hiss.clone();
        halved.shape(0..44_100, |_| 0.5);
        assert!((of(&hiss, &halved, 1.0)[0].unwrap() - 6.02).abs() < 0.02);

        let mut inverted = Signal::zeros(1, 0..44_100);
        inverted.add_scaled(&hiss, -1.0);
        let [mono, opposed] = [hiss.clone(), inverted].map(|right| Signal::beside([hiss.clone(), right]));
        assert!((of(&mono, &opposed, 1.0)[6].unwrap() - 100.0).abs() < 1e-3);

        let hit = step(44_100, 20_000, 1.0);
        assert_eq!(of(&hit, &step(88_200, 40_000, 1.0), 2.0)[1], Some(0.0));
        // A rise of 40 dB a second gains about 1 dB between the measure's two windows, of the 30 that count.
        let smeared = of(&hit, &step(88_200, 40_000 - 44_100, 44_100.0), 2.0);
        assert!((27.0..29.5).contains(&smeared[1].unwrap()) && smeared[2].unwrap() > 30.0, "{smeared:?}");
    }

    #[test]
    fn noise_warbles_only_once_it_has_become_tones() {
        let hiss = gaussian_noise(1, 0..44_100);
        assert!(of(&hiss, &gaussian_noise(2, 0..176_400), 4.0)[8].unwrap() < 0.05);
        // Noise that repeats every 256 samples is a comb of tones.
        let comb = Signal::mono(0, hiss.read(0, 0..256).repeat(689));
        assert!(of(&hiss, &comb, 4.0)[8].unwrap() > 10.0);
        assert_eq!(of(&comb, &comb, 1.0)[8], None);
    }

    #[test]
    fn a_roll_smears_by_as_much_as_its_gaps_fill_up() {
        let roll = |factor: i64, gap_level: f32| {
            let mut sound = gaussian_noise(factor as u64, 0..factor * 40_960);
            sound.shape(sound.range(), |n| if n / (factor * 1024) % 2 == 0 { 1.0 } else { gap_level });
            sound
        };
        let smear = |output: &Signal| of(&roll(1, 0.1), output, 4.0)[9].unwrap();
        assert!(smear(&roll(4, 0.1)) < 1.2, "{}", smear(&roll(4, 0.1)));
        // Half of the cells are 20 dB too loud.
        assert!((smear(&roll(4, 1.0)) - 200f64.sqrt()).abs() < 1.5, "{}", smear(&roll(4, 1.0)));
    }

    #[test]
    fn other_noise_drifts_as_two_chance_powers_differ_and_the_same_noise_does_not() {
        let hiss = gaussian_noise(1, 0..132_300);
        assert_eq!(of(&hiss, &hiss, 1.0)[10], Some(0.0));
        // The logarithm of the ratio of two exponential variables has a variance of a third of pi squared.
        let by_chance = 10.0 / 10f64.ln() * std::f64::consts::PI / 3f64.sqrt();
        assert!((of(&hiss, &gaussian_noise(2, 0..165_375), 1.25)[10].unwrap() - by_chance).abs() < 0.2);
        assert_eq!(of(&hiss, &gaussian_noise(2, 0..529_200), 4.0)[10], None);
    }

    #[test]
    fn a_sizzle_has_rasp_that_hiss_lacks_and_a_decay_is_none() {
        let shaped = |seed: u64, gain: &dyn Fn(i64) -> f32| {
            let mut sound = gaussian_noise(seed, 0..88_200);
            sound.shape(sound.range(), gain);
            sound
        };
        let rasp = |input: &Signal| of(input, &gaussian_noise(9, 0..176_400), 2.0)[11].unwrap();
        assert!(rasp(&shaped(1, &|_| 1.0)) < 0.1 && rasp(&shaped(1, &|n| 0.999f32.powi(n as i32 % 2048))) < 0.15);
        // Half of the cells are 10 dB down, which puts the mean power 2.4 dB over the mean level.
        let sizzle = rasp(&shaped(1, &|n| if n / 128 % 2 == 0 { 1.0 } else { 0.316 }));
        assert!((1.2..2.4).contains(&sizzle), "{sizzle}");
    }

    #[test]
    fn silence_and_single_frames_have_no_spectrum_to_judge() {
        for length in [1, 20_000] {
            let silence = Signal::zeros(2, 0..length);
            assert_eq!(of(&silence, &silence, 4.0)[..4], [None, None, None, Some(0.0)]);
        }
    }
}
