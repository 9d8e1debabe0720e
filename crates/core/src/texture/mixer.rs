//! Lays the pieces end to end, puts each lone event at its mapped time, and carries the tones on.

use std::cell::Cell;
use std::ops::Range;

use super::material::{Event, Material, spectral_bands, tone_window, window_centre};
use super::picker::{Choice, PiecePicker};
use super::piece::{self, Bed, Parts};
use super::stepping::{LastFrame, Stepping};
use crate::dsp::vocoder::Vocoder;
use crate::dsp::{Rate, Signal, interpolate, quarter_sine, widen};

/// Half of a crossfade.
const FADE_MS: f64 = 10.0;
/// So much of a lone event is played before its onset, at most.
const LEAD_MS: f64 = 250.0;

pub struct PieceMixer {
    pub tones: Signal,
    pub figures: Signal,
    pub bed: Signal,
    rate: Rate,
    bed_kind: Bed,
    picker: PiecePicker,
    vocoder: Vocoder,
    last_frame: LastFrame,
}

impl PieceMixer {
    pub fn new(rate: Rate, channels: usize, seed: u64, start: i64, bed_kind: Bed) -> Self {
        let empty = Signal::empty(channels, start);
        Self {
            tones: empty.clone(),
            figures: empty.clone(),
            bed: empty,
            rate,
            bed_kind,
            picker: PiecePicker::new(rate, seed),
            vocoder: Vocoder::new(tone_window(rate), channels, true, start),
            last_frame: None,
        }
    }

    /// How far past what is complete the next piece starts.
    pub fn reach(rate: Rate) -> i64 {
        rate.samples(LEAD_MS)
    }

    pub fn next_start(&self) -> i64 {
        self.tones.end()
    }

    /// Adds one piece. `course` gives the mapped moment for a position of the output.
    pub fn add_piece(&mut self, material: &Material, course: &(impl Fn(i64) -> f64 + Sync)) {
        let start = self.next_start();
        let rate = self.rate;
        let time = material.scale.time;
        let pace = (course(start + time / 4) - course(start)).abs() / (time / 4) as f64;
        let mut choice = self.picker.choose(material, start, course(start), pace);
        Stepping { trains: &material.trains, last: Cell::from_mut(&mut self.last_frame) }.align(&mut choice, start);
        let output_range = start..start + ((choice.source.end - choice.source.start) as f64 / choice.speed) as i64;

        let inside = |centre: i64| window_centre(rate, course(centre), &material.real);
        let (tones, parts) = rayon::join(
            || {
                let stepping = Stepping { trains: &material.trains, last: Cell::from_mut(&mut self.last_frame) };
                let read = |centre: i64| stepping.read(inside(centre), centre);
                self.vocoder.render(&material.tones, output_range.end, read, Some(&mut { stepping }))
            },
            || play(rate, material, &choice, output_range.clone(), course, self.bed_kind),
        );
        self.tones.append(&tones);
        add(&mut self.figures, &parts.figures);
        add(&mut self.bed, &parts.bed);

        for event in &material.lone {
            if let Some(position) = crossing(course, event.onset as f64, output_range.clone()) {
                add(&mut self.figures, &lone_figure(rate, material, event, position));
            }
        }
    }

    pub fn discard_before(&mut self, position: i64) {
        [&mut self.tones, &mut self.figures, &mut self.bed].into_iter().for_each(|part| part.discard_before(position));
    }
}

/// The chosen piece as it sounds over `output_range`, with its fades.
fn play(
    rate: Rate,
    material: &Material,
    choice: &Choice,
    output_range: Range<i64>,
    course: &impl Fn(i64) -> f64,
    bed_kind: Bed,
) -> Parts {
    let fade = rate.samples(FADE_MS);
    let faded = widen(&output_range, fade);
    let window = spectral_bands(rate).0.size as i64;
    let source = |position: i64| choice.source.start as f64 + (position - output_range.start) as f64 * choice.speed;
    let wide = widen(&faded, window);
    let sound = interpolate::QUICK.read_at_speed(&material.rest, wide.clone().map(source), choice.speed, wide.start);
    let mut parts = piece::split(
        rate,
        (&material.slow, &material.fine_structure),
        &sound,
        faded.clone(),
        |at| [source(at), course(at)],
        bed_kind,
    );
    // A bed that changed its level from piece to piece would pump.
    for (part, gain) in [(&mut parts.figures, choice.gain), (&mut parts.bed, 1.0)] {
        let from_an_end = |position: i64| (position - faded.start).min(faded.end - position) as f32;
        part.shape(faded.clone(), |position| gain * quarter_sine(from_an_end(position), 2.0 * fade as f32));
    }
    parts
}

/// What stands out of the bed in a lone event, with its onset at `position`.
fn lone_figure(rate: Rate, material: &Material, event: &Event, position: i64) -> Signal {
    let start = (event.frames.start * material.hop).max(event.onset - PieceMixer::reach(rate));
    let range = start..(event.frames.end + 1) * material.hop;
    let mut figure =
        piece::split(rate, (&material.slow, &[]), &material.rest, range.clone(), |at| [at as f64; 2], Bed::Remade)
            .figures;
    let fades = [(event.onset - start) / 2, rate.samples(2.0 * FADE_MS)].map(|length| length as f32);
    figure.shape(range.clone(), |at| {
        quarter_sine((at - start) as f32, fades[0]) * quarter_sine((range.end - at) as f32, fades[1])
    });
    figure.start += position - event.onset;
    figure
}

/// Where in `range` the course passes `moment`, in either direction.
fn crossing(course: &impl Fn(i64) -> f64, moment: f64, mut range: Range<i64>) -> Option<i64> {
    let side = course(range.start) > moment;
    if (course(range.end) > moment) == side {
        return None;
    }
    while range.end - range.start > 1 {
        let middle = range.start.midpoint(range.end);
        range = if (course(middle) > moment) == side { middle..range.end } else { range.start..middle };
    }
    Some(range.start)
}

fn add(track: &mut Signal, more: &Signal) {
    track.append(&Signal::zeros(track.width(), track.end()..more.end()));
    track.add_scaled(more, 1.0);
}
