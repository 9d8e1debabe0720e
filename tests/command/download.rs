//! The download script, against a server of our own.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use crate::sandbox::Sandbox;

/// From a mirror. Fails with what the script said.
fn download(sandbox: &Sandbox, corpus: &str, url: &str, checksum: Option<&str>) -> Result<(), String> {
    let mut script = sandbox.program("bash");
    script.args([concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/download.sh"), "corpora", corpus]);
    script.envs(checksum.map(|checksum| (format!("{}_CHECKSUM", corpus.to_uppercase()), checksum)));
    let output =
        script.env(format!("{}_URL", corpus.to_uppercase()), url).env("no_proxy", "127.0.0.1").output().unwrap();
    if output.status.success() { Ok(()) } else { Err(String::from_utf8_lossy(&output.stderr).into()) }
}

#[test]
fn an_archive_with_another_checksum_is_not_unpacked() {
    let sandbox = Sandbox::new();
    sandbox.write("audio/a.wav", "other");
    sandbox.shell("tar -cjf archive audio");
    let url = format!("file://{}", sandbox.path("archive").display());
    for corpus in ["loops", "ljspeech"] {
        assert!(download(&sandbox, corpus, &url, None).unwrap_err().contains("checksum is"));
    }
    assert_eq!(sandbox.names("corpora"), ["ljspeech.archive", "loops.archive"]);
}

#[test]
fn a_repository_gives_its_fixed_commit_or_nothing() {
    let sandbox = Sandbox::new();
    let commit = |text: &str| {
        sandbox.write("mirror/audio/a.wav", text);
        let git = "git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false";
        sandbox
            .shell(&format!("cd mirror; git init -q 2> /dev/null; git add .; {git} commit -qm a; git rev-parse HEAD"))
    };
    let [fixed, _] = ["fixed", "later"].map(commit);
    let url = format!("file://{}", sandbox.path("mirror").display());
    assert!(download(&sandbox, "esc50", &url, None).is_err() && !sandbox.path("corpora/esc50").exists());
    assert_eq!(download(&sandbox, "esc50", &url, Some(fixed.trim())), Ok(()));
    assert_eq!(
        (sandbox.names("corpora/esc50"), sandbox.text("corpora/esc50/audio/a.wav")),
        (vec!["audio".into()], "fixed".into())
    );
}

#[test]
fn a_broken_download_resumes_and_unpacks() {
    let sandbox = Sandbox::new();
    sandbox.write("LJSpeech-1.1/wavs/LJ001-0001.wav", "speech");
    sandbox.shell("tar -cjf archive LJSpeech-1.1");
    let (archive, server) = (sandbox.bytes("archive"), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/archive", server.local_addr().unwrap());
    // The server is busy at first. Then it breaks off after 50 bytes, and at last starts there whatever it is asked.
    let serving = std::thread::spawn(move || {
        let size = archive.len();
        let resumed = format!(
            "206 Partial Content\r\nContent-Range: bytes 50-{}/{size}\r\nContent-Length: {}",
            size - 1,
            size - 50
        );
        let busy = ("429 Too Many Requests\r\nContent-Length: 0".to_string(), &archive[..0]);
        [busy, (format!("200 OK\r\nContent-Length: {size}"), &archive[..50]), (resumed, &archive[50..])].map(
            |(head, body)| {
                let (mut stream, _) = server.accept().unwrap();
                let request: String =
                    BufReader::new(&stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
                stream.write_all(&[format!("HTTP/1.1 {head}\r\n\r\n").as_bytes(), body].concat()).unwrap();
                request
            },
        )
    });
    let checksum = sandbox.shell("openssl dgst -sha256 -r archive")[..64].to_string();
    let download = || assert_eq!(download(&sandbox, "ljspeech", &url, Some(&checksum)), Ok(()));
    download();
    assert!(serving.join().unwrap()[2].contains("Range: bytes=50-"));
    // The server is gone, so this passes only by fetching nothing.
    download();
    assert_eq!(sandbox.names("corpora"), ["ljspeech"]);
    assert_eq!(sandbox.text("corpora/ljspeech/LJSpeech-1.1/wavs/LJ001-0001.wav"), "speech");
}
