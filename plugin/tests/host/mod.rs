//! Hosts of both formats, which load the built library.

pub mod clap;
pub mod vst3;
mod vst3_main;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::ThreadId;

/// A frame, a parameter's name, and the value that it gets there, as a user would type it.
pub type Move<'a> = (usize, &'a str, &'a str);

/// What a host sets a plug-in up with.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub host_name: &'a str,
    pub rate: f64,
    pub channels: usize,
    pub max_frames: usize,
    pub is_offline: bool,
}

/// What it says in one call. The frames of the moves count from the call's start.
#[derive(Clone, Copy, Default)]
pub struct Call<'a> {
    pub is_offline: bool,
    /// Whether the transport is playing, and its position in frames.
    pub transport: Option<(bool, i64)>,
    /// The end of the loop that is playing, in seconds. Only the VST3 host tells it.
    pub loop_end: Option<f64>,
    pub moves: &'a [Move<'a>],
}

/// A plug-in that is ready for sound.
pub trait Active {
    fn latency(&mut self) -> usize;
    fn has_endless_tail(&mut self) -> bool;
    fn reset(&mut self);
    fn process(&mut self, channels: &mut [Vec<f32>], call: Call);
    /// Does what a host's main thread does from time to time.
    fn idle(&mut self);
    fn told(&self) -> &Told;
    /// In this window of X11's.
    fn open_editor(&mut self, parent: u32);
    fn close_editor(&mut self);
}

/// What a plug-in has told its host, whose main thread is the one that made this.
#[derive(Clone)]
pub struct Told(Arc<Mutex<Vec<String>>>, ThreadId);

impl Told {
    fn new() -> Self {
        Self(Arc::default(), std::thread::current().id())
    }

    fn add(&self, what: &str) {
        let place = if std::thread::current().id() == self.1 { "" } else { ", on another thread" };
        self.0.lock().unwrap().push(format!("{what}{place}"));
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

pub type Format = fn(Setup) -> Box<dyn Active>;
pub const FORMATS: [(&str, Format); 2] = [("CLAP", clap::activate), ("VST3", vst3::activate)];

/// cargo puts it beside the test.
pub fn library() -> PathBuf {
    let name = format!("{}dilato_plugin{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX);
    std::env::current_exe().unwrap().with_file_name(name)
}

/// Plays `input` in calls of `block` frames, of each of which `say` is asked with its first frame. Returns the output
/// without the latency that is reported.
pub fn render(
    plugin: &mut dyn Active,
    block: usize,
    input: &[Vec<f32>],
    moves: &[Move],
    mut say: impl FnMut(usize) -> Call<'static>,
) -> Vec<Vec<f32>> {
    let latency = plugin.latency();
    let (length, mut output) = (input[0].len() + latency, vec![Vec::new(); input.len()]);
    for start in (0..length).step_by(block) {
        let frames = start..length.min(start + block);
        let piece = |channel: &Vec<f32>| frames.clone().map(|n| *channel.get(n).unwrap_or(&0.0)).collect();
        let mut sound: Vec<Vec<f32>> = input.iter().map(piece).collect();
        let due = moves.iter().filter(|(frame, ..)| frames.contains(frame));
        let due: Vec<Move> = due.map(|&(frame, name, text)| (frame - start, name, text)).collect();
        plugin.process(&mut sound, Call { moves: &due, ..say(start) });
        output.iter_mut().zip(sound).for_each(|(all, made)| all.extend(made));
    }
    assert!(output.iter().all(|channel| channel[..latency].iter().all(|&sample| sample == 0.0)), "old sound is left");
    output.into_iter().map(|channel| channel[latency..].to_vec()).collect()
}
