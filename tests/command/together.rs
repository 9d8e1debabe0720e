//! A folder's files as the channels of one sound.

use crate::files::{chunk, holds, words};
use crate::sandbox::Sandbox;
use crate::signals::*;

const TEN_O_CLOCK: u32 = 36_000 * RATE;

/// A broadcast chunk up to the end of its timestamp, less its header.
fn timestamp(frames: u32) -> Vec<u8> {
    [vec![b'a'; 338], words(&[frames, 0])].concat()
}

fn write_stamped(sandbox: &Sandbox, name: &str, samples: &[f32], frames: u32) {
    sandbox.write_wav(name, samples, 1);
    sandbox.write(name, [sandbox.bytes(name), chunk("bext", &[timestamp(frames), vec![0; 256]].concat())].concat());
}

#[test]
fn two_mono_files_give_the_samples_of_their_stereo_file() {
    let (sandbox, left) = (Sandbox::new(), mixture(20_000));
    let right = sum(&scaled(&left, 0.4), &hiss(5, 20_000));
    sandbox.write_wav("stereo.wav", &interleave(&[left.clone(), right.clone()]), 2);
    sandbox.write_wav("take/left.wav", &left, 1);
    sandbox.write_wav("take/right.wav", &right, 1);
    // The third is turned down, by what its louder channel needs.
    let turned_down = "--factor 3 --bits 16 --gain noise=20";
    for flags in
        ["--factor 4", "--ramp 0.1=1,0.3=3 --reverse", turned_down, "--duration 1 --start 0.1 --texture --loop"]
    {
        sandbox.run(&format!("stretch stereo.wav slow.wav {flags}"));
        let messages = sandbox.run(&format!("stretch take slow --together {flags}"));
        assert_eq!(messages.contains("turned down"), flags == turned_down, "{messages}");
        let found = ["slow/left.wav", "slow/right.wav"].map(|name| sandbox.samples(name));
        assert!(interleave(&found) == sandbox.samples("slow.wav"), "{flags}");
    }
}

#[test]
fn files_are_lined_up_by_their_timestamps_and_get_new_ones() {
    // One click, which the second recorder heard 5000 frames into its file.
    let sandbox = Sandbox::new();
    write_stamped(&sandbox, "take/boom.wav", &clicks(&[5000], 12_000), TEN_O_CLOCK + 10_000);
    write_stamped(&sandbox, "take/room.wav", &clicks(&[15_000], 30_000), TEN_O_CLOCK);
    // For each file: its timestamp, the place of its click and its length.
    for (flags, boom, room) in [
        ("--factor 4", [40_000, 20_000, 48_000], [0, 60_000, 120_000]),
        ("--factor 0.25", [2500, 1250, 3000], [0, 3750, 7500]),
        ("--factor 4 --start 0.1", [26_770, 20_000, 48_000], [4410, 42_360, 102_360]),
        ("--factor 4 --start 0.3 --end 0.4", [13_230, 7080, 17_640], [13_230, 7080, 17_640]),
        ("--factor 4 --reverse", [32_000, 27_999, 48_000], [0, 59_999, 120_000]),
    ] {
        sandbox.run(&format!("stretch take slow --together {flags}"));
        for (name, [start, click, length]) in [("slow/boom.wav", boom), ("slow/room.wav", room)] {
            let sound = sandbox.samples(name);
            assert_eq!((loud_places(&sound), sound.len()), (vec![click], length), "{flags}: {name}");
            assert!(holds(&sandbox.bytes(name), &timestamp(TEN_O_CLOCK + start as u32)), "{flags}: {name}");
        }
    }
}

#[test]
fn files_without_timestamps_start_together_also_when_reversed() {
    let sandbox = Sandbox::new();
    sandbox.write_wav("take/long.wav", &clicks(&[5000], 20_000), 1);
    sandbox.write_wav("take/short.wav", &clicks(&[5000], 10_000), 1);
    for (flags, click, lengths) in [("", 20_000, [80_000, 40_000]), ("--reverse", 59_999, [80_000; 2])] {
        sandbox.run(&format!("stretch take slow --together --factor 4 {flags}"));
        for (name, length) in ["slow/long.wav", "slow/short.wav"].into_iter().zip(lengths) {
            let sound = sandbox.samples(name);
            assert_eq!((loud_places(&sound), sound.len()), (vec![click], length), "{flags}: {name}");
        }
    }
}

#[test]
fn files_that_are_not_one_take_are_refused_with_the_cause() {
    let (sandbox, sound) = (Sandbox::new(), hiss(1, 3200));
    for folder in ["rates", "wide", "mixed", "apart", "damaged", "late"] {
        write_stamped(&sandbox, &format!("{folder}/a.wav"), &sound, TEN_O_CLOCK);
    }
    sandbox.shell("ffmpeg -v error -i rates/a.wav -ar 48000 rates/b.wav");
    sandbox.write_wav("wide/b.wav", &sound, 32);
    sandbox.write_wav("mixed/b.wav", &sound, 1);
    write_stamped(&sandbox, "apart/b.wav", &sound, TEN_O_CLOCK + 600 * RATE);
    write_stamped(&sandbox, "late/b.wav", &sound, TEN_O_CLOCK + RATE);
    sandbox.write("damaged/b.wav", "RIFF");
    for (input, cause) in [
        ("rates", "b.wav at 48000 Hz"),
        ("wide", "33 channels in all"),
        ("mixed", "b.wav has none"),
        ("apart", "starts 599 s after"),
        ("late --end 0.5", "b.wav: it has no sound between"),
        ("damaged", "b.wav"),
        ("wide/a.wav", "needs a folder"),
    ] {
        sandbox.refuses(&format!("stretch {input} slow --together --factor 2"), cause);
    }
    sandbox.refuses("stretch late late --together --factor 2", "late");
}
