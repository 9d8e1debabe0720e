//! The window as a program of its own, which plays through the sound card.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use dilato_core::{Options, Passage, Player, Remote, Source, Timing, kernel_only};
use dilato_playback::Sound;
use dilato_playback::card::{Card, Playing};
use egui::ViewportCommand;

use crate::{FIRST_SIZE, Host, LEAST_SIZE, Loader, Playhead, Settings, Window};

/// Returns when the window is closed. `file` is a sound or settings to open.
pub fn run(file: Option<PathBuf>) -> Result<()> {
    let viewport = egui::ViewportBuilder::default()
        .with_app_id("dilato")
        .with_inner_size(FIRST_SIZE)
        .with_min_inner_size(LEAST_SIZE)
        .with_drag_and_drop(true);
    let start = |creation: &eframe::CreationContext| {
        let mut window = Window::default();
        window.attach(&creation.egui_ctx);
        window.set_parent(creation);
        file.into_iter().for_each(|path| window.open(path));
        let state = dirs::state_dir().or_else(dirs::data_local_dir).unwrap_or_else(std::env::temp_dir);
        window.recover_in(state.join("dilato").join("unsaved"));
        Ok(Box::new(Program { window, desktop: Desktop::default(), title: String::new() }) as Box<dyn eframe::App>)
    };
    eframe::run_native("dilato", eframe::NativeOptions { viewport, ..Default::default() }, Box::new(start))
        .map_err(|error| anyhow!("cannot open a window: {error}"))
}

struct Program {
    window: Window,
    desktop: Desktop,
    title: String,
}

impl eframe::App for Program {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        if ui.input(|input| input.viewport().close_requested()) && !self.window.is_closed() {
            ui.ctx().send_viewport_cmd(ViewportCommand::CancelClose);
            self.window.close();
        }
        self.window.show(ui, &mut self.desktop);
        if self.window.is_closed() {
            ui.ctx().send_viewport_cmd(ViewportCommand::Close);
        }
        let name = self.desktop.loader.path().map(|path| format!("{} - ", crate::text::file_name(&path)));
        let title = format!("{}{}dilato", if self.window.is_unsaved() { "*" } else { "" }, name.unwrap_or_default());
        if std::mem::replace(&mut self.title, title) != self.title {
            ui.ctx().send_viewport_cmd(ViewportCommand::Title(self.title.clone()));
        }
    }
}

/// The card and the player exist only while the sound plays, so that a window that is left open costs nothing.
struct Playback {
    card: Playing,
    remote: Remote,
    passage: Passage,
    /// The player gives its position only once it has made a sound.
    first_position: u64,
}

#[derive(Default)]
struct Desktop {
    settings: Settings,
    loader: Loader,
    sound: Option<Arc<Sound>>,
    playback: Option<Playback>,
    /// `None` is the end of the region that the playing starts from.
    position: Option<u64>,
    failure: Option<String>,
}

impl Desktop {
    fn position_in(&self, sound: &Sound) -> u64 {
        let region = self.settings.frames(sound);
        let start = if self.settings.reverse && self.settings.slow { region.end } else { region.start };
        match self.settings.freeze && self.settings.slow {
            true => region.start + self.settings.frozen_frame(sound),
            false => self.position.filter(|frame| region.contains(frame)).unwrap_or(start),
        }
    }

    fn start(&self, sound: &Arc<Sound>) -> Result<Playback> {
        let card = Card::open(sound.channels())?;
        let timing = Timing::factor(self.settings.factor)?;
        let mut options = Options::default();
        options.seed = self.settings.seed.into();
        let player = Player::from_source(sound.clone(), card.rate(), &timing, &options, kernel_only);
        let mut player = player.context("the sound cannot be played")?;
        let (remote, passage) = (player.remote(), self.settings.passage(&**sound));
        remote.set_controls(self.settings.controls());
        remote.set_passage(passage.clone());
        remote.seek(self.position_in(sound));
        let first_position = remote.position();
        Ok(Playback {
            card: card.play(move |block| player.process(block), &sound.header.spec)?,
            remote,
            passage,
            first_position,
        })
    }

    /// A new sound plays on if the last one did.
    fn follow_loader(&mut self) {
        let sound = self.loader.status().opened.map(|opened| opened.sound);
        if sound.as_ref().map(Arc::as_ptr) != self.sound.as_ref().map(Arc::as_ptr) {
            let was_playing = self.playback.take().is_some();
            (self.sound, self.position) = (sound, None);
            self.set_playing(was_playing);
        }
    }

    fn follow_playback(&mut self) {
        let Some(Playback { card, remote, first_position, .. }) = &self.playback else { return };
        let rendered = remote.failure().cloned().map_or(Ok(()), Err).context("the sound cannot be played");
        if let Err(error) = card.check().and(rendered) {
            (self.playback, self.failure) = (None, Some(format!("{error:#}")));
        } else if remote.is_finished() {
            (self.playback, self.position) = (None, None);
        } else if remote.position() != *first_position {
            self.position = Some(remote.position());
        }
    }
}

impl Host for Desktop {
    fn settings(&mut self) -> Settings {
        self.settings.clone()
    }

    fn set_settings(&mut self, settings: &Settings, _: bool) {
        if *settings == self.settings {
            return;
        }
        self.settings = settings.clone();
        if let Some((playback, sound)) = self.playback.as_mut().zip(self.sound.as_deref()) {
            playback.remote.set_controls(settings.controls());
            if std::mem::replace(&mut playback.passage, settings.passage(sound)) != playback.passage {
                playback.remote.set_passage(playback.passage.clone());
            }
        }
    }

    fn loader(&self) -> &Loader {
        &self.loader
    }

    fn playhead(&mut self) -> Playhead {
        self.follow_loader();
        self.follow_playback();
        // While it stands, the playhead may be put outside the region, to mark a new one.
        let stands_at = self.position.filter(|_| self.playback.is_some() || !self.settings.freeze);
        Playhead {
            is_playing: self.playback.is_some(),
            frame: stands_at.or(self.sound.as_deref().map(|sound| self.position_in(sound))).unwrap_or(0),
            dropouts: self.playback.as_ref().map_or(0, |playback| playback.remote.dropouts()),
        }
    }

    fn take_failure(&mut self) -> Option<String> {
        self.failure.take()
    }

    fn set_playing(&mut self, is_playing: bool) {
        self.playback = None;
        if let Some(sound) = self.sound.clone().filter(|_| is_playing) {
            self.playback = self.start(&sound).inspect_err(|error| self.failure = Some(format!("{error:#}"))).ok();
        }
    }

    fn seek(&mut self, frame: u64) {
        self.position = Some(frame);
        self.playback.iter().for_each(|playback| playback.remote.seek(frame));
    }
}
