//! The window, worked by mouse and keys, with a host that only notes what it is told.

mod layout;
mod work;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use dilato_audio::{Spec, write_all};
use dilato_core::dsp::Signal;
use dilato_window::{Host, LEAST_SIZE, Loader, Playhead, Settings, Window};
use egui::{Event, Key, Modifiers, PointerButton, Pos2, Role, pos2};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use tempfile::TempDir;

const RATE: usize = 48_000;
const SECONDS: f32 = 4.0;
/// In seconds.
const HIT: f64 = 1.5;
/// The middles of the lanes, as shares of the picture's height.
const SPEED_LANE: f32 = 0.2;
const SPECTROGRAM: f32 = 0.8;

#[derive(Default)]
struct Notes {
    settings: Settings,
    loader: Loader,
    playhead: Playhead,
}

impl Host for Notes {
    fn settings(&mut self) -> Settings {
        self.settings.clone()
    }

    fn set_settings(&mut self, settings: &Settings, _: bool) {
        self.settings = settings.clone();
    }

    fn loader(&self) -> &Loader {
        &self.loader
    }

    fn playhead(&mut self) -> Playhead {
        self.playhead
    }

    fn take_failure(&mut self) -> Option<String> {
        None
    }

    fn set_playing(&mut self, is_playing: bool) {
        self.playhead.is_playing = is_playing;
    }

    fn seek(&mut self, frame: u64) {
        self.playhead.frame = frame;
    }
}

struct User {
    harness: Harness<'static, (Window, Notes)>,
    folder: TempDir,
}

impl User {
    /// With a sound of one knock open, and its pictures made.
    fn new() -> Self {
        let builder = Harness::builder().with_size(LEAST_SIZE).with_step_dt(0.05);
        let builder = builder.with_context_setup(|context| Window::default().attach(context));
        let show = |ui: &mut egui::Ui, (window, notes): &mut (Window, Notes)| window.show(ui, notes);
        let harness = builder.build_ui_state(show, Default::default());
        let mut user = Self { harness, folder: tempfile::tempdir().unwrap() };
        let knock = |n: usize| {
            n.checked_sub((HIT * RATE as f64) as usize)
                .map_or(0.0, |age| (age as f32 * 0.3).cos() * (-(age as f32) / 900.0).exp())
        };
        let sound = Signal::mono(0, (0..SECONDS as usize * RATE).map(knock).collect());
        write_all(&user.path("knock.wav"), &sound, Spec::float(RATE as u32, 1)).unwrap();
        user.open(&user.path("knock.wav"));
        user
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn settings(&self) -> &Settings {
        &self.harness.state().1.settings
    }

    fn open(&mut self, path: &Path) {
        self.harness.state_mut().0.open(path.into());
        self.harness.step();
        self.harness.state().1.loader.wait();
        self.wait_until(Self::is_idle);
    }

    fn answer(&mut self, label: &str) {
        self.harness.query_all_by_role_and_label(Role::Button, label).next_back().unwrap().click();
        self.harness.run_steps(3);
        self.harness.state().1.loader.wait();
        self.harness.run_steps(3);
    }

    fn window(&mut self) -> &mut Window {
        &mut self.harness.state_mut().0
    }

    fn close(&mut self) {
        self.window().close();
        self.harness.run_steps(3);
    }

    /// Whether it asks for no more frames.
    fn is_idle(&self) -> bool {
        self.harness.output().viewport_output.values().all(|output| output.repaint_delay == Duration::MAX)
    }

    fn wait_until(&mut self, is_done: impl Fn(&Self) -> bool) {
        let deadline = Instant::now() + Duration::from_secs(120);
        self.harness.run_steps(2);
        while !is_done(self) {
            assert!(Instant::now() < deadline, "{:?}", self.harness.root());
            std::thread::sleep(Duration::from_millis(10));
            self.harness.step();
        }
    }

    fn sees(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    fn place(&self, seconds: f32, height: f32) -> Pos2 {
        self.harness.get_by_label("Waveform").rect().lerp_inside([seconds / SECONDS, height])
    }

    fn events(&mut self, events: impl IntoIterator<Item = Event>) {
        events.into_iter().for_each(|event| self.harness.event(event));
        self.harness.run_steps(2);
    }

    fn drag(&mut self, from: Pos2, to: Pos2) {
        let moves = (1..=4).map(|step| Event::PointerMoved(from.lerp(to, step as f32 / 4.0)));
        self.events(
            [Event::PointerMoved(from), button(from, true)].into_iter().chain(moves).chain([button(to, false)]),
        );
    }

    fn click(&mut self, place: Pos2, times: usize) {
        let clicks = (0..times).flat_map(|_| [button(place, true), button(place, false)]);
        self.events([Event::PointerMoved(place)].into_iter().chain(clicks));
        // The next click is not part of these.
        self.harness.run_steps(15);
    }

    fn press(&mut self, label: &str) {
        self.harness.get_by_label(label).click();
        self.harness.run_steps(3);
    }

    fn key(&mut self, modifiers: Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.harness.run_steps(3);
    }

    fn write(&mut self, text: &str) {
        self.events([Event::Text(text.into())]);
    }

    /// Into the field that has the focus, in place of what it holds.
    fn enter(&mut self, text: &str) {
        self.key(Modifiers::COMMAND, Key::A);
        self.write(text);
        self.key(Modifiers::NONE, Key::Enter);
    }

    fn set(&mut self, field: &str, text: &str) {
        self.press(field);
        self.enter(text);
    }

    fn files(&self) -> Vec<String> {
        let names =
            self.folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name().display().to_string());
        Vec::from_iter(std::collections::BTreeSet::from_iter(names))
    }
}

fn button(pos: Pos2, pressed: bool) -> Event {
    Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers: Modifiers::NONE }
}

#[test]
fn a_drag_is_a_region_and_one_step_of_undo_and_a_click_seeks() {
    let mut user = User::new();
    let is_near = |user: &User, wanted: [f64; 2]| {
        user.settings().region.unwrap().iter().zip(wanted).all(|(a, b)| (a - b).abs() < 0.01)
    };
    user.drag(user.place(3.0, SPECTROGRAM), user.place(1.0, SPECTROGRAM));
    assert!(is_near(&user, [1.0, 3.0]));
    user.drag(user.place(3.0, SPEED_LANE), user.place(2.0, SPEED_LANE));
    assert!(is_near(&user, [1.0, 2.0]));
    user.write("b");
    user.key(Modifiers::COMMAND, Key::Z);
    assert!(is_near(&user, [1.0, 3.0]) && !user.settings().slow);
    user.press("Undo");
    assert_eq!(user.settings().region, None);
    user.key(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
    assert!(is_near(&user, [1.0, 3.0]));
    user.click(user.place(2.5, SPECTROGRAM), 1);
    assert!(user.harness.state().1.playhead.frame.abs_diff(120_000) < 500);
}

#[test]
fn a_point_snaps_to_a_hit_and_is_moved_and_removed_by_keys() {
    let mut user = User::new();
    user.click(user.place(0.5, SPEED_LANE), 2);
    let point = user.harness.get_by_label("Speed point 1").rect().center();
    user.drag(point, pos2(user.place(HIT as f32, 0.0).x + 5.0, point.y));
    let [(seconds, factor)] = user.settings().speed_curve.0[..] else { panic!("{:?}", user.settings()) };
    assert!((seconds - HIT).abs() < 0.001, "{seconds}");
    user.press("Speed point 1");
    user.key(Modifiers::NONE, Key::ArrowUp);
    assert!((1.08..1.3).contains(&(user.settings().slowest() / factor)));
    user.key(Modifiers::NONE, Key::Delete);
    assert!(user.settings().speed_curve.is_empty());
}

#[test]
fn values_are_typed_with_their_units_and_reset() {
    let mut user = User::new();
    user.set("Length value", "1:00");
    assert_eq!(user.settings().factor, 15.0);
    for (typed, factor) in [("2,5x", 2.5), ("left", 2.5), ("1e9", 10_000.0)] {
        user.set("Factor value", typed);
        assert_eq!(user.settings().factor, factor);
    }
    user.set("Pitch value", "-7 st");
    user.press("Solo Noise");
    assert_eq!((user.settings().pitch, user.settings().audible_parts()), (-7.0, [false, false, true]));
    ["Reset Factor", "Reset Pitch", "Solo Noise"].into_iter().for_each(|label| user.press(label));
    // None of the letters that were typed has acted as a shortcut.
    assert_eq!(*user.settings(), Settings::default());
}

#[test]
fn tab_reaches_every_control_and_space_plays_whatever_has_the_focus() {
    let mut user = User::new();
    let mut reached = Vec::new();
    for _ in 0..60 {
        user.key(Modifiers::NONE, Key::Tab);
        reached.extend(user.harness.query_by(|node| node.is_focused()).and_then(|node| node.accesskit_node().label()));
    }
    for label in ["Open…", "Presets", "Export…", "Play", "Original", "Factor", "Freeze", "Formant", "Mute Noise"] {
        assert!(reached.iter().any(|other| other == label), "{label} is not among {reached:?}");
    }
    user.harness.get_by_role_and_label(Role::Button, "Reverse").focus();
    user.key(Modifiers::NONE, Key::Space);
    assert!(user.harness.state().1.playhead.is_playing);
    assert_eq!(*user.settings(), Settings::default());
}

#[test]
fn a_preset_is_built_around_the_hit_and_a_new_sound_drops_only_the_times() {
    let mut user = User::new();
    user.press("Presets");
    user.press("Slow-motion hit");
    let (seconds, factor) = user.settings().speed_curve.0[1];
    assert!((seconds - HIT).abs() < 0.001 && factor == 8.0);
    user.write("t");

    std::fs::write(user.path("bad.wav"), "no sound at all").unwrap();
    user.open(&user.path("bad.wav"));
    user.answer("Don't save");
    assert!(user.sees("bad.wav: not audio") && user.sees("knock.wav") && !user.settings().speed_curve.is_empty());
    std::fs::copy(user.path("knock.wav"), user.path("other.wav")).unwrap();
    user.open(&user.path("other.wav"));
    user.answer("Don't save");
    assert!(!user.sees("Error") && user.sees("other.wav"));
    assert_eq!(*user.settings(), Settings { texture: true, ..Settings::default() });
}

#[test]
fn an_export_that_is_cancelled_or_refused_leaves_nothing() {
    let mut user = User::new();
    user.set("Factor value", "1000");
    user.press("Export…");
    user.enter("knock.wav");
    assert!(user.sees("This is the source"));
    user.harness.get_by_role(Role::TextInput).focus();
    user.enter("long.wav");
    user.wait_until(|user| user.files().len() > 1);
    user.press("Cancel export");
    user.wait_until(|user| user.sees("cancelled"));
    assert_eq!(user.files(), ["knock.wav"]);

    user.press("Export…");
    user.enter("nowhere/long.wav");
    user.wait_until(|user| user.sees("Error: ") && user.sees("nowhere"));
    assert_eq!(user.files(), ["knock.wav"]);
}
