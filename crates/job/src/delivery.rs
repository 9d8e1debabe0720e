//! Takes the stretcher's blocks, and gives each file of a take its own channels and frames.

use std::borrow::Cow;
use std::ops::Range;

use anyhow::{Context, Result};
use dilato_core::Stretcher;
use dilato_files::{Guard, Pending};

use crate::outputs::Outputs;

/// Over all channels. It is about what a stretcher makes at a time.
const BLOCK_SAMPLES: usize = 1 << 18;

/// What one file gets of the stretched sound.
pub struct Share {
    pub outputs: Outputs,
    pub channels: Range<usize>,
    pub frames: Range<u64>,
}

pub struct Delivery {
    pub shares: Vec<Share>,
    channels: usize,
    frames: u64,
    /// Of the mix, or of each stem: the samples that wait to be written, and room for the next.
    waiting: Vec<Vec<f32>>,
    spare: Vec<Vec<f32>>,
}

impl Delivery {
    pub fn new(shares: Vec<Share>, has_stems: bool) -> Self {
        let channels = shares.iter().map(|share| share.channels.len()).sum();
        let waiting = vec![Vec::new(); if has_stems { 3 } else { 1 }];
        Self { shares, channels, frames: 0, spare: waiting.clone(), waiting }
    }

    /// How many have been written.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Takes the stretcher's next block while the last one is written. Returns false once there is neither.
    pub fn pull_from(&mut self, stretcher: &mut Stretcher, input_name: &str) -> Result<bool> {
        let channels = self.channels;
        let (waiting, mut next) = (std::mem::take(&mut self.waiting), std::mem::take(&mut self.spare));
        let has_waiting = !waiting[0].is_empty();
        let mut pull = || {
            next.iter_mut().for_each(|block| block.resize(BLOCK_SAMPLES / channels * channels, 0.0));
            match &mut next[..] {
                [sines, transients, noise] => stretcher.pull_stems([sines, transients, noise]),
                blocks => stretcher.pull(&mut blocks[0]),
            }
        };
        let (frames, written) =
            if has_waiting { rayon::join(pull, || self.write(&waiting, false)) } else { (pull(), Ok(())) };
        written?;
        let frames = frames.with_context(|| input_name.to_string())?;
        next.iter_mut().for_each(|block| block.truncate(frames * channels));
        (self.waiting, self.spare) = (next, waiting);
        Ok(has_waiting || frames > 0)
    }

    /// `parts` are a block of the mix, or one of each stem.
    fn write(&mut self, parts: &[Vec<f32>], last: bool) -> Result<()> {
        let (all, first) = (self.channels, self.frames);
        self.frames += (parts[0].len() / all) as u64;
        for Share { outputs, channels, frames } in &mut self.shares {
            let [from, to] =
                [frames.start, frames.end].map(|end| (end.clamp(first, self.frames) - first) as usize * all);
            let own = parts.iter().map(|part| match &part[from..to] {
                whole if channels.len() == all => Cow::Borrowed(whole),
                block => block.chunks_exact(all).flat_map(|frame| &frame[channels.clone()]).copied().collect(),
            });
            outputs.mend_and_write(own.collect(), last)?;
        }
        Ok(())
    }

    /// All files get one gain, which keeps their balance, and appear together. `finish_mix` may make another file from
    /// a complete mix, to stand in its place. Gives the gain.
    pub fn commit(
        mut self,
        input_name: &str,
        guard: &Guard,
        mut finish_mix: impl FnMut(Pending) -> Result<Pending>,
    ) -> Result<f32> {
        self.write(&vec![Vec::new(); self.waiting.len()], true)?;
        let gain = self.shares.iter().map(|share| share.outputs.safe_gain()).fold(1.0, f32::min);
        let mut complete = Vec::new();
        for share in self.shares {
            complete.extend(share.outputs.finish(input_name, gain, &mut finish_mix)?);
        }
        Pending::commit_all(complete, guard).map(|()| gain)
    }
}
