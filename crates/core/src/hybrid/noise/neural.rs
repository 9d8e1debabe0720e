//! Runs the network along the time map, in segments that are generated side by side.
//!
//! One stream cannot fill a vector, so the output is cut into segments on a fixed grid. Each is seeded from its
//! position and its source, warmed up, and crossfaded with the next. No sample depends on which lane or thread made it.
//! A segment that is to be as smooth as hiss is white noise, and takes no lane.

use std::ops::Range;

use super::conditioning::Grain;
use super::model_rate::{self, ModelRate};
use super::white::fingerprint;
use crate::dsp::kept::UNBOUNDED;
use crate::dsp::random::{derive, gaussian_noise};
use crate::dsp::vector::add_scaled;
use crate::dsp::{Frames, Rate, Signal, quarter_sine, round_up, span, widen};
use crate::error::ProcessError;
use crate::hybrid::reach::OutputReach;
use crate::hybrid::{NetworkSettings, NoisePart};
use crate::time_map::{OutputTime, TimeMap};
use crate::wavenet::beam::{Request, pack};
use crate::wavenet::features::waveform::{self, Levels};
use crate::wavenet::features::{HOP, Target};
use crate::wavenet::score;

const FADE: i64 = HOP / 2;
/// A segment is this many times as long as its warm-up and fade, which are wasted work. Longer segments need more
/// look-ahead and memory.
const SEGMENT_LEADS: i64 = 16;
/// No window of the colouring reaches further than this.
pub const HEARD: i64 = 4 * model_rate::REACH;

struct Segment {
    index: i64,
    channel: usize,
    /// Of each block, if the network makes levelled samples.
    levels: Option<Levels>,
}

pub struct Neural {
    settings: NetworkSettings,
    rate: ModelRate,
    seed: u64,
    /// At the network's rate; complete up to the first segment that is waiting or has not been planned.
    made: Signal,
    /// The first that has not been planned.
    next_segment: i64,
    /// Those that wait for a batch, in order.
    waiting: Vec<(Segment, Request)>,
    /// So many are planned ahead of need, to fill the last batch with.
    spare_segments: i64,
    lead: i64,
}

impl Neural {
    pub fn new(settings: NetworkSettings, rate: Rate, channels: usize, seed: u64, start: i64) -> Self {
        let architecture = &settings.architecture;
        let rate = ModelRate::new(rate);
        // The furthest half of the receptive field matters too little to wait for.
        let lead = round_up(architecture.receptive_field() as i64 / 2 + FADE, HOP);
        let first = rate.model_position(start) - model_rate::REACH;
        let next_segment = first.div_euclid(SEGMENT_LEADS * lead);
        Self {
            rate,
            seed,
            made: Signal::empty(channels, first).part_of(UNBOUNDED),
            next_segment,
            waiting: Vec::new(),
            spare_segments: 0,
            lead,
            settings,
        }
    }

    /// Lets it look further ahead, by up to a batch, so that few lanes are idle.
    pub fn plan_ahead(&mut self, most: OutputReach) {
        let of_a_batch = self.settings.generator.streams() / self.made.width();
        self.spare_segments = (self.rate.model_position(most.0) / self.segment()).min(of_a_batch as i64);
    }

    pub fn target(&self) -> Target {
        self.settings.architecture.target
    }

    pub fn rate(&self) -> ModelRate {
        self.rate
    }

    fn segment(&self) -> i64 {
        SEGMENT_LEADS * self.lead
    }

    /// How far past a position `advance` looks.
    pub fn reach(&self) -> OutputReach {
        OutputReach(self.rate.file_position((1 + self.spare_segments) * self.segment() + self.lead + model_rate::REACH))
    }

    /// The length of output whose segments fill all lanes of all threads.
    pub fn batch(&self) -> i64 {
        let NetworkSettings { generator, beam, .. } = &self.settings;
        let segments = (generator.streams() / beam * generator.batches_at_once()).div_ceil(self.made.width());
        self.rate.file_position(segments as i64 * self.segment())
    }

    /// Makes `read` valid up to `until`.
    pub fn advance(&mut self, noise: &NoisePart, maps: &[TimeMap], until: i64) -> Result<(), ProcessError> {
        let segment = self.segment();
        let needed = round_up(self.rate.model_position(until) + model_rate::REACH, segment) / segment;
        self.plan(noise, maps, needed + self.spare_segments);

        let generator = &self.settings.generator;
        let batches_for =
            |count: usize| pack(self.waiting[..count].iter().map(|waiting| &waiting.1), generator.streams()).len();
        let due = self.waiting.partition_point(|(segment, _)| segment.index < needed);
        let batches = batches_for(due);
        let count = (due..=self.waiting.len()).take_while(|&count| batches_for(count) == batches).last().unwrap_or(due);
        let (segments, requests): (Vec<_>, Vec<_>) = self.waiting.drain(..count).unzip();
        for (Segment { index, channel, levels }, mut samples) in
            segments.into_iter().zip(generator.generate(&requests)?)
        {
            if let Some(levels) = levels {
                // A block's features are those of its middle.
                samples = levels.apply(&Signal::mono(-HOP / 2, samples)).channels.remove(0);
            }
            let pre_emphasis = self.settings.architecture.pre_emphasis;
            if pre_emphasis > 0.0 {
                waveform::undo_emphasis(&mut samples, pre_emphasis);
            }
            self.add(index, channel, &samples[(self.lead - FADE) as usize..]);
        }
        Ok(())
    }

    /// Decides how each segment before `end` is made. Those that need no network are made at once.
    fn plan(&mut self, noise: &NoisePart, maps: &[TimeMap], end: i64) {
        let (length, rate) = (self.segment(), self.rate);
        let indices = self.next_segment..end.max(self.next_segment);
        self.next_segment = indices.end;
        let last = indices.end * length + FADE;
        let mapped = |map: &TimeMap, position: i64| map.input_at(OutputTime(position as f64 * rate.ratio()));
        let track = noise.conditioning.as_ref().expect("noise is analysed for the network that makes it");
        self.made.channels.iter_mut().for_each(|samples| samples.resize(span(&(self.made.start..last)), 0.0));

        for (index, channel) in indices.flat_map(|index| (0..maps.len()).map(move |channel| (index, channel))) {
            let input_at = |position: i64| mapped(&maps[channel], position);
            let range = index * length + FADE - self.lead..(index + 1) * length + FADE;
            let heard = widen(&range, HEARD);
            let source = |channel: usize| {
                let [start, end] = [heard.start, heard.end].map(|position| mapped(&maps[channel], position).frame());
                noise.signal.stored(channel, widen(&(start..end), rate.file_position(HEARD))).1
            };
            let is_silent = source(channel).iter().all(|&sample| sample == 0.0);
            if is_silent && self.target() == Target::Waveform {
                continue;
            }
            let blocks = 0..(range.end - range.start) / HOP;
            let mut conditioning = Frames::from_fn(track.width(), blocks, |block, row| {
                track.read(channel, input_at(range.start + block * HOP + HOP / 2), row);
            });
            let count = self.settings.architecture.levels;
            let levels = (count > 0).then(|| Levels::take(count, &mut conditioning));
            levels.iter().for_each(|levels| score::level_goals(&mut conditioning, levels));
            // Raw waveforms are not mixed afterwards, so like channels stay alike by sharing their draws.
            let sharing = if self.target() == Target::Waveform { 0..maps.len() } else { channel..channel + 1 };
            let key = derive(derive(self.seed, sharing.start as u64), index as u64);
            let key = sharing.map(|channel| fingerprint(source(channel))).fold(key, derive);
            // Over silence an excitation is heard only if the timing changes, which is not worth the network.
            let width = match if is_silent { Grain::Smooth } else { track.grain_of(&conditioning) } {
                Grain::Smooth => {
                    self.add(index, channel, &gaussian_noise(key, 0..length + FADE).channels[0]);
                    continue;
                }
                Grain::Fine => 1,
                Grain::Rough => self.settings.beam,
            };
            let roughness_column = self.settings.architecture.conditioning.roughness_column();
            self.waiting
                .push((Segment { index, channel, levels }, Request { key, width, conditioning, roughness_column }));
        }
    }

    /// Crossfades a segment with its neighbours.
    fn add(&mut self, index: i64, channel: usize, samples: &[f32]) {
        let mut sound = Signal::mono(index * self.segment(), samples.to_vec());
        let Range { start, end } = sound.range();
        for edge in [start..start + FADE, end - FADE..end] {
            sound.shape(edge, |at| quarter_sine((at - start).min(end - 1 - at) as f32 + 0.5, FADE as f32));
        }
        let (offset, out) = self.made.stored_mut(channel, start..end);
        add_scaled(out, &sound.channels[0][offset..], 1.0);
    }

    /// At the file's rate: an excitation of unit variance, or the noise itself.
    pub fn read(&self, range: Range<i64>) -> Signal {
        let mut sound = self.rate.up(&self.made, range.clone(), self.target() == Target::Excitation);
        if self.target() == Target::Waveform {
            sound.shape(range, |_| Target::Waveform.full_scale().recip());
        }
        sound
    }

    pub fn discard_before(&mut self, position: i64) {
        self.made.discard_before(self.rate.model_position(position) - model_rate::REACH);
    }
}
