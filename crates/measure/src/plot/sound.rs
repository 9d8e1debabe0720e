//! Waveforms and spectrograms of sounds of any length, gathered as they stream past.

use anyhow::Result;
use dilato_core::dsp::{Rate, Signal, TINY_POWER};

use super::canvas::{CAP_HEIGHT, Canvas, Colour, SCALE, SERIES, shortened, text_width};
use super::panel::{LEFT_MARGIN, Panel, ticks};
use super::spectrum::{Analyser, LOWEST_HZ, ROWS};

/// The sizes that the listening page's playhead relies on.
pub const PLOT_WIDTH: i64 = 1000;
pub const PICTURE_WIDTH: i64 = LEFT_MARGIN + PLOT_WIDTH + 72;
pub const PLOT_LEFT: i64 = LEFT_MARGIN;

const WAVEFORM_HEIGHT: i64 = 70;
const SOUND_HEIGHT: i64 = 380;
const RANGE_DB: f32 = 80.0;
const PIXELS: i64 = PLOT_WIDTH * SCALE;
const COLOUR_MAP: [Colour; 6] =
    [[0, 0, 8], [50, 20, 105], [135, 40, 125], [220, 80, 85], [250, 165, 70], [252, 250, 190]];

#[derive(Clone)]
struct Column {
    extremes: [f32; 2],
    power: [f32; ROWS],
}

/// One or two columns for each pixel; when they run out, neighbours merge.
pub struct Overview {
    rate: Rate,
    analyser: Analyser,
    recent: Signal,
    columns: Vec<Column>,
    column_frames: i64,
}

impl Overview {
    pub fn new(rate: u32, channels: usize) -> Self {
        let rate = Rate(rate);
        let recent = Signal::empty(channels, 0);
        Self { rate, analyser: Analyser::new(rate), recent, columns: Vec::new(), column_frames: 16 }
    }

    pub fn of(sound: &Signal, rate: u32) -> Self {
        let mut overview = Self::new(rate, sound.width());
        overview.push(&sound.interleaved());
        overview.finish();
        overview
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.recent.push_interleaved(samples);
        while self.summarised() + self.column_frames + self.analyser.window() <= self.recent.end() {
            self.add_column();
        }
        if self.summarised() - self.recent.start > self.column_frames + self.analyser.window() {
            self.recent.discard_before(self.summarised() - self.analyser.window());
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
        let channels = self.recent.width();
        let count = (8 * self.column_frames / self.analyser.window()).clamp(1, MAX_SPECTRA);
        let (mut extremes, mut power) = ([0.0f32; 2], [0.0; ROWS]);
        for channel in 0..channels {
            let samples = self.recent.stored(channel, range.clone()).1;
            samples.iter().for_each(|&x| extremes = [extremes[0].min(x), extremes[1].max(x)]);
            for index in 0..count {
                let centre = range.start + (2 * index + 1) * self.column_frames / (2 * count);
                self.analyser.add(&self.recent, channel, centre, (count as f32 * channels as f32).recip(), &mut power);
            }
        }
        self.columns.push(Column { extremes, power });
        if self.columns.len() as i64 == 2 * PIXELS {
            self.columns = self.columns.chunks(2).map(merged).collect();
            self.column_frames *= 2;
        }
    }

    fn draw(&self, canvas: &mut Canvas, top: i64, title: &str, peak: f32, loudest_db: f32) {
        let x = [0.0, self.recent.end() as f64 / self.rate.hz()];
        let peak = f64::from(peak);
        let wave =
            Panel { left: LEFT_MARGIN, top: top + 32, width: PLOT_WIDTH, height: WAVEFORM_HEIGHT, x, y: [-peak, peak] };
        let y = [LOWEST_HZ.ln(), (self.rate.hz() / 2.0).ln()];
        let spectrogram = Panel { top: wave.top + WAVEFORM_HEIGHT + 12, height: ROWS as i64 / SCALE, y, ..wave };
        let title = shortened(title, PLOT_WIDTH);
        canvas.text(LEFT_MARGIN + (PLOT_WIDTH - text_width(&title)) / 2, top + 12, &title);
        wave.y_axis(canvas, "Amplitude", &ticks(wave.y, 3));
        let octaves = [50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000]
            .into_iter()
            .filter(|&hz| hz <= self.rate.0 / 2);
        spectrogram.y_axis(
            canvas,
            "Frequency (Hz)",
            &octaves.map(|hz| (f64::from(hz).ln(), hz.to_string())).collect::<Vec<_>>(),
        );
        spectrogram.x_axis(canvas, "Time (s)");

        let bottom = (spectrogram.top + spectrogram.height) * SCALE - 1;
        for pixel in (0..PIXELS).filter(|_| !self.columns.is_empty()) {
            let [first, next] =
                [pixel, pixel + 1].map(|p| (p * self.recent.end() / PIXELS / self.column_frames) as usize);
            let column = merged(&self.columns[first..next.max(first + 1)]);
            let x = LEFT_MARGIN * SCALE + pixel;
            let height = |value: f32| {
                wave.top * SCALE + ((0.5 - f64::from(value) / peak / 2.0) * (wave.height * SCALE) as f64) as i64
            };
            (height(column.extremes[1])..=height(column.extremes[0])).for_each(|y| canvas.pixel(x, y, SERIES[0], 1.0));
            for (row, power) in (0..).zip(column.power) {
                canvas.pixel(x, bottom - row, colour(1.0 + (decibels(power) - loudest_db) / RANGE_DB), 1.0);
            }
        }
        draw_key(canvas, &spectrogram, loudest_db);
    }
}

/// The scale of colours, to the right of a spectrogram.
fn draw_key(canvas: &mut Canvas, spectrogram: &Panel, loudest_db: f32) {
    let left = spectrogram.left + spectrogram.width + 6;
    let Panel { top, height, .. } = *spectrogram;
    (0..height).for_each(|y| canvas.fill((left, top + y), (left + 9, top + y), colour(1.0 - y as f32 / height as f32)));
    let key = Panel { y: [loudest_db - RANGE_DB, loudest_db].map(f64::from), ..*spectrogram };
    for (value, text) in ticks(key.y, 4) {
        canvas.text(left + 14, key.point(0.0, value).1 - CAP_HEIGHT / 2, &text);
    }
    canvas.upright_text(left + 50, top + height / 2, "Level (dBFS)");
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

/// From black at 0 to pale yellow at 1.
pub fn colour(share: f32) -> Colour {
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
