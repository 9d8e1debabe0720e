//! Loads the sound, and works the player from the keys until the user leaves.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use dilato::{Controls, Passage, Player, Remote, Source, Timing};
use dilato_core::time_map::InputTime;
use dilato_job::Selection;
use dilato_playback::card::{Card, Playing};
use dilato_playback::{Sound, hit_after, hit_before};
use dilato_recipe::parse::time::Time;

use super::Arguments;
use super::keys::{Key, Terminal};
use super::recipe::{self, Played};
use crate::cli::Console;
use crate::cli::console::{print, printable};

const DEFAULT_FACTOR: f64 = 8.0;
/// A key changes the factor by a quarter of an octave, and the position by a twentieth of the sound.
const FACTOR_STEPS_AN_OCTAVE: f64 = 4.0;
const SEEK_STEPS: f64 = 20.0;
/// A key doubles or halves the blur, and under this it is off.
const LEAST_BLUR_SECONDS: f64 = 0.025;
const TICK: Duration = Duration::from_millis(20);

struct Session {
    remote: Remote,
    sound: Arc<Sound>,
    /// The frame of the file at which the sound starts.
    first: u64,
    /// Its timing is what the flags ask for, until a key changes the factor or the region.
    passage: Passage,
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let plan = arguments.flags.plan()?;
    let mut source = dilato_job::Source::open(&arguments.input, &Selection::of(&plan.recipe), plan.needs_length())?;
    let (name, channels, first) = (source.reader.name.clone(), source.reader.header.spec.channels, source.region.start);
    let (timing, options) = source.resolve(&plan)?;
    let timing = if plan.recipe.is_timed() { timing } else { Timing::factor(DEFAULT_FACTOR)? };

    let card = Card::open(channels)?;
    let sound = Arc::new(Sound::load(source, &mut |_| ControlFlow::Continue(()))?);
    sound.warnings.iter().for_each(|warning| console.warn(warning));
    let mut player = Player::from_source(sound.clone(), card.rate(), &timing, &options).context(name.clone())?;
    let mut passage = Passage::default();
    passage.region = 0..sound.frames();
    passage.looped = options.looped || timing.is_endless();
    passage.pitch_curve = options.pitch_curve;
    passage.timing = Some(timing).filter(|timing| plan.recipe.is_timed() && timing.frozen_at().is_none());
    let spec = sound.header.spec;
    let mut session = Session { remote: player.remote(), sound, first, passage };

    console.defer_interrupts();
    let playing = card.play(move |block| player.process(block), &spec)?;
    let outcome = session.attend(&playing, console);
    drop(playing);
    // The settings that were found by ear are not lost with the device.
    let printed =
        print(&format!("{}\n", printable(&recipe::command(&arguments.input, &plan.recipe, &session.played()))));
    let rendered =
        session.remote.failure().cloned().map_or(Ok(()), Err).with_context(|| format!("{name}: cannot be played"));
    outcome.and(rendered).and(printed)
}

impl Session {
    /// Follows the keys until the user leaves, the sound ends or something fails.
    fn attend(&mut self, playing: &Playing, console: &Console) -> Result<()> {
        let mut terminal = Terminal::new(!console.is_quiet())?;
        while !console.interrupted() && !self.remote.is_finished() {
            playing.check()?;
            terminal.show(&self.status());
            match terminal.next_key(TICK)? {
                Some(Key::Leave) => break,
                key => key.iter().for_each(|key| self.press(key)),
            }
        }
        Ok(())
    }

    fn seconds(&self, frames: u64) -> f64 {
        frames as f64 / f64::from(self.sound.sample_rate())
    }

    fn played(&self) -> Played {
        let Range { start, end } = self.passage.region;
        let mark = |frame: u64| Time::shortest(self.first + frame, self.sound.sample_rate());
        Played {
            controls: self.remote.controls(),
            seconds: self.seconds(self.remote.position().saturating_sub(start)),
            keeps_timing: self.passage.timing.as_ref().is_some_and(|timing| !timing.is_endless()),
            marks: [(start > 0).then(|| mark(start)), (end < self.sound.frames()).then(|| mark(end))],
            looped: self.passage.looped,
        }
    }

    fn factor(&self) -> f64 {
        let of_timing = |timing: &Timing| timing.factor_at(timing.output_at(InputTime(self.remote.position() as f64)));
        self.passage.timing.as_ref().map_or(self.remote.controls().factor, of_timing).min(*Controls::FACTORS.end())
    }

    /// It loops, or marking the end would be the end of the playing.
    fn set_region(&mut self, region: Range<u64>, controls: &mut Controls) {
        if !region.is_empty() {
            (controls.factor, self.passage.timing) = (self.factor(), None);
            self.passage.looped |= region.end < self.sound.frames() || controls.reversed;
            self.passage.region = region;
            self.remote.set_passage(self.passage.clone());
        }
    }

    fn press(&mut self, key: &Key) {
        let mut controls = self.remote.controls();
        let Range { start, end } = self.passage.region;
        let position = self.remote.position();
        match *key {
            Key::Factor(steps) => {
                let step = (self.factor().log2() * FACTOR_STEPS_AN_OCTAVE).round() + steps;
                (controls.factor, self.passage.timing) = ((step / FACTOR_STEPS_AN_OCTAVE).exp2(), None);
                controls.follows_timing = false;
            }
            Key::Pitch(steps) => controls.pitch_semitones += steps,
            Key::Blur(steps) => {
                let seconds = controls.blur_seconds.max(LEAST_BLUR_SECONDS / 2.0) * steps.exp2();
                controls.blur_seconds = if seconds < LEAST_BLUR_SECONDS { 0.0 } else { seconds };
            }
            Key::Seek(steps) => {
                // A seek stops short of the end that is played towards, or it would be the end of the playing.
                let [least, most] = if controls.reversed { [0.01, 1.0] } else { [0.0, 0.99] };
                let length = (end - start) as f64;
                let share = position.saturating_sub(start) as f64 / length + steps / SEEK_STEPS;
                self.remote.seek(start + (share.clamp(least, most) * length) as u64);
            }
            Key::Restart => self.remote.seek(if controls.reversed { end } else { start }),
            Key::PreviousHit => self.remote.seek(hit_before(&*self.sound, start..position).unwrap_or(start)),
            Key::NextHit => hit_after(&*self.sound, position..end).into_iter().for_each(|hit| self.remote.seek(hit)),
            Key::MarkStart => self.set_region(position..end, &mut controls),
            Key::MarkEnd => self.set_region(start..position, &mut controls),
            Key::Unmark => self.set_region(0..self.sound.frames(), &mut controls),
            Key::Loop => {
                self.passage.looped ^= true;
                self.remote.set_passage(self.passage.clone());
            }
            Key::Reverse => controls.reversed ^= true,
            Key::Freeze => controls.frozen ^= true,
            Key::Texture => controls.texture ^= true,
            Key::Leave => {}
        }
        self.remote.set_controls(controls);
    }

    /// What is off comes last, where a narrow terminal cuts the line.
    fn status(&self) -> String {
        let Controls { pitch_semitones, frozen, reversed, texture, blur_seconds, .. } = self.remote.controls();
        let switch = |name: &str, is_on: bool| (is_on, format!("{name} {}", if is_on { "on" } else { "off" }));
        let dropouts = self.remote.dropouts();
        let mut others = vec![
            switch("space freeze", frozen),
            switch("t texture", texture),
            switch("r reverse", reversed),
            (blur_seconds > 0.0, format!("[] blur {blur_seconds} s")),
            switch("l loop", self.passage.looped),
        ];
        let Range { start, end } = self.passage.region;
        let region = format!("io {:.1}-{:.1} s", self.seconds(start), self.seconds(end));
        others.push((end - start < self.sound.frames(), region));
        others.extend((dropouts > 0).then(|| (true, format!("{dropouts} dropouts"))));
        others.sort_by_key(|(is_on, _)| !is_on);
        let others = Vec::from_iter(others.into_iter().map(|(_, text)| text)).join("  ");
        let place = format!("{:.1}/{:.1} s", self.seconds(self.remote.position()), self.seconds(self.sound.frames()));
        format!("←→ {place}  ↑↓ {:.2}x  +- pitch {pitch_semitones:+}  {others}  q", self.factor())
    }
}
