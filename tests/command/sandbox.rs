//! A temporary folder in which to run the command.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::signals::RATE;

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a mono float `in.wav`.
    pub fn with_input(samples: &[f32]) -> Self {
        let sandbox = Self::new();
        sandbox.write_wav("in.wav", samples, 1);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn write_wav(&self, name: &str, samples: &[f32], channels: u16) {
        self.write(name, "");
        let spec = hound::WavSpec {
            channels,
            sample_rate: RATE,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        samples.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
        writer.finalize().unwrap();
    }

    /// Decoded by ffmpeg, so that our reader cannot hide a fault of our writer.
    pub fn samples(&self, name: &str) -> Vec<f32> {
        let output = self
            .program("ffmpeg")
            .args(["-v", "error", "-i", name, "-f", "f32le", "-"])
            .output()
            .expect("these tests need ffmpeg");
        assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn program(&self, name: &str) -> Command {
        let mut command = Command::new(name);
        command.current_dir(self.0.path());
        command
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_dilato"));
        command.args(line.split_whitespace());
        command
    }

    /// Runs dilato, and returns its messages followed by its output.
    pub fn run(&self, line: &str) -> String {
        succeed(&mut self.command(line))
    }

    /// The same for a shell line, in which `dilato` is the command under test.
    pub fn shell(&self, line: &str) -> String {
        let script = format!("set -eo pipefail; dilato() {{ \"$0\" \"$@\"; }}; {line}");
        succeed(self.program("bash").args(["-c", &script, env!("CARGO_BIN_EXE_dilato")]))
    }

    /// Runs dilato, which must fail with one line that holds `cause`, and leave no new file.
    pub fn refuses(&self, line: &str, cause: &str) {
        let (before, message) = (self.names(""), self.fails(line));
        assert!(
            message.starts_with("error: ") && message.contains(cause) && message.lines().count() == 1,
            "{line}: {message}"
        );
        assert_eq!(self.names(""), before, "{line}");
    }

    pub fn fails(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{line}: {}: {message}", output.status);
        message
    }
}

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {text}");
    text
}

/// Waits for something that another process is about to do.
pub fn wait_until(done: impl Fn() -> bool) {
    let happened = (0..24_000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(5));
        done()
    });
    assert!(happened);
}
