//! Stretching a buffer or a stream.

use std::io::{Cursor, Read, Seek, Write};
use std::ops::ControlFlow;

use crate::{Error, Options, ProcessError, SetupError, Timing, open_engine};

/// Stretches a whole buffer of interleaved samples.
///
/// ```
/// use dilato::{Options, Timing};
///
/// let tone: Vec<f32> = (0..4410).map(|n| (n as f32 * 0.06).sin() * 0.5).collect();
/// let slow = dilato::stretch(&tone, 44_100, 1, &Timing::factor(8.0)?, &Options::default())?;
/// assert_eq!(slow.len(), 8 * tone.len());
/// # Ok::<(), dilato::Error>(())
/// ```
///
/// # Errors
/// As [`Stretcher::new`], [`Stretcher::push`] and [`Stretcher::pull`], and if the timing is endless.
pub fn stretch(
    input: &[f32],
    sample_rate: u32,
    channels: usize,
    timing: &Timing,
    options: &Options,
) -> Result<Vec<f32>, Error> {
    stretch_with_progress(input, sample_rate, channels, timing, options, |_| ControlFlow::Continue(()))
}

/// [`stretch`], with a callback that is told the finished share, from 0 to 1, and can cancel.
///
/// ```
/// use std::ops::ControlFlow;
/// use dilato::{Error, Options, ProcessError, Timing};
///
/// let timing = Timing::factor(1000.0)?;
/// let give_up = |_share| ControlFlow::Break(());
/// let outcome = dilato::stretch_with_progress(&[0.0; 8000], 8000, 1, &timing, &Options::default(), give_up);
/// assert!(matches!(outcome, Err(Error::Process(ProcessError::Cancelled))));
/// # Ok::<(), dilato::Error>(())
/// ```
///
/// # Errors
/// As [`stretch`], and [`ProcessError::Cancelled`] when the callback breaks.
pub fn stretch_with_progress(
    input: &[f32],
    sample_rate: u32,
    channels: usize,
    timing: &Timing,
    options: &Options,
    progress: impl FnMut(f64) -> ControlFlow<()>,
) -> Result<Vec<f32>, Error> {
    dilato_core::stretch(input, sample_rate, channels, timing, options, open_engine, progress)
}

/// Stretches a stream of any length in bounded memory.
///
/// Push a block, pull until nothing comes, and repeat; then finish, and pull the rest. The output does
/// not depend on the sizes of the blocks. The work happens in `pull`, seconds of sound at a time, so
/// this belongs on a worker thread and not in an audio callback. To cancel, drop it.
///
/// ```
/// use dilato::{Options, Stretcher, Timing};
///
/// let mut stretcher = Stretcher::new(48_000, 2, &Timing::factor(4.0)?, &Options::default())?;
/// let (mut block, mut made) = ([0.0; 2 * 1024], 0);
/// for index in 0..=10 {
///     if index < 10 { stretcher.push(&[0.0; 2 * 480])? } else { stretcher.finish() }
///     while let frames @ 1.. = stretcher.pull(&mut block)? {
///         made += frames; // The sound is in block[..2 * frames].
///     }
/// }
/// assert_eq!(made, 4 * 4800);
/// # Ok::<(), dilato::Error>(())
/// ```
pub struct Stretcher(dilato_core::Stretcher);

impl Stretcher {
    /// For 1 to 32 channels at 8 to 384 kHz.
    ///
    /// # Errors
    /// If a setting is outside its limits, if the method cannot follow the timing or give stems, or if
    /// the device is not available.
    pub fn new(sample_rate: u32, channels: usize, timing: &Timing, options: &Options) -> Result<Self, SetupError> {
        Self::with_storage(sample_rate, channels, timing, options, Cursor::new(Vec::new()))
    }

    /// As [`new`](Self::new), but a [reversed](Options::reversed) output waits in `storage`, such as a temporary file,
    /// and memory stays bounded. It is written from its start, with 4 bytes a sample, or 12 with stems or gains.
    ///
    /// # Errors
    /// As for `new`.
    pub fn with_storage(
        sample_rate: u32,
        channels: usize,
        timing: &Timing,
        options: &Options,
        storage: impl Read + Write + Seek + Send + 'static,
    ) -> Result<Self, SetupError> {
        dilato_core::Stretcher::new(sample_rate, channels, timing, options, storage, open_engine).map(Self)
    }

    /// The most input frames that must follow a moment before its output can be pulled; several seconds
    /// for the hybrid method. The output itself has no delay: its first frame is the input's first.
    pub fn latency(&self) -> u64 {
        self.0.latency()
    }

    /// Takes interleaved samples, which are kept until `pull` has used them.
    ///
    /// # Errors
    /// If the block ends mid-frame or holds a sample that is not finite, or after `finish`. The block
    /// is then refused whole, and the stream can go on.
    pub fn push(&mut self, input: &[f32]) -> Result<(), ProcessError> {
        self.0.push(input)
    }

    /// Marks the end of the input, which lets `pull` give the rest.
    pub fn finish(&mut self) {
        self.0.finish();
    }

    /// For a [reversed](Options::reversed) stretch: makes and stores the next few seconds, and gives the number of
    /// frames made so far, or `None` if there is nothing to do now. `pull` does all of that in one call, so this is
    /// only needed to show progress or to cancel.
    ///
    /// # Errors
    /// As [`pull`](Self::pull).
    pub fn work_ahead(&mut self) -> Result<Option<u64>, ProcessError> {
        self.0.work_ahead()
    }

    /// Fills the start of `output` with interleaved samples, and returns how many frames that was.
    /// Zero means that more input is needed or, after `finish`, that the output is complete.
    ///
    /// # Errors
    /// If `output` does not hold a whole number of frames, if the input is too short for a texture, or if
    /// candle or the storage fails.
    pub fn pull(&mut self, output: &mut [f32]) -> Result<usize, ProcessError> {
        self.0.pull(output)
    }

    /// Like [`pull`](Self::pull), but gives the sines, the transients and the noise, whose sum `pull` would
    /// have given. Without [`Options::stems`] or gains the parts are not kept, and this fails.
    ///
    /// # Errors
    /// As `pull`, and [`ProcessError::NoStems`].
    pub fn pull_stems(&mut self, stems: [&mut [f32]; 3]) -> Result<usize, ProcessError> {
        self.0.pull_stems(stems)
    }
}

impl std::fmt::Debug for Stretcher {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}
