//! Playing a whole sound live.

use std::sync::Arc;

use crate::{Error, Options, Remote, Source, Timing, open_engine};

/// Plays a sound while its [`Controls`](crate::Controls) and its position change.
///
/// Give it to the audio callback, and keep its [`Remote`]. Threads of its own do the work, about 70 ms ahead.
/// Dropping it waits for them, so do that elsewhere. From its start until a control moves, it gives the samples of
/// [`stretch`](crate::stretch).
///
/// ```
/// use dilato::{Options, Player};
///
/// let tone: Vec<f32> = (0..24_000).map(|n| (n as f32 * 0.06).sin() * 0.5).collect();
/// let mut player = Player::new(&tone, 48_000, 1, 8.0, &Options::default())?;
/// let remote = player.remote();
/// let mut controls = remote.controls();
/// controls.pitch_semitones = -12.0;
/// remote.set_controls(controls);
///
/// let mut block = [0.0; 128];
/// player.process(&mut block); // In the callback.
/// # Ok::<(), dilato::Error>(())
/// ```
pub struct Player(dilato_core::Player);

impl Player {
    /// Takes a copy of the interleaved `sound`. The controls start from `factor` and `options`, and with
    /// [`Options::looped`] the sound starts again at its end. A reversed one starts from its end.
    ///
    /// # Errors
    /// If a setting is outside its limits, if the method is not the hybrid one with linked channels, or if the
    /// sound ends mid-frame or holds a sample that is not finite.
    pub fn new(
        sound: &[f32],
        sample_rate: u32,
        channels: usize,
        factor: f64,
        options: &Options,
    ) -> Result<Self, Error> {
        dilato_core::Player::new(sound, sample_rate, channels, factor, options, open_engine).map(Self)
    }

    /// As [`new`](Self::new), but it follows `timing` for as long as
    /// [`Controls::follows_timing`](crate::Controls::follows_timing) is set. A freeze starts it frozen at that moment,
    /// and an endless timing loops at its mean pace.
    ///
    /// # Errors
    /// As for `new`, and if the timing has a factor under [`Controls::FACTORS`](crate::Controls::FACTORS).
    pub fn with_timing(
        sound: &[f32],
        sample_rate: u32,
        channels: usize,
        timing: &Timing,
        options: &Options,
    ) -> Result<Self, Error> {
        dilato_core::Player::with_timing(sound, sample_rate, channels, timing, options, open_engine).map(Self)
    }

    /// As [`with_timing`](Self::with_timing), but it reads `source` as it plays and keeps only some seconds of it. The
    /// sound is converted to `output_rate`. Frames in the timing, the options and the [`Remote`] are the source's own.
    ///
    /// # Errors
    /// As for `with_timing`, and if the ends of the source cannot be read.
    pub fn from_source(
        source: Arc<dyn Source>,
        output_rate: u32,
        timing: &Timing,
        options: &Options,
    ) -> Result<Self, Error> {
        dilato_core::Player::from_source(source, output_rate, timing, options, open_engine).map(Self)
    }

    /// The handle for the controls, the position and the count of dropouts.
    pub fn remote(&self) -> Remote {
        self.0.remote()
    }

    /// Fills `output` with interleaved frames, of any number. It never allocates, locks or waits: it gives silence
    /// until the first sound is ready, and fades out if the rendering falls behind. See [`Remote::set_offline`].
    pub fn process(&mut self, output: &mut [f32]) {
        self.0.process(output);
    }
}

impl std::fmt::Debug for Player {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}
