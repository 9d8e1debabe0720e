//! Slow motion of a live input.

use rtrb::{Producer, RingBuffer};

use super::outlet::Outlet;
use super::recorder::Recorder;
use super::{Controls, Remote, Setup};
use crate::dsp::quarter_sine;
use crate::error::SetupError;
use crate::limits;
use crate::options::Options;

/// The analysis needs about a quarter of a second after a moment, and the rest is time to work in.
const LATENCY_MS: f64 = 500.0;
/// The slow sound comes in quickly, as it starts from the same moment as the input, and gives way slowly.
const ATTACK_MS: f64 = 5.0;
const RELEASE_MS: f64 = 50.0;
const MIX_GLIDE_MS: f64 = 20.0;
/// The worker may fall this far behind before input is lost.
const INPUT_QUEUE_MS: f64 = 2000.0;

/// Passes its input on, half a second late. From the moment that it is set to slow, it plays on from there under its
/// [`Controls`], out of a recording, and afterwards it fades back to the present.
///
/// The recording holds up to a minute that has not been played yet, and then stops. When that has all been played,
/// slow motion starts again from the present. Dropping an effect waits for its threads.
pub struct Effect {
    outlet: Outlet,
    recorder: Producer<f32>,
    /// Frames that the recorder had no room for, and is owed as silence.
    lost: usize,
    /// The latest frames, each followed by whether slow motion was on.
    delayed: Vec<f32>,
    oldest: usize,
    wet: Vec<f32>,
    is_slow: bool,
    was_reset: bool,
    /// How far the slow sound has faded in, and its share of the mix: now, and as it should be.
    presence: f32,
    mix: [f32; 2],
    /// The steps in one frame of the attack, the release and the mix.
    steps: [f32; 3],
}

impl Effect {
    /// The controls start from `factor` and `options`. A factor under 1 would overtake the input, and counts as 1.
    ///
    /// # Errors
    /// If a setting is outside its limits, or if the method is not the hybrid one with linked channels.
    pub fn new(sample_rate: u32, channels: usize, factor: f64, options: &Options) -> Result<Self, SetupError> {
        let setup = Setup::new(sample_rate, channels, options)?;
        limits::check("the factor", factor, Controls::FACTORS)?;
        let (rate, latency) = (setup.rate, (LATENCY_MS * setup.rate.hz() / 1000.0) as i64);
        let (recorder, input) = RingBuffer::new(rate.samples(INPUT_QUEUE_MS) as usize * (channels + 1));
        let deck = Recorder::new(setup.clone(), input, latency, rate.samples(RELEASE_MS) + 1);
        Ok(Self {
            outlet: Outlet::new(setup, Controls::new(factor, options), deck, -latency)?,
            recorder,
            lost: 0,
            delayed: vec![0.0; latency as usize * (channels + 1)],
            oldest: 0,
            wet: vec![0.0; channels],
            is_slow: false,
            was_reset: false,
            presence: 0.0,
            mix: [1.0; 2],
            steps: [ATTACK_MS, RELEASE_MS, MIX_GLIDE_MS].map(|time| (rate.samples(time) as f32).recip()),
        })
    }

    /// The handle for the controls and the count of dropouts.
    pub fn remote(&self) -> Remote {
        self.outlet.remote.clone()
    }

    /// How many frames late the output is.
    pub fn latency(&self) -> usize {
        self.delayed.len() / (self.wet.len() + 1)
    }

    /// Switches slow motion on or off, from the next frame of input.
    pub fn set_slow(&mut self, is_slow: bool) {
        self.is_slow = is_slow;
    }

    /// The slow sound's share while it is on, from 0 to 1. The rest is the input.
    pub fn set_mix(&mut self, mix: f32) {
        self.mix[1] = if mix.is_nan() { self.mix[1] } else { mix.clamp(0.0, 1.0) };
    }

    /// Silences what is on its way. If slow motion is on, it starts again from the next input.
    pub fn reset(&mut self) {
        self.delayed.fill(0.0);
        (self.presence, self.was_reset) = (0.0, true);
    }

    /// Replaces interleaved input with output, at any block size. Samples that are not finite count as zero.
    /// It never allocates, locks or waits; see [`Remote::set_offline`].
    pub fn process(&mut self, samples: &mut [f32]) {
        let channels = self.wet.len();
        self.outlet.begin(samples.len() / channels);
        for frame in samples.chunks_exact_mut(channels) {
            frame.iter_mut().filter(|sample| !limits::is_usable(**sample)).for_each(|sample| *sample = 0.0);
            let switch = f32::from(u8::from(self.is_slow & !std::mem::take(&mut self.was_reset)));
            self.record(frame, switch);

            let oldest = &mut self.delayed[self.oldest..][..=channels];
            oldest[..channels].swap_with_slice(frame);
            let was_slow = std::mem::replace(&mut oldest[channels], switch) > 0.0;
            self.oldest = (self.oldest + channels + 1) % self.delayed.len();
            self.blend(frame, was_slow);
        }
        self.outlet.end();
    }

    fn record(&mut self, frame: &[f32], switch: f32) {
        let width = frame.len() + 1;
        while self.recorder.slots() < width && self.outlet.wait() {}
        while self.recorder.slots() >= width {
            let is_owed = self.lost > 0;
            let samples = frame.iter().map(|&sample| if is_owed { 0.0 } else { sample });
            samples.chain([switch]).for_each(|value| _ = self.recorder.push(value));
            if !is_owed {
                return;
            }
            self.lost -= 1;
        }
        self.lost += 1;
    }

    fn blend(&mut self, dry: &mut [f32], is_slow: bool) {
        let ([attack, release, glide], [mix, wanted]) = (self.steps, &mut self.mix);
        self.presence = (self.presence + if is_slow { attack } else { -release }).clamp(0.0, 1.0);
        if self.presence == 0.0 {
            *mix = *wanted;
            return self.outlet.skip();
        }
        *mix += (*wanted - *mix).clamp(-glide, glide);
        self.outlet.play(&mut self.wet);
        let share = *mix * quarter_sine(self.presence, 1.0).powi(2);
        dry.iter_mut().zip(&self.wet).for_each(|(dry, wet)| *dry = *dry * (1.0 - share) + wet * share);
    }
}

impl std::fmt::Debug for Effect {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Effect").field("is_slow", &self.is_slow).finish_non_exhaustive()
    }
}
