//! The built plug-in, in hosts of both formats.

#[cfg(target_os = "linux")]
mod editor;
mod file;
mod host;

use host::{Active, Call, FORMATS, Format, Move, Setup, clap, render};

const RATE: usize = 48_000;
const REAL_TIME: Setup =
    Setup { host_name: "test", rate: RATE as f64, channels: 1, max_frames: 512, is_offline: false };
const OFFLINE: Call = Call { is_offline: true, transport: None, loop_end: None, moves: &[] };
const SLOW: [Move; 1] = [(0, "Slow", "On")];

/// An export that is set up as one, after other sound and a reset.
fn export(format: Format, rate: f64, block: usize, input: &[Vec<f32>], moves: &[Move]) -> Vec<Vec<f32>> {
    let mut plugin = format(Setup { rate, channels: input.len(), max_frames: block, is_offline: true, ..REAL_TIME });
    assert!(plugin.latency() - block < rate as usize / 4 && plugin.has_endless_tail());
    plugin.process(&mut vec![vec![0.9; block]; input.len()], OFFLINE);
    plugin.reset();
    render(&mut *plugin, block, input, moves, |_| OFFLINE)
}

fn loud_places(sound: &[f32]) -> Vec<usize> {
    (0..sound.len()).filter(|&n| sound[n].abs() > 0.4).collect()
}

/// Whether a tone from `tone` is there all the time.
fn is_whole(sound: &[f32]) -> bool {
    sound.chunks_exact(240).all(|piece| piece.iter().any(|sample| sample.abs() > 0.25))
}

fn tone(hz: f32, rate: f32, frames: usize) -> Vec<f32> {
    (0..frames).map(|n| 0.3 * (std::f64::consts::TAU * f64::from(hz / rate) * n as f64).sin() as f32).collect()
}

fn clicks(places: &[usize], frames: usize) -> Vec<f32> {
    (0..frames).map(|n| if places.contains(&n) { 0.8 } else { 0.0 }).collect()
}

#[test]
fn off_is_the_input_at_any_rate_and_block_size() {
    for (name, format) in FORMATS {
        for (rate, block, channels) in [(44_100.0, 64, 2), (96_000.0, 4097, 1), (48_000.0, 7, 2)] {
            let input: Vec<_> = (1..=channels).map(|channel| tone(300.0 * channel as f32, rate as f32, 9000)).collect();
            assert!(export(format, rate, block, &input, &[(100, "Pitch", "5")]) == input, "{name}");
        }
    }
}

#[test]
fn on_at_8x_is_8x_from_that_moment_and_off_is_the_present_again() {
    let input = vec![clicks(&[5000, 14_000, 19_000, 110_000], 120_000); 2];
    let moves = [(10_000, "Slow", "On"), (100_000, "Slow", "Off")];
    let output = export(FORMATS[0].1, 48_000.0, 512, &input, &moves);
    assert_eq!(loud_places(&output[0]), [5000, 10_000 + 8 * 4000, 10_000 + 8 * 9000, 110_000]);
    assert!(export(FORMATS[1].1, 48_000.0, 333, &input, &moves) == output);
}

#[test]
fn automation_lands_on_its_frame_in_a_host_that_aligns_it_with_the_output() {
    let input = [clicks(&[10_100, 14_000, 70_000], 80_000)];
    for (name, format) in FORMATS {
        let mut plugin = format(Setup { host_name: "Ardour", ..REAL_TIME });
        let late = plugin.latency();
        let moves = [(10_000 + late, "Slow", "On"), (26_000 + late, "Factor", "4"), (60_000 + late, "Slow", "Off")];
        let output = render(&mut *plugin, 512, &input, &moves, |_| OFFLINE);
        assert_eq!(loud_places(&output[0]), [10_800, 34_000, 70_000], "{name}");
    }
}

#[test]
fn it_waits_in_an_export_between_real_time_and_only_there() {
    for (name, format) in FORMATS {
        // A call is longer than the latency, so its sound is whole only if the plug-in waits in it.
        let mut plugin = format(Setup { max_frames: 2 * RATE, ..REAL_TIME });
        let late = plugin.latency();
        let mut is_whole_in = |is_offline: bool| {
            let mut sound = [tone(400.0, RATE as f32, 2 * RATE)];
            plugin.reset();
            plugin.process(&mut sound, Call { is_offline, moves: &[(0, "Slow", "On"), (0, "Pitch", "12")], ..OFFLINE });
            let crossings = sound[0][RATE..].windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
            is_whole(&sound[0][late + 2000..]) && crossings.abs_diff(800) <= 1
        };
        assert_eq!([false, true, false].map(&mut is_whole_in), [false, true, false], "{name}");
    }
}

#[test]
fn a_host_that_runs_fast_loses_nothing_if_it_says_so_late_or_never() {
    let input = [tone(400.0, RATE as f32, 3 * RATE)];
    for (name, format) in FORMATS {
        let wanted = render(&mut *format(REAL_TIME), 512, &input, &SLOW, |_| OFFLINE);
        assert!(is_whole(&wanted[0][2000..]));
        for told in [RATE, usize::MAX] {
            let say = |frame: usize| Call { is_offline: frame >= told, ..OFFLINE };
            assert!(render(&mut *format(REAL_TIME), 512, &input, &SLOW, say) == wanted, "{name}, told at {told}");
        }
    }
}

#[test]
fn starts_jumps_loops_and_stops_each_begin_a_take() {
    // Stopped with a live input, a start, a jump ahead, a loop back, and a stop in which the position is moved.
    const PART: usize = 40 * 512;
    let parts = [(false, 0), (true, 0), (true, 900_000), (true, 900_000), (false, 0)];
    let say = |frame: usize| {
        let ((is_playing, start), offset) = (parts[(frame / PART).min(4)], (frame % PART) as i64);
        Call {
            transport: Some((is_playing, start + if is_playing { offset } else { offset / 5000 * 99_999 })),
            ..OFFLINE
        }
    };
    let input = [clicks(&[0, 1, 2, 3, 4].map(|part| part * PART + 2000), 5 * PART)];
    for (name, format) in FORMATS {
        let output = render(&mut *format(REAL_TIME), 512, &input, &SLOW, say);
        assert_eq!(loud_places(&output[0]), [0, 1, 2, 3, 4].map(|part| part * PART + 16_000), "{name}");
    }
}

#[test]
fn takes_start_with_the_music_in_a_host_whose_position_lags_as_ardours_does() {
    // It stands at zero, starts 300 frames early, and then plays a loop of half a second three times.
    const LOOP: usize = RATE / 2;
    let mut plugin = (FORMATS[1].1)(Setup { host_name: "Ardour", ..REAL_TIME });
    let (start, lag) = (2 * 500 + 300, plugin.latency() as i64);
    let say = |frame: usize| {
        let position = frame as i64 - start as i64 - lag;
        let transport = if frame < 2 * 500 { (false, 0) } else { (true, position % LOOP as i64) };
        Call { transport: Some(transport), loop_end: Some(0.5), ..OFFLINE }
    };
    let input = [clicks(&[0, 1, 2].map(|round| start + round * LOOP + 2000), start + 3 * LOOP)];
    let output = render(&mut *plugin, 500, &input, &SLOW, say);
    assert_eq!(loud_places(&output[0]), [0, 1, 2].map(|round| start + round * LOOP + 16_000));
}

#[test]
fn an_export_after_playing_gives_the_same_samples() {
    let music: Vec<f32> =
        tone(300.0, RATE as f32, 30_000).iter().zip(clicks(&[0, 2500], 30_000)).map(|(a, b)| a + b).collect();
    for (name, format) in FORMATS {
        let mut plugin = format(REAL_TIME);
        let export = |plugin: &mut dyn Active, stopped_calls: usize| {
            for _ in 0..stopped_calls {
                plugin.process(&mut [vec![0.0; 500]], Call { transport: Some((false, 0)), ..OFFLINE });
            }
            let say = |frame: usize| Call { transport: Some((true, frame as i64)), ..OFFLINE };
            render(plugin, 512, std::slice::from_ref(&music), &SLOW, say)
        };
        let first = export(&mut *plugin, 3);
        for position in (0..20_000).step_by(400) {
            plugin.process(&mut [music[..400].to_vec()], Call { transport: Some((true, position)), ..Call::default() });
        }
        plugin.reset();
        assert!(export(&mut *plugin, 37) == first, "{name}");
    }
}

#[test]
fn automation_and_nan_make_no_click() {
    let mut input = tone(220.0, 48_000.0, 150_000);
    input[140_000] = f32::NAN;
    let moves = [
        (20_000, "Slow", "On"),
        (35_000, "Factor", "2"),
        (45_000, "Pitch", "4"),
        (55_000, "Formant", "On"),
        (60_000, "Formant Shift", "-5"),
        (65_000, "Sines", "-12"),
        (75_000, "Freeze", "On"),
        (85_000, "Texture", "On"),
        (95_000, "Mix", "40"),
        (105_000, "Slow", "Off"),
    ];
    let output = export(FORMATS[0].1, 48_000.0, 256, &[input], &moves).remove(0);
    assert!(output.iter().all(|sample| sample.is_finite()));
    // The tone itself bends by 0.0004 a sample, and a step of a thirtieth of its height would by 0.01.
    let bends = output[..139_000].windows(3).map(|x| (x[0] - 2.0 * x[1] + x[2]).abs());
    assert!(bends.fold(0.0, f32::max) < 0.005);
    let crossings = output[56_000..70_400].windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
    assert!(crossings.abs_diff(83) <= 1, "{crossings}");
}

#[test]
fn the_state_restores_in_other_instances_and_older_versions_still_open() {
    let mut first = clap::Host::new("test").activated(REAL_TIME);
    let moves = [(0, "Factor", "12.5"), (1, "Pitch", "-7"), (2, "Texture", "On"), (3, "Noise", "-6"), (4, "Mix", "50")];
    first.process(&mut [vec![0.0; 64]], Call { moves: &moves, ..OFFLINE });
    let shown = "Slow Off, Factor 12.50 x, Pitch -7.00 st, Formant Off, Freeze Off, Texture On, Sines 0.0 dB, \
                 Transients 0.0 dB, Noise -6.0 dB, Mix 50.0 %, Blur 0.00 s, Reverse Off, Pitch Follow 0.0 %, \
                 Formant Shift 0.00 st";
    let saved = first.save();
    let mut others: Vec<_> = (0..16).map(|_| clap::Host::new("test")).collect();
    for (other, state) in others.iter_mut().zip([&saved[..], include_bytes!("state-v1.bin")].into_iter().cycle()) {
        assert!(other.load(state));
        assert!(!other.load(&state[..state.len() / 2]));
        assert_eq!(other.shown().join(", "), shown);
    }
    // What version 1 did not have goes back to its default.
    first.process(&mut [vec![0.0; 64]], Call { moves: &[(0, "Blur", "2"), (1, "Reverse", "On")], ..OFFLINE });
    assert!(others[0].load(&first.save()) && others[0].shown().join(", ").contains("Blur 2.00 s, Reverse On"));
    assert!(others[0].load(include_bytes!("state-v1.bin")));
    assert_eq!(others[0].shown().join(", "), shown);
    assert!(others[0].load(include_bytes!("state-v2.bin")));
    let added = ["Blur 0.00 s, Reverse Off, Pitch Follow 0.0 %", "Blur 1.50 s, Reverse On, Pitch Follow 30.0 %"];
    assert_eq!(others[0].shown().join(", "), shown.replace(added[0], added[1]));
}

#[test]
fn two_instances_make_unrelated_noise() {
    let slow = |seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let hiss = Vec::from_iter((0..2 * RATE).map(|_| 0.2 * (random.f32() - 0.5)));
        export(FORMATS[0].1, 48_000.0, 512, &[hiss], &SLOW).remove(0)
    };
    let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let (a, b) = (slow(1), slow(0x9e37_79b9_7f4a_7c15));
    assert!(product(&a, &b).abs() < 0.05 * product(&a, &a));
}

#[test]
fn the_parameters_keep_their_ids_and_their_positions() {
    let mut plugin = clap::Host::new("test");
    let ids = plugin.parameters().into_iter().map(|(_, id)| id.get());
    assert_eq!(
        Vec::from_iter(ids),
        [
            3533313, 865335631, 106677056, 1470039715, 881080983, 729666843, 109441926, 422883113, 104998682, 108124,
            3027047, 1099846370, 878525361, 1269416152
        ]
    );
    for (name, text, position) in [
        ("Factor", "8", 0.51566),
        ("Pitch", "12 st", 0.75),
        ("Formant Shift", "-12", 0.25),
        ("Noise", "-6", 0.75),
        ("Blur", "1", 0.50119),
        ("Mix", "20", 0.2),
    ] {
        assert!((plugin.event(name, text, 0).value() - position).abs() < 1e-5, "{name}");
    }
}

#[test]
fn an_activation_tells_its_latency_and_asks_for_no_restart() {
    let mut plugin = clap::Host::new("test").activated(REAL_TIME);
    plugin.process(&mut [vec![0.0; 64]], Call::default());
    plugin.idle();
    assert_eq!(plugin.told().take(), ["latency"]);
}
