//! Plays a whole sound live.

use std::sync::Arc;

use super::locates::{self, Locate, Locator};
use super::outlet::Outlet;
use super::playback::Playback;
use super::queue::queue;
use super::stored::Stored;
use super::{Controls, Passage, Remote, Work};
use crate::error::Error;
use crate::limits;
use crate::options::Options;
use crate::source::{InMemory, Source};
use crate::time_map::{MAX_FRAMES, Timing};
use crate::wavenet::generator::OpenEngine;

const FACTOR_AFTER_A_FREEZE: f64 = 8.0;

/// The work of `dilato::Player`, which has the documentation.
pub struct Player {
    outlet: Outlet,
    locator: Locator,
    channels: usize,
}

impl Player {
    pub fn new(
        sound: &[f32],
        sample_rate: u32,
        channels: usize,
        factor: f64,
        options: &Options,
        open_engine: OpenEngine,
    ) -> Result<Self, Error> {
        limits::check("the factor", factor, Controls::FACTORS)?;
        let source = copy_of(sound, sample_rate, channels)?;
        Self::threaded(Self::connect(source, sample_rate, Controls::new(factor, options), None, options, open_engine)?)
    }

    pub fn with_timing(
        sound: &[f32],
        sample_rate: u32,
        channels: usize,
        timing: &Timing,
        options: &Options,
        open_engine: OpenEngine,
    ) -> Result<Self, Error> {
        Self::from_source(copy_of(sound, sample_rate, channels)?, sample_rate, timing, options, open_engine)
    }

    pub fn from_source(
        source: Arc<dyn Source>,
        output_rate: u32,
        timing: &Timing,
        options: &Options,
        open_engine: OpenEngine,
    ) -> Result<Self, Error> {
        Self::threaded(Self::without_threads(source, output_rate, timing, options, open_engine)?)
    }

    fn threaded((mut player, work): (Self, Work)) -> Result<Self, Error> {
        player.outlet.start(work, player.channels)?;
        Ok(player)
    }

    /// As `from_source`, for a caller that does the work itself, on any thread or between its calls of `process`.
    pub fn without_threads(
        source: Arc<dyn Source>,
        output_rate: u32,
        timing: &Timing,
        options: &Options,
        open_engine: OpenEngine,
    ) -> Result<(Self, Work), Error> {
        let moment = timing.frozen_at();
        let factor =
            if moment.is_some() { FACTOR_AFTER_A_FREEZE } else { timing.least_factor().min(*Controls::FACTORS.end()) };
        limits::check("the factor", factor, Controls::FACTORS)?;
        let controls = Controls { frozen: moment.is_some(), ..Controls::new(factor, options) };
        let timing = moment.is_none().then(|| timing.clone());
        let (player, work) = Self::connect(source, output_rate, controls, timing, options, open_engine)?;
        moment.into_iter().for_each(|frame| player.outlet.remote.seek(frame));
        Ok((player, work))
    }

    fn connect(
        source: Arc<dyn Source>,
        output_rate: u32,
        controls: Controls,
        timing: Option<Timing>,
        options: &Options,
        open_engine: OpenEngine,
    ) -> Result<(Self, Work), Error> {
        let channels = source.channels();
        limits::check_stream(source.sample_rate(), channels)?;
        limits::check("the length in frames", source.frames(), 0..=MAX_FRAMES)?;
        let setup = super::setup(output_rate, channels, options, open_engine)?;
        let remote = Remote::new(controls, setup.rate.hz() / f64::from(source.sample_rate()));
        remote.set_passage(Passage::whole(timing, options));
        let (sender, receiver) = queue();
        let (locator, locates) = locates::connect();
        let playback =
            Playback::new(&setup, options, remote.clone(), sender, locates, Stored::new(source, setup.rate)?);
        let outlet = Outlet::new(&setup, remote.clone(), receiver, 0);
        Ok((Self { outlet, locator, channels }, Work::new(playback, remote)))
    }

    pub fn remote(&self) -> Remote {
        self.outlet.remote.clone()
    }

    /// Follows a host's transport: after `delay` more frames, the player is at this frame of its stretched passage, or
    /// with `None` it is silent. In real time, the delay must leave time for the analysis. It is for the audio thread.
    pub fn locate(&mut self, frame: Option<u64>, delay: usize) {
        self.locator.send(Locate { time: self.outlet.clock + delay as i64, frame });
    }

    pub fn process(&mut self, output: &mut [f32]) {
        self.outlet.begin(output.len() / self.channels);
        for part in output.chunks_mut(self.outlet.part_frames * self.channels) {
            self.outlet.fetch(part.len() / self.channels, Some(self.locator.sent));
            let mut frames = part.chunks_exact_mut(self.channels);
            frames.by_ref().for_each(|frame| self.outlet.play(frame));
            frames.into_remainder().fill(0.0);
        }
        self.outlet.end();
    }
}

fn copy_of(sound: &[f32], sample_rate: u32, channels: usize) -> Result<Arc<dyn Source>, Error> {
    limits::check_stream(sample_rate, channels)?;
    limits::check_samples(sound, channels, 0)?;
    Ok(Arc::new(InMemory { sample_rate, channels, samples: sound.to_vec() }))
}

impl std::fmt::Debug for Player {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Player").field("channels", &self.channels).finish_non_exhaustive()
    }
}
