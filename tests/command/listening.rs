use crate::sandbox::Sandbox;
use crate::signals::*;

#[test]
fn compare_matches_loudness_by_ffmpegs_meter() {
    let sandbox = Sandbox::with_input(&mixture(22_050));
    sandbox.shell("sox -V1 in.wav -r 48000 other.flac vol 0.01 tempo 0.25");
    sandbox.run("compare in.wav out --factor 4 --with sox=other.flac");
    let tracks: Vec<_> =
        sandbox.names("out/01-in").into_iter().filter_map(|name| name.strip_suffix(".wav").map(String::from)).collect();
    assert_eq!(tracks, ["00-original", "01-hybrid", "02-fuzzy-pv", "03-hp", "04-pv-ipl", "05-wsola", "06-sox"]);
    let loudness = |track: &String| {
        assert!(sandbox.samples(&format!("out/01-in/{track}.wav")).iter().all(|x| x.abs() < 0.9));
        let report = sandbox.shell(&format!("ffmpeg -i out/01-in/{track}.wav -af ebur128 -f null -"));
        report.rsplit("I:").next().unwrap().split_whitespace().next().unwrap().parse::<f64>().unwrap()
    };
    let levels: Vec<f64> = tracks.iter().map(loudness).collect();
    assert!(levels.iter().all(|level| (level - levels[1]).abs() < 0.11), "{levels:?}");
    sandbox.refuses("compare in.wav new --factor 4 --with hp=other.flac", "both be named hp");
    sandbox.refuses("compare in.wav new --factor 4 --with x=missing.wav", "missing.wav");
}

#[test]
fn measure_reports_a_known_error() {
    let sandbox = Sandbox::with_input(&hiss(1, 44_100));
    sandbox.write_wav("half.wav", &scaled(&hiss(1, 44_100), 0.5), 1);
    let values: serde_json::Value = serde_json::from_str(&sandbox.run("measure in.wav half.wav --json")).unwrap();
    assert!((values["spectrum"].as_f64().unwrap() - 6.02).abs() < 0.02 && values["stereo"].is_null());
}

#[test]
fn measure_takes_folders_and_a_file_of_several_pieces() {
    let sandbox = Sandbox::new();
    let sound = hiss(1, 44_100);
    // At so high a rate, twelve seconds are more than a piece. Only the second piece is 6 dB too quiet.
    let long = "sox -V1 -R -n -r 384000 -c 2 -b 16 loud.wav synth 6 whitenoise vol 0.3";
    for (name, gain) in [("a.wav", 1.0), ("inner/b.wav", 0.25)] {
        sandbox.write_wav(&format!("sounds/{name}"), &sound, 1);
        sandbox.write_wav(&format!("sounds/slow/{name}"), &scaled(&sound, gain), 1);
    }
    sandbox.shell(&format!(
        "{long} && sox loud.wav loud.wav sounds/long.wav && sox loud.wav -v 0.5 loud.wav sounds/slow/long.flac"
    ));
    let report: serde_json::Value = serde_json::from_str(&sandbox.run("measure sounds sounds/slow --json")).unwrap();
    let errors = [("a.wav", 0.0), ("inner/b.wav", 12.04), ("long.wav", 6.02 / 2f64.sqrt())];
    let is_near = |found: &serde_json::Value, wanted: f64| (found["spectrum"].as_f64().unwrap() - wanted).abs() < 0.05;
    assert!(errors.iter().all(|&(name, wanted)| is_near(&report["files"][name], wanted)), "{report}");
    assert!(is_near(&report["mean"], errors.iter().map(|error| error.1).sum::<f64>() / 3.0));
    assert_eq!(report["worst"]["spectrum"], serde_json::json!(["inner/b.wav", "long.wav"]));
    sandbox.shell("rm sounds/long.wav sounds/slow/a.wav");
    assert!(sandbox.fails("measure sounds sounds/slow").contains("holds no result for a.wav"));
}

#[test]
fn measure_stretches_a_folder_itself_and_names_the_worst() {
    let sandbox = Sandbox::new();
    sandbox.write_wav("sounds/hiss.wav", &hiss(1, 22_050), 1);
    sandbox.write_wav("sounds/tone.wav", &tone(440.0, 22_050, RATE), 1);
    sandbox.run("stretch sounds slow --factor 4");
    let own = sandbox.run("measure sounds --factor 4 --worst 1");
    assert_eq!(own, sandbox.run("measure sounds slow --worst 1"));
    let named = Vec::from_iter(own.lines().filter(|line| line.starts_with("smear")));
    assert!(matches!(named[..], [only] if only.contains("hiss.wav")), "{own}");
    assert!(sandbox.fails("measure sounds").contains("OUT"));
}

#[test]
fn ratings_pool_files_as_listeners() {
    let sandbox = Sandbox::new();
    for (name, score) in [("a.csv", 60), ("b.csv", 70), ("c.csv", 80)] {
        sandbox.write(
            name,
            format!(
                "listener,sound,factor,method,repeat,score\n,rain,8,hybrid,1,{}\n,rain,8,hybrid,2,{}\n",
                score - 5,
                score + 5
            ),
        );
    }
    let table = sandbox.run("ratings a.csv b.csv c.csv --quiet");
    assert_eq!(
        table.lines().nth(1).unwrap().split_whitespace().collect::<Vec<_>>(),
        ["8", "rain", "hybrid", "70.0", "±", "24.8", "3"]
    );
    assert!(sandbox.bytes("ratings.png").starts_with(b"\x89PNG"));
    sandbox.refuses("ratings a.csv ./a.csv", "given twice");
}
