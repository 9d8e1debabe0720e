//! Unrelated channels do not touch each other.

use dilato::{Options, stretch};

use crate::factor;
use crate::signals::*;

fn slow(channels: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let output = stretch(&interleave(channels), RATE, channels.len(), &factor(8.0), &Options::default()).unwrap();
    (0..channels.len()).map(|index| channel(&output, index, channels.len())).collect()
}

#[test]
fn near_bass_notes_each_keep_their_pitch() {
    for notes in [&[55.0, 61.7][..], &[55.0, 61.7, 65.4, 41.2, 73.4, 49.0]] {
        let output = slow(&notes.iter().map(|&hz| tone(hz, 20_000, RATE)).collect::<Vec<_>>());
        assert!(notes.iter().zip(&output).all(|(&hz, sound)| cents_from(hz, sound, RATE).abs() < 2.0), "{notes:?}");
    }
}

#[test]
fn drums_cut_no_holes_in_a_note_on_another_channel() {
    let drums =
        sum(&struck(&hiss(1, 9000), 6000, 900.0, 24_000), &struck(&tone(200.0, 9000, RATE), 15_000, 900.0, 24_000));
    let note = scaled(&tone(220.5, 24_000, RATE), 0.2);
    for count in [2, 6] {
        let output = slow(&[vec![drums.clone(); count - 1], vec![note.clone()]].concat());
        assert!(output[count - 1].chunks(400).all(|piece| (level_db(piece) - level_db(&note)).abs() < 0.5), "{count}");
    }
}
