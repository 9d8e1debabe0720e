//! Formants that are kept or moved.

use dilato::Options;

use crate::signals::*;
use crate::{factor, mono, options};

fn shifted(semitones: f64) -> Options {
    options(|options| (options.pitch_semitones, options.keep_formants) = (semitones, true))
}

#[test]
fn a_high_note_stays_a_clean_note() {
    let note = sum(&moving(0.8, 1.0, |_| 880.0, |_, hz| 0.3 * (880.0 / hz).powi(2)), &scaled(&hiss(1, 35_280), 0.02));
    for semitones in [-7.0, 5.0] {
        let (output, hz) = (mono(&note, &factor(2.0), &shifted(semitones)), 880.0 * f64::exp2(semitones / 12.0));
        let piece = &output[20_000..][..32_768];
        let lowest = band_db(piece, hz - 30.0..hz + 30.0);
        assert!((lowest - band_db(&note[..32_768], 850.0..910.0)).abs() < 1.5, "{semitones}");
        let gaps = [0.0, 1.0, 2.0].map(|below| band_db(piece, below * hz + 50.0..(below + 1.0) * hz - 50.0));
        assert!(gaps.iter().all(|&gap| gap < lowest - 30.0), "{semitones}: {gaps:?}");
    }
}

#[test]
fn nothing_sounds_before_a_hit() {
    let block =
        sum(&struck(&tone(1100.0, 9000, RATE), 9000, 500.0, 20_000), &struck(&hiss(1, 9000), 9000, 90.0, 20_000));
    for semitones in [-3.0, 2.0] {
        let output = mono(&block, &factor(1.0), &shifted(semitones));
        assert!(level_db(&output[8100..8900]) < level_db(&output[9000..9800]) - 50.0, "{semitones}");
    }
}

#[test]
fn a_pure_tone_stays_pure_whatever_lies_far_under_it() {
    let input = sum(&tone(880.0, 40_000, RATE), &scaled(&hiss(1, 40_000), 1e-5));
    let output = mono(&input, &factor(2.0), &shifted(-5.0));
    let [below, note, above] = [20.0..650.0, 650.0..668.0, 668.0..5000.0].map(|hz| band_db(&output[8000..73_536], hz));
    assert!(below.max(above) < note - 60.0, "{below}, {note}, {above}");
}

#[test]
fn formants_move_by_their_own_amount_whatever_the_pitch_does() {
    let input = moving(1.0, 1.0, |_| 100.0, |_, hz| 0.05 / (1.0 + ((hz - 2000.0) / 300.0).powi(2)));
    for (pitch, formants, stretch) in [(0.0, -5.0, 1.0), (0.0, 7.0, 2.0), (-12.0, -5.0, 2.0), (5.0, -12.0, 2.0)] {
        let shift = options(|options| (options.pitch_semitones, options.formant_semitones) = (pitch, formants));
        let output = mono(&input, &factor(stretch), &shift);
        // A bin is 1 Hz.
        let bins = spectrum(&output[..RATE as usize]);
        let loudest = (0..bins.len()).max_by(|&a, &b| bins[a].total_cmp(&bins[b])).unwrap() as f64;
        let [hz, formant] = [100.0 * f64::exp2(pitch / 12.0), 2000.0 * f64::exp2(formants / 12.0)];
        assert!((loudest - formant).abs() < hz && (loudest + 2.0) % hz < 4.0, "{pitch}, {formants}: {loudest}");
        assert!(
            (level_db(&output) - level_db(&input)).abs() < 1.0,
            "{pitch}, {formants}: {}",
            level_db(&output) - level_db(&input)
        );
    }
}

#[test]
fn a_wave_with_no_formant_keeps_its_level_and_its_peaks() {
    for (hz, step) in [(110.0, 2.0), (220.0, 2.0), (440.0, 2.0), (147.0, 1.0)] {
        // Every second harmonic makes a square wave, and all of them a saw.
        let level = |_, own: f64| if ((own / hz).round() - 1.0) % step == 0.0 { 0.2 * hz / own } else { 0.0 };
        let wave = moving(1.0, 1.0, |_| hz, level);
        for shift in [shifted(-24.0), shifted(-12.0), shifted(12.0), options(|o| o.formant_semitones = 24.0)] {
            let (output, said) = (mono(&wave, &factor(4.0), &shift), (hz, shift.pitch_semitones));
            let middle = &output[40_000..130_000];
            assert!((level_db(middle) - level_db(&wave)).abs() < 1.0, "{said:?}");
            assert!(peak(middle) < 1.5 * peak(&wave), "{said:?}: {}", peak(middle) / peak(&wave));
        }
    }
}
