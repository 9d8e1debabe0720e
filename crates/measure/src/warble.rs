//! Warble: noise that has become wavering tones, in a sound that may have real tones elsewhere.

use std::ops::Range;

use dilato_core::dsp::{Frames, Rate, Signal, Stft, span};

use super::{db, largest, mean};

/// 93 ms of the input.
const CELL: usize = 4096;
const EDGES_HZ: [f64; 13] =
    [250.0, 800.0, 1400.0, 2000.0, 3000.0, 4000.0, 5000.0, 6000.0, 7000.0, 8000.0, 9000.0, 10_000.0, 11_000.0];
/// A bin is compared with the mean of this many on either side.
const NEIGHBOURS: usize = 7;
/// Cells count within 35 dB of the loudest, if there are this many.
const RANGE: f64 = 3.16e-4;
const MIN_CELLS: usize = 8;

/// A way to look for tones.
struct View {
    window: usize,
    /// Powers are averaged over this many frames on either side.
    reach: i64,
    /// Most cells of white noise have less relief than this.
    noise_db: f64,
}

const BRIEF: [View; 3] = [
    View { window: 512, reach: 0, noise_db: 5.6 },
    View { window: 1024, reach: 0, noise_db: 5.7 },
    View { window: 2048, reach: 0, noise_db: 5.8 },
];
const LASTING: View = View { window: 2048, reach: 4, noise_db: 2.6 };

struct Cell {
    /// How far the spectrum strays from its local mean, as RMS dB.
    relief: f64,
    /// Upper bands count for more than their power, as they do for the ear.
    loudness: f64,
}

/// The dB of lasting relief that the first channel gains, in the cells where no view finds a tone in the input.
pub fn warble(x: &Signal, y: &Signal, factor: f64) -> Option<f64> {
    let count = x.frames() / CELL;
    let (was, now) = (cells(x, &LASTING, 1.0, count), cells(y, &LASTING, factor, count));
    let brief = BRIEF.each_ref().map(|view| (cells(x, view, 1.0, count), view.noise_db));
    let least = largest(&was.iter().map(|cell| cell.loudness).collect::<Vec<_>>()) * RANGE;
    let is_noise = |&index: &usize| {
        was[index].loudness > least
            && was[index].relief < LASTING.noise_db
            && brief.iter().all(|(cells, most)| cells[index].relief < *most)
    };
    let gains: Vec<f64> = (0..was.len()).filter(is_noise).map(|index| now[index].relief - was[index].relief).collect();
    (gains.len() >= MIN_CELLS).then(|| mean(gains).max(0.0))
}

/// Every band of the first cell, and then of the next.
fn cells(sound: &Signal, view: &View, factor: f64, count: usize) -> Vec<Cell> {
    let mut stft = Stft::new(view.window, view.window / 4);
    let mut spectrum = stft.spectrum();
    let hop = stft.hop;
    let scale = (view.window as f32).powi(-2);
    let bin = |hz: f64| (hz * view.window as f64 / Rate::REFERENCE.hz()).ceil() as usize;
    let frame = |cell: usize| ((cell * CELL) as f64 * factor / hop as f64).round() as i64;
    let mut all = Vec::new();
    for frames in (0..count).map(|cell| frame(cell)..frame(cell + 1).max(frame(cell) + 1)) {
        let powers = Frames::from_fn(stft.bins(), frames.start - view.reach..frames.end + view.reach, |frame, row| {
            stft.analyse(sound, 0, frame * hop, &mut spectrum);
            row.iter_mut().zip(&spectrum).for_each(|(power, bin)| *power = bin.norm_sqr() * scale);
        });
        let mut sums = vec![[0.0; 2]; EDGES_HZ.len() - 1];
        for frame in frames.clone() {
            let averaged = |bin: usize| mean((-view.reach..=view.reach).map(|at| powers.row(frame + at)[bin].into()));
            let power: Vec<f64> = (0..=bin(EDGES_HZ[EDGES_HZ.len() - 1]) + NEIGHBOURS).map(averaged).collect();
            let levels: Vec<f64> = power.iter().copied().map(db).collect();
            for ([squares, powers], edges) in sums.iter_mut().zip(EDGES_HZ.windows(2)) {
                let bins = bin(edges[0])..bin(edges[1]);
                *squares += mean_square_relief(&levels, bins.clone());
                *powers += mean(power[bins].iter().copied()) * edges[1];
            }
        }
        let frames = span(&frames) as f64;
        all.extend(
            sums.iter().map(|[squares, powers]| Cell { relief: (squares / frames).sqrt(), loudness: powers / frames }),
        );
    }
    all
}

fn mean_square_relief(levels: &[f64], bins: Range<usize>) -> f64 {
    let around = |bin: usize| mean(levels[bin.saturating_sub(NEIGHBOURS)..=bin + NEIGHBOURS].iter().copied());
    mean(bins.map(|bin| (levels[bin] - around(bin)).powi(2)))
}
