//! The player. Offline it waits for its sound, so only the dropout depends on the machine's speed.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::f64::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use dilato::{Controls, Effect, Options, Passage, PitchCurve, Player, Remote, Source, Timing};

use crate::signals::*;
use crate::{factor, mono, options};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: both calls go straight to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn offline(sound: &[f32], factor: f64, options: &Options) -> (Player, Remote) {
    let player = Player::new(sound, RATE, 1, factor, options).unwrap();
    let remote = player.remote();
    remote.set_offline(true);
    (player, remote)
}

fn play(player: &mut Player, frames: usize, block: usize) -> Vec<f32> {
    let mut output = vec![0.0; frames];
    output.chunks_mut(block).for_each(|block| player.process(block));
    output
}

fn change(remote: &Remote, edit: impl FnOnce(&mut Controls)) {
    let mut controls = remote.controls();
    edit(&mut controls);
    remote.set_controls(controls);
}

#[test]
fn at_a_steady_factor_it_is_the_stretch_at_any_block_size() {
    let voice = moving(1.5, 1.0, |t| 200.0 + 20.0 * (TAU * 3.0 * t).sin(), |_, hz| 10.0 / hz);
    let input = sum(&voice, &clicks(&[9000, 49_100], voice.len()));
    let wanted = mono(&input, &factor(4.0), &Options::default());
    let (mut player, remote) = offline(&input, 4.0, &Options::default());
    let found = play(&mut player, wanted.len() + 3000, 128);
    assert_eq!(loud_places(&found), [36_000, 196_400]);
    assert!(distance_db(&found[..wanted.len()], &wanted) < -20.0);
    assert!(remote.is_finished() && remote.dropouts() == 0 && peak(&found[wanted.len() + 200..]) == 0.0);
    assert!(play(&mut offline(&input, 4.0, &Options::default()).0, found.len(), 70_001) == found);
}

#[test]
fn a_roll_is_pulled_apart_as_in_a_files_stretch() {
    let starts: Vec<usize> = (2..45).map(|stroke| stroke * 1400).collect();
    let output = play(&mut offline(&strokes(&starts, 60.0, 66_000), 4.0, &Options::default()).0, 264_000, 512);
    for start in starts.iter().map(|start| 4 * start) {
        assert!(level_db(&output[start..start + 130]) > level_db(&output[start - 1500..start - 200]) + 25.0, "{start}");
    }
}

#[test]
fn a_tone_stays_pure_while_the_factor_moves_and_freezes() {
    let input = tone(441.0, 90_000, RATE);
    let (mut player, remote) = offline(&input, 8.0, &Options::default());
    let mut output = Vec::new();
    for step in 0..200 {
        change(&remote, |controls| {
            controls.factor = 8.0 * 7f64.powf((f64::from(step) * 0.4).sin());
            controls.frozen = step % 50 > 35;
        });
        output.extend(play(&mut player, 700, 700));
    }
    assert!(output.chunks(400).all(|piece| (level_db(piece) - level_db(&input)).abs() < 0.2));
    assert!(band_db(&output, 460.0..20_000.0) < -60.0 && cents_from(441.0, &output, RATE).abs() < 0.5);
}

#[test]
fn each_control_is_heard_within_two_blocks() {
    let input = [tone(300.0, 100_000, RATE), tone(500.0, 100_000, RATE)].concat();
    let (mut player, remote) = offline(&input, 8.0, &Options::default());
    let mut heard = || play(&mut player, 2 * 1024 + 8000, 64).split_off(2 * 1024 + 128);
    assert!(cents_from(300.0, &heard(), RATE).abs() < 1.0);
    change(&remote, |controls| controls.pitch_semitones = -12.0);
    assert!(cents_from(150.0, &heard(), RATE).abs() < 1.0);
    remote.seek(150_000);
    assert!(cents_from(250.0, &heard(), RATE).abs() < 1.0);
    change(&remote, |controls| (controls.gains.sines_db, controls.frozen) = (-20.0, true));
    assert!((level_db(&heard()) - level_db(&input) + 20.0).abs() < 0.2);
    let position = remote.position();
    heard();
    assert!(remote.position().abs_diff(position) <= 1 && (151_000..151_500).contains(&position));
}

#[test]
fn texture_brings_back_the_sources_own_rate() {
    let input = sum(
        &clicks(&(1..20).map(|n| n * 5000 + n * n % 7 * 200).collect::<Vec<_>>(), 100_000),
        &scaled(&hiss(1, 100_000), 0.02),
    );
    let (mut player, remote) = offline(&input, 20.0, &Options::default());
    let count = |sound: Vec<f32>| sound.chunks(1000).filter(|piece| peak(piece) > 0.2).count();
    assert_eq!(count(play(&mut player, 150_000, 512)), 1);
    change(&remote, |controls| controls.texture = true);
    assert!(count(play(&mut player, 150_000, 512)).abs_diff(29) <= 6);
    change(&remote, |controls| controls.texture = false);
    // The first two blocks still hold some of the texture.
    assert_eq!(count(play(&mut player, 150_000, 512).split_off(2048)), 2);
}

#[test]
fn a_looped_sound_goes_on() {
    let (mut player, remote) = offline(&hiss(1, 9000), 2.0, &options(|options| options.looped = true));
    assert!(
        play(&mut player, 80_000, 256)
            .chunks(2000)
            .all(|piece| (level_db(piece) - level_db(&hiss(1, 9000))).abs() < 1.5)
    );
    assert!(!remote.is_finished());
}

#[test]
fn a_loop_that_is_frozen_at_its_end_waits_there_and_then_goes_round() {
    let (mut player, remote) = offline(&hiss(1, 40_000), 2.0, &Options::default());
    let mut controls = remote.controls();
    controls.frozen = true;
    remote.set_controls(controls);
    remote.set_passage(passage(10_000..30_000, |passage| passage.looped = true));
    remote.seek(30_000);
    play(&mut player, 8192, 256);
    assert!(remote.position() == 30_000 && !remote.is_finished());
    controls.frozen = false;
    remote.set_controls(controls);
    play(&mut player, 8192, 256);
    assert!(remote.position().abs_diff(14_096) <= 1024 && !remote.is_finished(), "{}", remote.position());
}

#[test]
fn a_player_that_falls_behind_fades_and_counts_it() {
    let (mut player, remote) = offline(&tone(100.0, 40_000, RATE), 8.0, &Options::default());
    let mut output = play(&mut player, 5000, 100);
    remote.set_offline(false);
    // The queue holds less than one such call.
    output.extend(play(&mut player, 200_000, 200_000));
    assert!(remote.dropouts() >= 1 && output[5000..].chunks(500).any(|piece| peak(piece) == 0.0));
    assert!(output[1..].windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.012));
}

#[test]
fn offline_the_same_call_leaves_no_gap_and_counts_no_dropout() {
    let input = tone(441.0, 40_000, RATE);
    let (mut player, remote) = offline(&input, 8.0, &Options::default());
    let output = play(&mut player, 200_000, 200_000);
    assert!(output.chunks(100).skip(10).all(|period| (level_db(period) - level_db(&input)).abs() < 0.5));
    assert_eq!(remote.dropouts(), 0);

    // The count does work on this player.
    remote.set_offline(false);
    play(&mut player, 100_000, 100_000);
    assert!(remote.dropouts() > 0);
}

#[test]
fn the_audio_calls_never_allocate() {
    let mut player = Player::new(&mixture(30_000), RATE, 1, 8.0, &Options::default()).unwrap();
    let mut effect = Effect::new(RATE, 1, 8.0, &Options::default()).unwrap();
    let (remotes, noise, mut block) = ([player.remote(), effect.remote()], hiss(1, 5000), vec![0.0; 5000]);
    let (before, mut heard) = (ALLOCATIONS.get(), 0.0);
    for (step, size) in (0..120).zip([1, 128, 4999, 17].into_iter().cycle()) {
        for remote in &remotes {
            // It waits at first, so that blocks surely pass; then it runs dry.
            remote.set_offline(step < 80);
            change(remote, |controls| (controls.factor, controls.texture) = (2.0 + f64::from(step), step % 40 > 30));
            remote.seek(100 * step as u64);
        }
        player.process(&mut block[..size]);
        heard += peak(&block[..size]);
        block.copy_from_slice(&noise);
        effect.set_slow(step % 30 > 5);
        if step % 50 == 20 {
            effect.cut();
        }
        effect.process(&mut block[..size]);
    }
    effect.reset();
    assert!(ALLOCATIONS.get() == before && heard > 1.0);
}

#[test]
fn a_blur_is_the_files_wash_and_comes_and_goes_without_a_click() {
    let input = sum(&tone(200.0, 88_200, RATE), &clicks(&[30_000], 88_200));
    let settings = options(|options| options.blur_seconds = 0.5);
    let (found, wanted) =
        (play(&mut offline(&input, 4.0, &settings).0, 300_000, 500), mono(&input, &factor(4.0), &settings));
    assert!(largest_difference(&found[2000..], &wanted[2000..300_000]) < 1e-3);

    let (mut player, remote) = offline(&tone(200.0, 88_200, RATE), 8.0, &Options::default());
    let mut heard = Vec::new();
    for seconds in [0.0, 0.03, 0.1, 0.2, 3.0, 0.0] {
        change(&remote, |controls| controls.blur_seconds = seconds);
        heard.extend(play(&mut player, 40_000, 500));
    }
    assert!(heard[2000..].windows(3).all(|x| (x[0] - 2.0 * x[1] + x[2]).abs() < 0.005));
    assert!(heard[210_000..].chunks_exact(2205).all(|piece| (level_db(piece) + 9.03).abs() < 0.2));
}

#[test]
fn reversed_it_starts_from_the_end_and_turns_round_where_it_is() {
    let input = sum(&clicks(&[20_000, 50_000], 60_000), &scaled(&tone(300.0, 60_000, RATE), 0.05));
    let (mut player, remote) = offline(&input, 4.0, &options(|options| options.reversed = true));
    let backwards = play(&mut player, 180 * 1024, 512);
    // As in the reverse of the stretch, whose last frame is 239,999.
    assert_eq!(loud_places(&backwards), [239_999 - 4 * 50_000, 239_999 - 4 * 20_000]);
    assert!(remote.position().abs_diff(60_000 - 45 * 1024) < 300);
    change(&remote, |controls| controls.reversed = false);
    let forwards = play(&mut player, 200_000, 512);
    assert_eq!(loud_places(&forwards), [20_000, 50_000].map(|place| 4 * (place + 45 * 1024 - 60_000)));
    assert!(remote.is_finished());
    let turn = [&backwards[backwards.len() - 2000..], &forwards[..4000]].concat();
    assert!(turn.windows(3).all(|x| (x[0] - 2.0 * x[1] + x[2]).abs() < 0.001));
}

#[test]
fn it_follows_a_timing_through_a_freeze_and_a_pitch_curve_until_it_is_told_not_to() {
    let input = sum(&scaled(&tone(880.0, 90_000, RATE), 0.1), &clicks(&[5000, 30_000, 50_000], 90_000));
    let timing =
        Timing::anchors(&[(10_000, 10_000), (20_000, 50_000), (20_000, 90_000), (60_000, 170_000)]).unwrap().smoothed();
    let settings = options(|o| o.pitch_curve = Some(PitchCurve::glide(&[(55_000, 0.0), (60_000, -12.0)]).unwrap()));
    let mut player = Player::with_timing(&input, RATE, 1, &timing, &settings).unwrap();
    let remote = player.remote();
    remote.set_offline(true);
    let output = play(&mut player, 190_000, 512);
    let (found, wanted) =
        (loud_places(&output), [5000, 30_000, 50_000].map(|frame| timing.output_frames(frame) as usize));
    assert!(
        found.len() == 3 && found.iter().zip(wanted).all(|(found, wanted)| found.abs_diff(wanted) < 45),
        "{found:?} {wanted:?}"
    );
    assert!(
        cents_from(880.0, &output[55_000..85_000], RATE).abs() < 2.0
            && cents_from(440.0, &output[172_000..], RATE).abs() < 2.0
    );
    change(&remote, |controls| (controls.follows_timing, controls.factor) = (false, 100.0));
    play(&mut player, 50_000, 512);
    assert!(remote.position().abs_diff(70_500) < 600);
}

/// A tone that lasts for hours and is in no memory. It cannot be read within `unreadable`.
struct LongTone {
    rate: u32,
    unreadable: std::ops::Range<u64>,
    frames_read: AtomicU64,
}

impl LongTone {
    fn new(rate: u32, unreadable: std::ops::Range<u64>) -> Arc<Self> {
        Arc::new(Self { rate, unreadable, frames_read: 0.into() })
    }
}

impl Source for LongTone {
    fn sample_rate(&self) -> u32 {
        self.rate
    }

    fn channels(&self) -> usize {
        1
    }

    fn frames(&self) -> u64 {
        36_000 * u64::from(self.rate)
    }

    fn read(&self, start: u64, samples: &mut [f32]) -> std::io::Result<()> {
        assert!(start + samples.len() as u64 <= self.frames());
        self.frames_read.fetch_add(samples.len() as u64, Ordering::Relaxed);
        let sample = |frame: u64| 0.3 * (TAU * 440.0 * frame as f64 / f64::from(self.rate)).sin() as f32;
        samples.iter_mut().zip(start..).for_each(|(out, frame)| *out = sample(frame));
        if self.unreadable.contains(&start) { Err(std::io::Error::other("the disk is gone")) } else { Ok(()) }
    }
}

#[test]
fn a_source_is_read_only_where_it_plays_and_keeps_its_pitch_and_its_frames_at_another_rate() {
    for rate in [RATE, 32_000, 96_000] {
        let source = LongTone::new(rate, 0..0);
        let mut player = Player::from_source(source.clone(), RATE, &factor(4.0), &Options::default()).unwrap();
        let (remote, hour) = (player.remote(), 3600 * u64::from(rate));
        remote.set_offline(true);
        remote.seek(hour);
        let sound = play(&mut player, RATE as usize, 512);
        let rises = sound[4410..].windows(2).filter(|pair| pair[0] <= 0.0 && pair[1] > 0.0).count();
        assert!(rises.abs_diff(396) <= 1 && (peak(&sound[4410..]) - 0.3).abs() < 0.01, "{rate}: {rises}");
        let seconds = (remote.position() - hour) as f64 / f64::from(rate);
        assert!((seconds - 0.25).abs() < 0.01, "{rate}: {seconds}");
        assert!(source.frames_read.load(Ordering::Relaxed) < 10 * u64::from(rate));
    }
}

#[test]
fn a_source_that_cannot_be_read_stops_the_player_with_the_cause() {
    let open =
        |unreadable| Player::from_source(LongTone::new(RATE, unreadable), RATE, &factor(4.0), &Options::default());
    assert_eq!(open(0..1).unwrap_err().to_string(), "cannot read the sound: the disk is gone");
    let mut player = open(1_000_000..2_000_000).unwrap();
    let remote = player.remote();
    remote.set_offline(true);
    remote.seek(1_500_000);
    assert_eq!(peak(&play(&mut player, 8192, 512)), 0.0);
    assert_eq!(remote.failure().unwrap().to_string(), "cannot read the sound: the disk is gone");
}

fn passage(region: std::ops::Range<u64>, edit: impl FnOnce(&mut Passage)) -> Passage {
    let mut passage = Passage::default();
    passage.region = region;
    edit(&mut passage);
    passage
}

#[test]
fn a_passage_has_the_map_of_a_stretch_of_its_region_and_ends_with_it() {
    let input = clicks(&[5000, 70_000, 80_000, 90_000, 120_000], 140_000);
    let ramp = Timing::ramp(&[(5000, 1.0), (25_000, 6.0)]).unwrap();
    for reversed in [false, true] {
        let options = options(|options| options.reversed = reversed);
        let wanted = mono(&input[60_000..100_000], &ramp, &options);
        let (mut player, remote) = offline(&input, 2.0, &options);
        remote.set_passage(passage(60_000..100_000, |passage| passage.timing = Some(ramp.clone())));
        let found = loud_places(&play(&mut player, wanted.len() + 150_000, 512));
        let wanted = loud_places(&wanted);
        assert!(
            found.len() == 3 && found.iter().zip(&wanted).all(|(a, b)| a.abs_diff(*b) < 44),
            "{found:?} {wanted:?}"
        );
        assert!(remote.is_finished());
    }
}

#[test]
fn a_region_that_changes_keeps_the_position_if_that_is_inside_it_and_bounds_a_seek_and_a_loop() {
    let (mut player, remote) = offline(&mixture(200_000), 2.0, &Options::default());
    let mut position_after = |frames: usize| {
        play(&mut player, frames, 512);
        remote.position()
    };
    assert!(position_after(20_480).abs_diff(10_240) <= 512);
    remote.set_passage(passage(5000..50_000, |_| ()));
    assert!(position_after(10_240).abs_diff(15_360) <= 512);
    remote.set_passage(passage(100_000..110_000, |passage| passage.looped = true));
    assert!(position_after(4096).abs_diff(101_500) <= 1024);
    assert!((0..40).all(|_| (100_000..110_000).contains(&position_after(1500))) && !remote.is_finished());
    remote.seek(0);
    assert!(position_after(4096).abs_diff(101_500) <= 1024);
    remote.set_passage(passage(100_000..110_000, |passage| passage.timing = Timing::freeze(7000, 1).ok()));
    assert_eq!([position_after(4096), position_after(20_000)], [107_000; 2]);
    remote.set_passage(passage(300_000..400_000, |_| ()));
    position_after(4096);
    assert!(remote.is_finished() && remote.failure().is_none());
}

#[test]
fn a_texture_and_a_wash_hold_nothing_from_outside_the_region() {
    let input = [tone(3000.0, 40_000, RATE), scaled(&hiss(1, 60_000), 0.05), tone(3000.0, 40_000, RATE)].concat();
    for options in [options(|options| options.texture = Some(1.0)), options(|options| options.blur_seconds = 2.0)] {
        let (mut player, remote) = offline(&input, 2.0, &options);
        remote.set_passage(passage(52_000..88_000, |_| ()));
        let sound = play(&mut player, 65_536, 512);
        assert!(band_db(&sound, 2950.0..3050.0) < band_db(&sound, 3450.0..3550.0) + 3.0);
    }
}

#[test]
fn a_bypass_plays_the_sound_itself_from_the_present_moment_and_the_stretch_goes_on_after_it() {
    let input = mixture(100_000);
    let options = options(|options| (options.pitch_semitones, options.gains.noise_db) = (-5.0, -20.0));
    let (mut player, remote) = offline(&input, 8.0, &options);
    play(&mut player, 16_384, 512);
    change(&remote, |controls| controls.bypassed = true);
    let sound = play(&mut player, 20_480, 512);
    assert!(sound[1024..].iter().zip(&input[2048 + 1024..]).all(|(played, source)| (played - source).abs() < 1e-6));
    change(&remote, |controls| controls.bypassed = false);
    assert!(level_db(&play(&mut player, 16_384, 512)[8192..]) > level_db(&input) - 10.0);
    assert!(remote.position().abs_diff(2048 + 20_480 + 2048) <= 128);
    change(&remote, |controls| controls.bypassed = true);
    assert!(peak(&play(&mut player, 100_000, 512)[80_000..]) == 0.0 && remote.is_finished());
}

#[test]
fn a_located_player_is_at_that_frame_of_the_stretch_after_the_delay_and_is_silent_when_stopped() {
    let input = sum(&clicks(&[10_000, 30_000, 50_000], 60_000), &scaled(&hiss(2, 60_000), 0.002));
    let mut player =
        dilato_core::Player::new(&input, RATE, 1, 4.0, &Options::default(), dilato_core::kernel_only).unwrap();
    player.remote().set_offline(true);
    player.locate(None, 0);
    let mut located = |frame: Option<u64>| {
        player.locate(frame, 5000);
        let mut output = vec![0.0; 40_000];
        output.chunks_mut(300).for_each(|block| player.process(block));
        output
    };
    let first = located(Some(100_000));
    assert!(peak(&first[..5000]) == 0.0 && loud_places(&first) == [5000 + 20_000]);
    assert_eq!(loud_places(&located(Some(30_000))), [5000 + 10_000]);
    let stopped = located(None);
    assert!(peak(&stopped[4000..5000]) > 0.0 && peak(&stopped[5600..]) == 0.0);
    assert_eq!(located(Some(100_000)), first);
    assert_eq!(player.remote().dropouts(), 0);
}
