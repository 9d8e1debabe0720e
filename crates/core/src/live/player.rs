//! Plays a whole sound live.

use super::follower::TimingFollower;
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
use crate::wavenet::generator::OpenEngine;

const FACTOR_AFTER_A_FREEZE: f64 = 8.0;

/// The work of `dilato::Player`, which has the documentation.
pub struct Player {
    outlet: Outlet,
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
        Self::start(
            sound,
            Setup::new(sample_rate, channels, options, open_engine)?,
            Controls::new(factor, options),
            None,
            options,
        )
    }

    pub fn with_timing(
        sound: &[f32],
        sample_rate: u32,
        channels: usize,
        timing: &Timing,
        options: &Options,
        open_engine: OpenEngine,
    ) -> Result<Self, Error> {
        let setup = Setup::new(sample_rate, channels, options, open_engine)?;
        let moment = timing.frozen_at();
        // The analysis is prepared for the controls' factor, so that is the quickest.
        let factor =
            if moment.is_some() { FACTOR_AFTER_A_FREEZE } else { timing.least_factor().min(*Controls::FACTORS.end()) };
        limits::check("the factor", factor, Controls::FACTORS)?;
        let controls = Controls { frozen: moment.is_some(), ..Controls::new(factor, options) };
        let options = Options { looped: options.looped || timing.is_endless(), ..options.clone() };
        let player = Self::start(
            sound,
            setup,
            controls,
            moment.is_none().then(|| TimingFollower::new(timing.clone())),
            &options,
        )?;
        moment.into_iter().for_each(|frame| player.outlet.remote.seek(frame));
        Ok(player)
    }

    fn start(
        sound: &[f32],
        setup: Setup,
        controls: Controls,
        follower: Option<TimingFollower>,
        options: &Options,
    ) -> Result<Self, Error> {
        let channels = setup.channels;
        limits::check_samples(sound, channels, 0)?;
        let length = (sound.len() / channels) as i64;
        let signal = Feed::whole(setup.rate, channels, sound);
        let remote = Remote::new(controls);
        let (sender, receiver) = queue();
        let tape = Tape { signal, end: Some(length) };
        let renderer = Renderer::new(&setup, sender)?.with_seeks();
        let scheduler = Playback::new(&setup, remote.clone(), renderer, tape, follower, options);
        Ok(Self { outlet: Outlet::new(&setup, remote, scheduler, receiver, 0)?, channels })
    }

    pub fn remote(&self) -> Remote {
        self.outlet.remote.clone()
    }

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
