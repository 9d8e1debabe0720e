//! Measures of noise, on the first channel: how much it rings, and how rough it is.

use dilato_core::dsp::Signal;

use super::filter::Butterworth;
use super::spectra::each_frame;
use super::{TINY, db, mean};

/// Whether each level is within 20 dB of the 95th percentile.
fn active(levels: &[f64]) -> Vec<bool> {
    let mut sorted = levels.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = 0.95 * sorted.len().saturating_sub(1) as f64;
    let at = |rank: f64| sorted.get(rank as usize).copied().unwrap_or(0.0);
    let percentile = at(rank) + rank.fract() * (at(rank.ceil()) - at(rank));
    levels.iter().map(|&level| level > percentile * 1e-2).collect()
}

/// The correlation of the fine spectrum, from 0.3 to 10 kHz, between frames that do not overlap.
pub fn persistence(sound: &Signal) -> f64 {
    let frames = each_frame(&sound.select(0..1, sound.range()), 1024, 1024, |spectra| {
        let power: Vec<f64> = spectra[0][7..232].iter().map(|bin| bin.norm_sqr().into()).collect();
        let levels = power.iter().copied().map(db).collect::<Vec<_>>();
        let count = power.len() as i64;
        let mirrored = |bin: i64| levels[bin.max(-bin - 1).min(2 * count - 1 - bin) as usize];
        let fine: Vec<f64> = (0..count).map(|bin| mirrored(bin) - mean((bin - 7..=bin + 7).map(mirrored))).collect();
        let norm = fine.iter().map(|x| x * x).sum::<f64>().sqrt() + TINY;
        (power.iter().sum::<f64>(), fine.iter().map(|x| x / norm).collect::<Vec<_>>())
    });
    let live = active(&frames.iter().map(|frame| frame.0).collect::<Vec<_>>());
    let pairs = frames.windows(2).zip(live.windows(2)).filter(|(_, live)| live[0] && live[1]);
    mean(pairs.map(|(pair, _)| pair[0].1.iter().zip(&pair[1].1).map(|(a, b)| a * b).sum()))
}

/// In one octave: the arithmetic over the geometric mean of 1.5 ms energies within 46 ms, in dB.
fn roughness(sound: &Signal, low_hz: f64) -> f64 {
    let band = Butterworth::band_pass(low_hz, 2.0 * low_hz).apply(&sound.channels[0]);
    let cells: Vec<f64> = band.chunks_exact(64).map(|cell| mean(cell.iter().map(|&x| f64::from(x).powi(2)))).collect();
    let levels: Vec<f64> = cells.chunks_exact(32).map(|cells| mean(cells.iter().copied())).collect();
    let blocks = cells.chunks_exact(32).zip(&levels).zip(active(&levels)).filter(|(_, live)| *live);
    mean(blocks.map(|((cells, &level), _)| db(level) - mean(cells.iter().copied().map(db))))
}

/// The mean error in roughness over the octaves from 1 to 16 kHz.
pub fn grain_error(x: &Signal, y: &Signal) -> f64 {
    mean([1000.0, 2000.0, 4000.0, 8000.0].map(|hz| (roughness(y, hz) - roughness(x, hz)).abs()))
}
