//! Mixes an effect's slow sound with its input.

use super::outlet::Outlet;
use super::takes::RELEASE_MS;
use crate::dsp::{Rate, quarter_sine};

/// A take goes on from the input, so it comes in at once, and a hit at its start is not heard twice. One that is late
/// is another sound by then, and fades in as a cut's remnant fades out.
const ATTACK_MS: f64 = 1.0;
const FADE_MS: f64 = 10.0;
const MIX_GLIDE_MS: f64 = 20.0;

/// What is asked of one frame of the output.
#[derive(Clone, Copy, Default)]
pub struct Cue {
    pub is_on: bool,
    pub mix: f32,
    /// Whether the input was cut just before it.
    pub follows_a_cut: bool,
}

pub struct Blend {
    wet: Vec<f32>,
    /// How far the slow sound has faded in, and its share of the mix when it has.
    presence: f32,
    mix: f32,
    /// What is left of the slow sound's share from before a cut. It fades out on top of the input.
    remnant: f32,
    /// Whether the slow sound was not there when this take began.
    is_late: bool,
    /// The steps in one frame.
    attack: f32,
    fade: f32,
    release: f32,
    glide: f32,
}

impl Blend {
    pub fn new(rate: Rate, channels: usize) -> Self {
        let [attack, fade, release, glide] =
            [ATTACK_MS, FADE_MS, RELEASE_MS, MIX_GLIDE_MS].map(|time| (rate.samples(time) as f32).recip());
        Self {
            wet: vec![0.0; channels],
            presence: 0.0,
            mix: 1.0,
            remnant: 0.0,
            is_late: false,
            attack,
            fade,
            release,
            glide,
        }
    }

    fn share(&self) -> f32 {
        self.mix * quarter_sine(self.presence, 1.0).powi(2)
    }

    pub fn silence(&mut self) {
        (self.presence, self.remnant) = (0.0, 0.0);
    }

    /// Replaces a frame of the input with the mix. With `had_notice`, a slow sound that is late counts as a dropout.
    pub fn mix(&mut self, dry: &mut [f32], cue: Cue, outlet: &mut Outlet, had_notice: bool) {
        // Until a take has its first block, the input plays on.
        let is_waiting = cue.is_on && self.presence == 0.0 && !outlet.has_sound();
        if is_waiting && !self.is_late && had_notice {
            outlet.count_dropout();
        }
        self.is_late = cue.is_on && (self.is_late || is_waiting);
        let is_on = cue.is_on && !is_waiting;
        if cue.follows_a_cut {
            // Nothing of the mix before a cut shapes the sound after it, so that an export does not depend on it.
            self.remnant = if is_on { 0.0 } else { self.share() };
            (self.presence, self.mix) = (f32::from(u8::from(is_on)), cue.mix);
        }
        self.mix =
            if self.presence == 0.0 { cue.mix } else { self.mix + (cue.mix - self.mix).clamp(-self.glide, self.glide) };
        let attack = if self.is_late { self.fade } else { self.attack };
        self.presence = (self.presence + if is_on { attack } else { -self.release }).clamp(0.0, 1.0);
        self.remnant = (self.remnant - self.fade).max(0.0);
        if self.presence == 0.0 && self.remnant == 0.0 {
            return outlet.skip();
        }
        outlet.play(&mut self.wet);
        let share = self.share();
        dry.iter_mut().zip(&self.wet).for_each(|(dry, wet)| *dry = *dry * (1.0 - share) + wet * (share + self.remnant));
    }
}
