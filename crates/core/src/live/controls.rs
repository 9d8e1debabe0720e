//! The controls, and all else that the threads of a player share. The audio thread takes no lock.

use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::Passage;
use crate::error::ProcessError;
use crate::limits;
use crate::options::{Gains, Options};

const NO_SEEK: i64 = -1;

/// What can change while a sound plays. A value outside its limits is brought inside them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// How many times as long, within [`Controls::FACTORS`].
    pub factor: f64,
    /// Whether a player that has a timing follows that in place of the factor.
    pub follows_timing: bool,
    /// Up to 36 either way. In a player, a [curve](Options::pitch_curve) adds to it.
    pub pitch_semitones: f64,
    /// Lowers the pitch with the speed, as [`Options::pitch_follow`] does.
    pub pitch_follow: f64,
    /// Keeps the formants in place under a pitch shift.
    pub keep_formants: bool,
    /// Moves the formants by themselves, as [`Options::formant_semitones`] does.
    pub formant_semitones: f64,
    /// Holds the present moment. An effect does so whether it is set to slow or not.
    pub frozen: bool,
    /// Plays backwards from the present moment. An effect goes back through what it has recorded.
    pub reversed: bool,
    /// Lets what is quick go on at its own speed, as [`Options::texture`] does.
    pub texture: bool,
    /// A wash, as [`Options::blur_seconds`] is. In an effect, it takes the place of a texture.
    pub blur_seconds: f64,
    /// The balance of the three parts.
    pub gains: Gains,
    /// Plays the sound itself, forwards and whatever the other controls say. A player goes on from the present moment.
    pub bypassed: bool,
}

impl Controls {
    /// Under these, the analysis could not keep up.
    pub const FACTORS: RangeInclusive<f64> = 0.5..=10_000.0;

    /// The controls that give what `options` and `factor` would give in a stretch.
    pub fn new(factor: f64, options: &Options) -> Self {
        let Options { pitch_semitones, pitch_follow, keep_formants, reversed, blur_seconds, gains, .. } = *options;
        Self {
            factor,
            follows_timing: true,
            pitch_semitones,
            pitch_follow,
            keep_formants,
            formant_semitones: options.formant_semitones,
            frozen: false,
            reversed,
            texture: options.texture.is_some(),
            blur_seconds,
            gains,
            bypassed: false,
        }
    }

    /// Under a bypass, the controls that change nothing.
    pub(super) fn in_force(self) -> Self {
        let unchanged = || Self { follows_timing: false, bypassed: true, ..Self::new(1.0, &Options::default()) };
        if self.bypassed { unchanged() } else { self }
    }
}

#[derive(Default)]
pub struct Shared {
    /// Frames that are rendered for each of the source's. Positions here count the first, and a remote's the second.
    pub rate_ratio: f64,
    /// The bits of each number of the controls.
    numbers: [AtomicU64; 8],
    switches: [AtomicBool; 6],
    seek: AtomicI64,
    /// The latest that the worker has not yet taken.
    passage: Mutex<Option<Passage>>,
    /// The next frame that the audio thread will play, and the end of what it is waiting for.
    pub clock: AtomicI64,
    pub demand: AtomicI64,
    /// The most frames that it has asked for at once; zero until it has started.
    pub longest_call: AtomicI64,
    /// Whether an effect's controls are aligned with its output, and so come with no notice.
    pub immediate: AtomicBool,
    /// The blocks before this time are made, and none of the events that the worker has seen will change them.
    pub settled: AtomicI64,
    pub events_seen: AtomicU64,
    pub position: AtomicI64,
    pub dropouts: AtomicU64,
    pub offline: AtomicBool,
    pub finished: AtomicBool,
    /// The worker is to stop, or has stopped by itself.
    pub stopped: AtomicBool,
    pub failure: OnceLock<ProcessError>,
}

/// What the worker knows of the audio thread, as in `Shared`.
pub struct Progress {
    pub clock: i64,
    pub demand: i64,
    pub longest_call: i64,
    pub is_offline: bool,
    pub is_immediate: bool,
}

impl Shared {
    pub fn progress(&self) -> Progress {
        Progress {
            clock: self.clock.load(Acquire),
            demand: self.demand.load(Acquire),
            longest_call: self.longest_call.load(Relaxed),
            is_offline: self.offline.load(Relaxed),
            is_immediate: self.immediate.load(Relaxed),
        }
    }

    fn rendered_frame(&self, source_frame: u64) -> i64 {
        (source_frame as f64 * self.rate_ratio).round() as i64
    }

    pub fn take_passage(&self) -> Option<Passage> {
        self.passage.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    pub fn take_seek(&self) -> Option<i64> {
        Some(self.seek.swap(NO_SEEK, Acquire)).filter(|&frame| frame != NO_SEEK)
    }
}

/// Works a [`Player`](crate::Player) or an [`Effect`](crate::Effect) from any thread. No call but
/// [`set_passage`](Self::set_passage) waits or allocates.
#[derive(Clone)]
pub struct Remote(pub(super) Arc<Shared>);

impl Remote {
    pub(super) fn new(controls: Controls, rate_ratio: f64) -> Self {
        let remote = Self(Arc::new(Shared { rate_ratio, seek: NO_SEEK.into(), ..Shared::default() }));
        remote.set_controls(controls);
        remote
    }

    /// The controls as they were last set.
    pub fn controls(&self) -> Controls {
        let [factor, pitch_semitones, pitch_follow, formant_semitones, blur_seconds, gains @ ..] =
            self.0.numbers.each_ref().map(|bits| f64::from_bits(bits.load(Relaxed)));
        let [sines_db, transients_db, noise_db] = gains.map(|gain| gain as f32);
        let [follows_timing, keep_formants, frozen, reversed, texture, bypassed] =
            self.0.switches.each_ref().map(|switch| switch.load(Relaxed));
        Controls {
            factor,
            follows_timing,
            pitch_semitones,
            pitch_follow,
            keep_formants,
            formant_semitones,
            frozen,
            reversed,
            texture,
            blur_seconds,
            gains: Gains { sines_db, transients_db, noise_db },
            bypassed,
        }
    }

    /// The sound passes smoothly to the new values. NaN leaves a value as it was.
    pub fn set_controls(&self, controls: Controls) {
        let gains = f64::from(*limits::GAINS_DB.start())..=f64::from(*limits::GAINS_DB.end());
        let [sines, transients, noise] = controls.gains.decibels().map(|gain| (f64::from(gain), gains.clone()));
        let numbers = [
            (controls.factor, Controls::FACTORS),
            (controls.pitch_semitones, limits::SEMITONES),
            (controls.pitch_follow, limits::FOLLOW_SHARES),
            (controls.formant_semitones, limits::FORMANT_SEMITONES),
            (controls.blur_seconds, limits::BLUR_SECONDS),
            sines,
            transients,
            noise,
        ];
        for (bits, (value, limits)) in self.0.numbers.iter().zip(numbers).filter(|(_, (value, _))| !value.is_nan()) {
            bits.store(value.clamp(*limits.start(), *limits.end()).to_bits(), Relaxed);
        }
        let Controls { follows_timing, keep_formants, frozen, reversed, texture, bypassed, .. } = controls;
        let switches = [follows_timing, keep_formants, frozen, reversed, texture, bypassed];
        self.0.switches.iter().zip(switches).for_each(|(switch, on)| switch.store(on, Relaxed));
    }

    /// Changes a player's region, curves and loop while it plays. If its position is then outside the region, it goes
    /// on from the region's start. An effect takes no notice. This takes a lock, so it is not for the audio thread.
    pub fn set_passage(&self, passage: Passage) {
        *self.0.passage.lock().unwrap_or_else(PoisonError::into_inner) = Some(passage);
    }

    /// Makes a player go on from this frame of its sound, or the nearest in its region. An effect takes no notice.
    pub fn seek(&self, frame: u64) {
        self.0.seek.store(self.0.rendered_frame(frame), Release);
    }

    /// The frame of the source that is sounding. An effect counts the frames that it has been given.
    pub fn position(&self) -> u64 {
        (self.0.position.load(Relaxed) as f64 / self.0.rate_ratio).round() as u64
    }

    /// How often the sound has faded out because its rendering fell behind.
    pub fn dropouts(&self) -> u64 {
        self.0.dropouts.load(Relaxed)
    }

    /// Whether a player has come to the end of its region, or its rendering has failed.
    pub fn is_finished(&self) -> bool {
        self.0.finished.load(Relaxed) || self.0.stopped.load(Acquire)
    }

    /// Why the rendering has stopped for good, if it has. A player then gives silence, and an effect its input.
    pub fn failure(&self) -> Option<&ProcessError> {
        self.0.failure.get()
    }

    /// For a render that is not heard as it is made: the audio call then waits for its sound, and the same
    /// calls give the same samples. For a player's samples to repeat, set it before the first call. An effect may be
    /// switched between any two calls.
    pub fn set_offline(&self, offline: bool) {
        self.0.offline.store(offline, Relaxed);
    }
}

impl std::fmt::Debug for Remote {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Remote").field("controls", &self.controls()).finish_non_exhaustive()
    }
}
