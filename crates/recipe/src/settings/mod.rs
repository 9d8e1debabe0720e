//! All that the window sets, and what it means for a player.

pub mod curve;
pub mod file;
mod recipe;

use std::ops::{Range, RangeInclusive};

use crate::knob::knobs;
use crate::parse::values::Seconds;
use curve::{Curve, Kind, rounded};
use dilato_core::{Controls, Gains, Options, Passage, PitchCurve, Source, Timing, limits};
use serde::{Deserialize, Serialize};

/// A level at its lowest mutes its part.
pub const LEVELS_DB: RangeInclusive<f64> = -60.0..=12.0;
pub const FREEZE_SECONDS: RangeInclusive<f64> = 0.1..=86_400.0;
/// A shorter region has too little for the analysis to work on.
pub const LEAST_REGION_SECONDS: f64 = 0.01;

/// Times are seconds in the sound. The names of the fields are those of a settings file, so they must not change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Its start and its end. `None` is all of the sound.
    pub region: Option<[f64; 2]>,
    pub factor: f64,
    /// Takes the place of the factor, if it has a point.
    pub speed_curve: Curve,
    pub pitch: f64,
    /// Adds to the pitch.
    pub pitch_curve: Curve,
    pub pitch_follow: f64,
    pub formant: bool,
    pub formant_shift: f64,
    pub freeze: bool,
    pub freeze_at: f64,
    pub freeze_length: f64,
    pub texture: bool,
    pub blur: f64,
    pub reverse: bool,
    #[serde(rename = "loop")]
    pub looped: bool,
    pub seed: u32,
    pub sines: Part,
    pub transients: Part,
    pub noise: Part,
    /// If not, the original is heard. Neither this nor the mix is part of an export.
    #[serde(skip)]
    pub slow: bool,
    /// The slow sound's share in the plug-in.
    #[serde(skip)]
    pub mix: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Part {
    /// In dB.
    pub level: f64,
    pub mute: bool,
    pub solo: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            region: None,
            factor: 8.0,
            speed_curve: Curve::default(),
            pitch: 0.0,
            pitch_curve: Curve::default(),
            pitch_follow: 0.0,
            formant: false,
            formant_shift: 0.0,
            freeze: false,
            freeze_at: 0.0,
            freeze_length: 30.0,
            texture: false,
            blur: 0.0,
            reverse: false,
            looped: false,
            seed: 0,
            sines: Part::default(),
            transients: Part::default(),
            noise: Part::default(),
            slow: true,
            mix: 1.0,
        }
    }
}

impl Settings {
    pub fn parts(&self) -> [Part; 3] {
        [self.sines, self.transients, self.noise]
    }

    pub fn parts_mut(&mut self) -> [&mut Part; 3] {
        [&mut self.sines, &mut self.transients, &mut self.noise]
    }

    pub fn curve(&self, kind: Kind) -> &Curve {
        if kind == Kind::Speed { &self.speed_curve } else { &self.pitch_curve }
    }

    pub fn curve_mut(&mut self, kind: Kind) -> &mut Curve {
        if kind == Kind::Speed { &mut self.speed_curve } else { &mut self.pitch_curve }
    }

    /// Clears what belongs to one sound.
    pub fn forget_times(&mut self) {
        (self.region, self.freeze, self.freeze_at) = (None, false, 0.0);
        (self.speed_curve, self.pitch_curve) = Default::default();
    }

    /// Which parts are neither muted nor left out of a solo.
    pub fn audible_parts(&self) -> [bool; 3] {
        let has_solo = self.parts().iter().any(|part| part.solo);
        self.parts().map(|part| !part.mute && (part.solo || !has_solo))
    }

    pub fn gains(&self) -> Gains {
        let (parts, audible) = (self.parts(), self.audible_parts());
        let is_heard = |index: usize| audible[index] && parts[index].level > *LEVELS_DB.start();
        let [sines_db, transients_db, noise_db] =
            [0, 1, 2].map(|index| if is_heard(index) { parts[index].level as f32 } else { f32::NEG_INFINITY });
        let mut gains = Gains::default();
        (gains.sines_db, gains.transients_db, gains.noise_db) = (sines_db, transients_db, noise_db);
        gains
    }

    /// A wash takes the place of a texture.
    pub fn has_texture(&self) -> bool {
        self.texture && !dilato_core::blur::is_all_wash(self.blur)
    }

    /// For a player that is also given the `passage`.
    pub fn controls(&self) -> Controls {
        let mut controls = Controls::new(self.factor, &Options::default());
        knobs().iter().for_each(|knob| knob.apply(&mut controls, (knob.field.get)(self)));
        // The passage has the freeze.
        (controls.frozen, controls.texture) = (false, self.has_texture());
        (controls.gains, controls.bypassed) = (self.gains(), !self.slow);
        controls
    }

    pub fn passage(&self, sound: &dyn Source) -> Passage {
        let mut passage = Passage::default();
        passage.region = self.frames(sound);
        passage.timing = self.shaped_timing(sound);
        passage.pitch_curve = PitchCurve::glide(&self.points(Kind::Pitch, sound)).ok();
        passage.looped = self.looped;
        passage
    }

    /// The region, or all of a sound that it does not reach into.
    pub fn frames(&self, sound: &dyn Source) -> Range<u64> {
        let frame = |seconds: f64| Seconds(seconds).frames(sound.sample_rate()).min(sound.frames());
        let region = self.region.map(|[start, end]| frame(start)..frame(end));
        region.filter(|region| !region.is_empty()).unwrap_or(0..sound.frames())
    }

    /// A curve's points, in frames from the region's start.
    fn points(&self, kind: Kind, sound: &dyn Source) -> Vec<(u64, f64)> {
        self.curve(kind).in_frames(kind, self.frames(sound).start, sound.sample_rate())
    }

    /// The frame that a freeze holds, counted from the region's start.
    pub fn frozen_frame(&self, sound: &dyn Source) -> u64 {
        let Range { start, end } = self.frames(sound);
        Seconds(self.freeze_at).frames(sound.sample_rate()).clamp(start, end) - start
    }

    /// That of the freeze or of the speed curve, if there is one.
    fn shaped_timing(&self, sound: &dyn Source) -> Option<Timing> {
        let length = Seconds(self.freeze_length).frames(sound.sample_rate());
        match self.freeze {
            true => Timing::freeze(self.frozen_frame(sound), length).ok(),
            false => Timing::ramp(&self.points(Kind::Speed, sound)).ok(),
        }
    }

    /// How long the export is, in seconds.
    pub fn length(&self, sound: &dyn Source) -> f64 {
        let Range { start, end } = self.frames(sound);
        let timing = self.shaped_timing(sound).or_else(|| Timing::factor(self.factor).ok());
        timing.map_or(0, |timing| timing.output_frames(end - start)) as f64 / f64::from(sound.sample_rate())
    }

    /// The factor, or that of the speed curve's slowest point.
    pub fn slowest(&self) -> f64 {
        self.speed_curve.largest().unwrap_or(self.factor)
    }

    /// A speed curve keeps its shape, and its points at 1x stay there.
    pub fn set_slowest(&mut self, factor: f64) {
        /// Nearer to 1x than this, the curve's shape would be lost to rounding.
        const LEAST_DEPTH: f64 = 1.1;
        let Some(old) = self.speed_curve.largest() else { return self.factor = factor };
        let keeps_ones = old >= LEAST_DEPTH && self.speed_curve.0.iter().any(|point| point.1 != old);
        for (_, value) in &mut self.speed_curve.0 {
            let new = if keeps_ones { value.powf(factor.max(LEAST_DEPTH).log(old)) } else { *value * factor / old };
            *value = rounded(new, 4).clamp(*Controls::FACTORS.start(), *Controls::FACTORS.end());
        }
    }

    /// Comes as near to this length as these factors allow.
    pub fn set_length(&mut self, seconds: f64, sound: &dyn Source, factors: RangeInclusive<f64>) {
        const HALVINGS: usize = 40;
        if self.freeze {
            return self.freeze_length = seconds.clamp(*FREEZE_SECONDS.start(), *FREEZE_SECONDS.end());
        }
        let with = |factor: f64| {
            let mut settings = self.clone();
            settings.set_slowest(factor.clamp(*factors.start(), *factors.end()));
            settings
        };
        let halved = |[low, high]: [f64; 2], _| {
            let middle = (low * high).sqrt();
            if with(middle).length(sound) < seconds { [middle, high] } else { [low, middle] }
        };
        let [_, factor] = (0..HALVINGS).fold([*factors.start(), *factors.end()], halved);
        // The factor with the fewest digits that gives the same length.
        let exact = with(factor);
        let mut short = (0..12).map(|decimals| with(rounded(factor, decimals)));
        *self = short.find(|short| short.length(sound) == exact.length(sound)).unwrap_or(exact);
    }

    /// Names the first value that is outside its limits.
    pub fn check(&self) -> Result<(), dilato_core::SetupError> {
        let times = 0.0..=dilato_time::seconds::MAX_SECONDS;
        knobs()
            .iter()
            .try_for_each(|knob| limits::check(knob.field.name, (knob.field.get)(self), knob.limits.clone()))?;
        limits::check("freeze_at", self.freeze_at, times.clone())?;
        limits::check("freeze_length", self.freeze_length, FREEZE_SECONDS)?;
        if let Some([start, end]) = self.region {
            limits::check("the region's start", start, times.clone())?;
            limits::check("the region's end", end, start..=*times.end())?;
        }
        for (curve, time, value, values) in [
            (&self.speed_curve, "a time of speed_curve", "a factor of speed_curve", Controls::FACTORS),
            (&self.pitch_curve, "a time of pitch_curve", "a shift of pitch_curve", limits::SEMITONES),
        ] {
            let mut earliest = 0.0;
            for point in &curve.0 {
                limits::check(time, point.0, std::mem::replace(&mut earliest, point.0)..=*times.end())?;
                limits::check(value, point.1, values.clone())?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use dilato_core::source::InMemory;

    use super::*;

    fn three_seconds() -> InMemory {
        InMemory { sample_rate: 48_000, channels: 1, samples: vec![0.0; 144_000] }
    }

    fn ramped() -> Settings {
        Settings { speed_curve: Curve(vec![(1.0, 1.0), (1.2, 8.0), (2.0, 8.0), (2.5, 2.0)]), ..Settings::default() }
    }

    #[test]
    fn the_factor_deepens_a_curve_and_leaves_its_points_at_one() {
        let mut settings = ramped();
        settings.set_slowest(64.0);
        assert_eq!(settings.speed_curve.0, [(1.0, 1.0), (1.2, 64.0), (2.0, 64.0), (2.5, 4.0)]);
    }

    #[test]
    fn a_length_is_met_with_a_factor_or_a_curve() {
        let sound = three_seconds();
        let mut even = Settings { region: Some([1.0, 3.0]), ..Settings::default() };
        even.set_length(7.0, &sound, Controls::FACTORS);
        assert_eq!((even.factor, even.length(&sound)), (3.5, 7.0));
        let mut ramped = ramped();
        ramped.set_length(20.0, &sound, Controls::FACTORS);
        assert!((ramped.length(&sound) - 20.0).abs() < 0.001);
    }

    #[test]
    fn the_curve_that_is_drawn_is_the_timing_that_is_played() {
        let sound = three_seconds();
        let settings = Settings { region: Some([1.1, 2.8]), ..ramped() };
        let drawn = settings.speed_curve.cut_at(Kind::Speed, 1.1);
        let area: f64 = (0..1700).filter_map(|ms| drawn.value_at(Kind::Speed, 1.1005 + f64::from(ms) / 1e3)).sum();
        assert!((area / 1e3 - settings.length(&sound)).abs() < 0.001);
    }

    #[test]
    fn a_solo_silences_the_others_and_a_mute_overrules_it() {
        let mut settings = Settings::default();
        (settings.sines.solo, settings.noise.solo, settings.noise.mute) = (true, true, true);
        settings.sines.level = -6.0;
        let Gains { sines_db, transients_db, noise_db, .. } = settings.gains();
        assert_eq!([sines_db, transients_db, noise_db], [-6.0, f32::NEG_INFINITY, f32::NEG_INFINITY]);
    }
}
