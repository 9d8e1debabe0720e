//! What a project stores beside the parameters: the file that plays in place of the input, and the window's settings.

use std::sync::Arc;

use dilato_window::Loader;
use dilato_window::settings::file::Saved;
use nice_plug::params::persist::PersistentField;

use crate::feed::Feeder;

pub struct Project {
    pub loader: Loader,
    pub feeder: Arc<Feeder>,
}

impl Default for Project {
    fn default() -> Self {
        let feeder = Arc::<Feeder>::default();
        let theirs = Arc::clone(&feeder);
        Self { loader: Loader::new(move |status| theirs.set_sound(status)), feeder }
    }
}

/// It is stored as the text of a settings file. Where a setting is also a parameter, the parameter counts.
impl PersistentField<'_, String> for Project {
    fn set(&self, text: String) {
        let saved = if text.is_empty() { Ok(Saved::default()) } else { Saved::from_text(&text) };
        let Saved { sound, settings } = saved.unwrap_or_else(|error| {
            self.feeder.fail(format!("the project's settings cannot be read: {error:#}"));
            Saved::default()
        });
        self.feeder.set_settings(&settings);
        match sound {
            Some(path) => self.loader.restore(&path),
            None => self.loader.close(),
        }
    }

    fn map<F: Fn(&String) -> R, R>(&self, read: F) -> R {
        read(&Saved { sound: self.loader.path(), settings: self.feeder.settings() }.to_text().unwrap_or_default())
    }
}
