//! `tests/formats` holds a file of each format in each version. They must open in every later release, so never remake them.

use crate::sandbox::Sandbox;
use crate::signals::*;

fn stored() -> Sandbox {
    of_version(1)
}

fn of_version(version: u32) -> Sandbox {
    let sandbox = Sandbox::with_input(&hiss(1, 5000));
    let copied = sandbox
        .program("cp")
        .args(["-R", &format!("{}/tests/formats/v{version}/.", env!("CARGO_MANIFEST_DIR")), "."])
        .status();
    assert!(copied.unwrap().success());
    sandbox
}

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).rposition(|window| window == old.as_bytes()).unwrap();
    [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
}

#[test]
fn files_of_every_version_open() {
    [1, 2, 3, 4].map(of_version).iter().for_each(assert_all_opens);
}

fn assert_all_opens(sandbox: &Sandbox) {
    sandbox.run("stretch in.wav out.wav --factor 4 --model run/model.safetensors");
    assert!((level_db(&sandbox.samples("out.wav")) - level_db(&hiss(1, 5000))).abs() < 1.0);
    sandbox.run("train config.toml --data dataset --out run --resume --steps 62");
    let steps: Vec<String> =
        sandbox.text("run/losses.csv").lines().map(|line| line.split(',').next().unwrap().into()).collect();
    assert_eq!(steps[steps.len() - 2..], ["60", "62"]);
}

#[test]
fn only_a_dataset_of_an_older_analysis_trains_with_a_warning() {
    let sandbox = stored();
    assert!(sandbox.run("train config.toml --data dataset --out old --steps 1").contains("prepared by analysis 1"));
    let manifest = include_str!("../formats/dataset-v2/manifest.json");
    sandbox.write("dataset/manifest.json", manifest);
    assert!(sandbox.run("train config.toml --data dataset --out later --steps 1").contains("prepared by analysis 2"));
    sandbox.write("dataset/manifest.json", manifest.replace(r#""analysis": 2"#, r#""analysis": 3"#));
    assert!(!sandbox.run("train config.toml --data dataset --out new --steps 1").contains("analysis"));
    // Version 2 changed only the manifest.
    let renumbered = replaced(&sandbox.bytes("old/model.safetensors"), r#"analysis\":1"#, r#"analysis\":3"#);
    assert_eq!(renumbered, sandbox.bytes("new/model.safetensors"));
}

#[test]
fn a_truncated_foreign_or_newer_file_says_so() {
    let (stretch, train) = (
        "stretch in.wav out.wav --factor 2 --model run/model.safetensors",
        "train config.toml --data dataset --out run --resume",
    );
    for (name, line, version) in [
        ("run/model.safetensors", stretch, r#"version\":"#),
        ("run/checkpoint.safetensors", train, r#"version\":"#),
        ("dataset/manifest.json", train, r#"version": "#),
    ] {
        let sandbox = stored();
        let bytes = sandbox.bytes(name);
        for (damaged, cause) in [
            (bytes[..100].to_vec(), "the file is truncated"),
            (bytes[..bytes.len() - 5].to_vec(), "the file is truncated"),
            (b"Something else entirely".to_vec(), "not a dilato"),
            (replaced(&bytes, &format!("{version}1"), &format!("{version}9")), "format version 9 is newer"),
        ] {
            sandbox.write(name, damaged);
            sandbox.refuses(line, &format!("{name}: {cause}"));
        }
    }
    let sandbox = stored();
    sandbox.refuses(
        "stretch in.wav out.wav --factor 2 --model run/checkpoint.safetensors",
        "a dilato checkpoint, not a model",
    );
}

#[test]
fn a_damaged_checkpoint_is_refused_and_the_model_is_kept() {
    for version in [1, 2, 3, 4] {
        let sandbox = of_version(version);
        let [bytes, model] = ["checkpoint", "model"].map(|name| sandbox.bytes(&format!("run/{name}.safetensors")));
        let mut damaged = vec![[&bytes[..bytes.len() / 2], &vec![0; bytes.len().div_ceil(2)]].concat()];
        if version >= 3 {
            damaged.push(replaced(&bytes, r#"step\":60"#, r#"step\":50"#));
            damaged.push(bytes.clone());
            damaged[2][bytes.len() / 2] ^= 1;
        }
        for bytes in damaged {
            sandbox.write("run/checkpoint.safetensors", bytes);
            sandbox.refuses("train config.toml --data dataset --out run --resume", "checkpoint.safetensors: damaged");
            assert!(sandbox.bytes("run/model.safetensors") == model);
        }
    }
}

#[test]
fn a_run_goes_on_with_what_its_built_in_name_stood_for_when_it_began() {
    let sandbox = stored();
    sandbox.run("train config.toml --data dataset --out whole --steps 4");
    sandbox.run("train config.toml --data dataset --out old --steps 2");
    let said = sandbox.run("train paper-small --data dataset --out old --steps 4 --resume");
    assert!(said.contains("goes on with its own configuration"), "{said}");
    assert!(crate::training::weights(&sandbox, "old") == crate::training::weights(&sandbox, "whole"));
}

#[test]
fn a_model_past_the_limits_is_refused_by_its_header() {
    let sandbox = stored();
    let bytes = sandbox.bytes("run/model.safetensors");
    let (length, rest) = bytes.split_first_chunk().unwrap();
    let (header, tensors) = rest.split_at(u64::from_le_bytes(*length) as usize);
    let header = String::from_utf8_lossy(header).replace(r#"stacks\":1"#, r#"stacks\":4000000000000"#);
    sandbox.write("huge.safetensors", [&(header.len() as u64).to_le_bytes(), header.as_bytes(), tensors].concat());
    sandbox.refuses("stretch in.wav out.wav --factor 2 --model huge.safetensors", "outside the limits");
}

#[test]
fn a_fault_in_a_configuration_names_its_key() {
    let sandbox = stored();
    for (old, new, cause) in [
        ("warmup_steps", "warmup_step", "line 15: unknown field `warmup_step`"),
        ("version = 1", "version = 99", "version 99 is newer"),
        ("version = 1", "version = -1", "version is -1"),
        ("shards = 2", "shards = 0", "shards is 0"),
        ("stacks = 1", "stacks = 1\nlevels = 9", "levels is 9"),
        ("stacks = 1", "stacks = 1\nlevels = 4", "levels is only for a waveform"),
        ("stacks = 1", "stacks = 1\npre_emphasis = nan", "pre_emphasis is NaN"),
    ] {
        sandbox.write("bad.toml", sandbox.text("config.toml").replace(old, new));
        sandbox.refuses("train bad.toml --data dataset --out new", &format!("bad.toml: {cause}"));
    }
    for name in ["default", "finetune", "paper", "paper-small"] {
        sandbox.refuses(&format!("train {name} --data nowhere --out new"), "nowhere: not a prepared dataset");
    }
}

#[test]
fn a_levelled_model_follows_any_level_with_no_envelope() {
    let sandbox = of_version(4);
    let error = |gain: f32| {
        sandbox.write_wav("in.wav", &scaled(&hiss(1, 20_000), gain), 1);
        sandbox.run("stretch in.wav out.wav --factor 4 --model run/model.safetensors --no-envelope");
        level_db(&sandbox.samples("out.wav")) - level_db(&sandbox.samples("in.wav"))
    };
    let errors = [1.0, 0.003].map(error);
    assert!(errors[0].abs() < 3.0 && (errors[0] - errors[1]).abs() < 0.5, "{errors:?}");
}
