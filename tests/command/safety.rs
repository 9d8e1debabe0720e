use crate::sandbox::{Sandbox, wait_until};
use crate::signals::*;

#[test]
fn bad_input_gets_one_line_and_leaves_nothing() {
    let sandbox = Sandbox::with_input(&hiss(1, 5000));
    sandbox.write("empty.wav", "");
    sandbox.write("text.wav", "These are not the samples.");
    sandbox.write("back.txt", "100 200\n# a comment\n90 300\n");
    sandbox.write("late.txt", "5s 5s\n6s 9s\n");
    sandbox.write_wav("none.wav", &[], 1);
    sandbox.write_wav("wide.wav", &[0.0; 33], 33);
    for (line, cause) in [
        ("missing.wav out.wav --factor 2", "missing.wav: No such file"),
        ("empty.wav out.wav --factor 2", "empty.wav: the file is empty"),
        ("text.wav out.wav --factor 2", "text.wav: not audio"),
        ("none.wav out.wav --factor 2", "none.wav: the file holds no sound"),
        ("wide.wav out.wav --factor 2", "from 1 to 32"),
        ("in.wav out.mp3 --factor 2", "out.mp3: the output must end in .wav or .flac"),
        ("in.wav no/out.wav --factor 2", "no/out.wav: cannot write there"),
        ("in.wav out.wav", "say how far to stretch"),
        ("in.wav out.wav --factor 0", "positive number"),
        ("in.wav out.wav --factor -2", "positive number"),
        ("in.wav out.wav --factor nan", "positive number"),
        ("in.wav out.wav --factor 10001", "to 10000"),
        ("in.wav out.wav --factor 2 --duration 3", "cannot be used with"),
        ("in.wav out.wav --factor 2 --start 9", "past the end"),
        ("in.wav out.wav --freeze 9 --duration 1", "past the end"),
        ("in.wav out.wav --freeze 0 --duration 999999999", "on the disk"),
        ("in.wav out.wav --timemap back.txt", "back.txt: line 3"),
        ("in.wav out.wav --ramp 5s=1,6s=8", "--ramp"),
        ("in.wav out.wav --timemap late.txt", "late.txt"),
        ("in.wav out.wav --factor 2 --blur 1 --gain transients=-6", "--gain transients"),
        ("in.wav out.wav --factor 2 --method pv --sync amdf", "--method pv does not use --sync"),
        ("in.wav out.wav --factor 2 --method wsola --stems parts", "does not use --stems"),
        ("in.wav out.wav --factor 2 --noise white --beam 4", "--noise white does not use --beam"),
        ("in.wav out.wav --factor 2 --model in.wav", "in.wav: not a dilato model"),
    ] {
        sandbox.refuses(&format!("stretch {line}"), cause);
    }
    if !cfg!(feature = "cuda") {
        sandbox.refuses("stretch in.wav out.wav --factor 2 --device cuda", "--features cuda");
    }
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let sandbox = Sandbox::with_input(&hiss(1, 1000));
    sandbox.shell("ln -s in.wav soft.wav; ln in.wav hard.wav; mkdir two; cp in.wav two/noise.wav");
    for output in ["in.wav", "two/../in.wav", "soft.wav", "hard.wav"] {
        sandbox.refuses(&format!("stretch in.wav {output} --factor 2"), "would overwrite the input");
    }
    sandbox.refuses("decompose two/noise.wav two", "would overwrite the input");
    assert_eq!(sandbox.samples("in.wav"), hiss(1, 1000));
}

#[test]
fn ctrl_c_leaves_an_older_output_untouched() {
    let sandbox = Sandbox::with_input(&hiss(1, 20_000));
    sandbox.write("out.wav", "older");
    let mut child = sandbox.command("stretch in.wav out.wav --factor 10000 --force").spawn().unwrap();
    wait_until(|| sandbox.names("").iter().any(|name| name.starts_with('.') && !sandbox.bytes(name).is_empty()));
    sandbox.shell(&format!("kill -INT {}", child.id()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!((sandbox.names(""), sandbox.text("out.wav")), (vec!["in.wav".into(), "out.wav".into()], "older".into()));
}

#[test]
fn a_failed_write_leaves_an_older_output_untouched() {
    let sandbox = Sandbox::with_input(&hiss(1, 20_000));
    sandbox.write("out.wav", "older");
    // A limit on the file's size stands in for a full disk.
    let message = sandbox.shell("trap '' XFSZ; ulimit -f 20; ! dilato stretch in.wav out.wav --factor 4 --force");
    assert!(message.starts_with("error: out.wav"), "{message}");
    assert_eq!((sandbox.names("").len(), sandbox.text("out.wav")), (2, "older".into()));
}
