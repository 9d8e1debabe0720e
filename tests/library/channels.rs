//! Unrelated channels do not touch each other, and related ones stay so.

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

/// The correlation of two channels, with the second read `delay` frames later.
fn likeness([left, right]: [&[f32]; 2], delay: isize) -> f32 {
    let (left, right) = (&left[1000..left.len() - 1000], &right[1000usize.saturating_add_signed(delay)..]);
    let product = |a: &[f32], b: &[f32]| a.iter().zip(b).take(left.len()).map(|(a, b)| a * b).sum::<f32>();
    product(left, right) / (product(left, left) * product(right, right)).sqrt()
}

#[test]
fn a_source_keeps_its_delay_between_two_ears_or_microphones_a_metre_apart() {
    let source = hiss(1, 20_200);
    for delay in [0, 9, -28, 128] {
        let right = scaled(&source[(150 - delay) as usize..][..20_000], 0.7);
        let output = slow(&[source[150..][..20_000].to_vec(), right]);
        assert!(
            likeness([&output[0], &output[1]], delay) > 0.9,
            "{delay}: {}",
            likeness([&output[0], &output[1]], delay)
        );
    }
}

#[test]
fn two_sources_in_a_room_keep_a_delay_each() {
    // A low source is on the left, and a high one on the right.
    let low: Vec<f32> = hiss(1, 30_000).windows(8).map(|near| near.iter().sum::<f32>() / 3.0).collect();
    let high: Vec<f32> = hiss(2, 30_000).windows(3).map(|x| (x[0] - 2.0 * x[1] + x[2]) / 2.5).collect();
    let microphone = |from: [usize; 2], seed: u64| {
        sum(&sum(&low[from[0]..][..25_000], &high[from[1]..][..25_000]), &scaled(&hiss(seed, 25_000), 0.3))
    };
    let input = [microphone([100, 0], 3), microphone([0, 60], 4)];
    let output = slow(&input);
    for delay in [100, -60, 0] {
        let [wanted, found] = [&input[..], &output[..]].map(|pair| likeness([&pair[0], &pair[1]], delay));
        assert!((found - wanted).abs() < 0.06, "{delay}: {found} for {wanted}");
    }
}

#[test]
fn in_surround_a_source_keeps_its_delay_between_any_two_microphones() {
    let source = hiss(1, 20_200);
    let mut input = Vec::from_iter((1..7).map(|number| hiss(number * 7_654_321, 20_000)));
    (input[2], input[5]) = (source[44..][..20_000].to_vec(), scaled(&source[..20_000], 0.5));
    let output = slow(&input);
    let [related, unrelated] = [5, 0].map(|other| likeness([&output[2], &output[other]], 44));
    assert!(related > 0.9 && unrelated.abs() < 0.05, "{related}, {unrelated}");
}
