//! The effect, offline, where it waits for its sound.

use dilato::{Alignment, Controls, Effect, Options};

use crate::options;
use crate::signals::*;

const ALIGNMENTS: [Alignment; 2] = [Alignment::Input, Alignment::Output];

#[derive(Clone, Copy)]
enum Move {
    Slow(bool),
    Mix(f32),
    Control(fn(&mut Controls)),
    Cut,
}

/// Plays `input` in calls of `block` frames, and makes each move on its frame as a host of that alignment would.
/// The latency is taken off the result.
fn render(effect: &mut Effect, alignment: Alignment, block: usize, input: &[f32], moves: &[(usize, Move)]) -> Vec<f32> {
    let (remote, latency) = (effect.remote(), effect.latency());
    remote.set_offline(true);
    effect.set_alignment(alignment);
    let is_late = |action: &Move| alignment == Alignment::Output && !matches!(action, Move::Cut);
    let moves: Vec<_> =
        moves.iter().map(|(frame, action)| (frame + latency * usize::from(is_late(action)), action)).collect();
    let (mut sound, mut start) = ([input, &vec![0.0; latency]].concat(), 0);
    while start < sound.len() {
        for (_, action) in moves.iter().filter(|(frame, _)| *frame == start) {
            let mut controls = remote.controls();
            match **action {
                Move::Slow(is_on) => effect.set_slow(is_on),
                Move::Mix(mix) => effect.set_mix(mix),
                Move::Control(edit) => edit(&mut controls),
                Move::Cut => effect.cut(),
            }
            remote.set_controls(controls);
        }
        let ends = moves.iter().map(|(frame, _)| *frame).filter(|&frame| frame > start);
        let end = ends.fold(sound.len().min(start + block), usize::min);
        effect.process(&mut sound[start..end]);
        start = end;
    }
    assert_eq!(remote.dropouts(), 0);
    sound.split_off(latency)
}

fn effect() -> Effect {
    Effect::with_max_frames(RATE, 1, 8.0, &Options::default(), 256).unwrap()
}

#[test]
fn the_latency_is_under_a_quarter_of_a_second() {
    for rate in [44_100, 48_000, 96_000] {
        let effect = Effect::with_max_frames(rate, 1, 8.0, &Options::default(), rate as usize / 100).unwrap();
        assert!(effect.latency() < rate as usize / 4, "{rate}");
    }
}

#[test]
fn slow_and_the_factor_land_on_their_frames_in_both_alignments() {
    // The first click is 2 ms into the take. By the change of factor, the take has played 4000 frames of the input.
    let input = clicks(&[10_090, 13_000, 20_000, 70_000], 80_000);
    let halve = Move::Control(|controls| controls.factor = 2.0);
    let moves = [(10_000, Move::Slow(true)), (42_000, halve), (60_000, Move::Slow(false))];
    let outputs = [(0, 64), (0, 5000), (1, 100), (1, 1500)]
        .map(|(alignment, block)| render(&mut effect(), ALIGNMENTS[alignment], block, &input, &moves));
    assert_eq!(loud_places(&outputs[0]), [10_720, 34_000, 54_000, 70_000]);
    assert!(outputs.iter().all(|output| *output == outputs[0]));
}

#[test]
fn the_other_controls_land_on_their_frames() {
    let input = tone(441.0, 40_000, RATE);
    let controls = [
        Move::Mix(0.5),
        Move::Control(|controls| controls.gains.sines_db = -20.0),
        Move::Control(|controls| controls.pitch_semitones = 7.0),
    ];
    for alignment in ALIGNMENTS {
        let lower = (0, Move::Control(|controls| controls.pitch_semitones = -3.0));
        let plain = render(&mut effect(), alignment, 512, &input, &[lower, (5000, Move::Slow(true))]);
        for (control, frame) in controls.into_iter().zip([20_011, 20_700, 31_313]) {
            let moved =
                render(&mut effect(), alignment, 512, &input, &[lower, (5000, Move::Slow(true)), (frame, control)]);
            let first = plain.iter().zip(&moved).position(|(plain, moved)| (plain - moved).abs() > 1e-3).unwrap();
            assert!((frame..frame + 100).contains(&first), "{alignment:?}: {first} for {frame}");
        }
    }
}

#[test]
fn a_take_goes_on_from_the_input_with_no_step() {
    let input = tone(60.0, 30_000, RATE);
    for start in [10_000, 10_200, 10_400] {
        let output = render(&mut effect(), Alignment::Input, 512, &input, &[(start, Move::Slow(true))]);
        assert!(peak(&sum(&output[..start + 500], &scaled(&input[..start + 500], -1.0))) < 0.03, "{start}");
    }
}

#[test]
fn freeze_works_while_slow_is_off() {
    let input = [tone(300.0, 20_000, RATE), tone(500.0, 50_000, RATE)].concat();
    let [on, off] = [|c: &mut Controls| c.frozen = true, |c: &mut Controls| c.frozen = false].map(Move::Control);
    let output = render(&mut effect(), Alignment::Input, 512, &input, &[(10_000, on), (50_000, off)]);
    assert!(cents_from(300.0, &output[20_000..50_000], RATE).abs() < 1.0);
    assert!((level_db(&output[20_000..50_000]) - level_db(&input)).abs() < 0.3);
    assert!(output[..10_000] == input[..10_000] && output[53_000..] == input[53_000..]);
}

#[test]
fn a_cut_starts_a_take_that_does_not_depend_on_what_went_before() {
    let (music, slow) = (sum(&clicks(&[0, 3000], 30_000), &scaled(&hiss(1, 30_000), 0.01)), (0, Move::Slow(true)));
    let alone = render(&mut effect(), Alignment::Input, 512, &music, &[slow]);
    assert_eq!(loud_places(&alone), [0, 24_000]);
    for alignment in ALIGNMENTS {
        let input = [tone(200.0, 33_333, RATE), music.clone()].concat();
        let output = render(&mut effect(), alignment, 512, &input, &[slow, (33_333, Move::Cut)]);
        // What was on its way is heard up to the cut, and fades out within 512 frames of it.
        assert!((level_db(&output[30_000..33_333]) - level_db(&input[..33_333])).abs() < 0.5);
        assert!(output[33_333 + 512..] == alone[512..], "{alignment:?}");
    }
}

#[test]
fn at_a_factor_of_one_the_sound_stays_in_time() {
    let input = sum(&tone(441.0, 50_000, RATE), &scaled(&hiss(1, 50_000), 0.1));
    let moves = [(0, Move::Control(|controls| controls.factor = 1.0)), (7000, Move::Slow(true))];
    assert!(distance_db(&render(&mut effect(), Alignment::Input, 512, &input, &moves), &input) < -40.0);
}

#[test]
fn leaps_of_the_pitch_do_not_move_the_source() {
    let [up, down] =
        [|c: &mut Controls| c.pitch_semitones = 24.0, |c: &mut Controls| c.pitch_semitones = -24.0].map(Move::Control);
    let mut moves = vec![(0, Move::Control(|controls| controls.factor = 1.0)), (0, Move::Slow(true))];
    moves.extend((1..9).map(|leap| (3000 * leap, if leap % 2 == 0 { down } else { up })));
    moves.push((27_000, Move::Control(|controls| controls.pitch_semitones = 0.0)));
    let output = render(&mut effect(), Alignment::Input, 512, &clicks(&[35_000], 40_000), &moves);
    assert!(
        matches!(loud_places(&output)[..], [place, ..] if place.abs_diff(35_000) < 30),
        "{:?}",
        loud_places(&output)
    );
}

#[test]
fn offline_it_is_whole_again_after_far_more_input_than_it_could_take() {
    let (mut effect, mut flood) = (effect(), vec![0.1; 3_000_000]);
    effect.set_slow(true);
    effect.process(&mut flood);
    effect.remote().set_offline(true);
    effect.cut();
    let (late, mut sound) = (effect.latency(), clicks(&[3000], 40_000));
    effect.process(&mut sound);
    assert!(effect.remote().dropouts() > 0);
    assert_eq!(loud_places(&sound[late..]), [24_000]);
}

#[test]
fn an_effect_whose_recording_is_played_out_starts_again_from_the_present() {
    // At 1.5x the minute is full after 180 s, and played out after 270 s, by when the input is another tone.
    let mut effect = Effect::new(8000, 1, 1.5, &options(|options| options.noise = dilato::Noise::White)).unwrap();
    effect.remote().set_offline(true);
    effect.set_slow(true);
    let mut sound = [tone(300.0, 8000 * 200, 8000), tone(500.0, 8000 * 85, 8000)].concat();
    sound.chunks_mut(512).for_each(|block| effect.process(block));
    assert!(cents_from(300.0, &sound[8000 * 250..8000 * 260], 8000).abs() < 1.0);
    assert!(cents_from(500.0, &sound[8000 * 275..], 8000).abs() < 1.0);
}

#[test]
fn the_pitch_follows_the_speed_by_its_share() {
    let moves = [
        (0, Move::Control(|controls| (controls.factor, controls.pitch_follow) = (4.0, 0.5))),
        (9000, Move::Slow(true)),
    ];
    let output = render(&mut effect(), Alignment::Input, 256, &tone(880.0, 60_000, RATE), &moves);
    assert!(
        cents_from(880.0, &output[..9000], RATE).abs() < 1.0 && cents_from(440.0, &output[12_000..], RATE).abs() < 1.0
    );
}

#[test]
fn a_reversed_take_goes_back_through_what_was_recorded() {
    let (input, reverse) =
        (clicks(&[20_000, 45_000, 55_000], 260_000), Move::Control(|controls| controls.reversed = true));
    let double = Move::Control(|controls| controls.factor = 2.0);
    for alignment in ALIGNMENTS {
        // Back from the start of the take, and back from a moment within it. A sample ends one frame after it starts.
        let at_once = [(0, double), (0, reverse), (50_000, Move::Slow(true)), (140_000, Move::Slow(false))];
        let output = render(&mut effect(), alignment, 256, &input, &at_once);
        assert_eq!(loud_places(&output), [20_000, 45_000, 59_999, 109_999]);
        let later = [(0, double), (50_000, Move::Slow(true)), (70_000, reverse), (160_000, Move::Slow(false))];
        let output = render(&mut effect(), alignment, 256, &input, &later);
        assert_eq!(loud_places(&output), [20_000, 45_000, 60_000, 79_999, 99_999, 149_999]);
    }
}

#[test]
fn a_reversed_take_with_no_past_waits_for_one() {
    let moves = [(0, Move::Control(|controls| controls.reversed = true)), (0, Move::Slow(true))];
    let output = render(&mut effect(), Alignment::Input, 256, &tone(300.0, 80_000, RATE), &moves);
    assert!(peak(&output[500..22_000]) == 0.0 && (level_db(&output[30_000..]) + 9.03).abs() < 0.5);
}

#[test]
fn a_blurred_take_spreads_a_click_from_its_first_block_on() {
    let moves = [(0, Move::Control(|controls| controls.blur_seconds = 0.3)), (0, Move::Slow(true))];
    let input = sum(&clicks(&[11_000], 170_000), &scaled(&tone(300.0, 170_000, RATE), 0.1));
    let output = render(&mut effect(), Alignment::Input, 256, &input, &moves);
    assert!(peak(&output) < 0.25 && (band_db(&output[..20_000], 250.0..350.0) + 26.0).abs() < 6.0);
    let treble = |start: usize| band_db(&output[start..start + 16_000], 2000.0..20_000.0);
    // The blur's weights put the click 1.9 dB lower at 5000 frames from it than on it.
    assert!((treble(80_000) - treble(40_000) - 1.9).abs() < 0.5);
    assert!(output == render(&mut effect(), Alignment::Input, 100, &input, &moves));
}

#[test]
fn its_position_is_the_frame_of_its_input_that_is_sounding() {
    let mut effect = effect();
    let (remote, latency) = (effect.remote(), effect.latency() as u64);
    remote.set_offline(true);
    let mut position_after_20_000 = |is_slow: bool| {
        effect.set_slow(is_slow);
        hiss(1, 20_000).chunks_mut(250).for_each(|block| effect.process(block));
        remote.position()
    };
    assert_eq!(position_after_20_000(false), 19_999 - latency);
    assert!(position_after_20_000(true).abs_diff(20_000 + (20_000 - latency) / 8) <= 128);
}

#[test]
fn a_hair_from_1x_it_plays_the_recording_though_that_never_gets_ahead() {
    let input = hiss(1, 40_000);
    let mut effect = Effect::with_max_frames(RATE, 1, 1.0001, &Options::default(), 256).unwrap();
    let output = render(&mut effect, Alignment::Input, 256, &input, &[(0, Move::Slow(true))]);
    let wanted = crate::mono(&input, &crate::factor(1.0001), &Options::default());
    for start in (4096..32_768).step_by(2048) {
        let error =
            band_db(&output[start..][..2048], 1000.0..1100.0) - band_db(&wanted[start..][..2048], 1000.0..1100.0);
        assert!(error.abs() < 0.5, "{start}: {error}");
    }
}
