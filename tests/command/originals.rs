//! Ways in which a file could be lost.

use crate::sandbox::{Sandbox, wait_until};
use crate::signals::*;

const BY_TWO: &str = "--factor 2 --method wsola";

/// With a different recording under each name.
fn recordings(names: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    (1..).zip(names).for_each(|(seed, name)| sandbox.write_wav(name, &hiss(seed, 30_000), 1));
    sandbox
}

#[test]
fn a_second_take_is_replaced_only_by_force_and_an_input_never() {
    let sandbox = recordings(&["take1.wav", "take2.wav"]);
    let second = sandbox.bytes("take2.wav");
    sandbox.refuses(&format!("stretch take1.wav take2.wav {BY_TWO}"), "take2.wav: is not replaced");
    sandbox.refuses(&format!("stretch take2.wav take2.wav {BY_TWO} --force"), "overwrite the input");
    sandbox.write("model.wav", include_bytes!("../formats/v2/run/model.safetensors"));
    sandbox.refuses("stretch take1.wav model.wav --factor 2 --model model.wav --force", "overwrite the input");
    assert!(sandbox.bytes("take2.wav") == second);
    sandbox.run(&format!("stretch take1.wav take2.wav {BY_TWO} --force"));
    assert_eq!(sandbox.samples("take2.wav").len(), 60_000);
}

#[test]
fn every_kind_of_output_is_written_again_until_it_is_edited() {
    let sandbox = recordings(&["in.wav", "two/a.wav", "two/b.wav"]);
    sandbox.write("r.csv", "listener,sound,factor,method,score\nA,rain,4,hybrid,50\n");
    sandbox.shell("ffmpeg -v error -f lavfi -i color=s=16x16:d=0.6 -i in.wav -c:a pcm_s16le in.mov");
    let outputs =
        ["o.wav", "o.flac", "o.mov", "o.mp4", "o.mkv"].map(|name| (format!("stretch in.mov {name} {BY_TWO}"), name));
    let others = [
        ("stretch in.wav a.wav --factor 2 --plot a.png", "a.png"),
        ("stretch in.wav b.wav --factor 2 --save-map map.txt", "map.txt"),
        ("stretch in.wav c.wav --factor 2 --stems stems", "stems/noise.wav"),
        ("decompose in.wav parts", "parts/sines.wav"),
        ("compare in.wav page --factor 2 --methods wsola", "page/index.html"),
        ("ratings r.csv --plot scores.png", "scores.png"),
    ];
    for (line, file) in outputs.into_iter().chain(others.map(|(line, file)| (line.into(), file))) {
        sandbox.write(file, "");
        (0..2).for_each(|_| drop(sandbox.run(&line)));
        let mut edited = sandbox.bytes(file);
        *edited.last_mut().unwrap() ^= 1;
        sandbox.write(file, &edited);
        sandbox.refuses(&line, &format!("{file}: is not replaced"));
        assert!(sandbox.bytes(file) == edited);
        sandbox.run(&format!("{line} --force"));
        assert!(sandbox.bytes(file) != edited);
    }
    sandbox.write("data/clips/000001.wav", "mine");
    sandbox.refuses("dataset data --folder two", "000001.wav: is not replaced");
}

#[cfg(target_os = "linux")]
#[test]
fn on_a_terminal_it_asks() {
    let sandbox = recordings(&["a.wav", "b.wav"]);
    for (answer, frames) in [("", 30_000), ("n", 30_000), ("y", 60_000)] {
        let said = sandbox.shell(&format!("echo {answer} | script -qc \"$0 stretch a.wav b.wav {BY_TWO}\" /dev/null"));
        assert!(said.contains("Replace it? [y/N/all]"), "{said}");
        assert_eq!(sandbox.samples("b.wav").len(), frames);
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_is_saved_during_the_work_is_kept_and_so_is_the_work() {
    let sandbox = recordings(&["in.wav"]);
    let save = "until ls -A | grep -q ^.dilato; do sleep 0.01; done; echo mine > out.wav";
    let feed = format!("{{ head -c 100000 in.wav; {save}; tail -c +100001 in.wav; }}");
    let message = sandbox.shell(&format!("! {feed} | dilato stretch - out.wav {BY_TWO}"));
    assert_eq!(
        (sandbox.text("out.wav"), sandbox.samples("out.new1.wav").len()),
        ("mine\n".into(), 60_000),
        "{message}"
    );
}

#[test]
fn a_recording_in_the_input_folder_is_not_replaced_and_stops_only_its_own_job() {
    let sandbox = recordings(&["takes/a.wav", "takes/b.wav", "takes/tuesday/a.wav", "takes/parts/b/noise.wav"]);
    let before = ["takes/tuesday/a.wav", "takes/parts/b/noise.wav"].map(|name| (name, sandbox.bytes(name)));
    let message = sandbox.fails(&format!("stretch takes takes/tuesday {BY_TWO}"));
    assert!(message.contains("takes/tuesday/a.wav: the output would overwrite a recording"), "{message}");
    assert_eq!(sandbox.samples("takes/tuesday/b.wav").len(), 60_000);
    let message = sandbox.fails("stretch takes out --factor 1 --noise white --stems takes/parts");
    assert!(message.contains("takes/parts/b/noise.wav"), "{message}");
    assert!(before.iter().all(|(name, bytes)| sandbox.bytes(name) == *bytes));
}

#[test]
fn a_folder_job_replaces_its_own_outputs_until_they_are_edited() {
    let sandbox = recordings(&["takes/a.wav", "takes/in/b.wav"]);
    for factor in [2, 3] {
        sandbox.run(&format!("stretch takes takes/slow --factor {factor} --method wsola"));
        assert_eq!(sandbox.samples("takes/slow/in/b.wav").len(), factor * 30_000);
    }
    assert_eq!(sandbox.names("takes/slow"), ["a.wav", "in"]);
    let mut edited = sandbox.bytes("takes/slow/a.wav");
    edited[5000] ^= 1;
    sandbox.write("takes/slow/a.wav", &edited);
    assert!(sandbox.fails(&format!("stretch takes takes/slow {BY_TWO}")).contains("1 of 2 files failed"));
    assert!(sandbox.bytes("takes/slow/a.wav") == edited);

    // Outputs may lie beside their inputs.
    sandbox.shell("mkdir flac; ffmpeg -v error -i takes/a.wav flac/a.flac");
    for folders in ["flac flac", "flac flac", "takes/in out"] {
        sandbox.run(&format!("stretch {folders} {BY_TWO}"));
    }
    assert_eq!((sandbox.samples("flac/a.wav").len(), sandbox.names("out")), (60_000, vec!["b.wav".into()]));
}

#[test]
fn a_dataset_or_a_page_replaces_no_recording() {
    let names = ["mine/a.wav", "mine/b.wav", "mine/clips/000001.wav", "mine/page/01-a/00-original.wav"];
    let sandbox = recordings(&names);
    let before = names.map(|name| sandbox.bytes(name));
    sandbox.refuses("dataset mine --folder mine", "mine/clips/000001.wav: the output would overwrite");
    assert!(sandbox.fails("compare mine mine/page --factor 2 --methods wsola").contains("00-original.wav"));
    assert!(names.map(|name| sandbox.bytes(name)) == before);

    // A dataset that has no manifest was interrupted, and is made again.
    for _ in 0..2 {
        sandbox.shell("dilato dataset mine/data --folder mine; rm mine/data/manifest.json");
    }
}

#[test]
fn no_command_replaces_a_read_only_file() {
    let sandbox = recordings(&["in.wav", "two/a.wav", "two/b.wav"]);
    sandbox.run("dataset data --folder two");
    sandbox.write("r.csv", "listener,sound,factor,method,score\nA,rain,4,hybrid,50\n");
    for (line, file) in [
        ("stretch in.wav keep.wav --factor 2", "keep.wav"),
        ("stretch in.wav out.wav --factor 2 --plot keep.png", "keep.png"),
        ("decompose in.wav parts", "parts/noise.wav"),
        ("compare in.wav page --factor 2", "page/index.html"),
        ("ratings r.csv --plot scores.png", "scores.png"),
        ("train finetune --data data --out run", "run/validation.wav"),
    ] {
        sandbox.write(file, "older");
        sandbox.shell(&format!("chmod a-w {file}"));
        sandbox.refuses(line, &format!("{file}: is read-only"));
        assert_eq!(sandbox.text(file), "older");
    }
}

#[test]
fn a_clash_of_names_stops_only_itself() {
    let sandbox = recordings(&["in/a.wav", "in/a.aiff", "in/b.wav"]);
    let message = sandbox.fails(&format!("stretch in out {BY_TWO}"));
    assert_eq!(message.matches("in/a.aiff and in/a.wav would both be written here").count(), 1, "{message}");
    assert_eq!(sandbox.names("out"), ["b.wav"]);
}

#[cfg(unix)]
#[test]
fn an_unreadable_subfolder_stops_only_itself() {
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::process::CommandExt;
    const NOBODY: u32 = 65_534;
    let sandbox = recordings(&["in/a.wav", "in/locked/b.wav", "in/z.wav"]);
    sandbox.shell("cp \"$0\" dilato; chmod -R a+rwX .; chmod 0 in/locked");
    for (line, status, made) in [
        ("stretch in out --factor 2 --method wsola", 1, "out/z.wav"),
        ("compare in page --factor 2 --methods wsola", 1, "page/index.html"),
        ("dataset data --folder in", 0, "data/manifest.json"),
    ] {
        let mut command = sandbox.program(sandbox.path("dilato").to_str().unwrap());
        // Root may read anything.
        if sandbox.path("").metadata().unwrap().uid() == 0 {
            command.uid(NOBODY);
        }
        let output = command.args(line.split(' ')).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains("in/locked: cannot be read") && sandbox.path(made).exists(), "{line}: {message}");
        assert_eq!(output.status.code(), Some(status));
    }
    sandbox.shell("chmod 700 in/locked");
}

#[test]
fn an_interrupted_or_killed_compare_leaves_the_older_page() {
    let sandbox = recordings(&["in/a.wav"]);
    sandbox.write_wav("in/b.wav", &hiss(9, 400_000), 1);
    sandbox.run("compare in page --factor 1.5 --methods wsola");
    let contents = || sandbox.shell("cat page/index.html page/*/*.* page/*/blind/* | cksum");
    let (before, names) = (contents(), sandbox.names("page"));
    for signal in ["KILL", "INT"] {
        let stale = sandbox.names("page");
        let mut child = sandbox.command("compare in page --factor 6 --methods wsola,hybrid").spawn().unwrap();
        let is_staged =
            |name: &String| !stale.contains(name) && sandbox.path(&format!("page/{name}/01-a/02-hybrid.png")).exists();
        wait_until(|| sandbox.names("page").iter().any(is_staged));
        sandbox.shell(&format!("kill -{signal} {}", child.id()));
        assert!(!child.wait().unwrap().success());
        assert_eq!(contents(), before);
    }
    assert_eq!(sandbox.names("page"), names);
}

#[test]
fn the_next_run_clears_up_after_a_killed_one_but_not_beside_a_running_one() {
    let sandbox = Sandbox::with_input(&hiss(1, 20_000));
    sandbox.write(".dilato-notes.txt", "mine");
    let mut child = sandbox.command("stretch in.wav long.wav --factor 10000").spawn().unwrap();
    wait_until(|| sandbox.names("").iter().filter(|name| !sandbox.bytes(name).is_empty()).count() == 3);
    sandbox.run(&format!("stretch in.wav out.wav {BY_TWO}"));
    let beside_it = sandbox.names("").len();
    child.kill().and_then(|()| child.wait()).unwrap();
    sandbox.run(&format!("stretch in.wav out.wav {BY_TWO}"));
    assert_eq!(
        (beside_it, sandbox.names("")),
        (4, [".dilato-notes.txt", "in.wav", "out.wav"].map(String::from).into())
    );
}

#[test]
fn it_also_clears_up_the_copy_of_a_pipe() {
    let sandbox = Sandbox::with_input(&hiss(1, 20_000));
    sandbox.write("temp/other", "");
    let mut command = sandbox.command("stretch - out.wav --duration 1");
    let mut child = command.env("TMPDIR", sandbox.path("temp")).stdin(std::process::Stdio::piped()).spawn().unwrap();
    wait_until(|| {
        sandbox
            .names("temp")
            .iter()
            .any(|name| name.starts_with('.') && sandbox.names(&format!("temp/{name}")).len() == 2)
    });
    child.kill().and_then(|()| child.wait()).unwrap();
    sandbox.shell("cat in.wav | TMPDIR=$PWD/temp dilato stretch - out.wav --duration 1");
    assert_eq!(sandbox.names("temp"), ["other"]);
}

/// Disks that fail, by a library that stands in for two of the system's functions.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod failing_disks {
    use super::*;

    fn sandbox() -> Sandbox {
        let sandbox = recordings(&["in.wav", "two/a.wav", "two/b.wav"]);
        sandbox.write("disk.c", include_str!("failing_disk.c"));
        sandbox.write("out.wav", "older");
        sandbox.shell("cc -shared -fPIC disk.c -o disk.so");
        sandbox
    }

    /// With the shell's `!` before `fault` if the command is to fail.
    fn on(sandbox: &Sandbox, fault: &str, line: &str) -> String {
        sandbox.shell(&format!("{fault} LD_PRELOAD=./disk.so dilato {line}"))
    }

    #[test]
    fn no_sync_and_a_rename_that_fails_at_first_are_no_failure() {
        let sandbox = sandbox();
        for (fault, factor) in [("SYNC_ERROR=95", 2), ("SYNC_ERROR=22", 3), ("FAILED_RENAMES=3", 4)] {
            on(&sandbox, fault, &format!("stretch in.wav out.wav --factor {factor} --method wsola --force"));
            assert_eq!(sandbox.samples("out.wav").len(), factor * 30_000);
        }
    }

    #[test]
    fn a_render_that_cannot_be_put_in_place_is_kept() {
        let sandbox = sandbox();
        for (fault, kept) in [("! FAILED_RENAMES=999", "out.new1.wav"), ("! SYNC_ERROR=5", "out.new2.wav")] {
            let message = on(&sandbox, fault, &format!("stretch in.wav out.wav {BY_TWO} --force"));
            assert!(message.contains(&format!("kept as {kept}")), "{message}");
            assert_eq!((sandbox.samples(kept).len(), sandbox.text("out.wav")), (60_000, "older".into()));
        }
        // The first of three stems fails, and the others are still put in place.
        let message = on(&sandbox, "! FAILED_RENAMES=8", "decompose in.wav parts");
        assert_eq!(sandbox.names("parts"), ["noise.wav", "sines.new1.wav", "transients.wav"], "{message}");
        assert!(sandbox.names("").iter().all(|name| !name.starts_with('.')));
    }

    #[test]
    fn so_is_a_checkpoint() {
        let sandbox = sandbox();
        sandbox.run("dataset data --folder two");
        sandbox.run("train finetune --data data --out run --steps 1");
        let message = on(&sandbox, "! FAILED_RENAMES=8", "train finetune --data data --out run --steps 1 --resume");
        assert!(message.contains("kept as run/checkpoint.new1.safetensors"), "{message}");
        sandbox.shell("mv run/checkpoint.new1.safetensors run/checkpoint.safetensors");
        sandbox.run("train finetune --data data --out run --steps 1 --resume");
    }
}
