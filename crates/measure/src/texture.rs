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

/// Those of one octave, in cells of so many samples.
fn energies(sound: &Signal, low_hz: f64, cell: usize) -> Vec<f64> {
    let band = Butterworth::band_pass(low_hz, 2.0 * low_hz).apply(&sound.channels[0]);
    band.chunks_exact(cell).map(|cell| mean(cell.iter().map(|&x| f64::from(x).powi(2)))).collect()
}

/// In one octave: the arithmetic over the geometric mean of 1.5 ms energies within 46 ms, in dB.
fn roughness(sound: &Signal, low_hz: f64) -> f64 {
    let cells = energies(sound, low_hz, 64);
    let levels: Vec<f64> = cells.chunks_exact(32).map(|cells| mean(cells.iter().copied())).collect();
    let blocks = cells.chunks_exact(32).zip(&levels).zip(active(&levels)).filter(|(_, live)| *live);
    mean(blocks.map(|((cells, &level), _)| db(level) - mean(cells.iter().copied().map(db))))
}

/// The mean error in roughness over the octaves from 1 to 16 kHz.
pub fn grain_error(x: &Signal, y: &Signal) -> f64 {
    mean([1000.0, 2000.0, 4000.0, 8000.0].map(|hz| (roughness(y, hz) - roughness(x, hz)).abs()))
}

/// In one octave: the median roughness of 0.7 ms energies within 12 ms, about the line that fits their levels.
fn fine_roughness(sound: &Signal, low_hz: f64) -> f64 {
    const CELLS: usize = 16;
    let cells = energies(sound, low_hz, 32);
    let places: [f64; CELLS] = std::array::from_fn(|cell| cell as f64 - (CELLS - 1) as f64 / 2.0);
    let unevenness = |block: &[f64]| {
        let levels = || block.iter().copied().map(db).zip(places);
        let slope = mean(levels().map(|(level, place)| level * place)) / mean(places.map(|place| place * place));
        db(mean(levels().map(|(level, place)| 10f64.powf((level - slope * place) / 10.0))))
            - mean(levels().map(|cell| cell.0))
    };
    let is_heard = active(&Vec::from_iter(cells.chunks_exact(CELLS).map(|block| block.iter().sum())));
    let mut all = Vec::from_iter(
        cells.chunks_exact(CELLS).zip(is_heard).filter(|block| block.1).map(|block| unevenness(block.0)),
    );
    all.sort_by(f64::total_cmp);
    all.get(all.len() / 2).copied().unwrap_or(f64::NAN)
}

/// The mean error in that over the octaves from 2 to 16 kHz. Slow motion may part lone snaps, which a median leaves out.
pub fn rasp_error(x: &Signal, y: &Signal) -> f64 {
    mean([2000.0, 4000.0, 8000.0].map(|hz| (fine_roughness(y, hz) - fine_roughness(x, hz)).abs()))
}
