//! Ways in which work could be lost.

use dilato_recipe::settings::file::Saved;
use dilato_window::Settings;
use egui::{Key, Modifiers};

use crate::{SPECTROGRAM, SPEED_LANE, User};

const PITCH_LANE: f32 = 0.52;

/// With `a.dilato` open, and a curve that is not in it yet.
fn with_unsaved_curve() -> User {
    let mut user = User::new();
    Saved { sound: Some(user.path("knock.wav")), settings: Settings::default() }.write(&user.path("a.dilato")).unwrap();
    user.open(&user.path("a.dilato"));
    assert!(!user.window().is_unsaved());
    user.click(user.place(0.5, SPEED_LANE), 2);
    assert!(user.window().is_unsaved() && user.sees("Save •"));
    user
}

fn stored(user: &User) -> Settings {
    Saved::read(&user.path("a.dilato")).unwrap().settings
}

fn start_export(user: &mut User, name: &str) {
    user.press("Export…");
    user.enter(name);
}

#[test]
fn closing_asks_and_saves_to_the_file_that_was_opened() {
    let mut user = with_unsaved_curve();
    user.close();
    user.key(Modifiers::NONE, Key::Escape);
    assert!(!user.window().is_closed() && stored(&user).speed_curve.is_empty());
    user.close();
    user.key(Modifiers::NONE, Key::Enter);
    assert!(user.window().is_closed() && stored(&user).speed_curve.0.len() == 1);
}

#[test]
fn ctrl_s_saves_to_that_file_unless_something_else_has_changed_it() {
    let mut user = with_unsaved_curve();
    user.key(Modifiers::COMMAND, Key::S);
    assert!(stored(&user) == *user.settings() && !user.window().is_unsaved() && !user.window().is_asking());
    assert_eq!(user.files(), ["a.dilato", "knock.wav"]);

    std::fs::write(user.path("a.dilato"), "version = 1\nfactor = 3").unwrap();
    user.write("t");
    user.key(Modifiers::COMMAND, Key::S);
    assert!(user.sees("Replace this file?") && stored(&user).factor == 3.0);
}

#[test]
fn opening_another_sound_asks_and_undo_goes_back_across_it() {
    let mut user = with_unsaved_curve();
    let (work, other) = (user.settings().clone(), user.path("other.wav"));
    std::fs::copy(user.path("knock.wav"), &other).unwrap();
    user.open(&other);
    user.answer("Cancel");
    assert!(*user.settings() == work && user.sees("knock.wav"));
    user.open(&other);
    user.answer("Don't save");
    assert!(user.settings().speed_curve.is_empty() && user.sees("other.wav"));

    user.key(Modifiers::COMMAND, Key::Z);
    user.wait_until(|user| user.sees("Speed point 1"));
    assert!(*user.settings() == work && user.sees("knock.wav"));
    user.key(Modifiers::COMMAND, Key::S);
    assert_eq!(stored(&user), work);
    user.key(Modifiers::COMMAND, Key::Z);
    assert!(user.settings().speed_curve.is_empty());
}

#[test]
fn closing_during_an_export_asks() {
    for (factor, answer, files) in [("1000", "Stop the export", 1), ("30", "Close when it is done", 2)] {
        let mut user = User::new();
        user.set("Factor value", factor);
        start_export(&mut user, "long.wav");
        user.close();
        assert!(!user.window().is_closed());
        user.answer(answer);
        user.wait_until(|user| user.sees("Save your work?"));
        user.answer("Don't save");
        assert!(user.window().is_closed());
        assert_eq!(user.files(), ["knock.wav", "long.wav"][..files]);
    }
}

#[test]
fn work_comes_back_after_a_crash_but_not_after_it_was_given_up() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        let mut user = User::new();
        user.window().recover_in(folder.path().into());
        user.harness.run_steps(3);
        user
    };
    let mut first = start();
    first.write("s");
    let work = first.settings().clone();
    assert!(start().settings().speed_curve.is_empty(), "the first window is still open");
    *first.window() = Default::default();

    let mut second = start();
    assert!(*second.settings() == work && !work.speed_curve.is_empty() && second.window().is_unsaved());
    assert_eq!(second.harness.state().1.loader.path(), Some(first.path("knock.wav")));
    second.close();
    second.answer("Don't save");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_new_pitch_point_leaves_a_freeze_where_it_is() {
    let mut user = User::new();
    user.click(user.place(1.0, SPECTROGRAM), 1);
    user.write("f");
    let frozen_at = user.settings().freeze_at;
    user.click(user.place(3.0, PITCH_LANE), 2);
    assert_eq!((user.settings().pitch_curve.0.len(), user.settings().freeze_at), (1, frozen_at));
}

#[test]
fn an_export_asks_about_a_solo_and_about_a_file_that_is_not_its_own() {
    let mut user = User::new();
    user.set("Factor value", "1");
    user.press("Solo Noise");
    start_export(&mut user, "out.wav");
    assert!(user.sees("Export the solo") && user.files() == ["knock.wav"]);
    user.answer("Export all parts");
    user.wait_until(|user| user.files() == ["knock.wav", "out.wav"] && !user.sees("Cancel export"));
    assert_eq!(user.settings().audible_parts(), [true; 3]);

    std::fs::write(user.path("out.wav"), "edited").unwrap();
    start_export(&mut user, "out.wav");
    user.wait_until(|user| !user.sees("Cancel export"));
    assert!(user.sees("Replace") && std::fs::read(user.path("out.wav")).unwrap() == b"edited");
}
