use crate::sandbox::Sandbox;
use crate::signals::*;

#[test]
fn the_timing_flags_put_a_click_where_they_say() {
    let sandbox = Sandbox::with_input(&clicks(&[22_050], 44_100));
    sandbox.write("map.txt", "source\ttarget\r\n0.5s\t66150\r\n");
    for (flags, place, length) in [
        ("--factor 2.5", 55_125, 110_250),
        ("--duration 0:03", 66_150, 132_300),
        ("--timemap map.txt", 66_150, 132_300),
        ("--timemap map.txt --factor 2", 66_150, 88_200),
        ("--timemap map.txt --duration 5", 66_150, 220_500),
        ("--ramp 0s=4,1s=4", 88_200, 176_400),
        ("--timemap map.txt --duration 5 --reverse", 154_349, 220_500),
        ("--start 400ms --end 0.8 --factor 4", 17_640, 70_560),
    ] {
        assert_eq!(sandbox.run(&format!("stretch in.wav out.wav {flags}")), "");
        let output = sandbox.samples("out.wav");
        assert_eq!((loud_places(&output), output.len()), (vec![place], length), "{flags}");
    }
}

#[test]
fn freeze_pitch_and_loop_combine() {
    let sandbox = Sandbox::with_input(&[tone(300.0, 22_050, RATE), tone(440.0, 44_100, RATE)].concat());
    sandbox.run("stretch in.wav out.wav --freeze 1 --duration 2 --pitch -12 --loop");
    let output = sandbox.samples("out.wav");
    assert!(output.len() == 88_200 && cents_from(220.0, &output[..50_000], RATE).abs() < 2.0);
    assert!(output.repeat(2).windows(3).all(|x| (x[0] - 2.0 * x[1] + x[2]).abs() < 0.001));
}

#[test]
fn stems_sum_to_an_output_that_was_turned_down() {
    let sandbox = Sandbox::with_input(&scaled(&mixture(20_000), 2.5));
    let warning =
        sandbox.run("stretch in.wav out.wav --factor 3 --bits 24 --stems parts --gain noise=3 --plot out.png");
    sandbox.run("stretch in.wav float.wav --factor 3 --gain noise=3");
    let over_db = 20.0 * peak(&sandbox.samples("float.wav")).log10();
    assert!(over_db > 6.0 && warning.contains(&format!("turned down by {over_db:.2} dB")), "{warning}");
    let [sines, transients, noise] =
        ["sines", "transients", "noise"].map(|name| sandbox.samples(&format!("parts/{name}.wav")));
    assert!(largest_difference(&sum(&sum(&sines, &transients), &noise), &sandbox.samples("out.wav")) < 1e-6);
    let picture = tiny_skia::Pixmap::decode_png(&sandbox.bytes("out.png")).unwrap();
    assert_eq!((picture.width(), picture.height()), (2288, 1520));
}

#[test]
fn decompose_sorts_a_tone_a_click_and_hiss() {
    let (steady, noise) = (scaled(&tone(1000.0, 88_200, RATE), 0.3), scaled(&hiss(1, 88_200), 0.05));
    let input = sum(&sum(&steady, &noise), &clicks(&[44_100], 88_200));
    let sandbox = Sandbox::with_input(&input);
    sandbox.run("decompose in.wav parts");
    let parts = ["sines", "transients", "noise"].map(|name| sandbox.samples(&format!("parts/{name}.wav")));
    assert!(largest_difference(&sum(&sum(&parts[0], &parts[1]), &parts[2]), &input) < 1e-6);
    assert!(largest_difference(&parts[0][20_000..60_000], &steady[20_000..60_000]) < 0.01);
    assert_eq!(loud_places(&parts[1]), [44_100]);
    assert!((level_db(&parts[2][20_000..40_000]) - level_db(&noise)).abs() < 0.5);
}

#[test]
fn sixteen_bits_are_dithered_except_over_silence() {
    // A quarter of a step survives only through dither.
    let sandbox = Sandbox::with_input(&[vec![0.25 / 32_768.0; 40_000], vec![0.0; 10_000]].concat());
    sandbox.run("stretch in.wav out.flac --factor 1 --method ola --bits 16");
    let output = sandbox.samples("out.flac");
    assert!((output[..40_000].iter().sum::<f32>() * 32_768.0 / 40_000.0 - 0.25).abs() < 0.02);
    assert!(output[40_000..].iter().all(|&x| x == 0.0));
}

#[test]
fn pipes_work_with_sox_and_ffmpeg() {
    let sandbox = Sandbox::with_input(&scaled(&mixture(20_000), 0.5));
    sandbox.run("stretch in.wav file.wav --factor 2");
    sandbox.shell("ffmpeg -v error -i in.wav -c:a pcm_f32le -f wav - | dilato stretch - - --factor 2 | sox -V1 -t wav - piped.wav");
    assert!(largest_difference(&sandbox.samples("piped.wav"), &sandbox.samples("file.wav")) < 1e-6);
    sandbox.shell(
        "sox -V1 in.wav -b 16 -t wav - pad 0 0 | dilato stretch - - --duration 1 | ffmpeg -v error -i - timed.flac",
    );
    assert_eq!(sandbox.samples("timed.flac").len(), 44_100);
    assert_eq!(sandbox.shell("dilato stretch in.wav - --factor 1000 | head -c 4"), "RIFF");
    assert!(
        sandbox
            .shell("dilato stretch in.wav - --factor 2 --bits 16 --gain transients=20 > hot.wav")
            .contains("limited")
    );
}

#[test]
fn a_bad_file_in_a_folder_does_not_stop_the_rest() {
    let sandbox = Sandbox::new();
    ["in/a.wav", "in/deep/c.wav"].iter().for_each(|name| sandbox.write_wav(name, &hiss(1, 1000), 1));
    sandbox.write("in/b.wav", "not a sound");
    sandbox.write("in/notes.txt", "left alone");
    let message = sandbox.fails("stretch in out --factor 2");
    assert!(message.contains("b.wav") && message.contains("1 of 3 files failed"), "{message}");
    assert_eq!(sandbox.names("out"), ["a.wav", "deep"]);
    assert_eq!(sandbox.samples("out/deep/c.wav").len(), 2000);
}

#[test]
fn files_stretched_side_by_side_are_the_same_as_alone() {
    let sandbox = Sandbox::new();
    let names = ["a.wav", "b.wav", "c.wav", "d.wav", "e.wav"];
    for (seed, name) in (1..).zip(names) {
        sandbox.write_wav(&format!("in/{name}"), &hiss(seed, 6000), 1);
    }
    sandbox.run("stretch in out --factor 3 --threads 4");
    for name in names {
        sandbox.run(&format!("stretch in/{name} alone.wav --factor 3 --threads 1"));
        assert_eq!(sandbox.samples(&format!("out/{name}")), sandbox.samples("alone.wav"), "{name}");
    }
}

#[test]
fn completions_know_the_flags() {
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| Sandbox::new().run(&format!("completions {shell}")).contains("timemap"))
    );
}

#[test]
fn stems_do_not_change_a_loop_and_room_tone_may_be_far_shorter_than_its_source() {
    let sandbox = Sandbox::with_input(&mixture(30_000));
    sandbox.run("stretch in.wav alone.wav --factor 3 --loop");
    sandbox.run("stretch in.wav beside.wav --factor 3 --loop --stems stems");
    assert!(largest_difference(&sandbox.samples("alone.wav"), &sandbox.samples("beside.wav")) < 1e-6);

    sandbox.write_wav("minute.wav", &hiss(1, 60 * RATE as usize), 1);
    sandbox.run("stretch minute.wav tone.wav --room-tone --duration 2");
    let tone = sandbox.samples("tone.wav");
    assert!(tone.len() == 2 * RATE as usize && (level_db(&tone) - level_db(&hiss(1, 90_000))).abs() < 1.0);
}

#[test]
fn saved_settings_give_what_their_flags_give_also_over_a_folder() {
    let sandbox = Sandbox::with_input(&mixture(30_000));
    sandbox.write_wav("takes/a.wav", &mixture(30_000), 1);
    let settings = "region = [0.1, 0.6]\nspeed_curve = [[0.2, 1], [0.4, 3]]\npitch = -2\nnoise = { level = -6 }";
    sandbox.write("my.dilato", format!("version = 1\nsound = 'another.wav'\n{settings}"));
    let others = "--start 0.1 --end 0.6 --gain noise=-6";
    for (overruling, same) in [
        ("", "--ramp 0.1=1,0.3=3 --pitch -2"),
        ("--duration 2", "--ramp 0.1=1,0.3=3 --duration 2 --pitch -2"),
        ("--factor 2 --pitch 3", "--factor 2 --pitch 3"),
    ] {
        sandbox.run(&format!("stretch takes slow --settings my.dilato {overruling}"));
        sandbox.run(&format!("stretch in.wav wanted.wav {others} {same}"));
        assert!(sandbox.bytes("slow/a.wav") == sandbox.bytes("wanted.wav"), "{overruling}");
    }
    sandbox.refuses("stretch in.wav x.wav --settings my.dilato --save-map my.dilato --force", "overwrite the input");
}
