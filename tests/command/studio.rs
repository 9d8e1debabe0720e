//! The files that are easy to misread.

use crate::files::{COPY, chunk, holds, without_ffmpeg, words};
use crate::sandbox::Sandbox;
use crate::signals::*;

const PITCHES: [f64; 8] = [440.0, 560.0, 680.0, 80.0, 920.0, 1120.0, 1320.0, 1560.0];
const FFMPEG: &str = "ffmpeg -v error -y";

fn with_tones(channels: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    let tones: Vec<_> = PITCHES[..channels].iter().map(|&hz| scaled(&tone(hz, 30_000, RATE), 0.4)).collect();
    sandbox.write_wav("in.wav", &interleave(&tones), channels as u16);
    sandbox
}

#[test]
fn surround_sound_keeps_each_channel_on_its_speaker_from_a_file_and_a_pipe() {
    for (count, layout, flags) in [
        (6, "5.1", "-f ogg -c:a libvorbis -q:a 3"),
        (8, "7.1", "-f ogg -c:a libopus"),
        (6, "5.1", "-f webm -c:a libopus"),
        (6, "5.1", "-f ipod -c:a aac"),
        (6, "5.1", "-f mov -c:a pcm_s16be"),
        (6, "5.1", "-f caf -c:a alac"),
        (7, "6.1(back)", "-f ipod -c:a alac"),
        (8, "7.1(wide)", "-f matroska -c:a alac"),
        (6, "5.1", "-f wv"),
        (4, "quad", "-f caf -c:a pcm_s24be"),
        (4, "4.0", "-f aiff"),
        (4, "4.0", "-f flac"),
    ] {
        let sandbox = with_tones(count);
        let raw = format!("-f f32le -ar {RATE} -channel_layout '{layout}' -i -");
        sandbox.shell(&format!("{FFMPEG} -i in.wav -f f32le - | {FFMPEG} {raw} {flags} sound.dat"));
        let said = sandbox.shell(&format!(
            "dilato stretch sound.dat out.wav {COPY}; cat sound.dat | dilato stretch - piped.wav {COPY}; cmp out.wav piped.wav
             ffprobe -v error -of csv=p=0 -show_entries stream=sample_rate,channel_layout out.wav"
        ));
        let (rate, found) = said.trim().split_once(',').unwrap();
        assert_eq!(found.trim_end_matches("(side)"), layout, "{flags}");
        for (index, &hz) in PITCHES[..count].iter().enumerate() {
            let own = channel(&sandbox.samples("out.wav"), index, count);
            assert!(
                cents_from(hz, &own, rate.parse().unwrap()).abs() < 20.0 && (level_db(&own) + 17.0).abs() < 3.0,
                "{flags}: {index}"
            );
        }
    }
}

#[test]
fn samples_are_found_in_either_end_of_their_bytes() {
    let sandbox = Sandbox::new();
    let sound = scaled(&tone(440.0, 5000, RATE), 0.9);
    for (bytes, bits) in [(4, 24), (3, 20)] {
        let spare = 8 * bytes - bits;
        // In the low end with the sign carried up, the same with zeros above, and in the high end.
        let places: [&dyn Fn(i32) -> i32; 3] = [&|x| x, &|x| x & ((1 << bits) - 1), &|x| x << spare];
        for place in places {
            let stored = |sample: &f32| place((sample * (1 << (bits - 1)) as f32) as i32).to_le_bytes();
            let data = Vec::from_iter(sound.iter().flat_map(|sample| stored(sample).into_iter().take(bytes as usize)));
            let format = words(&[1 | 1 << 16, RATE, RATE * bytes, bytes | bits << 16]);
            sandbox.write(
                "in.wav",
                chunk("RIFF", &[b"WAVE".to_vec(), chunk("fmt ", &format), chunk("data", &data)].concat()),
            );
            sandbox.run(&format!("stretch in.wav out.wav {COPY} --bits 32f"));
            assert!(largest_difference(&sandbox.samples("out.wav"), &sound) < 1e-5, "{bits} bits");
        }
    }
}

#[test]
fn flac_whose_blocks_vary_in_the_old_way_is_read() {
    let checksum = |bytes: &[u8], polynomial: u32, bits: u32| {
        let step = |sum: u32, _| (sum << 1 ^ if sum >> (bits - 1) == 1 { polynomial } else { 0 }) & ((1 << bits) - 1);
        bytes.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte) << (bits - 8), step))
    };
    // Blocks of 16 to 64 frames; 44.1 kHz, mono, 16 bits and 112 frames in all.
    let layout = (44_100u64 << 44 | 15 << 36 | 112).to_be_bytes();
    let mut file = [&b"fLaC\x80\0\0\x22\0\x10\0\x40\0\0\0\0\0\0"[..], &layout, &[0; 16]].concat();
    let mut wanted = Vec::new();
    for (length, value) in [(32u8, 1000i16), (64, -2000), (16, 3000)] {
        // The flag says that the blocks are fixed, but the number counts samples. Each block holds one constant.
        let mut frame = vec![0xff, 0xf8, 0x69, 0x08, wanted.len() as u8, length - 1];
        frame.push(checksum(&frame, 0x07, 8) as u8);
        frame.extend([0].into_iter().chain(value.to_be_bytes()));
        frame.extend((checksum(&frame, 0x8005, 16) as u16).to_be_bytes());
        file.extend(frame);
        wanted.extend(vec![f32::from(value) / 32_768.0; length.into()]);
    }
    let sandbox = Sandbox::new();
    sandbox.write("old.flac", file);
    assert_eq!(sandbox.shell(&without_ffmpeg(&format!("stretch old.flac out.wav {COPY} --bits 32f"))), "");
    assert!(largest_difference(&sandbox.samples("out.wav"), &wanted) < 1e-6);
}

#[test]
fn opus_is_what_the_reference_decoder_gives_to_the_frame() {
    for flags in ["-b:a 128k", "-b:a 12k -application voip", "-b:a 32k -frame_duration 60"] {
        let sandbox = with_tones(2);
        sandbox.shell(&format!(
            "{FFMPEG} -i in.wav {flags} in.opus; {FFMPEG} -c:a libopus -i in.opus -c:a pcm_f32le true.wav"
        ));
        assert_eq!(sandbox.shell(&without_ffmpeg(&format!("stretch in.opus out.wav {COPY}"))), "");
        assert!(largest_difference(&sandbox.samples("out.wav"), &sandbox.samples("true.wav")) < 0.002, "{flags}");
    }
}

#[test]
fn a_cameras_file_and_big_endian_wav_are_read_exactly() {
    let sandbox = with_tones(2);
    sandbox.shell(&format!(
        "sox -V1 in.wav -b 24 -r 96000 true.wav; sox -V1 true.wav -B -t wavpcm rifx.wav
         {FFMPEG} -f lavfi -i testsrc=d=0.7:s=32x32 -i true.wav -c:v mjpeg -c:a pcm_s24le camera.mov"
    ));
    for name in ["rifx.wav", "camera.mov"] {
        sandbox.shell(&without_ffmpeg(&format!("stretch {name} out.wav {COPY}")));
        assert!(largest_difference(&sandbox.samples("out.wav"), &sandbox.samples("true.wav")) < 1e-6, "{name}");
    }
}

#[test]
fn joined_mp3_files_are_read_to_the_end_past_a_picture() {
    let sandbox = with_tones(1);
    sandbox.shell(&format!("{FFMPEG} -i in.wav -ac 1 -q:a 2 part.mp3"));
    // Within the tag, all looks like the start of a frame.
    let tag = [b"ID3\x03\0\0\0\0\x20\0".to_vec(), b"\xff\xfb\x90\x00".repeat(1024)].concat();
    sandbox.write("both.mp3", [sandbox.bytes("part.mp3"), tag, sandbox.bytes("part.mp3")].concat());
    assert_eq!(sandbox.run(&format!("stretch both.mp3 out.wav {COPY}")), "");
    // Where they meet, the padding of the one and the delay of the other stay, and so does the last padding.
    assert!(
        (60_000..60_000 + 1105 + 2 * 1700).contains(&sandbox.samples("out.wav").len()),
        "{}",
        sandbox.samples("out.wav").len()
    );
}

#[test]
fn a_change_of_rate_inside_a_stream_is_named() {
    for format in ["flac", "mp3", "ogg"] {
        let sandbox = with_tones(1);
        sandbox.shell(&format!("{FFMPEG} -i in.wav -f {format} - > a; {FFMPEG} -i in.wav -ar 32000 -f {format} - > b"));
        let second = sandbox.bytes("b");
        let start = if format == "flac" { second.windows(2).position(|pair| pair == b"\xff\xf8").unwrap() } else { 0 };
        sandbox.write("both", [&sandbox.bytes("a"), &second[start..]].concat());
        assert!(sandbox.run(&format!("stretch both out.wav {COPY}")).contains("rate"), "{format}");
    }
}

#[test]
fn what_only_ffmpeg_reads_is_read_with_it_and_named_without() {
    for (file, name) in
        [("in.wv", "WavPack"), ("in.wma", "Windows Media"), ("in.ac3", "Dolby Digital"), ("in.avi", "AVI")]
    {
        let sandbox = with_tones(1);
        sandbox.shell(&format!(
            "{FFMPEG} -i in.wav -ac 1 {file}; mv {file} './-a b:{file}'; dilato stretch './-a b:{file}' out.wav {COPY}"
        ));
        assert!(
            cents_from(440.0, &sandbox.samples("out.wav"), RATE).abs() < 2.0,
            "{file} {}",
            cents_from(440.0, &sandbox.samples("out.wav"), RATE)
        );
        let refusal =
            sandbox.shell(&format!("! {}", without_ffmpeg(&format!("stretch './-a b:{file}' new.wav {COPY}"))));
        assert!(refusal.contains(name) && refusal.contains("install"), "{refusal}");
    }
}

#[test]
fn he_aac_is_told_by_its_frames() {
    use dilato_audio::packets::aac::has_band_replication;
    let frame = |elements: &str| -> Vec<u8> {
        let bits = format!("{}{elements}111", "01001".repeat(40));
        bits.as_bytes()
            .chunks(8)
            .map(|byte| (0..8).fold(0, |all, n| all << 1 | byte.get(n).map_or(0, |bit| bit - b'0')))
            .collect()
    };
    let fill = |kind: &str| format!("1100011{kind}{}", "0".repeat(20));
    assert!(
        has_band_replication(&frame(&fill("1101"))) && has_band_replication(&frame(&(fill("1101") + &fill("0001"))))
    );
    assert!(!has_band_replication(&frame("")) && !has_band_replication(&frame(&fill("0001"))));
}

#[test]
fn dense_data_and_playlists_are_no_sound() {
    let (sandbox, mut random) = (with_tones(1), fastrand::Rng::with_seed(1));
    let dense: Vec<u8> = (0..60_000).map(|_| random.u8(..)).collect();
    let frames = [&b"\xff\xfb\x94\x00"[..], &dense[..380]].concat().repeat(5);
    sandbox.write("dense.mp3", [&dense[..900], &frames, &dense].concat());
    sandbox.write("list.m3u8", "ffconcat version 1.0\nfile in.wav\n");
    for name in ["dense.mp3", "list.m3u8"] {
        sandbox.refuses(&format!("stretch {name} out.wav --factor 2"), "not audio in a format");
    }
}

#[test]
fn ambisonics_survive_flac_and_a_block_size_in_bits_is_outvoted() {
    let guid = b"\x01\0\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";
    let format = [words(&[0x0004_fffe, 44_100, 8 * 44_100, 0x0010_0040, 0x0010_0016, 0]), guid.to_vec()].concat();
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.amb",
        chunk("RIFF", &[b"WAVE".to_vec(), chunk("fmt ", &format), chunk("data", &[0x40; 8000])].concat()),
    );
    sandbox.shell(&format!("dilato stretch in.amb half.flac {COPY}; dilato stretch half.flac out.wav {COPY}"));
    assert!(holds(&sandbox.bytes("out.wav"), guid));
    assert!(largest_difference(&sandbox.samples("out.wav"), &[0.502; 4000]) < 1e-3);
}

#[cfg(unix)]
#[test]
fn dead_links_are_named_and_a_link_as_the_output_stays() {
    let sandbox = with_tones(1);
    sandbox.shell("mkdir in store; cp in.wav in; ln -s ../gone in/tuesday; ln -s store/new.wav link.wav");
    assert!(sandbox.fails(&format!("stretch in out {COPY}")).contains("tuesday: is a link"));
    assert_eq!(sandbox.names("out"), ["in.wav"]);
    sandbox.run(&format!("stretch in.wav link.wav {COPY}"));
    assert!(sandbox.path("link.wav").is_symlink() && sandbox.names("store") == ["new.wav"]);
}

#[cfg(unix)]
#[test]
fn an_ignored_hangup_stays_ignored() {
    let sandbox = with_tones(1);
    // The writer gets past its first part only once the command is reading.
    sandbox.shell(&format!(
        "mkfifo pipe; nohup '{}' stretch pipe out.wav {COPY} > /dev/null 2>&1 &
         {{ head -c 100000 in.wav; kill -HUP $!; sleep 0.2; tail -c +100001 in.wav; }} > pipe; wait $!",
        env!("CARGO_BIN_EXE_dilato")
    ));
    assert_eq!(sandbox.samples("out.wav").len(), 30_000);
}

#[test]
fn an_endless_texture_goes_only_to_a_pipe() {
    let sandbox = Sandbox::with_input(&hiss(1, 30_000));
    sandbox.refuses("stretch in.wav out.wav --texture --duration inf", "fill the disk");
    assert_eq!(
        sandbox.shell("dilato stretch in.wav - --texture --duration inf | head -c 3000000 | wc -c").trim(),
        "3000000"
    );
}
