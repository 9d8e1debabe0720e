//! Slow motion of a live input.

use crate::{Alignment, Options, Remote, SetupError, open_engine};

/// The calls that [`Effect::new`] allows for.
const USUAL_CALL_MS: f64 = 100.0;

/// Passes its input on, late by its [latency](Self::latency). From the moment that it is set to slow or frozen, it
/// plays a *take*: the input from there on, under its [`Controls`](crate::Controls). Afterwards it fades back to the present.
///
/// A take holds up to a minute that has not been played yet, and then stops. When that has all been played, a new one
/// starts from the present. So it does when a reversed take has gone back through all that is kept, which is at least
/// 30 s unless the input was cut. Dropping an effect waits for its threads.
pub struct Effect(dilato_core::Effect);

impl Effect {
    /// The controls start from `factor` and `options`. A factor under 1 would overtake the input, and counts as 1.
    /// In real time, calls may be up to 0.1 s long.
    ///
    /// # Errors
    /// If a setting is outside its limits, or if the method is not the hybrid one with linked channels.
    pub fn new(sample_rate: u32, channels: usize, factor: f64, options: &Options) -> Result<Self, SetupError> {
        let max_frames = (USUAL_CALL_MS * f64::from(sample_rate) / 1000.0) as usize;
        Self::with_max_frames(sample_rate, channels, factor, options, max_frames)
    }

    /// As [`new`](Self::new), for calls of at most `max_frames` in real time. Shorter calls give less latency.
    ///
    /// # Errors
    /// As for `new`.
    pub fn with_max_frames(
        sample_rate: u32,
        channels: usize,
        factor: f64,
        options: &Options,
        max_frames: usize,
    ) -> Result<Self, SetupError> {
        dilato_core::Effect::new(sample_rate, channels, factor, options, max_frames, open_engine).map(Self)
    }

    /// The handle for the controls and the count of dropouts.
    pub fn remote(&self) -> Remote {
        self.0.remote()
    }

    /// How many frames late the output is.
    pub fn latency(&self) -> usize {
        self.0.latency()
    }

    /// Says where changes of slow motion, the mix and the controls act. Set it before the first call.
    pub fn set_alignment(&mut self, alignment: Alignment) {
        self.0.set_alignment(alignment);
    }

    /// Switches slow motion on or off.
    pub fn set_slow(&mut self, is_slow: bool) {
        self.0.set_slow(is_slow);
    }

    /// The slow sound's share while it is on, from 0 to 1. The rest is the input.
    pub fn set_mix(&mut self, mix: f32) {
        self.0.set_mix(mix);
    }

    /// Says that the next input does not continue the last, as when a transport starts, stops, jumps or loops.
    /// If slow motion is on, a new take starts there. What is on its way is still heard.
    pub fn cut(&mut self) {
        self.0.cut();
    }

    /// As [`cut`](Self::cut), and silences what is on its way.
    pub fn reset(&mut self) {
        self.0.reset();
    }

    /// Replaces interleaved input with output, at any block size. Samples that are not finite count as zero.
    /// It never allocates, locks or waits; see [`Remote::set_offline`].
    pub fn process(&mut self, samples: &mut [f32]) {
        self.0.process(samples);
    }
}

impl std::fmt::Debug for Effect {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}
