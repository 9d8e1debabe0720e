//! Files whose sound is not simply all of their samples: edit lists, gaps, padding, several tracks, and seeking.

use crate::files::{COPY, without_ffmpeg};
use crate::sandbox::Sandbox;
use crate::signals::*;

const FFMPEG: &str = "ffmpeg -v error -y";
const SECOND: usize = RATE as usize;

fn copy_of(sandbox: &Sandbox, input: &str) -> Vec<f32> {
    sandbox.run(&format!("stretch {input} out.wav {COPY} --bits 32f"));
    sandbox.samples("out.wav")
}

/// Each edit is its start in frames, or -1 for a pause, and its length in ms. The index must end the file.
fn with_edits(movie: &[u8], edits: &[(i32, u32)]) -> Vec<u8> {
    let start_of = |name: &[u8]| movie.windows(4).rposition(|bytes| bytes == name).unwrap() - 4;
    let size_at = |at: usize| u32::from_be_bytes(*movie[at..].first_chunk().unwrap());
    let (list, size) = (start_of(b"elst"), 16 + 12 * edits.len() as u32);
    let mut head = movie[..list].to_vec();
    for parent in [b"edts", b"trak", b"moov"].map(|name| start_of(name)) {
        head[parent..parent + 4].copy_from_slice(&(size_at(parent) + size - size_at(list)).to_be_bytes());
    }
    let entries = edits.iter().flat_map(|&(start, length)| [length, start as u32, 1 << 16]);
    let fields = [size, u32::from_be_bytes(*b"elst"), 0, edits.len() as u32].into_iter().chain(entries);
    [head, fields.flat_map(u32::to_be_bytes).collect(), movie[list + size_at(list) as usize..].to_vec()].concat()
}

#[test]
fn an_edit_list_is_played_in_its_own_order_with_its_pauses() {
    let sound = hiss(1, SECOND);
    let sandbox = Sandbox::with_input(&sound);
    let wanted = [&sound[..4410], &sound[30_000..38_820], &[0.0; 2205], &sound[10_000..14_410]].concat();
    // The last is decoded by ffmpeg.
    for codec in ["pcm_s24le", "alac -f mp4", "alac"] {
        sandbox.shell(&format!("{FFMPEG} -i in.wav -ac 1 -c:a {codec} whole.mov"));
        sandbox.write(
            "cut.mov",
            with_edits(&sandbox.bytes("whole.mov"), &[(0, 100), (30_000, 200), (-1, 50), (10_000, 100)]),
        );
        for (flags, skipped) in [("", 0), (" --start 0.2", 8820)] {
            let read = copy_of(&sandbox, &format!("cut.mov{flags}"));
            assert!(
                read.len() == wanted.len() - skipped && largest_difference(&read, &wanted[skipped..]) < 1e-5,
                "{codec}{flags}: {} frames",
                read.len()
            );
        }
    }
}

#[test]
fn a_gap_in_the_timestamps_is_silence_whoever_decodes_it() {
    let sandbox = Sandbox::with_input(&hiss(1, SECOND));
    for (codec, name) in [("flac", "gap.mkv"), ("wavpack -frame_size 4096", "gap.mkv"), ("alac", "gap.m4a")] {
        sandbox.shell(&format!("{FFMPEG} -i in.wav -ac 1 -c:a {codec} no-{name}"));
        sandbox.shell(&format!(r"{FFMPEG} -i no-{name} -c copy -bsf:a 'setts=ts=TS+gte(N\,1)*2/TB' {name}"));
        let read = copy_of(&sandbox, name);
        let sounding = Vec::from_iter(read.iter().copied().filter(|sample| sample.abs() > 1e-4));
        let wanted =
            Vec::from_iter(copy_of(&sandbox, &format!("no-{name}")).into_iter().filter(|sample| sample.abs() > 1e-4));
        assert!(read.len().abs_diff(3 * SECOND) < 100 && level_db(&read[3 * SECOND - 4000..]) > -25.0, "{codec}");
        assert!(sounding.len() == wanted.len() && largest_difference(&sounding, &wanted) < 1e-5, "{codec}");
    }
}

#[test]
fn the_default_track_is_taken_whoever_decodes_it() {
    let sandbox = Sandbox::with_input(&tone(440.0, 20_000, RATE));
    for codec in ["flac", "wavpack"] {
        let tracks = "-f lavfi -i sine=3000:d=0.5 -i in.wav -map 0 -map 1 -disposition:a:0 0 -disposition:a:1 default";
        sandbox.shell(&format!("{FFMPEG} {tracks} -c:a {codec} two.mkv"));
        assert!(cents_from(440.0, &copy_of(&sandbox, "two.mkv"), RATE).abs() < 20.0, "{codec}");
    }
}

#[test]
fn opus_in_webm_has_its_own_length() {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("{FFMPEG} -f lavfi -i sine=r=48000 -af atrim=end_sample=30001 -c:a libopus in.webm"));
    assert_eq!(sandbox.shell(&without_ffmpeg(&format!("stretch in.webm out.wav {COPY}"))), "");
    assert_eq!(sandbox.samples("out.wav").len(), 30_001);
}

#[test]
fn a_start_that_is_sought_gives_the_samples_that_reading_up_to_it_does() {
    let sandbox = Sandbox::with_input(&hiss(1, 5 * SECOND));
    for name in ["a.wav", "a.flac", "a.aiff", "a.caf", "-c:a pcm_s16le a.mov"] {
        sandbox.shell(&format!("{FFMPEG} -i in.wav {name}"));
        let name = name.rsplit(' ').next().unwrap();
        let whole = copy_of(&sandbox, name);
        assert_eq!(sandbox.run(&format!("stretch {name} out.wav {COPY} --bits 32f --start 3.33 --end 4")), "");
        assert!(largest_difference(&sandbox.samples("out.wav"), &whole[146_853..4 * SECOND]) < 1e-6, "{name}");
        sandbox.refuses(&format!("stretch {name} new.wav {COPY} --start 6"), "past the end");
        for region in ["--start 4.999999", "--start 1 --end 1.000001"] {
            sandbox.refuses(&format!("stretch {name} new.wav {COPY} {region}"), "shorter than one sample");
        }
    }
}

#[test]
fn a_damaged_picture_is_no_damage_to_the_sound() {
    let sandbox = Sandbox::with_input(&hiss(1, SECOND));
    let spoilt = "-c:v mpeg4 -bsf:v noise=amount=3 -c:a ac3";
    sandbox.shell(&format!("{FFMPEG} -f lavfi -i testsrc=d=1:s=64x64 -i in.wav {spoilt} in.avi"));
    assert!(!sandbox.shell("ffmpeg -v error -i in.avi -map 0:a -f null -").is_empty());
    assert_eq!(sandbox.run(&format!("stretch in.avi out.wav {COPY}")), "");
}
