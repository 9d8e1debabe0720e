use crate::sandbox::{Sandbox, wait_until};
use crate::signals::*;

const CONFIG: &str = include_str!("../formats/v1/config.toml");

/// With `tiny.toml`, and a dataset `data` of hiss.
fn prepared() -> Sandbox {
    let sandbox = Sandbox::new();
    (0..3).for_each(|seed| sandbox.write_wav(&format!("sounds/{seed}.wav"), &hiss(seed, 12_000), 1));
    sandbox.write("tiny.toml", CONFIG);
    sandbox.run("dataset data --folder sounds");
    sandbox
}

fn weights(sandbox: &Sandbox, run: &str) -> Vec<(String, Vec<u8>)> {
    let bytes = sandbox.bytes(&format!("{run}/model.safetensors"));
    let file = safetensors::SafeTensors::deserialize(&bytes).unwrap();
    let mut tensors: Vec<_> = file.iter().map(|(name, view)| (name.to_string(), view.data().to_vec())).collect();
    tensors.sort();
    tensors
}

fn column(sandbox: &Sandbox, run: &str, index: usize) -> Vec<f64> {
    sandbox
        .text(&format!("{run}/losses.csv"))
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(index).unwrap().parse().unwrap())
        .collect()
}

#[test]
fn a_resumed_run_has_the_same_weights_bit_for_bit() {
    let sandbox = prepared();
    sandbox.run("train tiny.toml --data data --out whole --steps 20");
    sandbox.run("train tiny.toml --data data --out halves --steps 10");
    assert!(weights(&sandbox, "whole") != weights(&sandbox, "halves"));
    sandbox.refuses("train tiny.toml --data data --out halves --steps 20", "add --resume");
    sandbox.shell("RAYON_NUM_THREADS=1 dilato train tiny.toml --data data --out halves --steps 20 --resume");
    assert!(weights(&sandbox, "whole") == weights(&sandbox, "halves"));
}

#[test]
fn a_network_too_large_for_a_cpu_takes_steps_and_generates_nothing() {
    let sandbox = prepared();
    sandbox.write("large.toml", CONFIG.replace("\nchannels = 16", "\nchannels = 512"));
    assert!(sandbox.run("train large.toml --data data --out run --steps 1").contains("needs a GPU"));
    sandbox.run("train large.toml --data data --out run --steps 2 --resume");
    assert_eq!(column(&sandbox, "run", 0), [1.0, 2.0]);
    assert!(sandbox.text("run/losses.csv").ends_with(",,\n") && !sandbox.path("run/validation-4x.wav").exists());
}

#[test]
fn a_run_that_is_killed_and_interrupted_ends_on_the_same_weights() {
    let (sandbox, mut random) = (prepared(), fastrand::Rng::with_seed(1));
    sandbox.run("train tiny.toml --data data --out whole");
    let checkpoint = || std::fs::read(sandbox.path("broken/checkpoint.safetensors")).ok();
    for signal in ["KILL", "KILL", "INT", "KILL", "KILL"] {
        let before = checkpoint();
        let mut child = sandbox
            .command("train tiny.toml --data data --out broken --resume")
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        wait_until(|| checkpoint() != before || sandbox.path("broken/validation.wav").exists());
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..20_000)));
        sandbox.shell(&format!("kill -{signal} {}", child.id()));
        child.wait().unwrap();
    }
    sandbox.run("train tiny.toml --data data --out broken --resume");
    assert!(weights(&sandbox, "whole") == weights(&sandbox, "broken"));

    // Whitened hiss is Gaussian with unit variance, and a 16-bit step is 1/512.
    let entropy = 0.5 * (std::f64::consts::TAU * std::f64::consts::E).ln() + 512f64.ln();
    let losses = column(&sandbox, "broken", 1);
    assert!((losses[1] - entropy).abs() < 0.05, "{losses:?}");
    assert!(sandbox.bytes("broken/losses.png").starts_with(b"\x89PNG"));
    assert_eq!(sandbox.samples("broken/validation-4x.wav").len(), 4 * sandbox.samples("broken/validation.wav").len());
}

#[test]
fn a_loss_that_is_not_finite_keeps_the_last_good_checkpoint() {
    let sandbox = prepared();
    sandbox.write("wild.toml", CONFIG.replace("learning_rate = 0.01", "learning_rate = 1e30"));
    assert!(sandbox.fails("train wild.toml --data data --out wild").contains("not finite"));
    sandbox.run("stretch sounds/0.wav out.wav --factor 2 --model wild/model.safetensors");
    assert!(
        (level_db(&sandbox.samples("out.wav")) - level_db(&hiss(0, 12_000))).abs() < 3.0,
        "{}",
        level_db(&sandbox.samples("out.wav"))
    );
}

#[test]
fn every_conditioning_trains_and_runs_on_both_engines() {
    let sandbox = prepared();
    for conditioning in ["cqt", "mel", "linear"] {
        sandbox.write("raw.toml", CONFIG.replace("excitation\"", "waveform\"").replace("texture", conditioning));
        sandbox.run(&format!("train raw.toml --data data --out {conditioning} --steps 3"));
        let [kernel, candle] = ["kernel", "candle"].map(|engine| {
            let model = format!("--model {conditioning}/model.safetensors --engine {engine}");
            sandbox.run(&format!("stretch sounds/0.wav out.wav --factor 2 --end 0.05 {model}"));
            level_db(&sandbox.samples("out.wav"))
        });
        assert!((kernel - candle).abs() < 1.0 && kernel > -40.0, "{conditioning}: {kernel} and {candle}");
    }
}

#[test]
fn fine_tuning_starts_from_the_built_in_model_or_a_named_one() {
    let sandbox = prepared();
    sandbox.write("shipped/model.safetensors", dilato_models::DEFAULT);
    let (model, schedule) = (CONFIG.find("[model]").unwrap(), CONFIG.find("[schedule]").unwrap());
    sandbox.write("still.toml", [&CONFIG[..model], &CONFIG[schedule..]].concat().replace("_rate = 0.0", "_rate = 0 #"));
    sandbox.run("train still.toml --data data --out built-in --steps 1");
    assert!(weights(&sandbox, "built-in") == weights(&sandbox, "shipped"));
    sandbox.run("train tiny.toml --data data --out tiny --steps 1");
    sandbox.run("train still.toml --data data --out named --steps 1 --from tiny/model.safetensors");
    assert!(weights(&sandbox, "named") == weights(&sandbox, "tiny"));
}

#[test]
fn corpora_are_balanced_and_the_last_fold_is_left_out() {
    let sandbox = Sandbox::new();
    for index in 0..12 {
        let sound = [hiss(index, 15_360), vec![0.0; 30_000]].concat();
        sandbox.write_wav(
            &format!("esc/audio/{}-{}-{}-10.wav", index / 2 % 5 + 1, index / 2, ["A", "B"][index as usize % 2]),
            &sound,
            1,
        );
        sandbox.write_wav(&format!("fsl/audio/wav/{index}_1.wav.wav"), &hiss(index, 60_000), 2);
        sandbox.write_wav(&format!("lj/LJSpeech-1.1/wavs/LJ001-{index:04}.wav"), &hiss(index, 20_000), 1);
    }
    sandbox.write("mine/broken.wav", "RIFF");
    let messages = sandbox.run("dataset data --esc50 esc --loops fsl --ljspeech lj --folder mine --hours 0.0025");
    assert!(messages.contains("broken.wav") && messages.contains("skipped: 1"), "{messages}");

    let manifest: serde_json::Value = serde_json::from_str(&sandbox.text("data/manifest.json")).unwrap();
    assert_eq!((&manifest["version"], &manifest["analysis"]), (&2.into(), &2.into()));
    let clips = manifest["clips"].as_array().unwrap();
    let seconds = |corpus: &str| {
        clips.iter().filter(|c| c["corpus"] == corpus).map(|c| c["frames"].as_f64().unwrap() / 44_100.0).sum::<f64>()
    };
    assert!(["esc50", "loops", "ljspeech"].iter().all(|corpus| (seconds(corpus) - 3.0).abs() < 0.7));
    for clip in clips.iter().filter(|clip| clip["corpus"] == "esc50") {
        assert!(!clip["recording"].as_str().unwrap().starts_with('5') && clip["frames"].as_u64().unwrap() < 22_000);
        assert!(clips.iter().all(|other| other["group"] != clip["group"] || other["validation"] == clip["validation"]));
    }
}
