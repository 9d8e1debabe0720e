//! Settings as a TOML file.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use dilato_files as files;
use toml::{Table, Value};

use super::Settings;

pub const EXTENSION: &str = "dilato";
const VERSION: i64 = 1;

/// The settings, and the sound that they were made for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Saved {
    pub sound: Option<PathBuf>,
    pub settings: Settings,
}

impl Saved {
    pub fn to_text(&self) -> Result<String> {
        // A name that is not UTF-8 is kept as the system's own bytes.
        let name =
            |path: &Path| path.to_str().map_or_else(|| Value::try_from(path.as_os_str()), |name| Ok(name.into()));
        let sound = self.sound.as_deref().map(name).transpose()?.map(|name| format!("sound = {name}\n"));
        Ok(format!("version = {VERSION}\n{}{}", sound.unwrap_or_default(), toml::to_string(&self.settings)?))
    }

    pub fn from_text(text: &str) -> Result<Self> {
        let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
            let line = error.span().map_or(0, |span| text.bytes().take(span.start).filter(|&b| b == b'\n').count());
            anyhow!("line {}: {}", line + 1, error.message())
        })?;
        match table.remove("version") {
            Some(Value::Integer(VERSION)) => {}
            Some(Value::Integer(later)) if later > VERSION => bail!("version {later} needs a later dilato"),
            _ => bail!("not dilato's settings, which start with `version = {VERSION}`"),
        }
        let path =
            |name: Value| if name.is_table() { name.try_into::<OsString>().map(Into::into) } else { name.try_into() };
        let sound = table.remove("sound").map(path).transpose().context("sound")?;
        let settings: Settings =
            table.try_into().map_err(|error| anyhow!(error.to_string().trim().replace('\n', " ")))?;
        settings.check()?;
        Ok(Self { sound, settings })
    }

    /// A sound in the file's own folder, or under it, is named from there, so that the two can be moved together.
    pub fn write(&self, path: &Path) -> Result<()> {
        let folder = std::path::absolute(files::folder_of(path))?;
        let sound = self.sound.as_deref().map(|sound| sound.strip_prefix(&folder).unwrap_or(sound).into());
        files::write(path, Self { sound, ..self.clone() }.to_text()?)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let saved = Self::from_text(&files::read_text(path)?).with_context(|| path.display().to_string())?;
        Ok(Self { sound: saved.sound.map(|sound| files::folder_of(path).join(sound)), ..saved })
    }
}

pub fn is_settings(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

#[cfg(test)]
mod tests {
    use super::super::{Curve, Part};
    use super::*;

    const VERSION_1: &str = include_str!("../../tests/v1.dilato");

    fn of_version_1() -> Settings {
        Settings {
            region: Some([0.25, 1.5]),
            factor: 12.5,
            speed_curve: Curve(vec![(0.4, 1.0), (0.5, 8.0)]),
            pitch: -5.0,
            pitch_curve: Curve(vec![(0.5, 0.0), (1.0, -12.0)]),
            pitch_follow: 0.3,
            formant: true,
            freeze: true,
            freeze_at: 0.6,
            freeze_length: 120.0,
            texture: true,
            blur: 0.05,
            reverse: true,
            looped: true,
            seed: 7,
            sines: Part { level: -3.0, mute: false, solo: true },
            transients: Part { level: 2.0, mute: true, solo: false },
            noise: Part { level: -9.0, mute: false, solo: true },
            ..Settings::default()
        }
    }

    #[test]
    fn version_1_opens_whole_however_an_editor_saved_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.dilato");
        let text = VERSION_1.replace("\r\n", "\n");
        let wide = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
        for bytes in [text.clone().into(), format!("\u{feff}{}", text.replace('\n', "\r\n")).into(), wide] {
            std::fs::write(&path, bytes).unwrap();
            let expected = Saved { sound: Some(folder.path().join("café's bell.wav")), settings: of_version_1() };
            assert_eq!(Saved::read(&path).unwrap(), expected);
        }
    }

    #[test]
    fn settings_move_with_their_sound() {
        let folder = tempfile::tempdir().unwrap();
        let [old, new] = ["old", "new"].map(|name| folder.path().join(name));
        std::fs::create_dir(&old).unwrap();
        Saved { sound: Some(old.join("a \"b\".wav")), settings: of_version_1() }.write(&old.join("a.dilato")).unwrap();
        std::fs::rename(&old, &new).unwrap();
        let expected = Saved { sound: Some(new.join("a \"b\".wav")), settings: of_version_1() };
        assert_eq!(Saved::read(&new.join("a.dilato")).unwrap(), expected);
    }

    #[cfg(unix)]
    #[test]
    fn a_name_that_is_not_utf_8_is_kept() {
        let name: OsString = std::os::unix::ffi::OsStringExt::from_vec(b"/sounds/caf\xe9.wav".into());
        let saved = Saved { sound: Some(name.into()), settings: of_version_1() };
        assert_eq!(Saved::from_text(&saved.to_text().unwrap()).unwrap(), saved);
    }

    #[test]
    fn a_fault_is_named() {
        for (text, said) in [
            ("factor = 4", "not dilato's settings"),
            ("version = -1", "not dilato's settings"),
            ("version = 2", "needs a later dilato"),
            ("version = 1\nfactor = nan", "factor is NaN"),
            ("version = 1\nfactr = 4", "unknown field `factr`"),
            ("version = 1\n\nfactor = 4,5", "line 3"),
            ("version = 1\nregion = [2, 1]", "the region's end is 1"),
            ("version = 1\nspeed_curve = [[2, 1], [1, 8]]", "a time of speed_curve is 1"),
            ("version = 1\npitch_curve = [[2, 40]]", "a shift of pitch_curve is 40"),
        ] {
            let error = format!("{:#}", Saved::from_text(text).unwrap_err());
            assert!(error.contains(said), "{text}: {error}");
        }
    }
}
