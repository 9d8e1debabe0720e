//! The wash.

use dilato::{Options, Stretcher, Timing, stretch};

use crate::signals::*;
use crate::{factor, mono, options};

const SECOND: usize = RATE as usize;

fn blurred(seconds: f64) -> Options {
    options(|options| options.blur_seconds = seconds)
}

#[test]
fn a_step_rises_over_the_blurs_time_around_its_mapped_place() {
    let input = [vec![0.0; 3 * SECOND], hiss(1, 3 * SECOND)].concat();
    for seconds in [0.1, 0.3, 1.5] {
        let output = mono(&input, &factor(10.0), &blurred(seconds));
        let shares = Vec::from_iter(output.chunks(4410).map(|own| level_db(own) - level_db(&input[3 * SECOND..])));
        let passes = |share: f64| shares.iter().filter(|&&db| db < 10.0 * share.log10()).count() as f64 / 100.0;
        assert!((passes(0.5) - 3.0).abs() < 0.1 * seconds, "{seconds}: {}", passes(0.5));
        let rise = 2.0 * (passes(0.5) - passes(0.1));
        assert!((rise / seconds - 1.0).abs() < 0.25, "{seconds}: {rise}");
    }
}

#[test]
fn a_tone_becomes_a_narrow_living_band_at_its_own_level() {
    let input = tone(440.0, 2 * SECOND, RATE);
    let output = mono(&input, &factor(12.0), &blurred(0.5));
    assert!((level_db(&output) - level_db(&input)).abs() < 1.0);
    assert!(band_db(&output, 432.0..448.0) > band_db(&output, 20.0..20_000.0) - 0.05);
    let levels = Vec::from_iter(output[SECOND..20 * SECOND].chunks(2205).map(level_db));
    assert!(levels.iter().any(|level| level - level_db(&input) < -6.0));
    assert!(output[0] == 0.0 && output[output.len() - 1] == 0.0);
}

#[test]
fn a_short_blur_is_a_slight_softening_and_none_is_none() {
    let input = mixture(SECOND);
    let sharp = mono(&input, &factor(4.0), &Options::default());
    assert!(mono(&input, &factor(4.0), &blurred(0.0)) == sharp);
    let change = |seconds| level_db(&sum(&mono(&input, &factor(4.0), &blurred(seconds)), &scaled(&sharp, -1.0)));
    assert!((-21.0..-15.0).contains(&(change(0.01) - level_db(&sharp))));
    assert!(change(0.04) > change(0.01) + 9.0);
}

#[test]
fn each_sound_keeps_its_side_and_its_delay() {
    let (noise, hum) = (hiss(1, 2 * SECOND + 40), tone(100.0, 2 * SECOND, RATE));
    let input = interleave(&[sum(&noise[40..], &hum), scaled(&noise[..2 * SECOND], 0.5)]);
    let output = stretch(&input, RATE, 2, &factor(4.0), &blurred(0.4)).unwrap();
    let [left, right] = [0, 1].map(|index| channel(&output, index, 2));
    assert!(band_db(&left, 90.0..110.0) > band_db(&right, 90.0..110.0) + 30.0);
    let difference = sum(&left, &scaled(&right[40..], -2.0));
    assert!(band_db(&difference, 500.0..15_000.0) < band_db(&left, 500.0..15_000.0) - 25.0);
}

#[test]
fn a_freeze_holds_the_sound_around_its_moment_and_a_loop_ends_as_it_starts() {
    let input = [300.0, 450.0, 700.0].map(|hz| tone(hz, 5 * SECOND, RATE)).concat();
    let level = |sound: &[f32], hz: f64| band_db(sound, hz - 15.0..hz + 15.0);
    let frozen = mono(&input, &Timing::freeze(10 * SECOND as u64, 10 * SECOND as u64).unwrap(), &blurred(4.0));
    assert!([450.0, 700.0].iter().all(|&hz| (level(&frozen, hz) + 9.0).abs() < 2.0) && level(&frozen, 300.0) < -60.0);

    let looped = mono(&input, &factor(4.0), &options(|o| (o.blur_seconds, o.looped) = (2.0, true)));
    let joint = [&looped[looped.len() - SECOND..], &looped[..SECOND]].concat();
    assert!(level(&joint, 700.0) < level(&joint, 300.0) - 15.0);
    assert!(joint.windows(3).all(|x| (x[0] - 2.0 * x[1] + x[2]).abs() < 0.005));
}

#[test]
fn no_click_is_lost_when_time_is_compressed() {
    for place in [100_000, 130_000, 160_000] {
        let input = clicks(&[place], 300_000);
        let error = level_db(&mono(&input, &factor(0.1), &blurred(0.1))) - level_db(&input);
        assert!(error.abs() < 1.5, "{place}: {error}");
    }
}

#[test]
fn the_stems_part_tones_from_noise_and_sum_to_the_wash_at_any_block_size() {
    let input = sum(&tone(440.0, 3 * SECOND, RATE), &hiss(1, 3 * SECOND));
    let settings = options(|o| (o.blur_seconds, o.stems, o.looped) = (0.3, true, true));
    let (mut stretcher, mut stems) =
        (Stretcher::new(RATE, 1, &factor(5.0), &settings).unwrap(), [(); 3].map(|()| Vec::new()));
    for block in input.chunks(777).map(Some).chain([None]) {
        block.map_or_else(|| Ok(()), |block| stretcher.push(block)).unwrap();
        if block.is_none() {
            stretcher.finish();
        }
        let mut parts = [[0.0; 999]; 3];
        while let frames @ 1.. = stretcher.pull_stems(parts.each_mut().map(|part| &mut part[..])).unwrap() {
            stems.iter_mut().zip(&parts).for_each(|(stem, part)| stem.extend_from_slice(&part[..frames]));
        }
    }
    let [tones, transients, noise] = stems;
    assert!(sum(&tones, &noise) == mono(&input, &factor(5.0), &settings) && peak(&transients) == 0.0);
    assert!(band_db(&tones, 430.0..450.0) > band_db(&noise, 430.0..450.0) + 25.0);
    assert!(band_db(&noise, 2000.0..9000.0) > band_db(&tones, 2000.0..9000.0) + 20.0);
}

#[test]
fn an_offset_does_not_become_a_wander() {
    let quiet = scaled(&hiss(1, 44_100), 0.01);
    let offset = Vec::from_iter(quiet.iter().map(|sample| sample + 0.05));
    for way in [blurred(0.05), blurred(1.0), options(|o| o.room_tone = true)] {
        let output = mono(&offset, &factor(4.0), &way);
        let middle = &output[40_000..130_000];
        let mean = middle.iter().sum::<f32>() / middle.len() as f32;
        let moving = Vec::from_iter(middle.iter().map(|sample| sample - mean));
        assert!((level_db(&moving) - level_db(&quiet)).abs() < 1.0, "{} for {}", level_db(&moving), level_db(&quiet));
    }
}
