//! Pitch curves, the times of film, and maps that are shaped and saved.

use crate::sandbox::Sandbox;
use crate::signals::*;

#[test]
fn the_pitch_flags_give_their_pitches() {
    let sandbox = Sandbox::with_input(&tone(880.0, 44_100, RATE));
    sandbox.write("pitch.txt", "0 0\n22050 7\n");
    for (flags, early, late) in [
        ("--factor 2 --pitch 0.4s=0,0.6s=-12", 880.0, 440.0),
        ("--factor 2 --pitchmap pitch.txt", 880.0, 1318.5),
        ("--factor 2 --pitchmap pitch.txt --pitch -12 --formant", 440.0, 659.26),
        ("--ramp 0.4=1,0.5=4 --pitch-follow 0.5", 880.0, 440.0),
    ] {
        sandbox.run(&format!("stretch in.wav out.wav {flags}"));
        let output = sandbox.samples("out.wav");
        assert!(cents_from(early, &output[..16_000], RATE).abs() < 2.0, "{flags}");
        assert!(cents_from(late, &output[output.len() - 20_000..], RATE).abs() < 2.0, "{flags}");
    }
    sandbox.refuses("stretch in.wav x.wav --pitchmap pitch.txt --pitch 0=1,1=2", "not with a curve");
    sandbox.refuses("stretch in.wav x.wav --factor 2 --pitch-follow 2", "from 0 to 1");
}

#[test]
fn every_time_may_be_a_timecode_or_a_count_of_pictures() {
    let sandbox = Sandbox::with_input(&clicks(&[22_050], 44_100));
    sandbox.write("map.txt", "00:00:00:12 00:00:02:00\n18f 72f\n");
    for (flags, place, length) in [
        ("--fps 24 --timemap map.txt", 88_200, 176_400),
        ("--fps 25 --start 5f --end 00:00:00:20 --duration 30f", 26_460, 52_920),
        ("--fps 50 --ramp 00:00:00:10=3,40f=3", 66_150, 132_300),
        ("--fps 29.97 --duration 00:00:02;00", 44_144, 88_288),
    ] {
        sandbox.run(&format!("stretch in.wav out.wav {flags}"));
        let output = sandbox.samples("out.wav");
        assert_eq!((loud_places(&output), output.len()), (vec![place], length), "{flags}");
    }
    sandbox.refuses("stretch in.wav x.wav --timemap map.txt", "--fps");
    sandbox.refuses("stretch in.wav x.wav --factor 2 --blur 12f", "--fps");
    sandbox.refuses("stretch in.wav x.wav --fps 25 --duration 00:00:01:25", "no such frame");
}

#[test]
fn a_saved_map_puts_the_hits_where_its_timing_did() {
    let sandbox = Sandbox::with_input(&clicks(&[13_000, 24_000, 35_000, 53_000], 66_000));
    sandbox.write("map.txt", "0.2s 0.2s\n0.7s 3s\n0.7s 4s\n1s 5s\n1.1s 5.1s");
    for flags in ["--ramp 0.2s=1,0.9s=8,1.3s=1", "--timemap map.txt --smooth", "--duration 4.1"] {
        sandbox.run(&format!("stretch in.wav first.wav {flags} --save-map saved.txt"));
        sandbox.run("stretch in.wav again.wav --timemap saved.txt");
        let [first, again] = ["first.wav", "again.wav"].map(|name| sandbox.samples(name));
        let places = [&first, &again].map(|sound| loud_places(sound));
        assert!(first.len() == again.len() && places.iter().all(|own| own.len() == 4), "{flags}");
        assert!(places[0].iter().zip(&places[1]).all(|(a, b)| a.abs_diff(*b) <= 2), "{flags}: {places:?}");
    }
    sandbox.refuses("stretch in.wav x.wav --timemap map.txt --save-map map.txt", "overwrite");
    sandbox.refuses("stretch in.wav x.wav --factor 2 --smooth", "--timemap");
}

#[test]
fn markers_turn_round_with_a_reverse() {
    let sandbox = Sandbox::with_input(&hiss(1, 10_000));
    sandbox.shell("ffmpeg -v error -i in.wav -metadata LOOPSTART=1000 -metadata LOOPLENGTH=3000 in.flac");
    sandbox.run("stretch in.flac out.flac --factor 2 --reverse");
    let tags = sandbox.shell("ffprobe -v error -show_entries format_tags out.flac");
    assert!(tags.contains("LOOPSTART=12000") && tags.contains("LOOPLENGTH=6000"), "{tags}");
}
