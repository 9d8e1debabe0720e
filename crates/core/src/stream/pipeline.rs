//! Drives a method in rounds, then shifts the pitch and closes the loop.

use super::feed::Feed;
use super::looping::Looper;
use super::transposer::Transposer;
use super::{Job, Needs, Render};
use crate::dsp::{Rate, Signal, quarter_sine, round_up};
use crate::error::{ProcessError, SetupError};
use crate::time_map::{InputTime, OutputTime, Timing, Transposition};

/// A round makes about this many samples over all channels, and takes no more input than that.
const ROUND_SAMPLES: usize = 262_144;
/// A pitch shift may make this many times as much of it.
const MAX_OUTPUT_ROUNDS: i64 = 4;
/// A freeze keeps this much input before its moment; no window reaches further.
const FREEZE_CONTEXT: usize = 131_072;

/// The resampler would ring if the sound started with its first frame.
const RESAMPLER_LEAD_IN: i64 = 512;

/// What surrounds the method.
#[derive(Clone)]
pub struct Shape {
    pub rate: Rate,
    pub channels: usize,
    /// The method's channels: three times the input's, for stems.
    pub output_channels: usize,
    pub timing: Timing,
    pub seed: u64,
    pub pitch: Transposition,
    pub keep_formants: bool,
    pub looped: bool,
    /// How much input before a frozen moment the method needs, if that is more than any window reaches.
    pub context: i64,
    /// The length of a fade at each end of the output.
    pub fade: i64,
}

pub struct Pipeline {
    feed: Feed,
    method: Box<dyn Render>,
    needs: Needs,
    job: Job,
    /// As the user gave it; the job's is changed for the pitch.
    timing: Timing,
    pitch: Transposition,
    /// Output that is made before position 0.
    lead_in: i64,
    fade: i64,
    transposer: Option<Transposer>,
    looper: Option<Looper>,
    /// The input frames that matter.
    kept: std::ops::Range<u64>,
    pushed: u64,
    /// The length of the output, once the input has ended.
    length: Option<i64>,
    round: i64,
    rendered: i64,
    done: bool,
}

impl Pipeline {
    pub fn new(
        shape: Shape,
        make: impl FnOnce(&Job) -> Result<Box<dyn Render>, SetupError>,
    ) -> Result<Self, SetupError> {
        let Shape { rate, channels, output_channels, timing, seed, pitch, keep_formants, looped, context, fade } =
            shape;
        let lead_in = match looped {
            true => Looper::lead_in(rate, timing.factor_at(OutputTime::at(0))),
            false if !pitch.is_none() => RESAMPLER_LEAD_IN,
            false => 0,
        };
        let context = context.max(rate.scaled(FREEZE_CONTEXT) as i64) as u64;
        let skipped = timing.frozen_at().map_or(0, |at| at.saturating_sub(context));
        let inner = timing
            .frozen_at()
            .map_or_else(|| Ok(pitch.unshifted_timing(&timing)), |at| Timing::freeze(at - skipped, 0))?;
        let output_start = pitch.read_at(-lead_in).0.round() as i64;
        let job = Job { rate, channels, timing: inner, seed, input_start: Feed::start(rate), output_start };
        let method = make(&job)?;
        let needs = method.needs();
        let round = rate.scaled(ROUND_SAMPLES) as i64 / channels.min(16) as i64;
        let transposer = (!pitch.is_none()).then(|| {
            Transposer::new(rate, pitch.clone(), keep_formants, [channels, output_channels], [output_start, -lead_in])
        });
        Ok(Self {
            feed: Feed::new(rate, channels),
            method,
            needs,
            kept: skipped..timing.frozen_at().map_or(u64::MAX, |at| at + 2 * needs.input_ahead as u64),
            timing,
            pitch,
            lead_in,
            fade,
            transposer,
            looper: looped.then(|| Looper::new(rate, [channels, output_channels], lead_in)),
            pushed: 0,
            length: None,
            round: needs.batch.map_or(round, |batch| round_up(round, batch)),
            rendered: output_start,
            done: false,
            job,
        })
    }

    /// Whether all of the output has been given.
    pub fn is_done(&self) -> bool {
        self.done
    }

    pub fn is_finished(&self) -> bool {
        self.length.is_some()
    }

    pub fn push(&mut self, samples: &[f32]) {
        let channels = self.job.channels;
        let frames = (samples.len() / self.job.channels) as u64;
        let [from, to] =
            [self.kept.start, self.kept.end].map(|frame| frame.saturating_sub(self.pushed).min(frames) as usize);
        self.feed.push(&samples[from * channels..to * channels]);
        self.pushed += frames;
    }

    pub fn finish(&mut self) {
        self.finish_as(self.pushed);
    }

    /// Ends an input that stands for one of `frames`.
    pub fn finish_as(&mut self, frames: u64) {
        if self.length.is_none() {
            self.length = Some(self.timing.output_frames(frames) as i64);
            self.feed.finish();
        }
    }

    /// How much of the method's output the pitch shift holds back.
    fn tail(&self) -> i64 {
        self.transposer.as_ref().map_or(0, Transposer::lookahead)
    }

    /// The most input frames that can follow a moment before its output comes.
    pub fn latency(&self) -> u64 {
        let held =
            self.needs.output_ahead as f64 + self.tail() as f64 + self.lead_in as f64 * self.pitch.highest_ratio();
        let factor = self.job.timing.least_factor();
        (held / factor + self.round as f64 / factor.max(1.0)).ceil() as u64 + self.needs.input_ahead as u64 + 4
    }

    /// The next output, if there is enough input for a round. It may be empty.
    pub fn next_output(&mut self) -> Result<Option<Signal>, ProcessError> {
        let input_at = |position: i64| self.job.timing.input_at(OutputTime::at(position));
        // Ending a little early leaves room in the last batch for the method's own look-ahead.
        let early = self.needs.batch.map_or(0, |_| self.needs.output_ahead);
        let mut end = round_up(self.rendered + early + 1, self.round) - early;
        let most_input = InputTime(input_at(self.rendered).0 + self.round as f64);
        if input_at(end) > most_input {
            end = self.job.timing.output_at(most_input).frame().max(self.rendered + 1);
        }
        // At a low pitch, a little of the method's output makes a great deal of ours.
        let most_output = self.pitch.output_at(self.rendered) + MAX_OUTPUT_ROUNDS * self.round;
        end = end.min(self.pitch.read_at(most_output).0 as i64).max(self.rendered + 1);
        // A freeze knows its length from the start.
        let length = self.length.or(self.timing.frozen_at().map(|_| self.timing.output_frames(0) as i64));
        let tail = self.tail();
        let last = length.map_or(i64::MAX, |length| self.pitch.read_at(length).0.ceil() as i64 + tail);
        end = end.min(last);
        if self.done
            || !self.feed.reaches(input_at(end + self.needs.output_ahead + tail).frame() + self.needs.input_ahead)
        {
            return Ok(None);
        }
        self.done = end == last;
        if length == Some(0) {
            self.done = true;
            return Ok(None);
        }
        let (mut output, needed) = self.method.render(&self.feed.input(), self.rendered..end)?;
        self.feed.discard_before(needed);
        self.rendered = end;
        if let Some(transposer) = &mut self.transposer {
            output = transposer.process(output);
            // The last round may lie wholly in the tail, past the end.
            let length = length.unwrap_or(i64::MAX);
            output = output.slice(output.start.min(length)..output.end().min(length));
        }
        let end = length.unwrap_or(i64::MAX);
        let fade = self.fade;
        output.shape(0..fade, |position| quarter_sine(position as f32, fade as f32));
        output.shape(end - fade..end, |position| quarter_sine((end - 1 - position) as f32, fade as f32));
        Ok(Some(match &mut self.looper {
            Some(looper) => looper.process(&output, self.done),
            None if output.start < 0 => output.slice(0..output.end()),
            None => output,
        }))
    }
}
