//! The room without its events.

use dilato::{Options, stretch};

use crate::signals::*;
use crate::{factor, mono, options};

const SECOND: usize = RATE as usize;

fn room_tone() -> Options {
    options(|options| options.room_tone = true)
}

fn room(frames: usize) -> Vec<f32> {
    let rumble = Vec::from_iter(hiss(2, frames + 99).windows(100).map(|run| run.iter().sum::<f32>() / 100.0));
    sum(&sum(&rumble, &scaled(&hiss(1, frames), 0.03)), &scaled(&tone(120.0, frames, RATE), 0.05))
}

#[test]
fn it_is_the_room_at_its_own_level_without_a_rustle_a_knock_or_a_beep() {
    let quiet = room(2 * SECOND);
    let events = [
        struck(&scaled(&hiss(3, 9000), 0.04), 10_000, 1e6, quiet.len()),
        struck(&scaled(&hiss(4, 20_000), 3.0), 40_000, 900.0, quiet.len()),
        struck(&scaled(&tone(900.0, 12_000, RATE), 0.3), 65_000, 1e6, quiet.len()),
    ];
    let input = events.iter().fold(quiet.clone(), |sound, event| sum(&sound, event));
    let output = mono(&input, &factor(15.0), &room_tone());
    assert_eq!(output.len(), 30 * SECOND);
    for band in [30.0..100.0, 110.0..130.0, 150.0..700.0, 800.0..1000.0, 2000.0..16_000.0] {
        let error = band_db(&output, band.clone()) - band_db(&room(30 * SECOND), band.clone());
        assert!(error.abs() < 1.0, "{band:?}: {error}");
    }
    // The rumble beside the hum moves its band by up to 3 dB, in the true room too.
    for (band, slack) in [(2000.0..16_000.0, 0.6), (110.0..130.0, 4.0)] {
        let wanted = band_db(&quiet, band.clone());
        assert!(
            output.chunks_exact(8820).all(|piece| (band_db(piece, band.clone()) - wanted).abs() < slack),
            "{band:?}"
        );
    }
}

#[test]
fn it_is_found_in_the_short_pauses_of_a_voice() {
    let is_pause = |time: f64| time % 1.5 > 1.15;
    let voice = moving(
        4.5,
        1.0,
        |time| 150.0 + 40.0 * (7.0 * time).sin(),
        |time, hz| if is_pause(time) { 0.0 } else { 20.0 / hz },
    );
    let output = mono(&sum(&voice, &scaled(&hiss(1, voice.len()), 0.02)), &factor(2.0), &room_tone());
    let error = level_db(&output) - level_db(&scaled(&hiss(1, SECOND), 0.02));
    assert!(error.abs() < 1.0, "{error}");
}

#[test]
fn it_keeps_the_image_and_takes_no_silence_for_the_room() {
    let noise = [vec![0.0; SECOND], hiss(1, SECOND)].concat();
    let output =
        stretch(&interleave(&[noise.clone(), scaled(&noise, -0.5)]), RATE, 2, &factor(3.0), &room_tone()).unwrap();
    let [left, right] = [0, 1].map(|index| channel(&output, index, 2));
    assert!((level_db(&left) - level_db(&noise[SECOND..])).abs() < 0.5);
    assert!(largest_difference(&left, &scaled(&right, -2.0)) < 1e-4);
    assert_eq!(peak(&mono(&vec![0.0; SECOND], &factor(2.0), &room_tone())), 0.0);
}

#[test]
fn a_long_source_gives_the_length_that_was_asked_for() {
    let output = stretch(&hiss(1, 70 * 8000), 8000, 1, &factor(0.5), &room_tone()).unwrap();
    assert!(output.len() == 35 * 8000 && (level_db(&output) - level_db(&hiss(1, 80_000))).abs() < 0.3);
}
