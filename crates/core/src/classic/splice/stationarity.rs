//! The two transient detectors of Grofit and Lavner (2008), section III.

use std::ops::Range;

use crate::classic::sync::{Correlation, Overlap};
use crate::dsp::{Bands, Frames, Rate, Signal, Stft, in_chunks, widen};

/// The paper's J.
const CELL_MS: f64 = 3.0;
const WINDOW: usize = 512;
const COEFFICIENTS: usize = 10;
/// The share of the sound that each detector may pick locally (α_L and α_CL). Globally it is three times that.
const LOCAL_SHARES: [f32; 2] = [0.1, 0.02];
/// A stream has no whole to take a percentile of, so "global" means the last 10 s.
const GLOBAL_CELLS: i64 = 3333;
/// Thresholds are constant over this many cells.
const CHUNK_CELLS: i64 = 32;
/// 100 dB under full scale. Below it, the cepstrum follows only rounding.
const FLOOR_POWER: f32 = 1e-10;

/// The paper's S₂, S₁ and Δmax, in samples.
#[derive(Clone, Copy)]
pub struct Lengths {
    pub hop: i64,
    pub step: i64,
    pub tolerance: i64,
}

pub struct Detector {
    lengths: Lengths,
    cell: i64,
    window: usize,
    mel: Bands,
    cosines: Vec<Vec<f32>>,
    /// For each cell: the cepstral distance to the next (equation 13), and one less the best correlation.
    measures: Frames,
    /// For each chunk of cells, the threshold of each measure.
    thresholds: Frames,
}

impl Detector {
    pub fn new(rate: Rate, lengths: Lengths, start: i64) -> Self {
        let window = rate.scaled(WINDOW);
        let cell = rate.samples(CELL_MS);
        let bin_hz = rate.hz() / window as f64;
        let bins = ((16_757.0 / bin_hz) as usize).min(window / 2 + 1);
        let mel = Bands::with_steps(bins, |bin| (bin as f64 * 0.071).max(66.6 / bin_hz).round() as usize);
        let count = mel.count() as f32;
        let cosine =
            |order: usize, band: usize| (std::f32::consts::PI * (band as f32 + 0.5) * order as f32 / count).cos();
        let cosines =
            (0..COEFFICIENTS).map(|l| (0..mel.count()).map(|band| cosine(l, band) / count).collect()).collect();
        let chunk = start.div_euclid(cell * CHUNK_CELLS);
        let (measures, thresholds) =
            (Frames::zeros(2, chunk * CHUNK_CELLS..chunk * CHUNK_CELLS), Frames::zeros(2, chunk..chunk));
        Self { lengths, cell, window, mel, cosines, measures, thresholds }
    }

    pub fn cell(&self) -> i64 {
        self.cell
    }

    /// Equation 15, in cells.
    fn support(&self) -> i64 {
        (2 * self.lengths.hop - self.lengths.step).max(self.lengths.step) / self.cell + 1
    }

    /// Half of the local neighbourhood, which holds about three copied sections.
    fn neighbourhood(&self) -> i64 {
        ((1.5 * self.support() as f32 / LOCAL_SHARES[0]) as i64).min(GLOBAL_CELLS / 4)
    }

    fn cell_reach(&self) -> i64 {
        self.window as i64 + 2 * self.lengths.hop + self.lengths.step + self.lengths.tolerance
    }

    /// How far past a support `finds_transient` reads.
    pub fn reach(&self) -> i64 {
        (self.neighbourhood() + self.support() + 3 * CHUNK_CELLS) * self.cell + self.cell_reach()
    }

    pub fn input_needed_from(&self) -> i64 {
        self.measures.range().end * self.cell - self.cell_reach()
    }

    /// Whether the cepstrum jumps anywhere in `support`, or the sound at `natural` has no good match.
    pub fn finds_transient(&mut self, input: &Signal, support: Range<i64>, natural: i64) -> bool {
        // A loop's lead-in may start before there is anything to measure.
        if support.end < 0 {
            return false;
        }
        let cells = support.start.div_euclid(self.cell)..support.end.div_euclid(self.cell) + 1;
        while self.thresholds.range().end * CHUNK_CELLS < cells.end {
            self.add_thresholds(input);
        }
        let over = |cell: i64, which: usize| {
            self.measures.row(cell)[which] > self.thresholds.row(cell.div_euclid(CHUNK_CELLS))[which]
        };
        cells.clone().any(|cell| over(cell, 0)) || over(natural.div_euclid(self.cell), 1)
    }

    /// Equations 14 to 20.
    fn add_thresholds(&mut self, input: &Signal) {
        let chunk = self.thresholds.range().end;
        let local = widen(&(chunk * CHUNK_CELLS..(chunk + 1) * CHUNK_CELLS), self.neighbourhood());
        let pieces = in_chunks(self.measures.range().end, local.end + self.support(), CHUNK_CELLS, |cells| {
            self.measure(input, cells)
        });
        pieces.iter().for_each(|piece| self.measures.append(piece));
        self.measures.discard_before(local.end - GLOBAL_CELLS);
        self.thresholds.discard_before(chunk - GLOBAL_CELLS / CHUNK_CELLS);
        let threshold = |which: usize| {
            let cells = self.measures.first.max(0).min(local.end - 1)..local.end;
            let width = [self.support(), 1][which];
            let changes: Vec<f32> =
                (cells.start..cells.end + width - 1).map(|cell| self.measures.row(cell)[which]).collect();
            let mut widened: Vec<f32> =
                changes.windows(width as usize).map(|near| near.iter().copied().fold(0.0, f32::max)).collect();
            let nearby = exceeded_by(&mut widened[(local.start - cells.start).max(0) as usize..], LOCAL_SHARES[which]);
            nearby.max(exceeded_by(&mut widened, 3.0 * LOCAL_SHARES[which]))
        };
        self.thresholds.values.extend([0, 1].map(threshold));
    }

    fn measure(&self, input: &Signal, cells: Range<i64>) -> Frames {
        let mut stft = Stft::new(self.window, 1);
        let mut search = Correlation::normalised();
        let mut spectra = stft.spectra(input.width());
        let Lengths { hop, step, tolerance } = self.lengths;
        let floor = FLOOR_POWER * stft.white_power();
        let cepstra = Frames::from_fn(COEFFICIENTS, cells.start..cells.end + 1, |cell, row| {
            stft.analyse_all(input, cell * self.cell, &mut spectra);
            let mut levels = vec![floor; self.mel.count()];
            self.mel.add_power(&spectra, &mut levels);
            levels.iter_mut().for_each(|level| *level = level.ln());
            row.iter_mut().zip(&self.cosines).for_each(|(out, cosine)| *out = crate::dsp::vector::dot(cosine, &levels));
        });
        Frames::from_fn(2, cells, |cell, row| {
            row[0] =
                cepstra.row(cell).iter().zip(cepstra.row(cell + 1)).map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt();
            let (natural, ideal) = (cell * self.cell, cell * self.cell + step - hop);
            let tail = input.slice(ideal - tolerance..ideal + tolerance + hop);
            let head = input.slice(natural..natural + hop);
            if !head.is_silent(head.range()) {
                let scores = search.scores(&Overlap { tail: &tail, head: &head, last_offset: 2 * tolerance as usize });
                row[1] = 1.0 - scores.into_iter().fold(0.0, f32::max);
            }
        })
    }
}

/// A value that at most `share` of `values` exceed. Where many tie for the top, all of those do.
fn exceeded_by(values: &mut [f32], share: f32) -> f32 {
    let rank = ((values.len() - 1) as f32 * (1.0 - share)) as usize;
    values.select_nth_unstable_by(rank, f32::total_cmp).1.next_down().max(0.0)
}
