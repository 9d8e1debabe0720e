//! Waveforms and spectrograms of sounds of any length, gathered as they stream past.

use anyhow::Result;

use super::canvas::{Canvas, Colour, SERIES};
use super::panel::{LEFT_MARGIN, Panel, ticks};
use crate::dsp::{Rate, Signal, Stft, TINY_POWER};

/// The sizes that the listening page's playhead relies on.
pub const PLOT_WIDTH: i64 = 1000;
pub const PICTURE_WIDTH: i64 = LEFT_MARGIN + PLOT_WIDTH + 64;
pub const PLOT_LEFT: i64 = LEFT_MARGIN;

const WAVEFORM_HEIGHT: i64 = 70;
const ROWS: usize = 190;
const SOUND_HEIGHT: i64 = 370;
const LOWEST_HZ: f64 = 40.0;
const RANGE_DB: f32 = 90.0;
const COLOUR_MAP: [Colour; 6] =
    [[0, 0, 8], [50, 20, 105], [135, 40, 125], [220, 80, 85], [250, 165, 70], [252, 250, 190]];

#[derive(Clone)]
struct Column {
    extremes: [f32; 2],
    power: [f32; ROWS],
}

/// Between one and two thousand columns; when they run out, neighbours merge.
pub struct Overview {
    rate: Rate,
    stft: Stft,
    recent: Signal,
    columns: Vec<Column>,
    column_frames: i64,
}

impl Overview {
    pub fn new(rate: u32, channels: usize) -> Self {
        let (rate, recent) = (Rate(rate), Signal::empty(channels, 0));
        Self { rate, stft: Stft::new(rate.scaled(1024), 1), recent, columns: Vec::new(), column_frames: 4 }
    }

    pub fn of(sound: &Signal, rate: u32) -> Self {
        let mut overview = Self::new(rate, sound.width());
        overview.push(&sound.interleaved());
        overview.finish();
        overview
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.recent.push_interleaved(samples);
        while self.summarised() + self.column_frames + self.stft.size as i64 <= self.recent.end() {
            self.add_column();
        }
        if self.summarised() - self.recent.start > self.column_frames + self.stft.size as i64 {
            self.recent.discard_before(self.summarised() - self.stft.size as i64);
        }
    }

    pub fn finish(&mut self) {
        while self.summarised() < self.recent.end() {
            self.add_column();
        }
    }

    fn summarised(&self) -> i64 {
        self.columns.len() as i64 * self.column_frames
    }

    fn add_column(&mut self) {
        const MAX_SPECTRA: i64 = 16;
        let range = self.summarised()..self.summarised() + self.column_frames;
        let count = (2 * self.column_frames / self.stft.size as i64).clamp(1, MAX_SPECTRA);
        let (mut extremes, mut spectrum, mut bins) = ([0.0f32; 2], self.stft.spectrum(), vec![0.0; self.stft.bins()]);
        for channel in 0..self.recent.width() {
            self.recent
                .stored(channel, range.clone())
                .1
                .iter()
                .for_each(|&x| extremes = [extremes[0].min(x), extremes[1].max(x)]);
            for index in 0..count {
                let centre = range.start + (2 * index + 1) * self.column_frames / (2 * count);
                self.stft.analyse(&self.recent, channel, centre, &mut spectrum);
                bins.iter_mut().zip(&spectrum).for_each(|(power, bin)| *power += bin.norm_sqr());
            }
        }
        // A full-scale sine is at 0 dB.
        let scale = (4.0 / self.stft.size as f32).powi(2) / (count as usize * self.recent.width()) as f32;
        let (lowest, top) = (LOWEST_HZ / self.rate.hz() * self.stft.size as f64, (bins.len() - 1) as f64);
        let edge = |row: usize| (lowest * (top / lowest).powf(row as f64 / ROWS as f64)).round() as usize;
        let power = std::array::from_fn(|row| {
            let own = &bins[edge(row)..edge(row + 1).max(edge(row) + 1)];
            scale * own.iter().sum::<f32>() / own.len() as f32
        });
        self.columns.push(Column { extremes, power });
        if self.columns.len() as i64 == 2 * PLOT_WIDTH {
            self.columns = self.columns.chunks(2).map(merged).collect();
            self.column_frames *= 2;
        }
    }

    fn draw(&self, canvas: &mut Canvas, top: i64, title: &str, peak: f32, loudest_db: f32) {
        let (x, peak) = ([0.0, self.recent.end() as f64 / self.rate.hz()], f64::from(peak));
        let wave =
            Panel { left: LEFT_MARGIN, top: top + 44, width: PLOT_WIDTH, height: WAVEFORM_HEIGHT, x, y: [-peak, peak] };
        let y = [LOWEST_HZ.ln(), (self.rate.hz() / 2.0).ln()];
        let spectrogram = Panel { top: wave.top + WAVEFORM_HEIGHT + 26, height: ROWS as i64, y, ..wave };
        canvas.text(LEFT_MARGIN + (PLOT_WIDTH - super::canvas::text_width(title)).max(0) / 2, top + 14, title);
        wave.y_axis(canvas, "Amplitude", &ticks(wave.y, 4));
        let octaves = [100, 300, 1000, 3000, 10_000, 30_000, 100_000].into_iter().filter(|&hz| hz <= self.rate.0 / 2);
        spectrogram.y_axis(
            canvas,
            "Frequency (Hz)",
            &octaves.map(|hz| (f64::from(hz).ln(), hz.to_string())).collect::<Vec<_>>(),
        );
        spectrogram.x_axis(canvas, "Time (s)");

        let (bottom, right) = (spectrogram.top + ROWS as i64 - 1, LEFT_MARGIN + PLOT_WIDTH);
        for pixel in (0..PLOT_WIDTH).filter(|_| !self.columns.is_empty()) {
            let [first, next] =
                [pixel, pixel + 1].map(|p| (p * self.recent.end() / PLOT_WIDTH / self.column_frames) as usize);
            let column = merged(&self.columns[first..next.max(first + 1)]);
            let [low, high] = column.extremes.map(|value| wave.point(0.0, value.into()).1);
            canvas.fill((LEFT_MARGIN + pixel, low), (LEFT_MARGIN + pixel, high), SERIES[0]);
            for (row, power) in (0..).zip(column.power) {
                canvas.dot(LEFT_MARGIN + pixel, bottom - row, colour(1.0 + (decibels(power) - loudest_db) / RANGE_DB));
            }
        }
        (0..ROWS as i64).for_each(|row| {
            canvas.fill((right + 6, bottom - row), (right + 15, bottom - row), colour(row as f32 / ROWS as f32))
        });
        canvas.text(right + 6, spectrogram.top - 16, "dBFS");
        canvas.text(right + 20, spectrogram.top, &format!("{loudest_db:.0}"));
        canvas.text(right + 20, bottom - 8, &format!("{:.0}", loudest_db - RANGE_DB));
    }
}

fn merged(columns: &[Column]) -> Column {
    let extremes = columns.iter().fold([0.0f32; 2], |all, c| [all[0].min(c.extremes[0]), all[1].max(c.extremes[1])]);
    let power =
        std::array::from_fn(|row| columns.iter().map(|column| column.power[row]).sum::<f32>() / columns.len() as f32);
    Column { extremes, power }
}

fn decibels(power: f32) -> f32 {
    10.0 * (power + TINY_POWER).log10()
}

fn colour(share: f32) -> Colour {
    let position = share.clamp(0.0, 0.9999) * (COLOUR_MAP.len() - 1) as f32;
    let (low, high) = (COLOUR_MAP[position as usize], COLOUR_MAP[position as usize + 1]);
    std::array::from_fn(|k| (f32::from(low[k]) + position.fract() * (f32::from(high[k]) - f32::from(low[k]))) as u8)
}

/// Titled sounds, one above the other. Their amplitudes and colours have the scale that fits all of `peers`.
pub fn picture(sounds: &[(&str, &Overview)], peers: &[&Overview]) -> Result<Vec<u8>> {
    let columns = || peers.iter().flat_map(|overview| &overview.columns);
    let peak = columns().flat_map(|column| column.extremes).fold(1e-9, |peak: f32, x| peak.max(x.abs()));
    let loudest_db = decibels(columns().flat_map(|column| column.power).fold(1e-20, f32::max)).ceil();
    let mut canvas = Canvas::new(PICTURE_WIDTH, SOUND_HEIGHT * sounds.len() as i64);
    for ((title, overview), top) in sounds.iter().zip((0..).step_by(SOUND_HEIGHT as usize)) {
        overview.draw(&mut canvas, top, title, 1.05 * peak, loudest_db);
    }
    canvas.png()
}
