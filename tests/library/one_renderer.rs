//! What is heard in a player is what is exported.

use std::f64::consts::TAU;
use std::sync::Arc;

use dilato::{Controls, Options, Passage, PitchCurve, Remote, Timing};
use dilato_core::Player;
use dilato_core::live::Work;
use dilato_core::source::InMemory;

use crate::signals::*;
use crate::{factor, options};

const CALL: usize = 256;

/// A voice with hits over crackle, which the network makes, and another mix of them on the right.
fn scene(seconds: f64) -> Vec<f32> {
    let voice = moving(seconds, 1.0, |t| 200.0 + 20.0 * (TAU * 3.0 * t).sin(), |_, hz| 10.0 / hz);
    let frames = voice.len();
    let snaps = Vec::from_iter(hiss(77, frames).iter().map(|x| 30.0 * x.powi(5)));
    let hits = clicks(&Vec::from_iter((9000..frames - 100).step_by(40_100)), frames);
    let left = sum(&sum(&voice, &hits), &snaps);
    interleave(&[left, sum(&sum(&scaled(&voice, 0.5), &hits), &scaled(&hiss(1000, frames), 0.05))])
}

/// A player that runs as in real time, on a machine that does a fixed number of steps for each call.
struct Listener {
    player: Player,
    work: Work,
    remote: Remote,
    channels: usize,
}

impl Listener {
    fn new(sound: &[f32], channels: usize, timing: &Timing, options: &Options) -> Self {
        let source = Arc::new(InMemory { sample_rate: RATE, channels, samples: sound.to_vec() });
        let (player, work) = Player::without_threads(source, RATE, timing, options, dilato_core::kernel_only).unwrap();
        Self { remote: player.remote(), player, work, channels }
    }

    fn hear(&mut self, frames: usize) -> Vec<f32> {
        const STEPS_A_CALL: usize = 2;
        let mut sound = vec![0.0; frames * self.channels];
        for call in sound.chunks_mut(CALL * self.channels) {
            self.player.process(call);
            (0..STEPS_A_CALL).for_each(|_| _ = self.work.step());
        }
        assert!(self.remote.failure().is_none() && self.remote.dropouts() == 0, "{:?}", self.remote.failure());
        sound
    }

    /// Leaves out the silence in which its first block is prepared.
    fn hear_from_the_start(&mut self, frames: usize) -> Vec<f32> {
        let calls = std::iter::repeat_with(|| self.hear(CALL)).take(1000);
        let mut sound = calls.into_iter().find(|call| peak(call) > 0.0).unwrap();
        sound.extend(self.hear(frames - CALL));
        sound
    }

    fn change(&self, edit: impl FnOnce(&mut Controls)) {
        let mut controls = self.remote.controls();
        edit(&mut controls);
        self.remote.set_controls(controls);
    }
}

fn first_difference(found: &[f32], wanted: &[f32]) -> Option<usize> {
    assert_eq!(found.len(), wanted.len());
    found.iter().zip(wanted).position(|(found, wanted)| found != wanted).map(|sample| sample / 2)
}

/// Offline, and as in real time.
fn assert_is_the_export(input: &[f32], timing: &Timing, options: &Options) {
    let mut wanted = dilato::stretch(input, RATE, 2, timing, options).unwrap();
    if options.looped {
        wanted = wanted.repeat(3);
    }
    let mut player = dilato::Player::with_timing(input, RATE, 2, timing, options).unwrap();
    player.remote().set_offline(true);
    let mut found = vec![0.0; wanted.len()];
    found.chunks_mut(2 * 333).for_each(|call| player.process(call));
    assert_eq!(first_difference(&found, &wanted), None, "offline");

    let heard = Listener::new(input, 2, timing, options).hear_from_the_start(wanted.len() / 2 + 2 * CALL);
    let [heard, wanted] = [&heard, &wanted].map(|sound| &sound[sound.iter().position(|&x| x != 0.0).unwrap()..]);
    assert_eq!(first_difference(&heard[..wanted.len()], wanted), None, "in real time");
}

fn ramp() -> Timing {
    Timing::ramp(&[(10_000, 1.0), (60_000, 4.0), (120_000, 0.7)]).unwrap()
}

fn dive() -> Option<PitchCurve> {
    PitchCurve::glide(&[(20_000, 0.0), (70_000, -7.0), (90_000, 3.0)]).ok()
}

#[test]
fn along_a_ramp_the_player_gives_the_exports_samples() {
    assert_is_the_export(&scene(10.0), &ramp(), &Options::default());
}

#[test]
fn so_it_does_with_a_pitch_curve_formants_and_gains() {
    assert_is_the_export(&scene(1.0), &factor(3.0), &options(|o| o.formant_semitones = -4.0));
    let shaped = options(|o| (o.pitch_curve, o.keep_formants, o.gains.noise_db) = (dive(), true, -6.0));
    assert_is_the_export(&scene(3.0), &ramp(), &shaped);
    assert_is_the_export(&scene(1.0), &factor(3.0), &options(|o| (o.pitch_semitones, o.pitch_follow) = (5.0, 0.5)));
}

#[test]
fn so_it_does_with_a_texture() {
    assert_is_the_export(&scene(10.0), &factor(1.5), &options(|o| o.texture = Some(1.0)));
    let treated = options(|o| (o.texture, o.pitch_curve, o.blur_seconds) = (Some(0.5), dive(), 0.03));
    assert_is_the_export(&scene(3.0), &factor(3.0), &treated);
}

#[test]
fn so_it_does_with_a_blur() {
    for seconds in [0.04, 1.5] {
        assert_is_the_export(&scene(3.0), &ramp(), &options(|o| o.blur_seconds = seconds));
    }
}

#[test]
fn so_it_does_in_each_round_of_a_loop() {
    assert_is_the_export(&scene(1.5), &factor(3.0), &options(|o| o.looped = true));
    assert_is_the_export(&scene(0.3), &factor(2.0), &options(|o| (o.looped, o.pitch_semitones) = (true, -3.0)));
    assert_is_the_export(&scene(1.5), &factor(2.0), &options(|o| (o.looped, o.blur_seconds) = (true, 0.3)));
}

#[test]
fn so_it_does_in_a_freeze() {
    let (input, freeze) = (scene(8.0), Timing::freeze(300_000, 100_000).unwrap());
    assert_is_the_export(&input, &freeze, &Options::default());
    assert_is_the_export(&input, &freeze, &options(|o| o.texture = Some(1.0)));
    let held_in_a_map = Timing::anchors(&[(20_000, 40_000), (20_000, 90_000), (30_000, 110_000)]).unwrap();
    assert_is_the_export(&scene(1.0), &held_in_a_map, &Options::default());
}

#[test]
fn a_region_is_the_export_of_that_part() {
    let input = scene(3.0);
    let wanted = dilato::stretch(&input[2 * 30_000..2 * 80_000], RATE, 2, &factor(3.0), &Options::default()).unwrap();
    let mut listener = Listener::new(&input, 2, &factor(3.0), &Options::default());
    let mut passage = Passage::default();
    passage.region = 30_000..80_000;
    listener.remote.set_passage(passage);
    listener.change(|controls| controls.factor = 3.0);
    let heard = listener.hear_from_the_start(wanted.len() / 2 + CALL);
    assert_eq!(
        first_difference(&heard[heard.iter().position(|&x| x != 0.0).unwrap()..][..wanted.len()], &wanted),
        None
    );
}

/// Plucked notes and bursts of noise at these frames, over hiss.
const STRUCK: [usize; 4] = [150_000, 170_000, 190_000, 210_000];

fn struck_scene() -> Vec<f32> {
    const FRAMES: usize = 230_000;
    let sounds = [
        tone(440.0, FRAMES, RATE),
        scaled(&hiss(5, FRAMES), 3.0),
        tone(1250.0, FRAMES, RATE),
        scaled(&hiss(9, FRAMES), 2.0),
    ];
    let events = sounds.iter().zip(STRUCK).map(|(sound, start)| struck(sound, start, 2500.0, FRAMES));
    events.fold(scaled(&hiss(1000, FRAMES), 0.02), |all, event| sum(&all, &event))
}

/// `found` is of a stretch by 4 of the `struck_scene`, from its frame 140,000 on.
fn assert_sounds_like_the_export(found: &[f32]) {
    let wanted = &crate::mono(&struck_scene(), &factor(4.0), &Options::default())[560_000..];
    for onset in STRUCK.map(|frame| 4 * frame - 560_000) {
        // The quiet before it, its attack and its decay.
        for part in
            [onset - 4000..onset - 100, onset..onset + 400, onset + 400..onset + 8000, onset + 8000..onset + 30_000]
        {
            let [found, wanted] = [found, wanted].map(|sound| level_db(&sound[part.clone()]));
            assert!((found - wanted).abs() < 1.0, "{part:?}: {found} for {wanted}");
        }
    }
    for octave in (0..7).map(|octave| f64::from(150 << octave)) {
        let [found, wanted] = [found, wanted].map(|sound| band_db(&sound[20_000..340_000], octave..2.0 * octave));
        assert!((found - wanted).abs() < 0.7, "{octave} Hz: {found} for {wanted}");
    }
}

#[test]
fn after_a_seek_it_is_the_exports_sound() {
    let mut listener = Listener::new(&struck_scene(), 1, &factor(4.0), &Options::default());
    listener.hear_from_the_start(20_000);
    listener.remote.seek(140_000);
    let heard = listener.hear(360_000);
    let first_onset = heard.iter().position(|sample| sample.abs() > 0.1).unwrap();
    assert!((40_000..41_500).contains(&first_onset), "{first_onset}");
    assert_sounds_like_the_export(&heard[first_onset - 40_000 - 10..]);
}

#[test]
fn backwards_it_is_the_exports_sound_in_reverse() {
    let mut listener = Listener::new(&struck_scene(), 1, &factor(4.0), &options(|o| o.reversed = true));
    let heard = listener.hear_from_the_start(360_000 + CALL);
    let start = heard.iter().position(|&sample| sample != 0.0).unwrap();
    assert_sounds_like_the_export(&Vec::from_iter(heard[start..][..360_000].iter().rev().copied()));
}

#[test]
fn after_a_seek_a_loop_closes_into_the_exports_samples() {
    let (input, looped) = (scene(3.0), options(|o| o.looped = true));
    let wanted = dilato::stretch(&input, RATE, 2, &factor(3.0), &looped).unwrap();
    let mut listener = Listener::new(&input, 2, &factor(3.0), &looped);
    listener.hear_from_the_start(5000);
    listener.remote.seek(80_000);
    let heard = listener.hear(200_000);
    let turn = heard.windows(60_000).position(|part| *part == wanted[..60_000]).unwrap() / 2;
    assert!((0..1500).contains(&(turn - 3 * (132_300 - 80_000))), "{turn}");
    // The end has become what comes before the start, as the export's has.
    assert!(largest_difference(&heard[2 * turn - 8..2 * turn], &wanted[wanted.len() - 8..]) < 1e-3);
}

#[test]
fn any_moves_of_the_controls_leave_no_gap_and_read_nothing_that_is_gone() {
    let input = scene(9.0);
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(1000 * seed);
        let mut listener = Listener::new(&input, 2, &ramp(), &options(|o| o.looped = true));
        for _ in 0..40 {
            let (kind, share) = (random.u32(..13), random.f64());
            listener.change(|controls| match kind {
                0 | 1 => (controls.follows_timing, controls.factor) = (false, 0.5 * 100f64.powf(share)),
                2 => controls.follows_timing ^= true,
                3 => controls.pitch_semitones = (72.0 * share - 36.0) * f64::from(random.u8(..2)),
                4 => (controls.keep_formants, controls.pitch_follow) = (random.bool(), share.round()),
                5 => controls.frozen = share < 0.4,
                6 => controls.reversed ^= true,
                7 => controls.texture ^= true,
                8 => controls.blur_seconds = 10.0 * share.powi(6) * f64::from(random.u8(..2)),
                9 => (controls.gains.noise_db, controls.bypassed) = (-6.0 * share as f32, share < 0.2),
                10 => listener.remote.seek((share * 400_000.0) as u64),
                _ => {
                    let mut passage = Passage::default();
                    let start = random.u64(..300_000);
                    passage.region = start..start + 1 + (300_000.0 * share.powi(3)) as u64;
                    (passage.timing, passage.looped) = (random.bool().then(ramp), true);
                    passage.pitch_curve = dive().filter(|_| random.bool());
                    listener.remote.set_passage(passage);
                }
            });
            let frames = [300, 3000, 30_000][random.usize(..3)];
            assert!(peak(&listener.hear(frames)) < 100.0, "seed {seed}");
        }
    }
}
