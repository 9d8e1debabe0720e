//! The download script, against a server of our own.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use crate::sandbox::Sandbox;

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
    let download = || {
        let mut script = sandbox.program("bash");
        script.args([concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/download.sh"), "corpora", "ljspeech"]);
        assert!(script.env("LJSPEECH_URL", &url).env("no_proxy", "127.0.0.1").output().unwrap().status.success());
    };
    download();
    assert!(serving.join().unwrap()[2].contains("Range: bytes=50-"));
    // The server is gone, so this passes only by fetching nothing.
    download();
    assert_eq!(sandbox.names("corpora"), ["ljspeech"]);
    assert_eq!(sandbox.text("corpora/ljspeech/LJSpeech-1.1/wavs/LJ001-0001.wav"), "speech");
}
