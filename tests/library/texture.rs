//! Ambience at its own pace.

use dilato::{Error, Noise, Options, ProcessError, Stretcher, Timing, stretch};

use crate::signals::*;
use crate::{factor, mono, options};

const SECOND: usize = RATE as usize;

fn texture(change: impl FnOnce(&mut Options)) -> Options {
    options(|options| {
        options.texture = Some(1.0);
        change(options);
    })
}

/// About twelve drops a second over faint hiss.
fn drops(frames: usize) -> Vec<f32> {
    let (mut sound, mut random, mut start) = (scaled(&hiss(1, frames), 0.02), fastrand::Rng::with_seed(1), 900);
    while start < frames {
        sound = sum(&sound, &struck(&tone(f64::from(random.u32(1000..3000)), 2000, RATE), start, 200.0, frames));
        start += random.usize(2400..5000);
    }
    sound
}

/// Where the level rises over a bar, after at least 30 ms under it.
fn events(sound: &[f32], bar: f32) -> Vec<usize> {
    let loud: Vec<usize> = (0..sound.len()).filter(|&n| sound[n].abs() > bar).collect();
    loud.first()
        .copied()
        .into_iter()
        .chain(loud.windows(2).filter(|pair| pair[1] - pair[0] > 1300).map(|pair| pair[1]))
        .collect()
}

#[test]
fn drops_keep_their_rate_under_any_timing_and_pitch() {
    let input = drops(3 * SECOND);
    let rate = |sound: &[f32]| events(sound, 0.1).len() as f64 / sound.len() as f64;
    let freeze = Timing::freeze(60_000, 9 * SECOND as u64).unwrap();
    for (timing, pitch) in [
        (factor(4.0), 0.0),
        (freeze, 0.0),
        (factor(3.0), -12.0),
        (Timing::ramp(&[(0, 1.0), (90_000, 6.0)]).unwrap(), 0.0),
    ] {
        let output = mono(&input, &timing, &texture(|options| options.pitch_semitones = pitch));
        assert_eq!(output.len() as u64, timing.output_frames(input.len() as u64));
        assert!((rate(&output) / rate(&input) - 1.0).abs() < 0.15, "{timing:?} {pitch}");
    }
}

#[test]
fn a_lone_event_comes_once_at_its_mapped_time_and_its_own_speed() {
    // It lies in the second tile of the source.
    let bark = struck(&scaled(&tone(600.0, 9000, RATE), 1.6), 9 * SECOND, 2500.0, 11 * SECOND);
    let output = mono(&sum(&scaled(&hiss(1, bark.len()), 0.1), &bark), &factor(4.0), &texture(|_| ()));
    let found = events(&output, 0.15);
    assert!(found.len() == 1 && found[0].abs_diff(36 * SECOND) < 200, "{found:?}");
    assert!((level_db(&output[36 * SECOND..][..4000]) - level_db(&bark[9 * SECOND..][..4000])).abs() < 1.0);
    assert!((level_db(&output[37 * SECOND..38 * SECOND]) - level_db(&output[..SECOND])).abs() < 1.0);
}

/// Equal drips, each with a ring that lasts until the next.
fn drips(frames: usize) -> Vec<f32> {
    let drip = |seconds: f64| {
        let start = (seconds * f64::from(RATE)) as usize;
        let ring = struck(&scaled(&hiss(start as u64, frames), 0.2), start, 14_000.0, frames);
        sum(&struck(&tone(1500.0, 9000, RATE), start, 900.0, frames), &ring)
    };
    [0.1, 0.7, 2.1, 2.8].into_iter().fold(scaled(&hiss(1, frames), 0.002), |sound, at| sum(&sound, &drip(at)))
}

fn spread(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
}

fn without_network() -> Options {
    texture(|options| options.noise = Noise::White)
}

#[test]
fn the_gaps_between_drips_are_no_swell() {
    let output = mono(&drips(3 * SECOND), &factor(20.0), &without_network());
    let of_each_span = |pick: fn(f64, f64) -> f64| {
        output.chunks(6 * SECOND).map(move |span| span.chunks(2205).map(level_db).reduce(pick).unwrap())
    };
    assert!(spread(of_each_span(f64::max)) < 3.0, "{:?}", Vec::from_iter(of_each_span(f64::max)));
    // The ring falls by 27 dB in the longest gap.
    assert!(spread(of_each_span(f64::min)) < 12.0, "{:?}", Vec::from_iter(of_each_span(f64::min)));
}

#[test]
fn equal_drops_stay_equal_over_a_bed_that_swells() {
    let swell: Vec<f32> =
        hiss(2, 4 * SECOND).iter().zip(0..).map(|(x, n)| x * 0.01 * 10f32.powf(n as f32 / 176_400.0)).collect();
    let drop = |index: usize| struck(&tone(2000.0, 4000, RATE), 6000 + index * 17_000, 300.0, swell.len());
    let input = (0..10).fold(swell.clone(), |sound, index| sum(&sound, &drop(index)));
    let output = mono(&input, &factor(6.0), &without_network());
    let heights = events(&output, 0.1).into_iter().map(|at| level_db(&output[at..output.len().min(at + 300)]));
    assert!(spread(heights.clone()) < 3.5, "{:?}", Vec::from_iter(heights));
    let bed = |second: usize| band_db(&output[second * SECOND..][..2 * SECOND], 8000.0..16_000.0);
    assert!((bed(17) - bed(5) - 10.0).abs() < 1.5);
}

#[test]
fn a_thump_that_recurs_keeps_no_beat() {
    // It is too faint beside the drops to be a lone event.
    let thumps = [0.4, 1.3, 2.1].map(|at| (at * SECOND as f64) as usize);
    let pitches = [500.0, 640.0, 800.0];
    let thump = |(at, hz): (usize, f64)| struck(&scaled(&tone(hz, 9000, RATE), 0.5), at, 1200.0, 5 * SECOND / 2);
    let input = thumps
        .into_iter()
        .zip(pitches)
        .fold(scaled(&hiss(1, 5 * SECOND / 2), 0.1), |all, each| sum(&all, &thump(each)));
    let output = mono(&input, &factor(36.0), &without_network());
    let is_heard =
        Vec::from_iter(output.chunks_exact(2205).map(|block| f32::from(band_db(block, 615.0..665.0) > -30.0)));
    let times = Vec::from_iter((1..is_heard.len()).filter(|&block| is_heard[block] > is_heard[block - 1]));
    let gaps = Vec::from_iter(times.windows(2).map(|pair| (pair[1] - pair[0]) as f64));
    let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
    let deviation = (gaps.iter().map(|gap| (gap - mean).powi(2)).sum::<f64>() / gaps.len() as f64).sqrt();
    assert!(gaps.len() > 20 && deviation > 0.35 * mean, "{gaps:?}");
}

#[test]
fn the_quiet_between_snaps_stays_quiet() {
    for per_second in [30, 60] {
        let input = sum(&snaps(1, per_second, 3 * SECOND), &scaled(&hiss(1, 3 * SECOND), 0.003));
        let quiet = |sound: &[f32]| {
            let mut levels = Vec::from_iter(sound.chunks_exact(128).map(level_db));
            levels.sort_by(f64::total_cmp);
            levels[levels.len() / 4]
        };
        for second in mono(&input, &factor(8.0), &without_network()).chunks(SECOND) {
            assert!((quiet(second) - quiet(&input)).abs() < 3.0, "{per_second}: {} {}", quiet(second), quiet(&input));
        }
    }
}

#[test]
fn a_hum_stays_steady_and_on_its_side() {
    let (hum, rain) = (scaled(&tone(120.0, 3 * SECOND, RATE), 0.2), scaled(&drops(3 * SECOND), 0.3));
    let output = stretch(&interleave(&[sum(&hum, &rain), rain]), RATE, 2, &factor(6.0), &texture(|_| ())).unwrap();
    let [left, right] = [0, 1].map(|index| channel(&output, index, 2));
    assert!(left.chunks_exact(8820).all(|piece| (band_db(piece, 100.0..140.0) + 20.0).abs() < 0.3));
    assert!(band_db(&right, 100.0..140.0) < -55.0);
    assert!(band_db(&sum(&left, &scaled(&right, -1.0)), 900.0..9000.0) < band_db(&right, 900.0..9000.0) - 20.0);
}

#[test]
fn level_and_colour_follow_the_map() {
    let dull: Vec<f32> = hiss(2, 2 * SECOND + 15).windows(16).map(|run| run.iter().sum::<f32>() / 20.0).collect();
    let input = [hiss(1, 2 * SECOND), dull].concat();
    let output = mono(&input, &factor(4.0), &texture(|_| ()));
    for (second, band) in [(0, 100.0..900.0), (0, 8000.0..16_000.0), (3, 100.0..900.0), (3, 8000.0..16_000.0)] {
        let wanted = band_db(&input[second * SECOND..][..SECOND], band.clone());
        assert!((band_db(&output[4 * second * SECOND..][..4 * SECOND], band) - wanted).abs() < 1.0, "{second}");
    }
}

#[test]
fn the_top_of_a_swell_is_no_lone_event() {
    let gain = |n: usize| 10f32.powf(-0.75 * (n as f32 / SECOND as f32 - 2.0).abs());
    let swell: Vec<f32> = hiss(1, 4 * SECOND).iter().zip(0..).map(|(x, n)| x * gain(n)).collect();
    // A slightly louder moment at the top is far louder than the sound a second before.
    let input = sum(&swell, &struck(&scaled(&hiss(2, 2000), 2.0), 2 * SECOND, 400.0, swell.len()));
    let output = mono(&input, &factor(4.0), &texture(|_| ()));
    for (found, wanted) in output.chunks(SECOND).zip(input.chunks(SECOND / 4)) {
        assert!((level_db(found) - level_db(wanted)).abs() < 1.5, "{} {}", level_db(found), level_db(wanted));
    }
}

#[test]
fn a_loop_has_no_seam() {
    let input = sum(&tone(173.3, 2 * SECOND, RATE), &scaled(&hiss(1, 2 * SECOND), 0.01));
    let output = mono(&input, &factor(2.37), &texture(|options| options.looped = true));
    let around = [&output[output.len() - SECOND..], &output[..SECOND]].concat();
    assert!(around.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.025));
    assert!(around.chunks_exact(2545).all(|piece| (level_db(piece) - level_db(&input)).abs() < 0.5));
}

#[test]
fn an_endless_stream_wanders_through_the_whole_source() {
    let input = [scaled(&hiss(1, 16_000), 0.1), hiss(2, 16_000)].concat();
    let mut stretcher = Stretcher::new(8000, 1, &Timing::endless(2.0).unwrap(), &texture(|_| ())).unwrap();
    stretcher.push(&input).unwrap();
    stretcher.finish();
    let mut second = || {
        let (mut block, mut filled) = ([0.0; 8000], 0);
        while filled < block.len() {
            filled += Some(stretcher.pull(&mut block[filled..]).unwrap()).filter(|&frames| frames > 0).unwrap();
        }
        level_db(&block) - level_db(&input[16_000..])
    };
    let levels: Vec<f64> = (0..80).map(|_| second()).collect();
    for half in levels.chunks(40) {
        assert!(
            [0.0, -20.0].iter().all(|wanted| half.iter().filter(|level| (*level - wanted).abs() < 1.5).count() > 8),
            "{half:?}"
        );
    }
    assert!(stretch(&input, 8000, 1, &Timing::endless(2.0).unwrap(), &texture(|_| ())).is_err());
}

#[test]
fn a_short_source_uses_what_there_is_or_says_so() {
    let output = mono(&hiss(1, 11_100), &factor(12.0), &texture(|options| options.texture = Some(20.0)));
    assert!(output.chunks_exact(8000).all(|piece| (level_db(piece) - level_db(&hiss(1, 9000))).abs() < 1.5));
    let refusal = stretch(&hiss(1, 9000), RATE, 1, &factor(8.0), &texture(|_| ()));
    assert!(matches!(refusal, Err(Error::Process(ProcessError::TooShort))));
}

#[test]
fn the_samples_depend_on_the_seed_and_not_on_threads_or_blocks() {
    let input: Vec<f32> = sum(&hiss(1, 160_000), &tone(200.0, 160_000, 8000));
    let run = |threads: usize, block: usize, seed: u64| {
        let settings = texture(|options| (options.threads, options.seed) = (Some(threads), seed));
        let (mut stretcher, mut output, mut piece) =
            (Stretcher::new(8000, 1, &factor(1.5), &settings).unwrap(), Vec::new(), [0.0; 999]);
        for next in input.chunks(block).map(Some).chain([None]) {
            match next {
                Some(next) => stretcher.push(next).unwrap(),
                None => stretcher.finish(),
            }
            while let frames @ 1.. = stretcher.pull(&mut piece).unwrap() {
                output.extend_from_slice(&piece[..frames]);
            }
        }
        output
    };
    assert!(run(1, 777, 0) == run(3, 160_000, 0) && run(1, 777, 0) != run(1, 777, 1));
}
