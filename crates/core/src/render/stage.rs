//! Mixes the layers, shifts their pitch, and closes the loop.

use std::ops::Range;

use super::pitch::Shift;
use super::{Bend, Feed, Input, Job, Kind, Layer, Needs, PIECE, Patience, Score, Setup, Workload, layers, looping};
use crate::blur::{self, Wash};
use crate::dsp::{Signal, quarter_sine, round_up};
use crate::error::ProcessError;
use crate::options::keeps_parts;
use crate::time_map::{InputTime, OutputTime, Timing};

/// A round makes about this many samples over all channels, and takes no more input than that.
const ROUND_SAMPLES: usize = 262_144;
/// A pitch shift may make this many times as much of it.
const MAX_OUTPUT_ROUNDS: i64 = 4;
/// A layer that starts in the middle of its input is given this much before that; no window reaches further.
const CONTEXT: usize = 131_072;
/// A wash is at full level from its first frame to its last, so it is faded over this time to start and end without a
/// click.
const WASH_FADE_SECONDS: f64 = 0.02;

pub struct Stage {
    setup: Setup,
    score: Score,
    kind: Kind,
    /// From the input to the sound before its pitch shift, which the layers make.
    unshifted: Timing,
    /// The first is left out under a long blur, and the second with none.
    sharp: Option<Box<dyn Layer>>,
    wash: Option<Box<dyn Layer>>,
    /// Whether the layers have the three parts side by side. Once they do, they stay so.
    has_parts: bool,
    /// For a loop that this stage starts: where its head lies, until that has been made.
    head_range: Option<Range<i64>>,
    head: Option<Signal>,
    /// The loop's end, once it has been taken into the head.
    tail: Option<Signal>,
    /// Of the output, once that is known.
    pub length: Option<i64>,
}

impl Stage {
    pub fn new(setup: &Setup, score: Score, kind: Kind, start: i64) -> Self {
        let is_loop_start = score.options.looped && start == 0;
        let head_range = is_loop_start.then(|| looping::head(setup.rate, score.timing.factor_at(OutputTime::at(0))));
        let mut stage = Self {
            setup: setup.clone(),
            kind,
            unshifted: score.pitch.unshifted_timing(&score.timing),
            sharp: None,
            wash: None,
            has_parts: keeps_parts(&score.options),
            head_range,
            head: None,
            tail: None,
            length: None,
            score,
        };
        stage.add_layers(stage.head_range.as_ref().map_or(start, |head| head.start));
        stage
    }

    /// Makes those that the score asks for and that are missing, from `position` of the output on.
    fn add_layers(&mut self, position: i64) {
        let (Setup { rate, channels, .. }, options) = (self.setup.clone(), &self.score.options);
        let output_start = self.shift().source(&(position..position)).start;
        let earliest = self.unshifted.input_at(OutputTime::at(output_start)).frame() - self.setup.size(CONTEXT);
        let input_start = (-round_up(-earliest, self.setup.size(CONTEXT))).max(Feed::start(rate));
        let job = Job { rate, channels, timing: self.unshifted.clone(), seed: options.seed, input_start, output_start };
        let seconds = options.blur_seconds;
        if self.sharp.is_none() && !blur::is_all_wash(seconds) {
            self.sharp = Some(layers::sharp(&self.setup, &job, self.kind, options, self.has_parts));
        }
        if self.wash.is_none() && seconds > 0.0 {
            let looped = self.head_range.is_some() && job.timing.frozen_at().is_none();
            self.wash =
                Some(layers::wash(&job, options.stereo, blur::Settings { seconds, looped, stems: self.has_parts }));
        }
    }

    fn layers(&self) -> impl Iterator<Item = &Box<dyn Layer>> {
        self.sharp.iter().chain(&self.wash)
    }

    fn layers_mut(&mut self) -> impl Iterator<Item = &mut Box<dyn Layer>> {
        self.sharp.iter_mut().chain(&mut self.wash)
    }

    fn shift(&self) -> Shift<'_> {
        Shift::new(self.setup.rate, &self.score)
    }

    /// How far the layers are read for the output up to `until`. A loop must know in time that its end is coming.
    fn read_until(&self, until: i64) -> i64 {
        let head = looping::head(self.setup.rate, self.score.timing.factor_at(OutputTime::at(0)));
        let until = until + if self.score.options.looped { head.end - head.start } else { 0 };
        self.shift().source(&(until..until)).end
    }

    fn needs(&self) -> Needs {
        self.layers().map(|layer| layer.needs()).fold(Needs::default(), |all, one| Needs {
            output_ahead: all.output_ahead.max(one.output_ahead),
            input_ahead: all.input_ahead.max(one.input_ahead),
            batch: all.batch.or(one.batch),
        })
    }

    /// The input that the output up to `until` is still made from.
    pub fn input_needed_for(&self, until: i64) -> Range<i64> {
        let Needs { output_ahead, input_ahead, .. } = self.needs();
        let start = self.layers().map(|layer| layer.input_needed_from()).fold(i64::MAX, i64::min);
        start..self.unshifted.input_at(OutputTime::at(self.read_until(until) + output_ahead)).frame() + input_ahead
    }

    /// The length of a round in the layers' sound, and how much longer one may be so that no sliver is left for the next.
    fn round(&self) -> (i64, i64) {
        let round = self.setup.size(ROUND_SAMPLES) / self.setup.channels.min(16) as i64;
        let slack = if self.shift().is_none() { 0 } else { round / 8 };
        (self.needs().batch.map_or(round, |batch| round_up(round, batch)), slack)
    }

    /// Where a round that starts at `position` does best to end.
    pub fn round_end(&self, position: i64) -> i64 {
        let ((round, slack), needs, pitch) = (self.round(), self.needs(), &self.score.pitch);
        let made = self.shift().source(&(position..position)).end;
        // Ending a little early leaves room in the last batch for the layers' own look-ahead.
        let early = needs.batch.map_or(0, |_| needs.output_ahead);
        let mut end = round_up(made + early + slack + 1, round) - early;
        let input_at = |position: i64| self.unshifted.input_at(OutputTime::at(position));
        let most_input = InputTime(input_at(made).0 + round as f64);
        if input_at(end) > most_input {
            end = self.unshifted.output_at(most_input).frame();
        }
        let end = pitch.output_at(end - (made - pitch.read_at(position).0 as i64));
        // At a low pitch, a little of the layers' sound makes a great deal of output.
        end.clamp(position + 1, position + MAX_OUTPUT_ROUNDS * round)
    }

    /// The most input frames that can follow a moment before its round comes.
    pub fn latency(&self) -> u64 {
        let ((round, slack), needs, factor) = (self.round(), self.needs(), self.unshifted.least_factor());
        let highest = crate::time_map::Transposition::constant(self.score.pitch.highest_ratio());
        let head = looping::head(self.setup.rate, self.score.timing.factor_at(OutputTime::at(0)));
        let ahead = if self.score.options.looped { head.end - head.start } else { 0 };
        let held = needs.output_ahead + slack + Shift { pitch: &highest, ..self.shift() }.source(&(0..ahead)).end;
        let held = held + if self.shift().is_none() { 0 } else { self.setup.size(PIECE) };
        (held as f64 / factor + round as f64 / factor.max(1.0)).ceil() as u64 + needs.input_ahead as u64 + 4
    }

    pub fn prepare(&mut self, input: &Input, until: i64) -> bool {
        let until = self.read_until(until);
        self.layers_mut().any(|layer| layer.prepare(input, until))
    }

    /// `range` of the output, with the parts side by side if stems are asked for.
    pub fn render(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<Signal, ProcessError> {
        self.head(input, patience)?;
        let tail = self.head.as_ref().zip(self.length).map(|(head, length)| looping::tail(head, length));
        // A crossfade that is under way cannot be joined.
        if let Some(tail) = tail.filter(|tail| self.tail.is_none() && range.contains(&tail.start) && !tail.is_empty()) {
            let sound = self.open_ended(input, tail, patience)?;
            self.tail = self.head.as_ref().map(|head| looping::join(self.setup.rate, self.setup.channels, sound, head));
        }
        let mut sound = self.open_ended(input, range.clone(), patience)?;
        self.tail.iter().for_each(|tail| sound.overwrite(tail));
        Ok(sound)
    }

    /// What a loop's end is taken into, if this stage has that.
    pub fn head(&mut self, input: &Input, patience: Patience) -> Result<Option<&Signal>, ProcessError> {
        if let Some(range) = self.head_range.take() {
            self.head = Some(self.open_ended(input, range, patience)?);
        }
        Ok(self.head.as_ref())
    }

    pub fn has_head(&self) -> bool {
        self.head.is_some() || self.head_range.is_some()
    }

    pub fn close_with(&mut self, head: Signal) {
        self.head = Some(head);
    }

    /// Whether the end has been taken into the head.
    pub fn is_closed(&self) -> bool {
        self.tail.is_some()
    }

    fn open_ended(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<Signal, ProcessError> {
        let (source, channels) = (self.shift().source(&range), self.setup.channels);
        let (seconds, width) = (self.score.options.blur_seconds, if self.has_parts { 3 * channels } else { channels });
        let mut mix: Option<Signal> = None;
        for (layer, gain) in [&mut self.sharp, &mut self.wash].into_iter().zip(blur::gains(seconds)) {
            let Some(layer) = layer else { continue };
            let mut sound = layer.read(input, source.clone(), patience)?;
            if sound.width() > width {
                sound = sound.mixed_to(width);
            }
            if gain < 1.0 {
                sound.shape(source.clone(), |_| gain);
            }
            mix.iter().for_each(|mix| sound.add_scaled(mix, 1.0));
            mix = Some(sound);
        }
        let mut sound = self.shift().filter(mix.expect("one layer is always heard"), channels, &range);
        if self.has_parts {
            for (part, decibels) in sound.channels.chunks_mut(channels).zip(self.score.options.gains.decibels()) {
                let gain = 10f32.powf(decibels / 20.0);
                part.iter_mut().flatten().for_each(|sample| *sample *= gain);
            }
        }
        let sound = if self.has_parts && !self.score.options.stems { sound.mixed_to(channels) } else { sound };
        let mut sound = self.shift().resample(sound, range);
        if seconds > 0.0 && !self.score.options.looped {
            let fade = self.setup.rate.samples(1000.0 * seconds.min(WASH_FADE_SECONDS));
            let end = self.length.unwrap_or(i64::MAX);
            sound.shape(0..fade, |position| quarter_sine(position as f32, fade as f32));
            sound.shape(end - fade..sound.end(), |position| quarter_sine((end - 1 - position) as f32, fade as f32));
        }
        Ok(sound)
    }

    /// Goes on from `position` by a score that is the same up to there.
    pub fn bend(&mut self, score: Score, position: i64) {
        let [old, new] = [&self.score, &score].map(|score| score.options.blur_seconds);
        let has_parts = self.has_parts || keeps_parts(&score.options);
        let is_same_wash = Wash::window(self.setup.rate, old) == Wash::window(self.setup.rate, new);
        self.wash.take_if(|_| new == 0.0 || !is_same_wash || has_parts != self.has_parts);
        self.sharp.take_if(|_| blur::is_all_wash(new));
        (self.head_range, self.head, self.tail) = (None, None, None);

        let timing = score.pitch.unshifted_timing(&score.timing);
        let unshifted = score.pitch.read_at(position).0 as i64;
        let bend = Bend { position: unshifted, timing: &timing, blur_seconds: new, stems: has_parts };
        self.layers_mut().for_each(|layer| layer.bend(&bend));
        (self.score, self.unshifted, self.has_parts) = (score, timing, has_parts);
        self.add_layers(position);
    }

    /// Forgets what the layers have learnt of an input that has changed.
    pub fn restart(&mut self, position: i64) {
        (self.sharp, self.wash) = (None, None);
        self.add_layers(position);
    }

    /// Forgets what no output from `position` on needs.
    pub fn discard_before(&mut self, position: i64) {
        // A bend may bring a pitch shift that looks further back.
        let spare = if self.setup.workload == Workload::Blocks { self.setup.size(PIECE) } else { 0 };
        let position = self.shift().source(&(position..position)).start - spare;
        self.layers_mut().for_each(|layer| layer.discard_before(position));
    }
}
