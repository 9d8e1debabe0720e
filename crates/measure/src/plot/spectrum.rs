//! One column of a spectrogram on a logarithmic axis.
//!
//! Each bin's power is drawn at the frequency that its phase turns at (reassignment). That gives thin lines
//! from a short window, so a kick's sweep and a low voice's harmonics show in the same picture.

use dilato_core::dsp::{Complex, Rate, Signal, Stft};

pub const ROWS: usize = 440;
pub const LOWEST_HZ: f64 = 30.0;

const WINDOW: usize = 2048;
/// This share of the power stays where it was found, and fills the gaps between the lines.
const HAZE: f32 = 0.04;

pub struct Analyser {
    stft: Stft,
    spectra: [Vec<Complex>; 2],
    /// The bin at the bottom edge, and the rows in a neper of frequency.
    lowest: f32,
    steepness: f32,
    /// For each row, the bin at its centre and its width in bins.
    rows: Vec<(f32, f32)>,
}

impl Analyser {
    pub fn new(rate: Rate) -> Self {
        let stft = Stft::new(rate.scaled(WINDOW), 1);
        let lowest = (LOWEST_HZ / rate.hz()) as f32 * stft.size as f32;
        let steepness = ROWS as f32 / (stft.size as f32 / 2.0 / lowest).ln();
        let centres = (0..ROWS).map(|row| lowest * ((row as f32 + 0.5) / steepness).exp());
        Self {
            spectra: [stft.spectrum(), stft.spectrum()],
            lowest,
            steepness,
            rows: centres.map(|bin| (bin, bin / steepness)).collect(),
            stft,
        }
    }

    pub fn window(&self) -> i64 {
        self.stft.size as i64
    }

    /// Adds each row's power, times `weight`. A full-scale sine sums to one.
    pub fn add(&mut self, sound: &Signal, channel: usize, centre: i64, weight: f32, rows: &mut [f32; ROWS]) {
        let [now, next] = &mut self.spectra;
        let size = self.stft.size as f32;
        self.stft.analyse(sound, channel, centre, now);
        self.stft.analyse(sound, channel, centre + 1, next);
        let scale = weight * (4.0 / size).powi(2) / 1.5;
        for (now, next) in now.iter().zip(&*next) {
            let bin = (next * now.conj()).arg() / std::f32::consts::TAU * size;
            let place = (bin / self.lowest).ln() * self.steepness - 0.5;
            if (0.0..(ROWS - 1) as f32).contains(&place) {
                let power = (1.0 - HAZE) * scale * now.norm_sqr();
                rows[place as usize] += power * (1.0 - place.fract());
                rows[place as usize + 1] += power * place.fract();
            }
        }
        for (row, &(bin, width)) in rows.iter_mut().zip(&self.rows) {
            let [below, above] = [bin as usize, bin as usize + 1].map(|bin| now[bin.min(now.len() - 1)].norm());
            *row += HAZE * scale * width * (below + (above - below) * bin.fract()).powi(2);
        }
    }
}
