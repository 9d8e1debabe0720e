//! Smear: how far close events run into one another, or leave their places.

use dilato_core::dsp::Signal;

use super::filter::Butterworth;
use super::{db, largest, mean};

/// 6 ms.
const CELL: usize = 256;
const BANDS_HZ: [[f64; 2]; 2] = [[700.0, 3000.0], [3000.0, 12_000.0]];
/// 40 dB under the input's loudest cell.
const FLOOR_SHARE: f64 = 1e-4;

/// The RMS error in dB of the first channel's level in short cells. A short hit may keep its own length, so a cell has no
/// error if the input's level lies between the output's mean and its highest 6 ms.
pub fn smear(x: &Signal, y: &Signal, factor: f64) -> f64 {
    let mut squares = Vec::new();
    for band in BANDS_HZ {
        let [was, now] = [x, y].map(|sound| running_energy(sound, band));
        let power = |energy: &[f64], from: usize, to: usize| {
            (energy[to.min(energy.len() - 1)] - energy[from]) / (to - from) as f64
        };
        let cells = (x.frames() / CELL).saturating_sub(1);
        let wanted: Vec<f64> = (0..cells).map(|cell| power(&was, cell * CELL, (cell + 1) * CELL)).collect();
        let floor = largest(&wanted) * FLOOR_SHARE;
        for (cell, wanted) in wanted.into_iter().enumerate() {
            let [from, to] = [cell, cell + 1].map(|edge| ((edge * CELL) as f64 * factor).round() as usize);
            let average = power(&now, from, to.max(from + 1));
            let around = |centre: usize| power(&now, centre.saturating_sub(CELL / 2), centre + CELL / 2);
            let highest = (from..to).map(around).fold(0.0, f64::max);
            if wanted.max(average) > floor {
                let [wanted, average, highest] = [wanted, average, highest].map(|power| db(power + floor));
                squares.push((average - wanted).max(wanted - highest).max(0.0).powi(2));
            }
        }
    }
    mean(squares).sqrt()
}

/// The energy in a band up to each sample. The filter runs both ways, so that it delays nothing.
fn running_energy(sound: &Signal, [low, high]: [f64; 2]) -> Vec<f64> {
    let filter = Butterworth::band_pass(low, high);
    let mut samples = filter.apply(&sound.channels[0]);
    samples.reverse();
    let sums = filter.apply(&samples).into_iter().rev().scan(0.0, |total, sample| {
        *total += f64::from(sample).powi(2);
        Some(*total)
    });
    [0.0].into_iter().chain(sums).collect()
}
