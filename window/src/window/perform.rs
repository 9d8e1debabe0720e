//! Carries out what buttons and keys ask for.

use anyhow::Result;
use dilato_core::Source;
use dilato_playback::{Peaks, hit_after, hit_before};

use super::files::beside;
use super::{Present, Window};
use crate::action::Action;
use crate::export::Export;
use crate::messages::Level;
use crate::presets::PRESETS;
use crate::timeline::{Timeline, seconds_of};
use crate::{Host, Settings};
use dilato_recipe::settings::LEAST_REGION_SECONDS;
use dilato_recipe::settings::curve::{Kind, rounded};

impl Window {
    pub(super) fn perform(&mut self, action: Action, host: &mut dyn Host, present: &mut Present) {
        let outcome = self.try_to_perform(action, host, present);
        outcome.unwrap_or_else(|error| self.messages.add_error(&error));
    }

    fn try_to_perform(&mut self, action: Action, host: &mut dyn Host, present: &mut Present) -> Result<()> {
        let settings = &mut present.settings;
        match action {
            Action::Choose(purpose) => self.choose_settings_or_sound(purpose, host),
            Action::Open(_) | Action::OpenDemo | Action::BringBack | Action::CloseSound | Action::CloseWindow => {
                match self.objection(&action, present) {
                    Some(question) => self.ask(question),
                    None => self.leave(action, host, present)?,
                }
            }
            Action::Anyway(action) => self.leave(*action, host, present)?,
            Action::DiscardLeftWork => self.recovery.iter_mut().for_each(|recovery| recovery.discard_offer()),
            Action::CancelLoading => host.loader().cancel(),
            Action::Save(next) => self.save(next.map(|next| *next), host, settings)?,
            Action::SaveAs(path, is_agreed) => self.save_as(path, is_agreed, host, settings)?,
            Action::StartExport => {
                let Some(opened) = &present.status.opened else { return Ok(()) };
                self.messages.clear();
                self.export = Some(Export::start(self.export_dialog.order(opened, settings)?));
            }
            Action::EndSolo => settings.parts_mut().into_iter().for_each(|part| part.solo = false),
            Action::StopExport => self.export = None,
            Action::CloseAfterExport if self.export.is_none() => self.close(),
            Action::CloseAfterExport => self.closes_after_export = true,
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
            Action::Undo | Action::Redo => {
                let here = self.place(host.loader().path());
                let there = self.history.step(matches!(action, Action::Undo), settings, here);
                there.into_iter().for_each(|place| self.go_to(place, host));
            }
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
