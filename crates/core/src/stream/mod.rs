//! Stretches a stream, or a whole buffer.

mod reversal;
mod rounds;

use std::io::{Read, Seek, Write};
use std::ops::ControlFlow;

use reversal::Reversal;
use rounds::Rounds;

use crate::dsp::Signal;
use crate::error::{Error, ProcessError, SetupError};
use crate::options::{Method, Options, keeps_parts};
use crate::render::{Score, Setup, Workload};
use crate::wavenet::generator::OpenEngine;
use crate::{Timing, limits};

/// Stretches a whole buffer. `progress` is told the finished share, and can cancel.
pub fn stretch(
    input: &[f32],
    sample_rate: u32,
    channels: usize,
    timing: &Timing,
    options: &Options,
    open_engine: OpenEngine,
    mut progress: impl FnMut(f64) -> ControlFlow<()>,
) -> Result<Vec<f32>, Error> {
    const BLOCK_FRAMES: usize = 1 << 14;
    if timing.is_endless() {
        return Err(SetupError::Conflict("an endless sound fits in no buffer; read it from a Stretcher".into()).into());
    }
    // Turning the result round in its place needs no second copy of it.
    let forwards = Options { reversed: false, ..options.clone() };
    let mut stretcher = Stretcher::new(sample_rate, channels, timing, &forwards, std::io::empty(), open_engine)?;
    let total = timing.output_frames((input.len() / channels) as u64) as f64 * channels as f64;
    let mut output = Vec::new();
    let mut block = vec![0.0; BLOCK_FRAMES * channels];
    for piece in input.chunks(block.len()).map(Some).chain([None]) {
        match piece {
            Some(piece) => stretcher.push(piece)?,
            None => stretcher.finish(),
        }
        while let frames @ 1.. = stretcher.pull(&mut block)? {
            output.extend_from_slice(&block[..frames * channels]);
            if progress(output.len() as f64 / total).is_break() {
                return Err(ProcessError::Cancelled.into());
            }
        }
    }
    if options.reversed {
        output.reverse();
        output.chunks_exact_mut(channels).for_each(<[f32]>::reverse);
    }
    Ok(output)
}

/// The work of `dilato::Stretcher`, which has the documentation.
pub struct Stretcher {
    rounds: Rounds,
    reversal: Option<Reversal>,
    pool: Option<rayon::ThreadPool>,
    channels: usize,
    has_stems: bool,
    ready: Signal,
    taken: i64,
    /// After this, the stream cannot go on.
    failure: Option<ProcessError>,
}

impl Stretcher {
    /// A reversed output waits in `storage`.
    pub fn new(
        sample_rate: u32,
        channels: usize,
        timing: &Timing,
        options: &Options,
        storage: impl Read + Write + Seek + Send + 'static,
        open_engine: OpenEngine,
    ) -> Result<Self, SetupError> {
        let setup = Setup::new(sample_rate, channels, options, Workload::Rounds, open_engine)?;
        if keeps_parts(options) && options.method != Method::Hybrid {
            return Err(SetupError::Conflict("only the hybrid method has stems and gains".into()));
        }
        let changes_with_time = options.texture.is_some() || options.blur_seconds > 0.0 || timing.frozen_at().is_some();
        let conflicts = [
            (options.texture.is_some() && options.method != Method::Hybrid, "only the hybrid method has a texture"),
            (options.blur_seconds > 0.0 && options.method != Method::Hybrid, "only the hybrid method has a blur"),
            (options.room_tone && options.method != Method::Hybrid, "only the hybrid method has a room tone"),
            (options.room_tone && changes_with_time, "a room tone is steady, and takes no texture, blur or freeze"),
            (timing.is_endless() && options.texture.is_none() && !options.room_tone, "only a texture can be endless"),
            (timing.is_lasting() && !options.room_tone, "only a room tone has a length with no factor"),
            (
                options.method == Method::WsolaTransients && timing.frozen_at().is_some(),
                "wsola-transients cannot follow a freeze; wsola can",
            ),
            (timing.is_endless() && options.looped, "an endless sound has no end to loop"),
            (timing.never_ends() && options.reversed, "an endless sound has no end to play backwards from"),
        ];
        if let Some((_, cause)) = conflicts.into_iter().find(|conflict| conflict.0) {
            return Err(SetupError::Conflict(cause.into()));
        }
        let pool = options.threads.map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let pool =
            pool.transpose().map_err(|error| SetupError::Unavailable(format!("cannot start threads: {error}")))?;
        let output_channels = if options.stems { 3 * channels } else { channels };
        let forwards = Options { reversed: false, ..options.clone() };
        let rounds = within(&pool, || Rounds::new(&setup, Score::new(timing.clone(), forwards)));
        let reversal = options.reversed.then(|| Reversal::new(Box::new(storage), output_channels));
        Ok(Self {
            rounds,
            reversal,
            pool,
            channels,
            has_stems: options.stems,
            ready: Signal::empty(output_channels, 0),
            taken: 0,
            failure: None,
        })
    }

    pub fn latency(&self) -> u64 {
        if self.reversal.is_some() { u64::MAX } else { self.rounds.latency() }
    }

    pub fn push(&mut self, input: &[f32]) -> Result<(), ProcessError> {
        if self.rounds.is_finished {
            return Err(ProcessError::Finished);
        }
        limits::check_samples(input, self.channels, self.rounds.pushed)?;
        self.rounds.push(input);
        Ok(())
    }

    pub fn finish(&mut self) {
        within(&self.pool, || self.rounds.finish());
    }

    pub fn work_ahead(&mut self) -> Result<Option<u64>, ProcessError> {
        let Some(reversal) = &mut self.reversal else { return Ok(None) };
        self.failure.clone().map_or(Ok(()), Err)?;
        let next = within(&self.pool, || self.rounds.next_output());
        let stored =
            next.and_then(|next| next.map(|sound| reversal.push(&sound).map(|()| reversal.stored)).transpose());
        stored.inspect_err(|error| self.failure = Some(error.clone()))
    }

    pub fn pull(&mut self, output: &mut [f32]) -> Result<usize, ProcessError> {
        let next = self.take(self.whole_frames(output)?)?;
        output[..next.frames() * self.channels].copy_from_slice(&next.mixed_to(self.channels).interleaved());
        Ok(next.frames())
    }

    pub fn pull_stems(&mut self, stems: [&mut [f32]; 3]) -> Result<usize, ProcessError> {
        self.has_stems.then_some(()).ok_or(ProcessError::NoStems)?;
        let frames = stems.iter().try_fold(usize::MAX, |least, stem| Ok(least.min(self.whole_frames(stem)?)))?;
        let next = self.take(frames)?;
        for (part, stem) in stems.into_iter().enumerate() {
            let part_sound = next.select(part * self.channels..(part + 1) * self.channels, next.range());
            stem[..next.frames() * self.channels].copy_from_slice(&part_sound.interleaved());
        }
        Ok(next.frames())
    }

    fn whole_frames(&self, samples: &[f32]) -> Result<usize, ProcessError> {
        samples
            .len()
            .is_multiple_of(self.channels)
            .then_some(samples.len() / self.channels)
            .ok_or(ProcessError::PartialFrame)
    }

    fn next(&mut self) -> Result<Option<Signal>, ProcessError> {
        while self.work_ahead()?.is_some() {}
        match &mut self.reversal {
            Some(reversal) if self.rounds.is_finished => reversal.next_output(),
            Some(_) => Ok(None),
            None => within(&self.pool, || self.rounds.next_output()),
        }
    }

    fn take(&mut self, frames: usize) -> Result<Signal, ProcessError> {
        while self.taken == self.ready.end() && self.failure.is_none() {
            // What has been taken is let go before more is made.
            self.ready = Signal::empty(self.ready.width(), self.taken);
            match self.next() {
                Ok(Some(next)) => (self.taken, self.ready) = (next.start, next),
                Ok(None) => break,
                Err(error) => self.failure = Some(error),
            }
        }
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let next = self.ready.slice(self.taken..self.ready.end().min(self.taken + frames as i64));
        self.taken = next.end();
        Ok(next)
    }
}

impl std::fmt::Debug for Stretcher {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Stretcher").field("channels", &self.channels).finish_non_exhaustive()
    }
}

fn within<T: Send>(pool: &Option<rayon::ThreadPool>, work: impl FnOnce() -> T + Send) -> T {
    match pool {
        Some(pool) => pool.install(work),
        None => work(),
    }
}
