//! Loads the sound, and works the player from the keys until the user leaves.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use dilato::{Controls, Player, Remote, Timing};
use dilato_core::dsp::Signal;
use dilato_core::dsp::resample::resample;
use dilato_core::time_map::InputTime;
use dilato_job::{Source, TimingRequest};

use super::card::{Card, Playing};
use super::keys::{Key, Terminal};
use super::{Arguments, recipe};
use crate::cli::Console;
use crate::cli::console::{print, printable};

const DEFAULT_FACTOR: f64 = 8.0;
/// A key changes the factor by a quarter of an octave, and the position by a twentieth of the sound.
const FACTOR_STEPS_AN_OCTAVE: f64 = 4.0;
const SEEK_STEPS: f64 = 20.0;
/// A key doubles or halves the blur, and under this it is off.
const LEAST_BLUR_SECONDS: f64 = 0.025;
/// The sound is held in memory: 1 GB, or three quarters of an hour of stereo.
const MAX_SAMPLES: usize = 1 << 28;
const TICK: Duration = Duration::from_millis(20);

struct Session {
    remote: Remote,
    /// The sound's length in seconds, and the card's rate.
    seconds: f64,
    rate: f64,
    /// What the flags ask for, until a key changes the factor.
    timing: Option<Timing>,
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let flags = &arguments.flags;
    let options = flags.options(false)?;
    let request = TimingRequest::new(flags.times())?;
    let mut source = Source::open(&arguments.input, &flags.selection(), request.needs_length())?;
    let (name, spec) = (source.reader.name.clone(), source.reader.header.spec);
    let timing = request.resolve(&mut source)?;
    let mut options = request.options(&source, &options)?;
    let is_timed = flags.is_timed();

    let card = Card::open(spec.channels)?;
    let (rate, ratio) = (f64::from(card.rate()), f64::from(card.rate()) / f64::from(spec.rate));
    let sound = resample(&read(&mut source, console)?, ratio);
    let timing = if is_timed { timing.resampled(ratio) } else { Timing::factor(DEFAULT_FACTOR)? };
    options.pitch_curve = options.pitch_curve.map(|curve| curve.resampled(ratio));
    let player = Player::with_timing(&sound.interleaved(), card.rate(), spec.channels, &timing, &options);
    let player = player.context(name.clone())?;
    let timing = Some(timing).filter(|timing| is_timed && timing.frozen_at().is_none());
    let mut session = Session { remote: player.remote(), seconds: sound.frames() as f64 / rate, rate, timing };
    drop(sound);

    console.defer_interrupts();
    let playing = card.play(player, spec.channels)?;
    let outcome = session.attend(&playing, console);
    drop(playing);
    // The settings that were found by ear are not lost with the device.
    let keeps_timing = session.timing.as_ref().is_some_and(|timing| !timing.is_endless());
    let command = recipe::command(arguments, &session.remote.controls(), session.position(), keeps_timing);
    let printed = print(&format!("{}\n", printable(&command)));
    let rendered =
        session.remote.failure().cloned().map_or(Ok(()), Err).with_context(|| format!("{name}: cannot be played"));
    outcome.and(rendered).and(printed)
}

fn read(source: &mut Source, console: &Console) -> Result<Signal> {
    let mut sound = Signal::empty(source.reader.header.spec.channels, 0);
    let mut block = Vec::new();
    while source.read(&mut block)? {
        sound.push_interleaved(&block);
        let name = &source.reader.name;
        ensure!(
            sound.frames() * sound.width() <= MAX_SAMPLES,
            "{name}: too long to play; pick a part with --start and --end"
        );
    }
    source.reader.warnings().iter().for_each(|warning| console.warn(warning));
    Ok(sound)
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

    fn position(&self) -> f64 {
        self.remote.position() as f64 / self.rate
    }

    fn seek(&self, seconds: f64) {
        self.remote.seek((seconds.max(0.0) * self.rate) as u64);
    }

    fn factor(&self) -> f64 {
        let of_timing = |timing: &Timing| timing.factor_at(timing.output_at(InputTime(self.remote.position() as f64)));
        self.timing.as_ref().map_or(self.remote.controls().factor, of_timing).min(*Controls::FACTORS.end())
    }

    fn press(&mut self, key: &Key) {
        let mut controls = self.remote.controls();
        match *key {
            Key::Factor(steps) => {
                let step = (self.factor().log2() * FACTOR_STEPS_AN_OCTAVE).round() + steps;
                (controls.factor, self.timing) = ((step / FACTOR_STEPS_AN_OCTAVE).exp2(), None);
                controls.follows_timing = false;
            }
            Key::Pitch(steps) => controls.pitch_semitones += steps,
            Key::Blur(steps) => {
                let seconds = controls.blur_seconds.max(LEAST_BLUR_SECONDS / 2.0) * steps.exp2();
                controls.blur_seconds = if seconds < LEAST_BLUR_SECONDS { 0.0 } else { seconds };
            }
            Key::Seek(steps) => {
                // A seek stops short of the end that is played towards, or it would be the end of the playing.
                let limits =
                    if controls.reversed { [0.01, 1.0] } else { [0.0, 0.99] }.map(|share| share * self.seconds);
                self.seek((self.position() + steps * self.seconds / SEEK_STEPS).clamp(limits[0], limits[1]));
            }
            Key::Restart => self.seek(if controls.reversed { self.seconds } else { 0.0 }),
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
        ];
        others.extend((dropouts > 0).then(|| (true, format!("{dropouts} dropouts"))));
        others.sort_by_key(|(is_on, _)| !is_on);
        let others = Vec::from_iter(others.into_iter().map(|(_, text)| text)).join("  ");
        let place = format!("{:.1}/{:.1} s", self.position(), self.seconds);
        format!("←→ {place}  ↑↓ {:.2}x  +- pitch {pitch_semitones:+}  {others}  q", self.factor())
    }
}
