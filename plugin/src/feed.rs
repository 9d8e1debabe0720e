//! Chooses what the plug-in plays, and hands it to the audio thread, which must neither build nor drop a player.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use dilato_core::{Passage, Remote};
use dilato_playback::Sound;
use dilato_window::{Settings, Status, locked};

use crate::file_player::{Bus, FilePlayer};

#[derive(Default)]
pub enum Feed {
    #[default]
    Input,
    /// The project's file is missing, or is still being read.
    Silence,
    File(Box<FilePlayer>),
}

#[derive(Default)]
struct Choice {
    sound: Option<Arc<Sound>>,
    is_awaited: bool,
    settings: Settings,
    /// The host's, while the plug-in is active.
    bus: Option<Bus>,
    /// That of the latest player.
    remote: Option<Remote>,
    failure: Option<String>,
}

impl Choice {
    fn passage(&self) -> Option<Passage> {
        // The parameter freezes whatever moment it comes at.
        self.sound.as_deref().map(|sound| Settings { freeze: false, ..self.settings.clone() }.passage(sound))
    }
}

/// It holds a new feed until the audio thread takes it, and then the old one until it is dropped.
#[derive(Default)]
struct Exchange {
    feed: Feed,
    is_new: bool,
}

#[derive(Default)]
pub struct Feeder {
    choice: Mutex<Choice>,
    exchange: Mutex<Exchange>,
    /// The parts that a mute or a solo leaves out.
    silenced: [AtomicBool; 3],
}

impl Feeder {
    pub fn settings(&self) -> Settings {
        locked(&self.choice).settings.clone()
    }

    pub fn set_settings(&self, settings: &Settings) {
        let mut choice = locked(&self.choice);
        if choice.settings == *settings {
            return;
        }
        self.silenced.iter().zip(settings.audible_parts()).for_each(|(flag, audible)| flag.store(!audible, Relaxed));
        let old = choice.passage();
        choice.settings = settings.clone();
        if let Some((remote, passage)) =
            choice.remote.as_ref().zip(choice.passage().filter(|new| Some(new) != old.as_ref()))
        {
            remote.set_passage(passage);
        }
    }

    pub fn silenced(&self) -> [bool; 3] {
        self.silenced.each_ref().map(|flag| flag.load(Relaxed))
    }

    pub fn set_sound(&self, status: &Status) {
        let mut choice = locked(&self.choice);
        choice.sound = status.opened.as_ref().map(|opened| Arc::clone(&opened.sound));
        choice.is_awaited = status.awaited.is_some();
        self.renew(&mut choice);
    }

    pub fn set_bus(&self, bus: Option<Bus>) {
        let mut choice = locked(&self.choice);
        choice.bus = bus;
        self.renew(&mut choice);
    }

    fn renew(&self, choice: &mut Choice) {
        choice.remote = None;
        let feed = match (&choice.sound, choice.passage(), choice.bus) {
            (Some(sound), Some(passage), Some(bus)) => match FilePlayer::new(sound, bus, passage) {
                Ok(player) => {
                    choice.remote = Some(player.remote.clone());
                    Feed::File(Box::new(player))
                }
                Err(error) => {
                    choice.failure = Some(format!("the file cannot be played: {error}"));
                    Feed::Silence
                }
            },
            _ if choice.is_awaited => Feed::Silence,
            _ => Feed::Input,
        };
        // The old one waits for its threads, so it is dropped after the lock.
        let old = std::mem::replace(&mut *locked(&self.exchange), Exchange { feed, is_new: true });
        drop(old);
    }

    /// For the audio thread. Says whether there was a new feed.
    pub fn exchange(&self, feed: &mut Feed, may_wait: bool) -> bool {
        let exchange = if may_wait { Some(locked(&self.exchange)) } else { self.exchange.try_lock().ok() };
        let Some(mut exchange) = exchange.filter(|exchange| exchange.is_new) else { return false };
        std::mem::swap(&mut exchange.feed, feed);
        exchange.is_new = false;
        true
    }

    pub fn drop_old(&self) {
        let mut exchange = locked(&self.exchange);
        let old = (!exchange.is_new).then(|| std::mem::take(&mut exchange.feed));
        drop(exchange);
        drop(old);
    }

    /// For the window to show.
    pub fn fail(&self, cause: String) {
        locked(&self.choice).failure = Some(cause);
    }

    pub fn take_failure(&self) -> Option<String> {
        locked(&self.choice).failure.take()
    }
}
