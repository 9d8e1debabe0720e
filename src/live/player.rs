//! Plays a whole sound live.

use super::course::Course;
use super::outlet::Outlet;
use super::playback::Playback;
use super::queue::queue;
use super::renderer::Renderer;
use super::tape::Tape;
use super::{Controls, Remote, Setup};
use crate::error::Error;
use crate::limits;
use crate::options::Options;
use crate::stream::Feed;
use crate::time_map::Timing;

const FACTOR_AFTER_A_FREEZE: f64 = 8.0;

/// Plays a sound while its [`Controls`] and its position change.
///
/// Give it to the audio callback, and keep its [`Remote`]. Threads of its own do the work, about 70 ms ahead.
/// Dropping it waits for them, so do that elsewhere.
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
pub struct Player {
    outlet: Outlet,
    channels: usize,
}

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
        limits::check("the factor", factor, Controls::FACTORS)?;
        Self::start(sound, Setup::new(sample_rate, channels, options)?, Controls::new(factor, options), None, options)
    }

    /// As [`new`](Self::new), but it follows `timing` for as long as [`Controls::follows_timing`] is set. A freeze
    /// starts it frozen at that moment, and an endless timing loops at its mean pace.
    ///
    /// # Errors
    /// As for `new`, and if the timing has a factor under [`Controls::FACTORS`].
    pub fn with_timing(
        sound: &[f32],
        sample_rate: u32,
        channels: usize,
        timing: &Timing,
        options: &Options,
    ) -> Result<Self, Error> {
        let (setup, moment) = (Setup::new(sample_rate, channels, options)?, timing.frozen_at());
        // The analysis is prepared for the controls' factor, so that is the quickest.
        let factor =
            if moment.is_some() { FACTOR_AFTER_A_FREEZE } else { timing.least_factor().min(*Controls::FACTORS.end()) };
        limits::check("the factor", factor, Controls::FACTORS)?;
        let controls = Controls { frozen: moment.is_some(), ..Controls::new(factor, options) };
        let options = Options { looped: options.looped || timing.is_endless(), ..options.clone() };
        let player =
            Self::start(sound, setup, controls, moment.is_none().then(|| Course::new(timing.clone())), &options)?;
        moment.into_iter().for_each(|frame| player.outlet.remote.seek(frame));
        Ok(player)
    }

    fn start(
        sound: &[f32],
        setup: Setup,
        controls: Controls,
        course: Option<Course>,
        options: &Options,
    ) -> Result<Self, Error> {
        let channels = setup.channels;
        limits::check_samples(sound, channels, 0)?;
        let (length, signal) = ((sound.len() / channels) as i64, Feed::whole(setup.rate, channels, sound));
        let (remote, (sender, receiver)) = (Remote::new(controls), queue());
        let (tape, renderer) = (Tape { signal, end: Some(length) }, Renderer::new(&setup, sender)?);
        let scheduler = Playback::new(&setup, remote.clone(), renderer, tape, course, options);
        Ok(Self { outlet: Outlet::new(&setup, remote, scheduler, receiver, 0)?, channels })
    }

    /// The handle for the controls, the position and the count of dropouts.
    pub fn remote(&self) -> Remote {
        self.outlet.remote.clone()
    }

    /// Fills `output` with interleaved frames, of any number. It never allocates, locks or waits: it gives silence
    /// until the first sound is ready, and fades out if the rendering falls behind. See [`Remote::set_offline`].
    pub fn process(&mut self, output: &mut [f32]) {
        self.outlet.begin(output.len() / self.channels);
        for part in output.chunks_mut(self.outlet.part_frames * self.channels) {
            self.outlet.fetch(part.len() / self.channels, Some(0));
            let mut frames = part.chunks_exact_mut(self.channels);
            frames.by_ref().for_each(|frame| self.outlet.play(frame));
            frames.into_remainder().fill(0.0);
        }
        self.outlet.end();
    }
}

impl std::fmt::Debug for Player {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Player").field("channels", &self.channels).finish_non_exhaustive()
    }
}
