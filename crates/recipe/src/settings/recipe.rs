//! From the window's settings to the recipe of their export.

use dilato_core::limits::SEMITONES;

use super::Settings;
use super::curve::{Kind, rounded};
use crate::parse::time::Time;
use crate::parse::values::{Balance, Curve, Pitch, Seconds};
use crate::plan::glide_start;
use crate::{Recipe, USUAL_TEXTURE, parameters};

/// More than a frame at any rate, so that rounding cannot put a freeze past the region's end.
const MARGIN_SECONDS: f64 = 0.0002;

impl Settings {
    /// `length` is the sound's in seconds. It is infinite if that is not known.
    pub fn recipe(&self, length: f64) -> Recipe {
        let region = self.region.map(|[start, end]| [start, end.min(length)]).filter(|[start, end]| start < end);
        let [start, end] = region.unwrap_or([0.0, length]);
        let time = |seconds: f64| Time::Seconds(Seconds(rounded(seconds, 9)));
        let curve = |kind: Kind, value: &dyn Fn(f64) -> f64| {
            let mut points = self.curve(kind).cut_at(kind, start).0;
            // Two points in one frame would be refused.
            points.dedup_by(|later, first| later.0 - first.0 < MARGIN_SECONDS);
            // Within the region, a curve that moves only after it is its first value.
            let is_beyond = glide_start(&points).is_some_and(|moment| moment > end - MARGIN_SECONDS);
            points.truncate(if is_beyond { 1 } else { usize::MAX });
            let points = Vec::from_iter(points.into_iter().map(|point| (time(point.0 - start), value(point.1))));
            (!points.is_empty()).then_some(Curve(points))
        };
        // A recipe takes one number or a curve, so a curve has the number added to it.
        let shifted = |semitones: f64| rounded(semitones + self.pitch, 6).clamp(*SEMITONES.start(), *SEMITONES.end());
        let unless_zero = |value: f64| Some(value).filter(|&value| value != 0.0);
        let ramp = curve(Kind::Speed, &|factor| factor).filter(|_| !self.freeze);
        let mut recipe = Recipe {
            start: unless_zero(start).map(time),
            end: (end < length).then(|| time(end)),
            factor: (ramp.is_none() && !self.freeze).then_some(self.factor),
            ramp,
            freeze: self.freeze.then(|| time((self.freeze_at.min(end - MARGIN_SECONDS) - start).max(0.0))),
            duration: self.freeze.then(|| time(self.freeze_length)),
            r#loop: self.looped,
            pitch: curve(Kind::Pitch, &shifted).map(Pitch::Glide).or(unless_zero(self.pitch).map(Pitch::Constant)),
            texture: self.has_texture().then_some(USUAL_TEXTURE),
            gain: Some(Balance(self.gains())),
            seed: (self.seed != 0).then_some(self.seed.into()),
            ..Recipe::default()
        };
        for parameter in parameters() {
            for knob in parameter.facts.knobs.iter().filter(|knob| knob.is_plain) {
                let value = rounded((knob.field.get)(self), 9).clamp(*knob.limits.start(), *knob.limits.end());
                if value != knob.default() {
                    parameter
                        .set(&mut recipe, value.to_string().as_ref())
                        .expect("a knob's limits are its parameter's");
                }
            }
        }
        recipe.without_unused()
    }
}
