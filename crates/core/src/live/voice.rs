//! Renders block after block under the controls of the moment.
//!
//! Each block is made as if the controls would stay as they are, together with a little of what follows it. The next
//! block is crossfaded with that tail, which is the same sound unless a control has moved.

use std::ops::Range;
use std::sync::Arc;

use super::queue::Join;
use super::tape::View;
use super::tile::Tile;
use super::{BLOCK, CROSSFADE, Controls, Setup};
use crate::blur::{self, Source, Wash};
use crate::dsp::{Signal, interpolate, widen};
use crate::error::ProcessError;
use crate::hybrid::{Margins, OutputReach, Parts, Synthesis};
use crate::stream::{Job, keep_formants};
use crate::texture::{Material, TextureRenderer};
use crate::time_map::{InputTime, OutputTime, TimeMap, Timing};

/// How much of its future the sound is finished with, and the noise is shaped with. The command has far more.
const JOINED_FUTURE: usize = 768;
const MADE_FUTURE: usize = 2048;
/// A jump makes this much of the past anew, for the windows that reach back.
const RUN_UP: usize = 3072;
const FORMANT_REACH: usize = 1024;
/// A freeze is a stretch that moves by one frame in some minutes.
const FROZEN_FACTOR: f64 = 1e7;
/// Hits further than this from the position have no bearing on a block.
const HIT_REACH: usize = 32_768;
/// A texture is cut in lengths of this, which costs less than a block at a time.
const TEXTURE_CUT: usize = 2048;

/// A texture, with its three parts side by side as far as they are cut.
struct Textured {
    renderer: TextureRenderer,
    parts: Signal,
}

/// The same for a wash.
struct Washed {
    wash: Wash,
    parts: Signal,
}

/// What most of a block's sound is made by. Blocks of different kinds are unrelated.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Original,
    Stretch,
    Texture,
    Wash { window: i64 },
}

pub struct Voice {
    setup: Setup,
    synthesis: Synthesis,
    textured: Option<Textured>,
    washed: Option<Washed>,
    kind: Kind,
    tile: Option<Arc<Tile>>,
    /// From the source to the sound before its pitch shift, in which `cursor` is the next block's start.
    timing: Timing,
    maps: Vec<TimeMap>,
    cursor: f64,
    pitch: f64,
    /// Whether the synthesis has to start again.
    is_stale: bool,
    /// The cursor and the pitch at each frame of the last block.
    course: Vec<(f64, f64)>,
}

impl Voice {
    pub fn new(setup: Setup) -> Self {
        let Setup { rate, channels, seed, .. } = setup;
        let job = Job { rate, channels, timing: Timing::unchanged(), seed, input_start: 0, output_start: 0 };
        Self {
            synthesis: Synthesis::new(&job, &setup.settings).with_short_margins(),
            setup,
            textured: None,
            washed: None,
            kind: Kind::Stretch,
            tile: None,
            timing: job.timing,
            maps: Vec::new(),
            cursor: 0.0,
            pitch: 1.0,
            is_stale: true,
            course: Vec::new(),
        }
    }

    pub fn has_sounded(&self) -> bool {
        self.tile.is_some()
    }

    /// The moment of the source at which the next block starts.
    pub fn position(&self) -> f64 {
        self.timing.input_at(OutputTime(self.cursor)).0
    }

    /// Goes on from another moment.
    pub fn jump(&mut self, position: f64, controls: &Controls) {
        (self.cursor, self.pitch) = (self.cursor.round(), pitch_ratio(controls));
        self.timing = Timing::through(InputTime(position), OutputTime(self.cursor), inner_factor(controls, self.pitch));
        (self.textured, self.washed, self.is_stale) = (None, None, true);
    }

    /// As `jump`, for a sound that has played at its own speed up to that moment. Its tones go on in their phases.
    pub fn slow_down_at(&mut self, position: f64, controls: &Controls) {
        self.jump(position, controls);
        let earlier = self.setup.size(HIT_REACH) as f64;
        let unchanged = Timing::through(InputTime(position - earlier), OutputTime(self.cursor - earlier), 1.0);
        self.timing = unchanged.bent(OutputTime(self.cursor), inner_factor(controls, self.pitch));
    }

    /// Goes on from this frame of the last block.
    pub fn rewind(&mut self, frame: i64) {
        (self.cursor, self.pitch) = self.course[frame as usize];
    }

    pub fn play_from(&mut self, tile: &Arc<Tile>) {
        if !self.tile.as_ref().is_some_and(|last| Arc::ptr_eq(tile, last)) {
            self.tile = Some(Arc::clone(tile));
            tile.conditioning.iter().for_each(|conditioning| self.synthesis.follow(conditioning));
        }
    }

    /// The next block and its tail, from position zero, and how it meets the last. A texture needs `material`.
    pub fn render(
        &mut self,
        tape: View,
        controls: &Controls,
        material: Option<&Material>,
    ) -> Result<(Signal, Join), ProcessError> {
        let (sound, kind) = match controls.bypassed {
            true => (self.original(tape, controls), Kind::Original),
            false => self.processed(tape, controls, material)?,
        };
        Ok((sound, if std::mem::replace(&mut self.kind, kind) == kind { Join::Continued } else { Join::Jump }))
    }

    fn original(&mut self, tape: View, controls: &Controls) -> Signal {
        let (block, fade) = (self.setup.size(BLOCK), self.setup.size(CROSSFADE));
        let start = self.position().round() as i64;
        self.cursor += block as f64;
        self.jump((start + block) as f64, controls);
        self.skip_stretch();
        Signal { start: 0, ..tape.slice(start..start + block + fade) }
    }

    fn processed(
        &mut self,
        tape: View,
        controls: &Controls,
        material: Option<&Material>,
    ) -> Result<(Signal, Kind), ProcessError> {
        let (block, fade) = (self.setup.size(BLOCK), self.setup.size(CROSSFADE));
        let now = self.cursor as i64;
        // The pitch glides to its new value over the block, and the source must still move at the factor's pace.
        let from = self.pitch;
        let to = pitch_ratio(controls);
        let factor = inner_factor(controls, from.midpoint(to));
        let has_bent = factor != self.timing.factor_at(OutputTime(self.cursor));
        if has_bent {
            self.timing = self.timing.bent(OutputTime::at(now), factor);
        }
        let speeds = (0..block + fade).map(|n| from + (to - from) * (n as f64 / block as f64).min(1.0));
        let places: Vec<f64> =
            speeds.clone().scan(self.cursor, |place, speed| Some(std::mem::replace(place, *place + speed))).collect();
        let read = widen(&(now..places[places.len() - 1] as i64 + 1), interpolate::QUICK.reach(from.max(to)));
        let has_formants = controls.keep_formants && to != 1.0;
        let range = widen(&read, if has_formants { self.setup.size(FORMANT_REACH) } else { 0 });

        let material = material.filter(|_| controls.texture);
        let (parts, kind) = self.parts(tape, material, controls.blur_seconds, has_bent, range.clone())?;
        let channels = self.setup.channels;
        let mut sound = Signal::zeros(self.setup.channels, range.clone());
        for (part, decibels) in controls.gains.decibels().into_iter().enumerate() {
            sound.add_scaled(
                &parts.select(part * channels..(part + 1) * channels, range.clone()),
                10f32.powf(decibels / 20.0),
            );
        }
        if has_formants {
            sound = keep_formants(self.setup.rate, &sound, channels, |_| to as f32, read);
        }
        let output = match from == 1.0 && to == 1.0 && self.cursor.fract() == 0.0 {
            true => Signal { start: 0, ..sound.slice(now..now + block + fade) },
            false => interpolate::QUICK.read_at_speed(&sound, places.iter().copied(), from.max(to), 0),
        };
        (self.cursor, self.pitch) = (places[block as usize], to);
        self.course = places.into_iter().zip(speeds).collect();
        Ok((output, kind))
    }

    /// The three parts side by side over `range`, with their blur.
    fn parts(
        &mut self,
        tape: View,
        material: Option<&Material>,
        blur_seconds: f64,
        has_bent: bool,
        range: Range<i64>,
    ) -> Result<(Signal, Kind), ProcessError> {
        let (mut parts, mut kind) = match material {
            _ if blur::is_all_wash(blur_seconds) => {
                self.textured = None;
                self.skip_stretch();
                (Signal::zeros(3 * self.setup.channels, range.clone()), Kind::Stretch)
            }
            Some(material) => (self.textured(material, range.clone())?, Kind::Texture),
            None => (self.stretched(has_bent, range.clone())?, Kind::Stretch),
        };
        if blur_seconds == 0.0 {
            self.washed = None;
            return Ok((parts, kind));
        }
        let [sharp_gain, wash_gain] = blur::gains(blur_seconds);
        let washed = self.wash_until(tape, blur_seconds, range.end);
        parts.shape(range, |_| sharp_gain);
        parts.add_scaled(&washed.parts, wash_gain);
        if wash_gain > sharp_gain {
            kind = Kind::Wash { window: washed.wash.window() };
        }
        Ok((parts, kind))
    }

    fn wash_until(&mut self, tape: View, seconds: f64, end: i64) -> &Washed {
        let Setup { rate, channels, seed, .. } = self.setup;
        let start = self.cursor as i64 - self.setup.size(RUN_UP);
        self.washed.take_if(|washed| !washed.wash.try_change(seconds));
        let washed = self.washed.get_or_insert_with(|| Washed {
            wash: Wash::new(rate, channels, seed, blur::Settings { seconds, looped: false, stems: true }, start),
            parts: Signal::empty(3 * channels, start),
        });
        let source = Source { read: &|range| tape.slice(range), known: tape.range(), real: tape.real(tape.range()) };
        let course = |position: i64| self.timing.input_at(OutputTime::at(position)).0;
        washed.parts.append(&washed.wash.render(&source, &course, end.max(washed.parts.end())));
        washed.parts.discard_before(start);
        washed
    }

    /// Lets the stretch know that this block is not its own.
    fn skip_stretch(&mut self) {
        self.synthesis.skip_to(self.cursor as i64 - self.setup.size(RUN_UP));
        self.is_stale = true;
    }

    /// The sines, the transients and the noise over `range`.
    fn stretched(&mut self, has_bent: bool, range: Range<i64>) -> Result<Signal, ProcessError> {
        let (now, position) = (self.cursor as i64, self.position() as i64);
        let Some(tile) = &self.tile else { return Ok(Signal::zeros(3 * self.setup.channels, range)) };
        self.textured = None;
        let near = widen(&(position..position), self.setup.size(HIT_REACH));
        let hold = self.setup.settings.hold_onsets;
        self.maps = tile.analysis.maps.iter().map(|map| map.retimed(&self.timing, near.clone(), hold)).collect();
        let run_up = now - self.setup.size(RUN_UP);
        if std::mem::take(&mut self.is_stale) {
            self.synthesis.restart(&self.timing, run_up);
        } else {
            self.synthesis.take_back(now);
            if has_bent {
                self.synthesis.retime(&self.maps, now);
            }
        }
        let parts = Parts { maps: &self.maps, ..tile.analysis.parts(&tile.sound) };
        let [joined, made] = [JOINED_FUTURE, MADE_FUTURE].map(|future| OutputReach(self.setup.size(future)));
        self.synthesis.advance(parts, range.end, Margins { mixed: OutputReach(0), joined, made })?;
        self.synthesis.discard_before(position, run_up);
        Ok(self.synthesis.finish(parts, range))
    }

    /// The tones, the figures and the bed over `range`. Making the bed anew would hold up the first block by a tenth of
    /// a second, so it stays as the pieces have it.
    fn textured(&mut self, material: &Material, range: Range<i64>) -> Result<Signal, ProcessError> {
        let Setup { rate, channels, seed, .. } = self.setup;
        let start = self.cursor as i64 - self.setup.size(RUN_UP);
        let Textured { renderer, parts } = self.textured.get_or_insert_with(|| Textured {
            renderer: TextureRenderer::new(rate, channels, seed.wrapping_add(start as u64), None, start),
            parts: Signal::empty(3 * channels, start),
        });
        if parts.end() < range.end {
            let cut = parts.end()..range.end + self.setup.size(TEXTURE_CUT);
            while renderer.next_piece_for(cut.end).is_some() {
                renderer.add_piece(material, &|position| self.timing.input_at(OutputTime::at(position)).0);
            }
            parts.append(&Signal::beside(renderer.cut(cut)?));
        }
        parts.discard_before(start);
        let parts = parts.slice(range);
        self.skip_stretch();
        Ok(parts)
    }
}

fn pitch_ratio(controls: &Controls) -> f64 {
    (controls.pitch_semitones / 12.0).exp2()
}

/// The pitch shift takes back what this has more than the factor.
fn inner_factor(controls: &Controls, pitch: f64) -> f64 {
    if controls.frozen { FROZEN_FACTOR } else { controls.factor * pitch }
}
