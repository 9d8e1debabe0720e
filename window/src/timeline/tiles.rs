//! The spectrogram, and the waveform where it is seen closely. Both are made in tiles, as they come into view.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use dilato_core::Source;
use dilato_core::dsp::{Rate, Signal, TINY_POWER};
use dilato_core::source::read_signal;
use dilato_measure::plot::sound::colour;
use dilato_measure::plot::spectrum::{Analyser, LOWEST_HZ, ROWS};
use dilato_playback::{Peaks, Sound};
use egui::{Align2, Color32, ColorImage, Context, Painter, Rect, TextureHandle, TextureOptions, pos2, vec2};

use super::view::Axis;
use crate::theme;
use crate::worker::Worker;

const COLUMNS: u64 = 128;
/// 30 MB of textures, and several screens' width.
const MAX_TILES: usize = 128;
/// A column that spans more windows than this is made from a sample of them.
const MAX_WINDOWS: u64 = 3;
/// The colours span these decibels under a sine at the sound's peak.
const DECIBELS: Range<f32> = -90.0..-12.0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    /// A power of two.
    frames_a_column: u64,
    index: u64,
}

impl Place {
    fn frames(self) -> Range<u64> {
        let length = COLUMNS * self.frames_a_column;
        self.index * length..(self.index + 1) * length
    }
}

struct Tile<Picture> {
    picture: Picture,
    /// Of each column, if the sound's own outline is coarser.
    extremes: Vec<[f32; 2]>,
}

pub struct Tiles {
    sound: Arc<Sound>,
    worker: Worker<Place, Tile<ColorImage>>,
    /// Each with the pass in which it was last in view.
    made: HashMap<Place, (Tile<TextureHandle>, u64)>,
    frames_a_column: u64,
}

impl Tiles {
    pub fn new(sound: Arc<Sound>, peak: f32) -> Self {
        let (theirs, mut analyser) = (Arc::clone(&sound), Analyser::new(Rate(sound.sample_rate())));
        let worker = Worker::new(move |place| make(&*theirs, &mut analyser, place, peak));
        Self { sound, worker, made: HashMap::new(), frames_a_column: 1 }
    }

    /// Asks for what is in view, and says whether any of it is still to come.
    pub fn update(&mut self, context: &Context, axis: Axis) -> bool {
        let pass = context.cumulative_pass_nr();
        for (place, Tile { picture, extremes }) in self.worker.take_answers() {
            let picture = context.load_texture("spectrogram", picture, TextureOptions::LINEAR);
            self.made.insert(place, (Tile { picture, extremes }, pass));
        }
        let frames_a_pixel = axis.frames_a_point() / f64::from(context.pixels_per_point());
        self.frames_a_column = 1 << frames_a_pixel.log2().round().max(0.0) as u32;
        let (frames, length) = (axis.view.frames(), COLUMNS * self.frames_a_column);
        let mut missing = Vec::new();
        for index in frames.start / length..frames.end.div_ceil(length) {
            let place = Place { frames_a_column: self.frames_a_column, index };
            match self.made.get_mut(&place) {
                Some((_, last_seen)) => *last_seen = pass,
                None => missing.push(place),
            }
        }
        while self.made.len() > MAX_TILES
            && let Some((&place, _)) = self.made.iter().filter(|tile| tile.1.1 < pass).min_by_key(|tile| tile.1.1)
        {
            self.made.remove(&place);
        }
        self.worker.want(&missing);
        !missing.is_empty()
    }

    /// The lowest and the highest sample.
    pub fn extremes(&self, frames: Range<u64>) -> [f32; 2] {
        let frames_a_column = self.frames_a_column;
        let add = |extremes: [f32; 2], column: u64| {
            let (tile, _) = self.made.get(&Place { frames_a_column, index: column / COLUMNS })?;
            Some(Peaks::widen(extremes, tile.extremes.get((column % COLUMNS) as usize)?))
        };
        let mut columns = frames.start / frames_a_column..frames.end.div_ceil(frames_a_column);
        columns.try_fold(Peaks::EMPTY, add).unwrap_or_else(|| self.sound.peaks.within(frames))
    }

    /// Tiles of other scales stand in for those that are not made yet.
    pub fn draw_spectrogram(&self, painter: &Painter, rect: Rect, axis: Axis) {
        let frames = axis.view.frames();
        let is_in_view = |place: &Place| place.frames().start < frames.end && place.frames().end > frames.start;
        let mut tiles = Vec::from_iter(self.made.iter().filter(|(place, _)| is_in_view(place)));
        let distance = |place: &Place| place.frames_a_column.ilog2().abs_diff(self.frames_a_column.ilog2());
        tiles.sort_by_key(|(place, _)| (std::cmp::Reverse(distance(place)), place.frames_a_column));
        let has_all = frames.end.div_ceil(COLUMNS * self.frames_a_column)
            - frames.start / (COLUMNS * self.frames_a_column)
            == tiles.iter().filter(|(place, _)| distance(place) == 0).count() as u64;
        for (place, (tile, _)) in tiles.into_iter().filter(|(place, _)| !has_all || distance(place) == 0) {
            let across = axis.x(place.frames().start as f64)..=axis.x(place.frames().end as f64);
            let all = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
            painter.image(tile.picture.id(), Rect::from_x_y_ranges(across, rect.y_range()), all, Color32::WHITE);
        }
    }

    pub fn draw_frequencies(&self, painter: &Painter, rect: Rect) {
        let highest = f64::from(self.sound.sample_rate()) / 2.0;
        for (hertz, label) in [(100.0, "100 Hz"), (1000.0, "1 kHz"), (10_000.0, "10 kHz")] {
            let share = (hertz / LOWEST_HZ).log(highest / LOWEST_HZ) as f32;
            if share < 0.97 {
                let place = rect.left_bottom() - vec2(5.0, share * rect.height());
                painter.text(place, Align2::RIGHT_CENTER, label, theme::small(), theme::FAINT);
            }
        }
    }
}

fn make(sound: &dyn Source, analyser: &mut Analyser, place: Place, peak: f32) -> Tile<ColorImage> {
    // A player that reads the same part says what is wrong with it.
    let read = |range: Range<i64>| {
        read_signal(sound, range.clone()).unwrap_or_else(|_| Signal::zeros(sound.channels(), range))
    };
    let (width, window) = (place.frames_a_column as i64, analyser.window());
    let Range { start, end } = place.frames();
    let whole = (width < window).then(|| read(start as i64 - window..end as i64 + window));
    let folded = whole.as_ref().map(in_two_channels);
    let windows = (place.frames_a_column / window as u64).clamp(1, MAX_WINDOWS) as i64;
    let mut pixels = vec![Color32::BLACK; COLUMNS as usize * ROWS];
    let mut extremes = Vec::new();
    for (column, first) in (start as i64..end as i64).step_by(width as usize).enumerate() {
        let mut power = [0.0; ROWS];
        for centre in (0..windows).map(|index| first + width * (2 * index + 1) / (2 * windows)) {
            let part = folded.is_none().then(|| in_two_channels(&read(centre - window / 2..centre + window / 2 + 1)));
            for signal in folded.iter().chain(&part) {
                let weight = 1.0 / (windows as f32 * signal.width() as f32 * (peak * peak + TINY_POWER));
                (0..signal.width()).for_each(|channel| analyser.add(signal, channel, centre, weight, &mut power));
            }
        }
        for (row, power) in power.into_iter().rev().enumerate() {
            let share = (10.0 * (power + TINY_POWER).log10() - DECIBELS.start) / (DECIBELS.end - DECIBELS.start);
            let [red, green, blue] = colour(share);
            pixels[row * COLUMNS as usize + column] = Color32::from_rgb(red, green, blue);
        }
        if let Some(whole) = whole.as_ref().filter(|_| place.frames_a_column < Peaks::STEP) {
            let add = |extremes, channel| Peaks::widen(extremes, &whole.read(channel, first..first + width));
            extremes.push((0..whole.width()).fold(Peaks::EMPTY, add));
        }
    }
    Tile { picture: ColorImage::new([COLUMNS as usize, ROWS], pixels), extremes }
}

/// One sum would lose what is in opposite phase in a stereo pair, and more would take too long.
fn in_two_channels(signal: &Signal) -> Signal {
    let mut folded = Signal::zeros(signal.width().min(2), signal.range());
    for (index, samples) in signal.channels.iter().enumerate() {
        folded.channels[index % 2].iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
    }
    folded
}
