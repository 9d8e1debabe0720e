//! Videos in and out.

use crate::sandbox::{Sandbox, wait_until};
use crate::signals::*;

const FFMPEG: &str = "ffmpeg -v error -y";
const SIDE: usize = 16;
const RAMP: &str = "--ramp 0.4s=1,0.8s=6,1.2s=6,1.5s=1";

/// A video of two seconds whose frames count up in brightness, with a click at each of `times`. Its sound starts
/// `late`.
fn shoot(sandbox: &Sandbox, name: &str, fps: usize, times: &[f64], late: f64, options: &str) {
    let frame = |seconds: f64| ((seconds - late) * f64::from(RATE)).round() as usize;
    sandbox.write_wav("sound.wav", &clicks(&Vec::from_iter(times.iter().map(|&time| frame(time))), frame(2.0)), 1);
    sandbox.write("frames.raw", Vec::from_iter((0..2 * fps).flat_map(|number| [brightness(number); SIDE * SIDE])));
    let picture = format!("-f rawvideo -pix_fmt gray -s {SIDE}x{SIDE} -r {fps} -i frames.raw");
    sandbox.shell(&format!(
        "{FFMPEG} {picture} -itsoffset {late} -i sound.wav -af 'pan=mono|c0=c0' -pix_fmt yuv420p -qp 0 {options} {name}"
    ));
}

fn brightness(number: usize) -> u8 {
    (8 + 16 * (number % 15)) as u8
}

/// For each frame of a video, the number of the source's frame that it shows, if none is left out.
fn frames_shown(sandbox: &Sandbox, name: &str) -> Vec<usize> {
    sandbox.shell(&format!("{FFMPEG} -i {name} -vsync 0 -pix_fmt gray -f rawvideo shown.raw"));
    let mut number = 0;
    let count_on = |frame: &[u8]| {
        number = (number..number + 15).min_by_key(|&own| brightness(own).abs_diff(frame[SIDE + 1])).unwrap();
        number
    };
    sandbox.bytes("shown.raw").chunks(SIDE * SIDE).map(count_on).collect()
}

fn probe(sandbox: &Sandbox, name: &str) -> String {
    sandbox.shell(&format!("ffprobe -v error -show_streams -show_format {name}"))
}

/// In seconds.
fn click_times(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    let mut places = loud_places(&scaled(&sandbox.samples(name), 2.0));
    places.dedup_by(|later, first| *later - *first < 1000);
    places.into_iter().map(|place| place as f64 / f64::from(RATE)).collect()
}

#[test]
fn times_count_from_the_pictures_first_frame() {
    let sandbox = Sandbox::new();
    for (name, options) in [
        ("a.mov", "-c:a pcm_s16le"),
        ("b.mp4", "-c:a aac"),
        ("c.mkv", "-c:a flac"),
        ("d.mkv", "-c:a aac"),
        ("e.ts", "-c:a ac3"),
    ] {
        shoot(&sandbox, name, 30, &[0.7], 0.2, options);
        assert_eq!(sandbox.run(&format!("stretch {name} out.wav --factor 2")), "");
        let times = click_times(&sandbox, "out.wav");
        assert!(times.len() == 1 && (times[0] - 1.4).abs() < 0.003, "{name}: {times:?}");
    }
}

#[test]
fn a_videos_timecode_is_read_and_reaches_the_wav_which_is_read_again() {
    let sandbox = Sandbox::new();
    sandbox.write("frames.txt", "source_frame target_frame\n15 60");
    for name in ["in.mov", "in.mkv"] {
        shoot(&sandbox, name, 30, &[0.5], 0.0, "-c:a pcm_s16le -timecode 01:00:00:00");
        sandbox.run(&format!("stretch {name} out.wav --factor 2 --start 01:00:00:06"));
        assert_eq!(loud_places(&sandbox.samples("out.wav")), [26_460]);
        assert!(probe(&sandbox, "out.wav").contains(&format!("time_reference={}", 3600 * RATE + 8820)));
        sandbox.refuses(
            &format!("stretch {name} x.wav --factor 2 --start 00:00:00:06"),
            "before the sound's start, 01:00:00:00",
        );
        sandbox.refuses(&format!("stretch {name} x.wav --timemap frames.txt"), "pictures or samples");
    }
    sandbox.run("stretch out.wav again.wav --factor 1 --start 01:00:00:21");
    assert_eq!(loud_places(&sandbox.samples("again.wav")), [4410]);
}

#[test]
fn split_channels_are_joined_and_a_track_can_be_picked() {
    let sandbox = Sandbox::new();
    let inputs =
        "-f lavfi -i color=s=720x576:r=25:d=0.4 -f lavfi -i sine=300:r=48000:d=0.4 -f lavfi -i sine=700:r=48000:d=0.4";
    for name in ["in.mxf", "in.mov", "in.mkv"] {
        sandbox.shell(&format!("{FFMPEG} {inputs} -map 0 -map 1 -map 2 -c:v mpeg2video -c:a pcm_s16le {name}"));
        assert_eq!(sandbox.run(&format!("stretch {name} out.wav --factor 2 --track 2")), "");
        assert!(cents_from(700.0, &sandbox.samples("out.wav"), 48_000).abs() < 2.0, "{name}");
        sandbox
            .refuses(&format!("stretch {name} x.wav --factor 2 --track 3"), "no track 3; the file has 2 audio tracks");
    }
    assert!(sandbox.run("stretch in.mov out.wav --factor 2").contains("track 1; --track picks another"));
    assert_eq!(sandbox.run("stretch in.mxf out.wav --factor 2"), "");
    let both = sandbox.samples("out.wav");
    assert!(
        [300.0, 700.0]
            .into_iter()
            .zip(0..)
            .all(|(hz, side)| cents_from(hz, &channel(&both, side, 2), 48_000).abs() < 2.0)
    );
}

#[test]
fn each_frame_comes_with_its_click_in_every_container() {
    let sandbox = Sandbox::new();
    shoot(&sandbox, "in.mov", 30, &[0.3, 0.7, 1.0, 1.7], 0.2, "-c:a pcm_s16le");
    for name in ["out.mov", "out.mp4", "out.mkv"] {
        assert_eq!(sandbox.run(&format!("stretch in.mov {name} {RAMP} --pitch-follow 0.3")), "");
        let (shown, times) = (frames_shown(&sandbox, name), click_times(&sandbox, name));
        assert!(times.len() == 4 && shown.last() == Some(&59), "{name}: {times:?}");
        for (number, time) in [9, 21, 30, 51].into_iter().zip(times) {
            let first = shown.iter().position(|&own| own == number).unwrap();
            assert!((first as f64 - 30.0 * time).abs() < 0.55, "{name}: {number}");
        }
    }
}

#[test]
fn a_region_and_a_freeze_show_their_own_frames() {
    let sandbox = Sandbox::new();
    shoot(&sandbox, "in.mov", 25, &[], 0.0, "-c:a pcm_s16le");
    sandbox.write("map.txt", "2f 2f\n2f 5f\n3f 7f");
    for (flags, wanted) in [
        ("--start 4f --end 9f --timemap map.txt", &[4, 5, 6, 6, 6, 6, 6, 7, 7, 8, 8][..]),
        ("--freeze 7f --duration 3f", &[7, 7, 7]),
        ("--end 8f --factor 0.25", &[1, 5]),
    ] {
        sandbox.run(&format!("stretch in.mov out.mov {flags}"));
        assert_eq!(frames_shown(&sandbox, "out.mov"), wanted, "{flags}");
    }
}

#[test]
fn fast_footage_shows_every_frame() {
    let sandbox = Sandbox::new();
    shoot(&sandbox, "in.mkv", 240, &[], 0.0, "-c:a flac");
    for (flags, rate) in [("--factor 8", "30/1"), (RAMP, "240/1")] {
        sandbox.run(&format!("stretch in.mkv out.mov {flags}"));
        let mut shown = frames_shown(&sandbox, "out.mov");
        shown.dedup();
        assert!(
            shown.into_iter().eq(0..480) && probe(&sandbox, "out.mov").contains(&format!("r_frame_rate={rate}")),
            "{flags}"
        );
    }
}

#[test]
fn rotation_colour_and_timecode_are_kept() {
    let sandbox = Sandbox::new();
    let colour = "-pix_fmt yuv420p10le -color_primaries bt2020 -color_trc arib-std-b67 -colorspace bt2020nc";
    shoot(&sandbox, "in.mov", 25, &[], 0.0, &format!("-c:a pcm_s16le -timecode 10:00:00:00 {colour}"));
    // The first matrix in the track's header is turned by a quarter, which no flag does in all versions of ffmpeg.
    let mut bytes = sandbox.bytes("in.mov");
    let matrix = bytes.windows(4).position(|name| name == b"tkhd").unwrap() + 44;
    bytes[matrix..matrix + 20].copy_from_slice([0, 0x10000, 0, -0x10000, 0].map(i32::to_be_bytes).as_flattened());
    sandbox.write("in.mov", bytes);
    sandbox.run("stretch in.mov out.mp4 --factor 2 --start 1");
    let said = probe(&sandbox, "out.mp4");
    for fact in
        ["rotation=-90", "yuv420p10le", "color_transfer=arib-std-b67", "color_space=bt2020nc", "timecode=10:00:01:00"]
    {
        assert!(said.contains(fact), "{fact}");
    }
}

#[test]
fn uneven_frames_keep_their_usual_rate() {
    let sandbox = Sandbox::new();
    let uneven = "-vf 'settb=1/600,setpts=20*N+mod(N*N\\,7)' -vsync passthrough -enc_time_base 1:600";
    for name in ["in.mov", "in.mkv"] {
        shoot(&sandbox, name, 30, &[], 0.0, &format!("-c:a pcm_s16le {uneven}"));
        sandbox.run(&format!("stretch {name} out.mp4 --factor 2"));
        assert!(probe(&sandbox, "out.mp4").contains("r_frame_rate=30/1"), "{name}");
    }
}

#[test]
fn an_mp4_is_one_that_phones_play() {
    let sandbox = Sandbox::new();
    for format in ["yuv422p10le", "yuv444p", "rgb24"] {
        let picture = format!("-f lavfi -i testsrc=s=33x17:d=0.2 -f lavfi -i sine=d=0.2 -pix_fmt {format}");
        sandbox.shell(&format!("{FFMPEG} {picture} -c:v ffv1 -c:a flac in.mkv"));
        sandbox.run("stretch in.mkv out.mp4 --factor 2");
        let said = probe(&sandbox, "out.mp4");
        assert!(
            ["pix_fmt=yuv420p\n", "profile=High\n", "\nwidth=34\nheight=18"].iter().all(|fact| said.contains(fact)),
            "{said}"
        );
    }
}

#[test]
fn a_timecode_that_the_format_cannot_hold_is_left_out() {
    let sandbox = Sandbox::new();
    shoot(&sandbox, "in.mkv", 300, &[], 0.0, "-c:a flac -metadata timecode=01:00:00:00");
    assert!(sandbox.run(&format!("stretch in.mkv out.mov {RAMP}")).contains("timecode"));
    assert_eq!(frames_shown(&sandbox, "out.mov").last(), Some(&599));
}

#[test]
fn a_videos_tags_are_kept_and_its_place_only_if_asked() {
    let sandbox = Sandbox::new();
    let tags = "-metadata creation_time=2024-05-06T07:08:09Z -metadata title=Owl -metadata com.apple.quicktime.make=Acme \
                -metadata location=+48.8577+002.2950/ -metadata com.apple.quicktime.location.ISO6709=+48.8577+002.2950/";
    shoot(&sandbox, "in.mov", 25, &[], 0.0, &format!("-c:a pcm_s16le -movflags use_metadata_tags {tags}"));
    for name in ["out.mov", "out.mp4", "out.mkv", "out.wav", "out.flac"] {
        sandbox.run(&format!("stretch in.mov {name} --factor 2"));
        let said = probe(&sandbox, name);
        assert!(!said.contains("48.8577") && !crate::files::holds(&sandbox.bytes(name), b"48.8577"), "{name}");
        let is_video = name.contains(".m");
        assert!(!is_video || ["Owl", "2024-05-06T07:08:09", "Acme"].iter().all(|fact| said.contains(fact)), "{said}");
    }
    sandbox.run("stretch in.mov out.mp4 --factor 2 --keep-location");
    assert!(probe(&sandbox, "out.mp4").contains("+48.8577+002.2950"));
}

#[test]
fn what_cannot_be_a_video_is_refused_and_leaves_nothing() {
    let sandbox = Sandbox::with_input(&hiss(1, 9000));
    shoot(&sandbox, "in.mov", 25, &[], 0.0, "-c:a pcm_s16le");
    sandbox.refuses("stretch in.wav out.mov --factor 2", "in.wav: has no picture");
    sandbox.refuses("stretch in.mov out.mov --factor 2 --reverse", "--reverse");
    sandbox.refuses("stretch in.mov in.mov --factor 2", "overwrite");
    let before = sandbox.names("");
    let refusal = sandbox.command("stretch in.mov out.mov --factor 2").env("PATH", "").output().unwrap();
    assert!(refusal.status.code() == Some(1) && String::from_utf8(refusal.stderr).unwrap().contains("ffmpeg"));
    assert_eq!(sandbox.names(""), before);
}

#[cfg(target_os = "linux")]
#[test]
fn being_stopped_ends_ffmpeg_and_keeps_the_older_video() {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!(
        "{FFMPEG} -f lavfi -i testsrc2=s=1280x720:r=240:d=0.1 -f lavfi -i sine=d=0.1 -c:a pcm_s16le in.mov"
    ));
    sandbox.write("out.mov", "older");
    let mut child = sandbox.command("stretch in.mov out.mov --factor 301 --method ola --force").spawn().unwrap();
    let encoder = || {
        let children = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", child.id())).ok()?;
        let is_encoder = |id: &&str| {
            std::fs::read_to_string(format!("/proc/{id}/cmdline")).is_ok_and(|line| line.contains("-progress"))
        };
        children.split_whitespace().find(is_encoder).map(String::from)
    };
    wait_until(|| encoder().is_some());
    let encoder = encoder().unwrap();
    sandbox.shell(&format!("kill {}", child.id()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(!std::path::Path::new(&format!("/proc/{encoder}")).exists());
    assert_eq!((sandbox.names(""), sandbox.text("out.mov")), (vec!["in.mov".into(), "out.mov".into()], "older".into()));
}
