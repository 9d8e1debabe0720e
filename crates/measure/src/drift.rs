//! Drift: how far a small stretch is from being the recording itself.

use std::ops::RangeInclusive;

use dilato_core::dsp::stft::add_bin_powers;
use dilato_core::dsp::{Rate, Signal, Stft};

use super::{db, largest};

/// Further from 1, a window holds too different a part of the sound for its detail to be compared.
const FACTORS: RangeInclusive<f64> = 0.5..=2.0;
/// 46 ms, and its bins from 40 Hz to 10 kHz.
const WINDOW: usize = 2048;
const BINS: RangeInclusive<usize> = 2..=464;
/// 60 dB under the input's loudest cell.
const FLOOR_SHARE: f64 = 1e-6;

/// The RMS difference in dB between the cells of two fine spectrograms, at the same moments of the sound. Each band of
/// hearing counts alike.
pub fn drift(x: &Signal, y: &Signal, factor: f64) -> Option<f64> {
    if !FACTORS.contains(&factor) {
        return None;
    }
    let mut stft = Stft::new(WINDOW, WINDOW / 2);
    let centres = (WINDOW..x.frames().saturating_sub(WINDOW)).step_by(WINDOW / 2);
    let [was, now] = [(x, 1.0), (y, factor)].map(|(sound, factor)| {
        let mut spectra = stft.spectra(sound.width());
        let frame = |centre: usize| {
            stft.analyse_all(sound, (centre as f64 * factor).round() as i64, &mut spectra);
            let mut powers = vec![0.0; spectra[0].len()];
            spectra.iter().for_each(|spectrum| add_bin_powers(spectrum, 1.0, &mut powers));
            BINS.map(move |bin| f64::from(powers[bin]))
        };
        Vec::from_iter(centres.clone().flat_map(frame))
    });
    let floor = largest(&was) * FLOOR_SHARE;
    let bands_in = |bin: usize| (1.0 + 0.00437 * bin as f64 * Rate::REFERENCE.hz() / WINDOW as f64).recip();
    let cells = was.iter().zip(now).zip(BINS.cycle()).filter(|((was, now), _)| was.max(*now) > floor);
    let (sum, weight) = cells.fold((0.0, 0.0), |(sum, weight), ((was, now), bin)| {
        (sum + bands_in(bin) * (db(now + floor) - db(was + floor)).powi(2), weight + bands_in(bin))
    });
    Some((sum / weight).sqrt())
}
