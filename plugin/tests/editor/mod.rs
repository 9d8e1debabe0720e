//! The editor in a host's window, under Xvfb.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{ConnectionExt, CreateWindowAux, EventMask, ImageFormat, WindowClass};
use x11rb::rust_connection::RustConnection;

use super::REAL_TIME;
use super::host::{Active, Call, FORMATS};

const OWN_SCREEN: &str = "DILATO_TEST_SCREEN";
const SPACE_KEYCODE: u8 = 65;

/// Runs the calling test again in a process of its own, which has a screen, counts only its own files, and shows any
/// panic of the plug-in's. There it gives the host's window.
fn on_own_screen() -> Option<(RustConnection, u32)> {
    if std::env::var_os(OWN_SCREEN).is_some() {
        let (screen, _) = x11rb::connect(None).unwrap();
        let (window, root) = (screen.generate_id().unwrap(), screen.setup().roots[0].root);
        let keys = CreateWindowAux::new().event_mask(EventMask::KEY_PRESS).background_pixel(0);
        screen.create_window(0, window, root, 0, 0, 1120, 680, 0, WindowClass::INPUT_OUTPUT, 0, &keys).unwrap();
        screen.map_window(window).unwrap().check().unwrap();
        return Some((screen, window));
    }
    let words = "-displayfd 1 -screen 0 1200x700x24 -nolisten tcp -noreset".split(' ');
    let server = Command::new("Xvfb").args(words).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut server = server.expect("these tests need Xvfb");
    let display = BufReader::new(server.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
    let mut test = Command::new(std::env::current_exe().unwrap());
    test.args(["--exact", "--nocapture", std::thread::current().name().unwrap()]);
    let output = test.env("DISPLAY", format!(":{display}")).env(OWN_SCREEN, "1").output().unwrap();
    server.kill().and_then(|()| server.wait()).unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && said.contains("1 passed") && !said.contains("panicked"), "{said}");
    None
}

fn run_until(plugin: &mut dyn Active, mut is_done: impl FnMut(&mut dyn Active) -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !is_done(plugin) {
        assert!(Instant::now() < deadline);
        plugin.process(&mut [vec![0.0; 64]], Call::default());
        plugin.idle();
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn is_drawn((screen, window): &(RustConnection, u32)) -> bool {
    let corner = screen.get_image(ImageFormat::Z_PIXMAP, *window, 0, 0, 200, 40, 0x00ff_ffff).unwrap().reply().unwrap();
    corner.data.iter().any(|&level| level > 100)
}

fn xdotool(words: &str) {
    assert!(Command::new("xdotool").args(words.split(' ')).status().unwrap().success());
}

#[test]
fn it_opens_and_closes_200_times_under_automation_and_leaves_no_file_open() {
    let Some(window) = on_own_screen() else { return };
    let open_files = || std::fs::read_dir("/proc/self/fd").unwrap().count();
    for (name, format) in FORMATS {
        let (mut plugin, before) = (format(REAL_TIME), open_files());
        for round in 0..200 {
            let automate = |plugin: &mut dyn Active, step: usize| {
                let factor = (1 + (round + step) % 50).to_string();
                plugin.process(&mut [vec![0.1; 64]], Call { moves: &[(0, "Factor", &factor)], ..Call::default() });
                plugin.idle();
            };
            plugin.open_editor(window.1);
            (0..round % 7).for_each(|step| automate(&mut *plugin, step));
            // Most are closed while they are still starting.
            run_until(&mut *plugin, |plugin| {
                automate(plugin, 9);
                round % 10 != 9 || is_drawn(&window)
            });
            plugin.close_editor();
        }
        assert!(open_files() <= before, "{name}: {before} files, then {}", open_files());
        assert!(plugin.told().take().iter().all(|told| told == "latency" || told == "restart"), "{name}");
    }
}

#[test]
fn the_host_hears_of_each_change_on_its_own_thread_and_gets_the_space_bar() {
    let Some(window) = on_own_screen() else { return };
    for (name, format) in FORMATS {
        let mut plugin = format(REAL_TIME);
        plugin.open_editor(window.1);
        run_until(&mut *plugin, |_| is_drawn(&window));
        plugin.told().take();
        xdotool("mousemove 60 300 click 1");
        // T is a parameter's key, and L that of a setting which only the project holds.
        for (key, wanted) in [("t", &["begin", "729666843 to 1", "end"][..]), ("l", &["dirty"])] {
            let mut told = Vec::new();
            xdotool(&format!("key {key}"));
            run_until(&mut *plugin, |plugin| {
                told.extend(plugin.told().take());
                told.len() >= wanted.len()
            });
            assert_eq!(told, wanted, "{name}");
        }
        xdotool("key space");
        let mut keys = Vec::new();
        run_until(&mut *plugin, |_| {
            let events = std::iter::from_fn(|| window.0.poll_for_event().unwrap());
            keys.extend(
                events.filter_map(|event| if let Event::KeyPress(key) = event { Some(key.detail) } else { None }),
            );
            !keys.is_empty()
        });
        assert_eq!(keys, [SPACE_KEYCODE], "{name}");
        plugin.close_editor();
    }
}

#[test]
fn the_library_is_never_unloaded_under_an_open_file_dialog() {
    let flags = Command::new("readelf").arg("--dynamic").arg(super::host::library()).output().unwrap();
    assert!(String::from_utf8_lossy(&flags.stdout).contains("NODELETE"));
}
