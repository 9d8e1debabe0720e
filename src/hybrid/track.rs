//! Spectral measurements of the input, read along the time map.

use std::ops::Range;

use crate::dsp::vector::dot;
use crate::dsp::{Complex, Frames, Signal, Stft, quarter_sine, widen};
use crate::time_map::{OutputTime, Span, TimeMap};

/// A span's ends fade over this share of a window.
const FADE_WINDOWS: f32 = 0.1;

#[derive(Clone, Copy)]
pub struct Resolution {
    pub window: usize,
    pub hop: usize,
    /// Frames are smoothed over this many on either side.
    pub smoothing: i64,
}

impl Resolution {
    /// How far from a position a track reads the input.
    pub fn reach(&self) -> i64 {
        self.window as i64 / 2 + (self.smoothing + 2) * self.hop as i64
    }
}

/// Each span between holds is measured with the rest of the sound faded out, so that no window
/// carries a hit into the quiet before it, or repeats it after it.
pub struct Track<'a> {
    map: &'a TimeMap,
    hop: f64,
    spans: Vec<(Span, Frames)>,
}

impl<'a> Track<'a> {
    /// Covers `range` of the output, for some `channels`. Beyond the given spans, it stays at their ends.
    /// `measure` makes `width` values, proportional to power, from the channels' spectra.
    pub fn new(
        (signal, channels): (&Signal, Range<usize>),
        map: &'a TimeMap,
        spans: Vec<Span>,
        range: Range<i64>,
        resolution: Resolution,
        width: usize,
        mut measure: impl FnMut(&[Vec<Complex>], &mut [f32]),
    ) -> Self {
        let mut stft = Stft::new(resolution.window, resolution.hop);
        let (mut spectra, hop) = (stft.spectra(channels.len()), stft.hop);
        let window_power: Vec<f32> = stft.window().iter().map(|w| w * w / stft.white_power()).collect();
        let mut track = Self { map, hop: hop as f64, spans: Vec::new() };
        for span in spans {
            let ends = [range.start.max(span.output.start), range.end.min(span.output.end)];
            let [first, last] = ends.map(|end| track.frame_at(&span, end).floor() as i64);
            let frames = first..last + 2;
            let samples = widen(&(frames.start * hop..frames.end * hop), resolution.reach());
            let fade = (resolution.window as f32 * FADE_WINDOWS).min((span.input.end - span.input.start) as f32 / 2.0);
            let gain = |n: i64| {
                (quarter_sine((n - span.input.start) as f32, fade) * quarter_sine((span.input.end - n) as f32, fade))
                    .powi(2)
            };
            let mut own = signal.select(channels.clone(), samples.clone());
            let mut passed = Signal::mono(samples.start, vec![1.0; own.frames()]);
            let faded = samples.end.min(span.input.start + fade as i64);
            for edge in [samples.start..faded, faded.max(span.input.end - fade as i64)..samples.end] {
                own.shape(edge.clone(), gain);
                passed.shape(edge, |n| gain(n).powi(2));
            }

            // The last column is the share of the window that the fades let through.
            let raw = Frames::from_fn(width + 1, widen(&frames, resolution.smoothing), |frame, row| {
                stft.analyse_all(&own, frame * hop, &mut spectra);
                measure(&spectra, &mut row[..width]);
                row[width] = dot(&window_power, passed.stored(0, stft.window_range(frame * hop)).1);
            });
            let smooth = raw.smoothed(frames.clone(), resolution.smoothing);
            let levels = Frames::from_fn(width, frames, |frame, row| {
                let (values, scale) = (smooth.row(frame), (smooth.row(frame)[width] + 1e-9).recip());
                row.iter_mut().zip(values).for_each(|(out, value)| *out = value * scale);
            });
            track.spans.push((span, levels));
        }
        track
    }

    fn frame_at(&self, span: &Span, output: i64) -> f64 {
        let input = self.map.input_at(OutputTime::at(output.clamp(span.output.start, span.output.end)));
        input.0.max(span.input.start as f64).min(span.input.end as f64) / self.hop
    }

    /// The table that holds an output position, and the fractional frame there.
    pub fn locate(&self, output: i64) -> (&Frames, f64) {
        let index = self.spans.partition_point(|(span, _)| span.output.end <= output).min(self.spans.len() - 1);
        let (span, frames) = &self.spans[index];
        (frames, self.frame_at(span, output))
    }

    pub fn read(&self, output: i64, row: &mut [f32]) {
        let (frames, position) = self.locate(output);
        frames.interpolate(position, row);
    }
}
