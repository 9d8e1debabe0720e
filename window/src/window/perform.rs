//! Carries out what buttons and keys ask for.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use dilato_audio::{Spec, write_all};
use dilato_core::Source;
use dilato_core::dsp::Signal;
use dilato_playback::{Peaks, demo, hit_after, hit_before};

use super::{Present, Window};
use crate::action::Action;
use crate::chooser::{Chooser, Purpose};
use crate::messages::Level;
use crate::settings::LEAST_REGION_SECONDS;
use crate::settings::curve::{Kind, rounded};
use crate::settings::file::{self, Saved};
use crate::settings::presets::PRESETS;
use crate::timeline::{Timeline, seconds_of};
use crate::{Host, Settings};

impl Window {
    pub(super) fn perform(&mut self, action: Action, host: &mut dyn Host, present: &mut Present) {
        let outcome = self.try_to_perform(action, host, present);
        outcome.unwrap_or_else(|error| self.messages.add_error(&error));
    }

    fn try_to_perform(&mut self, action: Action, host: &mut dyn Host, present: &mut Present) -> Result<()> {
        let sound_path = host.loader().path();
        let settings = &mut present.settings;
        match action {
            Action::Choose(_) if self.chooser.is_some() => {}
            Action::Choose(purpose) => {
                let beside = sound_path.as_deref().map_or("settings".into(), |path| beside(path, ""));
                let suggested = beside.with_added_extension(file::EXTENSION);
                self.chooser = Some(Chooser::new(
                    purpose,
                    Some(suggested).filter(|_| sound_path.is_some() || purpose != Purpose::Open),
                ));
            }
            Action::Open(path) if file::is_settings(&path) => self.open_settings(&path, host, settings)?,
            Action::Open(path) => self.open_sound(&path, host)?,
            Action::OpenDemo => self.open_sound(&write_demo()?, host)?,
            Action::CloseSound => {
                host.loader().close();
                settings.forget_times();
            }
            Action::CancelLoading => host.loader().cancel(),
            Action::SaveSettings(path) => {
                // So it can never take the place of a sound.
                let path = if file::is_settings(&path) { path } else { path.with_added_extension(file::EXTENSION) };
                Saved { sound: sound_path, settings: settings.clone() }.write(&path)?;
                self.messages.add(Level::Note, format!("Saved {}", path.display()));
            }
            Action::ShowExport | Action::CopyCommand => {
                let Some(opened) = &present.status.opened else { return Ok(()) };
                if present.is_plugin && settings.freeze && present.playhead.is_playing {
                    // Its freeze holds whatever moment it came at, which automation may have chosen.
                    settings.freeze_at = present.playhead.frame as f64 / f64::from(opened.sound.sample_rate());
                }
                self.export_dialog.suggest(&beside(&opened.path, "-slow.wav"));
                if matches!(action, Action::CopyCommand) {
                    present.context.copy_text(self.export_dialog.order(opened, settings)?.command());
                    self.messages.add(Level::Note, "The command that gives this export has been copied.");
                } else if self.export.is_none() {
                    self.export_dialog.open();
                }
            }
            Action::Preset(index) => {
                let hit =
                    self.timeline.as_ref().map(|timeline| nearest_hit(timeline, settings, present.playhead.frame));
                *settings = PRESETS[index].applied_to(settings, hit.unwrap_or(0.0));
            }
            Action::Undo => self.history.undo(settings),
            Action::Redo => self.history.redo(settings),
            Action::Dismiss => self.messages.clear(),
            Action::PlayOrStop => {
                host.set_settings(settings, false);
                host.set_playing(!present.playhead.is_playing);
            }
            Action::Freeze => {
                settings.freeze ^= true;
                if let Some(timeline) = &self.timeline {
                    settings.freeze_at = seconds_of(present.playhead.frame, timeline.view);
                    host.seek(present.playhead.frame);
                }
            }
            other => self.timeline.iter_mut().for_each(|timeline| perform_on(timeline, &other, host, present)),
        }
        Ok(())
    }

    fn open_sound(&mut self, path: &Path, host: &dyn Host) -> Result<()> {
        let path = std::path::absolute(path).with_context(|| path.display().to_string())?;
        // A project's missing file that has been found keeps its region and its curves.
        self.new_sound = host.loader().status().awaited.is_none().then(|| path.clone());
        self.messages.clear();
        host.loader().open(&path);
        Ok(())
    }

    fn open_settings(&mut self, path: &Path, host: &dyn Host, settings: &mut Settings) -> Result<()> {
        let saved = Saved::read(path)?;
        *settings = Settings { mix: settings.mix, ..saved.settings };
        self.messages.clear();
        self.new_sound = None;
        if let Some(sound) =
            saved.sound.filter(|sound| host.loader().status().opened.is_none_or(|opened| opened.path != *sound))
        {
            host.loader().open(&sound);
        }
        Ok(())
    }
}

/// The actions that need a sound.
fn perform_on(timeline: &mut Timeline, action: &Action, host: &mut dyn Host, present: &mut Present) {
    let (settings, position, view) = (&mut present.settings, present.playhead.frame, timeline.view);
    let sound = &*timeline.sound;
    let region = settings.frames(sound);
    let mut mark = |start: u64, end: u64| {
        if end.saturating_sub(start) as f64 >= LEAST_REGION_SECONDS * view.rate {
            settings.region = Some([start, end].map(|frame| seconds_of(frame, view)));
        }
    };
    let mut sought = None;
    match *action {
        Action::MarkStart => mark(position, if position < region.end { region.end } else { sound.frames() }),
        Action::MarkEnd => mark(if position > region.start { region.start } else { 0 }, position),
        Action::Seek(frame) => sought = Some(frame),
        Action::Skip(share) => sought = Some((position as f64 + share * view.span).clamp(0.0, view.length) as u64),
        Action::Restart => sought = Some(if settings.reverse { region.end - 1 } else { region.start }),
        Action::PreviousHit => sought = hit_before(sound, 0..position),
        Action::NextHit => sought = hit_after(sound, position..sound.frames()),
        Action::AddPoint(kind) => {
            // The keys that step from hit to hit stop just before each.
            let hit = timeline.hits.nearest(position, position..position + (0.011 * view.rate) as u64);
            let seconds = seconds_of(hit.unwrap_or(position), view);
            let level = if kind == Kind::Speed { settings.factor } else { 0.0 };
            let value = settings.curve(kind).value_at(kind, seconds).unwrap_or(level);
            settings.curve_mut(kind).insert(seconds, rounded(value, 2));
        }
        Action::Zoom(ratio) => {
            let is_in_view = view.frames().contains(&position);
            timeline.view.zoom(ratio, if is_in_view { position as f64 } else { view.start + view.span / 2.0 });
        }
        Action::ZoomToRegion => {
            let length = (region.end - region.start) as f64;
            timeline.view.set(region.start as f64 - 0.05 * length, 1.1 * length);
            if timeline.view == view {
                timeline.view.set(0.0, view.length);
            }
        }
        _ => {}
    }
    // A plug-in's position is the transport's.
    if let Some(frame) = sought.filter(|_| !present.is_plugin) {
        host.seek(frame);
        settings.freeze_at = if settings.freeze { seconds_of(frame, view) } else { settings.freeze_at };
        timeline.reveal(frame);
    }
}

/// In seconds. Hits under half as loud as the region's loudest do not count. With none, the playhead stands in for one.
fn nearest_hit(timeline: &Timeline, settings: &Settings, position: u64) -> f64 {
    let region = settings.frames(&*timeline.sound);
    let position = position.clamp(region.start, region.end);
    let level = |hit: u64| {
        let [low, high] = timeline.sound.peaks.within(hit..hit + Peaks::STEP);
        high - low
    };
    let loudest = timeline.hits.within(region.clone()).map(level).fold(0.0, f32::max);
    let loud = timeline.hits.within(region).filter(|&hit| level(hit) >= loudest / 2.0);
    seconds_of(loud.min_by_key(|hit| hit.abs_diff(position)).unwrap_or(position), timeline.view)
}

fn demo_folder() -> PathBuf {
    dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("dilato")
}

/// The demo is a file, so that an export's command and a project can name it.
fn write_demo() -> Result<PathBuf> {
    dilato_files::create_folder(&demo_folder())?;
    let path = demo_folder().join("demo.wav");
    write_all(&path, &Signal::mono(0, demo::bell_and_roll()), Spec::float(demo::RATE, 1))?;
    Ok(path)
}

/// A file that is named after a sound, and lies beside it. Nobody would find one beside the demo.
fn beside(sound: &Path, ending: &str) -> PathBuf {
    let own = dilato_files::folder_of(sound).to_path_buf();
    let folder = dirs::home_dir().filter(|_| own == demo_folder()).unwrap_or(own);
    folder.join(format!("{}{ending}", sound.file_stem().unwrap_or_default().display()))
}
