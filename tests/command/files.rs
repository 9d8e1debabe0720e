use dilato_audio::{SampleFormat, Spec, wav};

use crate::sandbox::Sandbox;
use crate::signals::*;

/// Leaves the samples as they are, which shows the reader and the writer alone.
pub const COPY: &str = "--factor 1 --method ola";

pub fn chunk(id: &str, body: &[u8]) -> Vec<u8> {
    [id.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn holds(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

/// A shell line that runs dilato where it finds no other program.
pub fn without_ffmpeg(line: &str) -> String {
    format!("PATH=/nowhere '{}' {line}", env!("CARGO_BIN_EXE_dilato"))
}

#[test]
fn every_format_is_told_by_its_content_and_has_no_delay() {
    let input = interleave(&[tone(440.0, 20_000, RATE), tone(611.0, 20_000, RATE)]);
    let sandbox = Sandbox::new();
    sandbox.write_wav("in.wav", &input, 2);
    for (flags, allowed_db) in [
        ("-f wav -c:a pcm_u8", -40.0),
        ("-f wav -c:a pcm_s16le -write_bext 1", -90.0),
        ("-f wav -c:a pcm_s24le -rf64 always", -120.0),
        ("-f wav -c:a pcm_s32le", -120.0),
        ("-f wav -c:a pcm_f64le", -120.0),
        ("-f wav -c:a pcm_alaw", -40.0),
        ("-f wav -c:a pcm_mulaw", -40.0),
        ("-f aiff", -90.0),
        ("-f caf", -90.0),
        ("-f flac", -120.0),
        ("-f ipod -c:a alac", -120.0),
        ("-f w64 -c:a pcm_s24le", -120.0),
        ("-f caf -c:a pcm_s8", -40.0),
        ("-f caf -c:a pcm_s24le", -120.0),
        ("-f caf -c:a pcm_f64be", -120.0),
        ("-f caf -c:a alac", -120.0),
        ("-f aiff -c:a pcm_s8", -40.0),
        ("-f aiff -c:a pcm_s16le", -90.0),
        ("-f aiff -c:a pcm_f32be", -120.0),
        ("-f mov -c:a pcm_u8", -40.0),
        ("-f mov -c:a pcm_s16le", -90.0),
        ("-f mov -c:a pcm_s24be", -120.0),
        ("-f mov -c:a pcm_s24le", -120.0),
        ("-f mov -c:a pcm_s32be", -120.0),
        ("-f mov -c:a pcm_f32le", -120.0),
        ("-f mov -c:a pcm_f64be", -120.0),
        ("-f mov -c:a pcm_mulaw", -40.0),
        ("-f matroska -c:a flac", -120.0),
        ("-f ogg -c:a flac", -120.0),
        ("-f ogg -c:a libvorbis", -30.0),
        ("-f mp3", -30.0),
        ("-f ipod -c:a aac", -30.0),
    ] {
        let messages = sandbox.shell(&format!(
            "ffmpeg -v error -y -i in.wav {flags} sound.dat; {}",
            without_ffmpeg(&format!("stretch sound.dat out.wav {COPY}"))
        ));
        let output = sandbox.samples("out.wav");
        assert_eq!((messages.as_str(), output.len()), ("", input.len()), "{flags}");
        assert!(level_db(&sum(&output, &scaled(&input, -1.0))) < allowed_db, "{flags}");
    }
}

#[test]
fn a_cut_or_lying_file_gives_what_can_be_read() {
    let sandbox = Sandbox::with_input(&hiss(1, 50_000));
    sandbox.shell("sox -V1 in.wav -b 16 in.flac; head -c 100000 in.wav > cut.wav; head -c 50000 in.flac > cut.flac");
    let mut huge = wav::header(&Spec::float(RATE, 1), &Default::default(), Some(1 << 50));
    huge.extend(hiss(1, 25_000).iter().flat_map(|x| x.to_le_bytes()));
    sandbox.write("huge.wav", huge);
    for name in ["cut.wav", "cut.flac", "huge.wav"] {
        let warning = sandbox.run(&format!("stretch {name} out.wav {COPY}"));
        assert!(warning.starts_with(&format!("warning: {name}")) && warning.contains("cut short"), "{warning}");
        assert!(largest_difference(&sandbox.samples("out.wav")[..20_000], &hiss(1, 20_000)) < 1e-3, "{name}");
    }
    // A recorder that lost its power never fills in the sizes.
    let mut unclosed = wav::header(&Spec::float(RATE, 1), &Default::default(), Some(0));
    unclosed.extend([0; 4000]);
    sandbox.write("unclosed.wav", unclosed);
    sandbox.run("stretch unclosed.wav out.wav --factor 2");
    assert_eq!(sandbox.samples("out.wav").len(), 2000);
}

#[test]
fn nan_is_reported_and_does_not_spread() {
    let mut input = hiss(1, 5000);
    (input[100], input[200]) = (f32::NAN, f32::INFINITY);
    let sandbox = Sandbox::with_input(&input);
    assert!(sandbox.run("stretch in.wav out.wav --factor 4 --quiet").contains("in.wav: 2 samples were NaN"));
    assert!((level_db(&sandbox.samples("out.wav")) - level_db(&hiss(1, 5000))).abs() < 1.0);
}

#[test]
fn the_speaker_layout_and_the_sample_format_are_kept() {
    let sandbox = Sandbox::with_input(&hiss(1, 3000));
    sandbox.shell("ffmpeg -v error -i in.wav -af 'pan=5.1(side)|SL=c0' -c:a pcm_s24le six.wav");
    for name in ["out.wav", "out.flac"] {
        let probe = "ffprobe -v error -of csv=p=0 -show_entries stream=channel_layout,bits_per_raw_sample";
        assert_eq!(
            sandbox.shell(&format!("dilato stretch six.wav {name} --factor 2; {probe} {name}")),
            "5.1(side),24\n"
        );
        let sounding: Vec<_> =
            (0..6).filter(|&index| level_db(&channel(&sandbox.samples(name), index, 6)) > -200.0).collect();
        assert_eq!(sounding, [4]);
    }
}

#[test]
fn tags_are_carried_over_and_markers_move() {
    let data = u32::from_le_bytes(*b"data");
    let cue = |frame: u32| chunk("cue ", &words(&[1, 7, frame, data, 0, 0, frame]));
    let sampler =
        |start: u32, last: u32| chunk("smpl", &words(&[0, 0, 22_675, 60, 0, 0, 0, 1, 0, 1, 0, start, last, 0, 0]));
    let mut description = b"Door slam, take 3".to_vec();
    description.resize(602, 0);
    let (broadcast, label) = (chunk("bext", &description), chunk("labl", b"\x07\0\0\0hit\0"));
    let lists = [
        chunk("LIST", &[b"adtl", &label[..]].concat()),
        chunk("LIST", &[b"INFO", &chunk("INAM", "Tür\0".as_bytes())[..]].concat()),
    ];
    let sandbox = Sandbox::with_input(&hiss(1, 5000));
    sandbox.write(
        "in.wav",
        [sandbox.bytes("in.wav"), cue(1000), sampler(2000, 2999), broadcast.clone(), lists.concat()].concat(),
    );

    sandbox.run("stretch in.wav out.wav --factor 4");
    assert!(
        [cue(4000), sampler(8000, 11_999), broadcast, label].iter().all(|part| holds(&sandbox.bytes("out.wav"), part))
    );
    sandbox.run("stretch out.wav out.flac --factor 2");
    let tags = sandbox.shell("ffprobe -v error -show_entries format_tags out.flac");
    assert!(
        ["=Tür", "=Door slam, take 3", "LOOPSTART=16000", "LOOPLENGTH=8000"].iter().all(|tag| tags.contains(tag)),
        "{tags}"
    );
}

#[test]
fn past_4_gib_the_header_is_rf64() {
    let (sandbox, spec) = (Sandbox::new(), Spec { format: SampleFormat::Integer(16), ..Spec::float(RATE, 2) });
    let header = wav::header(&spec, &Default::default(), Some(1_500_000_000));
    sandbox.write("big.wav", &header);
    // A sparse file takes no room.
    std::fs::File::options()
        .write(true)
        .open(sandbox.path("big.wav"))
        .unwrap()
        .set_len(header.len() as u64 + 6_000_000_000)
        .unwrap();
    assert_eq!(
        sandbox.shell("head -c 4 big.wav; ffprobe -v error -of csv=p=0 -show_entries stream=duration_ts big.wav"),
        "RF641500000000\n"
    );
}

#[test]
fn at_1x_a_16_bit_file_is_not_dithered_again() {
    let sandbox = Sandbox::with_input(&mixture(20_000));
    sandbox.shell("ffmpeg -v error -i in.wav -c:a pcm_s16le short.wav");
    sandbox.run("stretch short.wav out.wav --factor 1");
    assert!(sandbox.samples("out.wav") == sandbox.samples("short.wav"));
}
