//! Metadata is true after a stretch, or left out.

use crate::files::{chunk, holds, words};
use crate::sandbox::Sandbox;
use crate::signals::*;

/// A second of 441 Hz, with more chunks.
fn with_chunks(chunks: &[Vec<u8>]) -> Sandbox {
    let sandbox = Sandbox::with_input(&tone(441.0, 44_100, RATE));
    sandbox.write("in.wav", [sandbox.bytes("in.wav"), chunks.concat()].concat());
    sandbox
}

fn sampler(note: u32, fraction: u32, start: u32, end: u32) -> Vec<u8> {
    chunk("smpl", &words(&[0, 0, 22_675, note, fraction, 0, 0, 1, 0, 0, 0, start, end - 1, 0, 0]))
}

#[test]
fn a_loop_stays_seamless_wherever_it_lies_and_its_note_follows_the_pitch() {
    for (start, end) in [(10_000, 30_000), (0, 44_100), (100, 1100)] {
        let sandbox = with_chunks(&[sampler(69, 0, start, end)]);
        sandbox.run("stretch in.wav out.wav --factor 2.37 --pitch -2.5");
        let [start, end] = [start, end].map(|frame| (f64::from(frame) * 2.37).round() as u32);
        assert!(holds(&sandbox.bytes("out.wav"), &sampler(66, 1 << 31, start, end)), "{start}");
        let sound = sandbox.samples("out.wav");
        let played = [&sound[..end as usize], &sound[start as usize..]].concat();
        // The file's own ends are cut off in mid-cycle.
        assert!(
            played[200..played.len() - 200].windows(3).all(|x| (x[0] - 2.0 * x[1] + x[2]).abs() < 0.004),
            "{start}"
        );
        assert!(played.chunks_exact(347).all(|piece| (level_db(piece) + 9.0).abs() < 1.5), "{start}");
    }
}

#[test]
fn loops_come_from_ogg_flac_and_aiff() {
    let sandbox = with_chunks(&[]);
    sandbox.shell(
        "ffmpeg -v error -i in.wav -metadata LOOPSTART=1000 -metadata LOOPLENGTH=9000 in.ogg
         ffmpeg -v error -i in.wav -metadata LOOP_START=1000 -metadata LOOP_END=10000 in.flac; ffmpeg -v error -i in.wav in.aiff",
    );
    let marks = b"MARK\0\0\0\x12\0\x02\0\x01\0\0\x03\xe8\x01a\0\x02\0\0\x27\x10\x01b";
    let instrument = b"INST\0\0\0\x14\x3c\0\0\x7f\x01\x7f\0\0\0\x01\0\x01\0\x02\0\0\0\0\0\0";
    sandbox.write("in.aiff", [&sandbox.bytes("in.aiff")[..], marks, instrument].concat());
    for name in ["in.ogg", "in.flac", "in.aiff"] {
        sandbox.run(&format!("stretch {name} out.wav --factor 2"));
        assert!(holds(&sandbox.bytes("out.wav"), &sampler(60, 0, 2000, 20_000)), "{name}");
    }
}

#[test]
fn a_tempo_follows_an_even_factor_and_is_else_left_out() {
    let acid =
        |note: u32, tempo: f32| chunk("acid", &words(&[2, 0x8000_0000 | note, 0, 2, 0x0004_0004, tempo.to_bits()]));
    let sandbox = with_chunks(&[acid(60, 120.0)]);
    sandbox.run("stretch in.wav out.wav --duration 4 --pitch 3");
    assert!(holds(&sandbox.bytes("out.wav"), &acid(63, 30.0)));
    sandbox.run("stretch in.wav out.wav --ramp 0=1,1=2");
    assert!(!holds(&sandbox.bytes("out.wav"), b"acid"));
}

#[test]
fn times_depths_and_loudness_are_revised() {
    let broadcast = |time: u32, loudness: u8| {
        let figures = [loudness, if loudness == 0xff { 0x7f } else { 0xfa }].repeat(5);
        chunk("bext", &[vec![b'a'; 338], words(&[time, 0]), vec![2, 0], vec![0; 64], figures, vec![0; 180]].concat())
    };
    let xml = "<BWFXML><SCENE>R & D</SCENE><AUDIO_BIT_DEPTH>32</AUDIO_BIT_DEPTH><LOUDNESS><LOUDNESS_VALUE>-9</LOUDNESS_VALUE>\
        </LOUDNESS><SYNC_POINT_LIST><SYNC_POINT><SYNC_POINT_TYPE>RELATIVE</SYNC_POINT_TYPE><SYNC_POINT_LOW>30000\
        </SYNC_POINT_LOW></SYNC_POINT></SYNC_POINT_LIST></BWFXML>";
    let guano = chunk("guan", b"GUANO|Version: 1.0\nLength: 1.0\nMake: Acme\n");
    let sandbox = with_chunks(&[broadcast(1000, 0x47), chunk("iXML", xml.as_bytes()), guano]);
    sandbox.run("stretch in.wav out.wav --factor 2 --start 0.5 --bits 24");
    let wanted = [
        broadcast(23_050, 0xff),
        chunk("iXML", b"<BWFXML><SCENE>R & D</SCENE><AUDIO_BIT_DEPTH>24</AUDIO_BIT_DEPTH></BWFXML>"),
        chunk("guan", b"GUANO|Version: 1.0\nMake: Acme\n"),
        chunk("cue ", &words(&[1, 1, 15_900, u32::from_le_bytes(*b"data"), 0, 0, 15_900])),
    ];
    for (index, part) in wanted.iter().enumerate() {
        assert!(holds(&sandbox.bytes("out.wav"), part), "{index}");
    }
}

#[test]
fn a_place_is_left_out_unless_it_is_asked_for_and_the_rest_stays() {
    let xml = "<BWFXML><SCENE>Nest</SCENE><LOCATION><LOCATION_GPS>48.8577, 2.2950</LOCATION_GPS></LOCATION></BWFXML>";
    let guano = b"GUANO|Version: 1.0\nLoc Position: 48.8577 2.2950\nLoc Elevation: 35\nMake: Acme\n";
    let sandbox = with_chunks(&[chunk("iXML", xml.as_bytes()), chunk("guan", guano)]);
    sandbox.run("stretch in.wav out.wav --factor 2 --stems stems");
    sandbox.run("decompose in.wav parts");
    let kept =
        [chunk("iXML", b"<BWFXML><SCENE>Nest</SCENE></BWFXML>"), chunk("guan", b"GUANO|Version: 1.0\nMake: Acme\n")];
    assert!(kept.iter().all(|part| holds(&sandbox.bytes("out.wav"), part)));
    assert!(
        ["out.wav", "stems/noise.wav", "parts/noise.wav"].iter().all(|name| !holds(&sandbox.bytes(name), b"48.8577"))
    );
    sandbox.run("stretch in.wav out.wav --factor 2 --keep-location");
    assert!([xml.as_bytes(), guano].iter().all(|part| holds(&sandbox.bytes("out.wav"), part)));

    let sandbox = with_chunks(&[chunk("iXML", xml.replace("</LOCATION>", "</PLACE>").as_bytes())]);
    assert!(sandbox.run("stretch in.wav out.wav --factor 2").contains("iXML"));
    assert!(!holds(&sandbox.bytes("out.wav"), b"48.8577"));
}

#[test]
fn credits_come_whole_from_every_format() {
    let sandbox = with_chunks(&[]);
    let tags = "-metadata title=Café -metadata album_artist=Zoë -metadata LICENSE=CC-BY -metadata SOURCE=field \
                -metadata REPLAYGAIN_TRACK_GAIN=-3dB";
    for name in ["in.mp3", "in.mka", "in.ogg", "in.aiff"] {
        sandbox.shell(&format!("ffmpeg -v error -i in.wav {tags} {name}"));
        sandbox.run(&format!("stretch {name} out.flac --factor 2"));
        let said = sandbox.shell("ffprobe -v error -show_entries format_tags -of default=nw=1 out.flac").to_lowercase();
        // An AIFF has a field for the first alone.
        let credits = ["title=café", "album_artist=zoë", "license=cc-by", "source=field"];
        let wanted = &credits[..if name == "in.aiff" { 1 } else { 4 }];
        assert!(wanted.iter().all(|credit| said.contains(&format!("tag:{credit}\n"))), "{name}: {said}");
        assert!(["replaygain", "duration", "txxx", "@"].iter().all(|stale| !said.contains(stale)), "{name}: {said}");
    }
}
