//! What a project stores beside the parameters: the file that plays in place of the input, and the window's settings.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use dilato_recipe::settings::file::Saved;
use dilato_window::{Loader, locked};

use crate::feed::Feeder;
use crate::parameters::{self, Parameter};

pub struct Project {
    pub loader: Loader,
    pub feeder: Arc<Feeder>,
    /// As the host last knew it, with the file that the user was opening then.
    known: Mutex<(Saved, Option<PathBuf>)>,
}

impl Default for Project {
    fn default() -> Self {
        let feeder = Arc::<Feeder>::default();
        let theirs = Arc::clone(&feeder);
        let loader = Loader::new(move |status| theirs.set_sound(status));
        let project = Self { loader, feeder, known: Mutex::default() };
        project.take_change();
        project
    }
}

impl Project {
    /// Where a setting is also a parameter, the parameter counts, so the setting is always at its default here.
    pub fn saved(&self) -> Saved {
        Saved { sound: self.loader.path(), settings: parameters::placed(self.feeder.settings(), Parameter::default) }
    }

    pub fn restore(&self, Saved { sound, settings }: Saved) {
        let mut known = locked(&self.known);
        self.feeder.set_settings(&settings);
        match sound {
            Some(path) => self.loader.restore(&path),
            None => self.loader.close(),
        }
        *known = (self.saved(), None);
    }

    /// Whether the user has changed it since this was last asked. A file counts as soon as it is chosen, since the
    /// editor may be closed before it is read.
    pub fn take_change(&self) -> bool {
        let (mut known, status) = (locked(&self.known), self.loader.status());
        let opening = status.loading.map(|loading| loading.0).filter(|path| Some(path) != self.loader.path().as_ref());
        let now = (self.saved(), opening);
        std::mem::replace(&mut *known, now.clone()) != now
    }
}
