use dilato::{Method, Options, Stretcher, Timing};

use crate::signals::*;
use crate::{by, factor, mono, options};

#[test]
fn hits_land_on_their_anchors() {
    let timing = Timing::anchors(&[(5000, 40_000), (12_000, 45_000), (20_000, 120_001)]).unwrap();
    let output = mono(&clicks(&[5000, 12_000, 20_000], 24_000), &timing, &Options::default());
    assert_eq!(loud_places(&output), [40_000, 45_000, 120_001]);
    assert_eq!(output.len(), 157_502);
}

#[test]
fn a_ramp_glides_between_its_factors() {
    let timing = Timing::ramp(&[(10_000, 1.0), (20_000, 8.0)]).unwrap();
    let speed = |frame: u64| (timing.output_frames(frame + 100) - timing.output_frames(frame - 100)) as f64 / 200.0;
    for (frame, expected) in [(5000, 1.0), (10_100, 1.0), (15_000, 8f64.sqrt()), (19_900, 8.0), (25_000, 8.0)] {
        assert!((speed(frame) / expected - 1.0).abs() < 0.01, "{frame}");
    }
    let output = mono(&clicks(&[15_000, 22_000], 25_000), &timing, &Options::default());
    assert_eq!(loud_places(&output), [15_000, 22_000].map(|frame| timing.output_frames(frame) as usize));
}

#[test]
fn pitch_shifts_at_an_unchanged_length() {
    for (semitones, ratio) in [(7.0, 1.0), (-12.0, 2.0), (0.3, 4.0), (36.0, 1.0), (-36.0, 1.0)] {
        let shifted = options(|options| options.pitch_semitones = semitones);
        let output = mono(&tone(440.0, 20_000, RATE), &factor(ratio), &shifted);
        assert_eq!(output.len(), (20_000.0 * ratio) as usize);
        assert!((cents_from(440.0, &output, RATE) - 100.0 * semitones).abs() < 2.0, "{semitones}");
    }
    let output = mono(&clicks(&[9000], 20_000), &factor(4.0), &options(|options| options.pitch_semitones = -5.0));
    assert!(matches!(loud_places(&output)[..], [first, ..] if first.abs_diff(36_000) < 5));
}

#[test]
fn a_freeze_holds_its_moment_and_never_repeats() {
    let input = [tone(300.0, 20_000, RATE), tone(500.0, 20_000, RATE), hiss(1, 20_000)].concat();
    let output = mono(&input, &Timing::freeze(30_000, 100_000).unwrap(), &Options::default());
    assert_eq!(output.len(), 100_000);
    assert!(cents_from(500.0, &output, RATE).abs() < 1.0);

    let output = mono(&input, &Timing::freeze(52_000, 60_000).unwrap(), &Options::default());
    assert!(output.chunks(6000).all(|piece| (level_db(piece) - level_db(&input[40_000..])).abs() < 1.5));
    let (start, energy) = (&output[..2000], output[..2000].iter().map(|x| x * x).sum::<f32>());
    assert!(
        output[100..]
            .windows(2000)
            .all(|later| later.iter().zip(start).map(|(a, b)| a * b).sum::<f32>() < 0.2 * energy)
    );
}

#[test]
fn a_loop_has_no_click_and_no_dip() {
    for method in [Method::Hybrid, Method::PvIpl] {
        let looped = options(|options| (options.looped, options.method) = (true, method));
        // These tones meet themselves at different phases.
        for hz in [440.0, 440.14, 440.27] {
            let output = mono(&tone(hz, 20_000, RATE), &factor(4.0), &looped);
            let twice = output.repeat(2);
            assert_eq!(output.len(), 80_000);
            assert!(twice.windows(3).all(|x| (x[0] - 2.0 * x[1] + x[2]).abs() < 0.003), "{method:?} {hz}");
            assert!(twice.chunks(1000).all(|piece| (level_db(piece) + 9.03).abs() < 0.5), "{method:?} {hz}");
        }
    }
    for (frames, ratio) in [(20_000, 4.0), (80_000, 1.0)] {
        let output = mono(&hiss(1, frames), &factor(ratio), &options(|options| options.looped = true));
        assert!(output.chunks(2000).all(|piece| (level_db(piece) - level_db(&output)).abs() < 1.0), "{ratio}x");
    }
}

#[test]
fn stems_sum_to_the_output_and_gains_scale_them() {
    let (input, timing) = (mixture(12_000), factor(4.0));
    let mut stretcher = Stretcher::new(RATE, 1, &timing, &options(|options| options.stems = true)).unwrap();
    stretcher.push(&input).unwrap();
    stretcher.finish();
    let ([mut sines, mut transients, mut noise], mut done) = ([(); 3].map(|()| vec![0.0; 48_000]), 0);
    while done < 48_000 {
        done += stretcher.pull_stems([&mut sines[done..], &mut transients[done..], &mut noise[done..]]).unwrap();
    }
    assert!(
        largest_difference(&sum(&sum(&sines, &transients), &noise), &mono(&input, &timing, &Options::default())) < 1e-5
    );
    assert_eq!(loud_places(&transients), [16_000, 36_000]);
    assert!(cents_from(330.0, &sines, RATE).abs() < 2.0);

    let balanced =
        options(|o| (o.gains.sines_db, o.gains.transients_db, o.gains.noise_db) = (-20.0, f32::NEG_INFINITY, 20.0));
    assert!(
        largest_difference(&mono(&input, &timing, &balanced), &sum(&scaled(&sines, 0.1), &scaled(&noise, 10.0))) < 1e-5
    );
}

#[test]
fn settings_past_the_limits_are_refused() {
    assert!([0.0, -1.0, 0.049, 10_001.0, f64::NAN].iter().all(|&factor| Timing::factor(factor).is_err()));
    assert!(Timing::anchors(&[(10, 20), (9, 30)]).is_err() && Timing::ramp(&[]).is_err());
    for (rate, channels) in [(7999, 1), (384_001, 1), (RATE, 0), (RATE, 33)] {
        assert!(Stretcher::new(rate, channels, &factor(2.0), &Options::default()).is_err());
    }
    let mut stems = by(Method::Wsola);
    stems.stems = true;
    assert!(Stretcher::new(RATE, 1, &factor(2.0), &stems).is_err());
}
