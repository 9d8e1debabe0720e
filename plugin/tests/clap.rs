//! The built CLAP plug-in in a real host library.

mod host;

use host::Host;

fn tone(hz: f32, rate: f32, frames: usize) -> Vec<f32> {
    (0..frames).map(|n| 0.3 * (std::f64::consts::TAU * f64::from(hz / rate) * n as f64).sin() as f32).collect()
}

fn clicks(places: &[usize], frames: usize) -> Vec<f32> {
    (0..frames).map(|n| if places.contains(&n) { 0.8 } else { 0.0 }).collect()
}

#[test]
fn off_is_the_input_at_any_rate_and_block_size() {
    let mut host = Host::new();
    for (rate, block, channels) in [(44_100.0, 64, 2), (96_000.0, 4097, 1), (48_000.0, 7, 2)] {
        let input: Vec<_> = (1..=channels).map(|channel| tone(300.0 * channel as f32, rate as f32, 9000)).collect();
        assert_eq!(host.render(rate, block, &input, &[(100, "Pitch", "5")]), input);
    }
}

#[test]
fn on_at_8x_is_8x_from_that_moment_and_off_is_the_present_again() {
    let input = vec![clicks(&[5000, 14_000, 19_000, 110_000], 120_000); 2];
    let moves = [(10_000, "Slow", "On"), (100_000, "Slow", "Off")];
    let output = Host::new().render(48_000.0, 512, &input, &moves);
    let loud: Vec<usize> = (0..120_000).filter(|&n| output[0][n].abs() > 0.4).collect();
    assert_eq!(loud, [5000, 10_000 + 8 * 4000, 10_000 + 8 * 9000, 110_000]);
    assert_eq!(Host::new().render(48_000.0, 333, &input, &moves), output);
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
        (65_000, "Sines", "-12"),
        (75_000, "Freeze", "On"),
        (85_000, "Texture", "On"),
        (95_000, "Mix", "40"),
        (105_000, "Slow", "Off"),
    ];
    let output = Host::new().render(48_000.0, 256, &[input], &moves).remove(0);
    assert!(output.iter().all(|sample| sample.is_finite()));
    // The tone itself bends by 0.0004 a sample, and a step of a thirtieth of its height would by 0.01.
    let bends = output[..139_000].windows(3).map(|x| (x[0] - 2.0 * x[1] + x[2]).abs());
    assert!(bends.fold(0.0, f32::max) < 0.005);
    let crossings = output[56_000..70_400].windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
    assert!(crossings.abs_diff(83) <= 1, "{crossings}");
}

#[test]
fn the_state_restores_in_other_instances_and_version_1_still_opens() {
    let mut first = Host::new();
    let moves = [(0, "Factor", "12.5"), (1, "Pitch", "-7"), (2, "Texture", "On"), (3, "Noise", "-6"), (4, "Mix", "50")];
    first.render(48_000.0, 64, &[vec![0.0; 64]], &moves);
    let shown = "Slow Off, Factor 12.50 x, Pitch -7.00 st, Formant Off, Freeze Off, Texture On, Sines 0.0 dB, \
                 Transients 0.0 dB, Noise -6.0 dB, Mix 50.0 %";
    let saved = first.save();
    let mut others: Vec<Host> = (0..16).map(|_| Host::new()).collect();
    for (other, state) in others.iter_mut().zip([&saved[..], include_bytes!("state-v1.bin")].into_iter().cycle()) {
        assert!(other.load(state));
        assert!(!other.load(&state[..state.len() / 2]));
        assert_eq!(other.shown().join(", "), shown);
    }
}
