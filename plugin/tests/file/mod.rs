//! A file in place of the input.

use std::path::Path;

use dilato_audio::{Spec, write_all};
use dilato_core::dsp::Signal;
use serde_json::{Value, json};

use super::host::{Active, Call, Setup, clap, render};
use super::{OFFLINE, RATE, REAL_TIME, clicks, loud_places};

fn write_clicks(path: &Path) {
    write_all(path, &Signal::mono(0, clicks(&[4000, 9000, 30_000], RATE)), Spec::float(RATE as u32, 1)).unwrap();
}

/// A project that was saved with this sound and these lines of settings, and with Slow on.
fn project(sound: &Path, settings: &str) -> Vec<u8> {
    let text = format!("version = 1\nsound = '{}'\n{settings}", sound.display());
    let fields = json!({"state-version": "3", "project": json!(text).to_string()});
    let parameters = json!({"slow": {"bool": true}, "factor": {"f32": 4.0}});
    let state = json!({"version": "0.1.0", "params": parameters, "fields": fields}).to_string();
    [&(state.len() as u64).to_le_bytes(), state.as_bytes()].concat()
}

fn opened(state: &[u8], setup: Setup) -> clap::Host {
    let mut plugin = clap::Host::new(setup.host_name);
    assert!(plugin.load(state));
    plugin.activated(setup)
}

/// The track's own sound, which is loud throughout, must not be heard.
fn play_from(plugin: &mut dyn Active, start: i64, frames: usize) -> Vec<f32> {
    let say = |frame: usize| Call { transport: Some((true, start + frame as i64)), ..OFFLINE };
    render(plugin, 512, &[vec![0.9; frames]], &[], say).remove(0)
}

#[test]
fn it_lies_on_the_time_line_and_comes_back_with_the_project() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("clicks.wav");
    write_clicks(&path);
    let mut first = opened(&project(&path, "region = [0.0625, 0.5]"), REAL_TIME);
    assert_eq!(loud_places(&play_from(&mut first, 0, 3 * RATE)), [4000, 24_000]);

    let mut second = opened(&first.save(), REAL_TIME);
    assert_eq!(loud_places(&play_from(&mut second, 10_000, RATE)), [14_000]);
    second.reset();
    assert_eq!(loud_places(&play_from(&mut second, -5000, RATE)), [9000, 29_000]);
    second.reset();
    let stopped =
        render(&mut second, 512, &[vec![0.9; RATE]], &[], |_| Call { transport: Some((false, 0)), ..OFFLINE });
    assert!(stopped[0].iter().all(|&sample| sample == 0.0));
}

#[test]
fn its_speed_curve_is_followed_and_with_slow_off_it_plays_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("clicks.wav");
    write_clicks(&path);
    let state = project(&path, "speed_curve = [[0.2, 1.0], [0.4, 3.0]]");
    let timing = dilato_core::Timing::ramp(&[(9600, 1.0), (19_200, 3.0)]).unwrap();
    let places = loud_places(&play_from(&mut opened(&state, REAL_TIME), 0, 2 * RATE));
    let wanted = [4000, 9000, 30_000].map(|frame| timing.output_frames(frame) as usize);
    assert!(
        places.len() == 3 && places.iter().zip(wanted).all(|(place, wanted)| place.abs_diff(wanted) <= 48),
        "{places:?}"
    );

    let say = |frame: usize| Call { transport: Some((true, frame as i64)), ..OFFLINE };
    let original = render(&mut opened(&state, REAL_TIME), 512, &[vec![0.9; RATE]], &[(0, "Slow", "Off")], say);
    assert_eq!(loud_places(&original[0]), [4000, 9000, 30_000]);
}

#[test]
fn a_missing_file_is_silent_and_is_not_forgotten_and_an_older_project_has_none() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("clicks.wav");
    let mut plugin = opened(&project(&path, ""), REAL_TIME);
    assert!(play_from(&mut plugin, 0, RATE).iter().all(|&sample| sample == 0.0));
    let saved = plugin.save();
    assert_eq!(serde_json::from_slice::<Value>(&saved[8..]).unwrap()["fields"]["state-version"], "3");

    write_clicks(&path);
    let mut plugin = clap::Host::new("test");
    assert!(plugin.load(&saved) && plugin.load(include_bytes!("../state-v2.bin")));
    assert_eq!(play_from(&mut plugin.activated(REAL_TIME), 0, 1000), [0.9; 1000]);
    assert_eq!(loud_places(&play_from(&mut opened(&saved, REAL_TIME), 0, RATE)), [16_000, 36_000]);
}

#[test]
fn what_cannot_be_read_is_stored_again_as_it_came() {
    let later = project(Path::new("later.wav"), "a_later_setting = 3");
    let field = |state: &[u8]| serde_json::from_slice::<Value>(&state[8..]).unwrap()["fields"]["project"].clone();
    let mut plugin = opened(&later, REAL_TIME);
    plugin.process(&mut [vec![0.0; 64]], Call { moves: &[(0, "Pitch", "3")], ..OFFLINE });
    assert_eq!(field(&plugin.save()), field(&later));

    let (foreign, mut plugin) = ([&9_u64.to_le_bytes()[..], b"not JSON!"].concat(), clap::Host::new("test"));
    assert!(!plugin.load(&foreign));
    assert_eq!(plugin.save(), foreign);
}
