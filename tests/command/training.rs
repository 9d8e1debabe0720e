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

pub fn weights(sandbox: &Sandbox, run: &str) -> Vec<(String, Vec<u8>)> {
    let bytes = sandbox.bytes(&format!("{run}/model.safetensors"));
    let file = safetensors::SafeTensors::deserialize(&bytes).unwrap();
    let mut tensors: Vec<_> = file.iter().map(|(name, view)| (name.to_string(), view.data().to_vec())).collect();
    tensors.sort();
    tensors
}

/// Without its empty cells.
fn column(sandbox: &Sandbox, run: &str, index: usize) -> Vec<f64> {
    sandbox
        .text(&format!("{run}/losses.csv"))
        .lines()
        .skip(1)
        .filter_map(|line| line.split(',').nth(index).unwrap().parse().ok())
        .collect()
}

#[test]
fn a_resumed_run_has_the_same_weights_bit_for_bit() {
    let sandbox = prepared();
    sandbox.run("train tiny.toml --data data --out whole --steps 20");
    sandbox.run("train tiny.toml --data data --out halves --steps 10");
    assert!(weights(&sandbox, "whole") != weights(&sandbox, "halves"));
    sandbox.refuses("train tiny.toml --data data --out halves --steps 20", "add --resume");
    sandbox.shell("dilato train tiny.toml --data data --out halves --steps 20 --resume --threads 1");
    assert!(weights(&sandbox, "whole") == weights(&sandbox, "halves"));
}

#[test]
fn a_run_is_repeated_from_its_printed_configuration_and_its_seed() {
    let sandbox = prepared();
    assert_eq!(sandbox.run("train finetune --print"), include_str!("../../training/finetune.toml"));
    sandbox.write("seeded.toml", sandbox.run("train tiny.toml --print").replace("seed = 1", "seed = 7"));
    sandbox.run("train seeded.toml --data data --out first --steps 3 --threads 1");
    sandbox.run("train tiny.toml --data data --out second --steps 3 --threads 3 --seed 7");
    sandbox.run("train tiny.toml --data data --out other --steps 3");
    let model = sandbox.bytes("first/model.safetensors");
    assert!(
        model == sandbox.bytes("second/model.safetensors") && weights(&sandbox, "first") != weights(&sandbox, "other")
    );
    sandbox.refuses("train tiny.toml --data data --out second --resume", "whose seed is 7");

    let header = safetensors::SafeTensors::read_metadata(&model).unwrap().1;
    let record: serde_json::Value = serde_json::from_str(&header.metadata().as_ref().unwrap()["dilato"]).unwrap();
    assert_eq!(record["training"]["dilato"], env!("CARGO_PKG_VERSION"));
    assert_eq!(record["training"]["dataset"]["clips"], 3);
}

#[test]
fn a_run_can_be_followed_from_step_0_and_keeps_its_best_model() {
    let sandbox = prepared();
    // A rate that is far too high makes the model worse than it started.
    let config = CONFIG.replace("validation_steps = 60", "validation_steps = 2").replace("rate = 0.01", "rate = 0.9");
    sandbox.write("worse.toml", config.replace("warmup_steps = 2", "warmup_steps = 3"));
    assert!(sandbox.run("train worse.toml --data data --out run --steps 4").contains("step 0: validation"));
    assert_eq!(column(&sandbox, "run", 0), [0.0, 2.0, 4.0]);
    assert_eq!(sandbox.names("run/samples"), [0, 2, 4].map(|step| format!("step-000000{step}.wav")));
    assert!(sandbox.text("run/losses.csv").lines().next().unwrap().ends_with("seconds,learning_rate,gradient_norm"));
    let [losses, seconds, rates, norms] = [2, 8, 9, 10].map(|index| column(&sandbox, "run", index));
    assert!(seconds.is_sorted_by(|a, b| a < b) && norms.len() == 2 && norms.iter().all(|&norm| norm > 0.0));
    assert!((rates[0] - 0.45).abs() < 0.001 && (rates[1] - 0.9).abs() < 0.002, "{rates:?}");
    assert!(losses[0] < losses[1].min(losses[2]), "{losses:?}");
    assert!(String::from_utf8_lossy(&sandbox.bytes("run/best.safetensors")).contains(r#"\"steps\":0}"#));
}

#[test]
fn evaluate_ranks_one_step_below_a_trained_model_in_both_forms() {
    // An untrained network makes white noise, so this is pink.
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir sounds && for n in 0 1 2; do sox -R -n -r 44100 sounds/$n.wav synth 3 pinknoise vol 0.3 trim $n 0.7; done");
    sandbox.run("dataset data --folder sounds");
    let waveform =
        CONFIG.replace("excitation\"", "waveform\"").replace("texture", "cqt").replace("hiss = 0.9", "hiss = 0");
    for (form, config) in [("excitation", include_str!("../formats/v2/config.toml").into()), ("waveform", waveform)] {
        sandbox.write("form.toml", config);
        sandbox.run(&format!("train form.toml --data data --out {form}-1 --steps 1"));
        sandbox.run(&format!("train form.toml --data data --out {form}"));
    }
    let names = ["excitation-1", "excitation", "waveform-1", "waveform"].map(|run| format!("{run}/model.safetensors"));
    let report =
        sandbox.run(&format!("evaluate {} --data data --clips 1 --seeds 1 --excerpts 4 --json", names.join(" ")));
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    let of = |name: &str| report["models"].as_array().unwrap().iter().find(|model| model["name"] == name).unwrap();
    for [young, trained] in names.as_chunks().0.iter().map(|pair| pair.each_ref().map(|name| of(name))) {
        assert!(young["rank"].as_u64() > trained["rank"].as_u64(), "{young} {trained}");
    }
    // The sounds are steady, which white noise makes as well as chance allows.
    let figure = |name: &str, section: &str, key: &str| of(name)[section][key].as_f64().unwrap();
    assert!(figure("white noise", "stretch", "spectrum") < 1.5 && figure("built-in", "stretch", "spectrum") < 1.5);
    let [without, with] = ["stretch_without_envelope", "stretch"].map(|section| figure(&names[2], section, "spectrum"));
    assert!(without > with + 1.0, "{without} and {with}");

    let report = sandbox.run(&format!("evaluate {} --data data --test sounds --seeds 2 --excerpts 2 --json", names[2]));
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    assert_eq!([&report["clips"], &report["seeds"]], [3, 2]);
    let differences = report["differences"].as_array().unwrap();
    let of_the_young =
        differences.iter().find(|pair| pair["model"] == "built-in" && pair["less"] == *names[2]).unwrap();
    let gain = &of_the_young["stretch_without_envelope"]["spectrum"];
    let [mean, interval] = ["mean", "interval"].map(|key| gain[key].as_f64().unwrap());
    assert!(differences.len() == 3 && gain["recordings"] == 3 && mean + interval < -1.0, "{gain}");

    let flags = format!("--methods hybrid --noise white,morph --model mine={} --no-envelope", names[3]);
    sandbox.run(&format!("compare sounds/0.wav page --factor 2 {flags}"));
    let tracks = ["01-hybrid", "02-noise-white", "03-noise-morph", "04-mine"];
    let sounds = tracks.map(|track| sandbox.bytes(&format!("page/01-0/{track}.wav")));
    assert!(sounds[2..].iter().all(|sound| *sound != sounds[0]));
}

#[test]
fn a_network_too_large_for_a_cpu_takes_steps_and_generates_nothing() {
    let sandbox = prepared();
    sandbox.write("large.toml", CONFIG.replace("\nchannels = 16", "\nchannels = 512"));
    assert!(sandbox.run("train large.toml --data data --out run --steps 1").contains("needs a GPU"));
    sandbox.run("train large.toml --data data --out run --steps 2 --resume");
    assert_eq!(column(&sandbox, "run", 0), [0.0, 1.0, 2.0]);
    assert!(column(&sandbox, "run", 5).is_empty() && !sandbox.path("run/validation-4x.wav").exists());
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
fn a_weighted_gradient_trains_a_waveform_network_and_no_other() {
    let (sandbox, config) = (prepared(), include_str!("../formats/v3/weighted.toml"));
    sandbox.write("weighted.toml", config);
    sandbox.write("plain.toml", config.replace("true", "false"));
    for name in ["weighted", "plain"] {
        sandbox.run(&format!("train {name}.toml --data data --out {name} --steps 60"));
    }
    let spectrum_errors = column(&sandbox, "weighted", 7);
    assert!(spectrum_errors[1] < spectrum_errors[0] - 3.0, "{spectrum_errors:?}");
    assert!(weights(&sandbox, "weighted") != weights(&sandbox, "plain"));
    sandbox.write("wrong.toml", config.replace("waveform", "excitation"));
    sandbox.refuses("train wrong.toml --data data --out wrong", "only for a model whose target is the waveform");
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
fn a_model_that_does_not_suit_the_configuration_leaves_no_run_behind() {
    let (sandbox, config) = (prepared(), include_str!("../formats/v3/weighted.toml"));
    sandbox.write("shipped.safetensors", dilato_models::DEFAULT);
    sandbox.refuses("train tiny.toml --data data --out run --from shipped.safetensors", "[model] describes");
    let (model, schedule) = (config.find("[model]").unwrap(), config.find("[schedule]").unwrap());
    sandbox.write("weighted.toml", [&config[..model], &config[schedule..]].concat());
    for parent in ["", "--from shipped.safetensors"] {
        sandbox.refuses(&format!("train weighted.toml --data data --out run {parent}"), "target is the waveform");
    }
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
    assert_eq!((&manifest["version"], &manifest["analysis"]), (&2.into(), &3.into()));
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

#[test]
fn a_run_that_gained_nothing_says_so() {
    let sandbox = prepared();
    // So small a step changes no weight.
    let still = |line: &str| match line.split_once("learning_rate") {
        Some((which, _)) => format!("{which}learning_rate = 1e-30\n"),
        None => format!("{line}\n"),
    };
    sandbox.write("still.toml", CONFIG.lines().map(still).collect::<String>());
    assert!(sandbox.run("train still.toml --data data --out still --steps 2").contains("the run gained nothing"));
}

#[test]
fn a_recording_keeps_its_side_among_others_and_under_another_name() {
    let sandbox = Sandbox::new();
    let validated = |dataset: &str| {
        sandbox.run(&format!("dataset {dataset} --folder sounds"));
        let manifest: serde_json::Value =
            serde_json::from_str(&sandbox.text(&format!("{dataset}/manifest.json"))).unwrap();
        let clips =
            manifest["clips"].as_array().unwrap().iter().enumerate().filter(|(_, clip)| clip["validation"] == true);
        Vec::from_iter(clips.map(|(index, _)| sandbox.samples(&format!("{dataset}/clips/{index:06}.wav"))))
    };
    (0..30).for_each(|seed| sandbox.write_wav(&format!("sounds/{seed}.wav"), &hiss(seed, 12_000), 1));
    let first = validated("first");
    (0..30).for_each(|seed| sandbox.write_wav(&format!("sounds/0 copy of {seed}.wav"), &hiss(seed, 12_000), 1));
    let second = validated("second");
    assert!(!first.is_empty() && second.len() == 2 * first.len() && second.iter().all(|clip| first.contains(clip)));
}
