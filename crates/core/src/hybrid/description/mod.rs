//! The noise's power in time and frequency, as sharply as the evidence allows.
//!
//! A spectrogram of noise is its true power times chance. Slow motion would hold each accident long enough to be heard
//! as a tone, while smoothing blurs rooms, birds and rolls. So an estimate starts smooth, and takes up finer detail
//! only where the `evidence` passes chance: first a `spectrum` that is fine in frequency, then `levels` that are fine
//! in time. What is quicker than the levels is grain.

mod evidence;
mod graininess;
mod leakage;
pub mod levels;
pub mod spectrum;

use std::ops::Range;

use graininess::Graininess;

use crate::dsp::frames::{ShortPower, Value};
use crate::dsp::{Frames, Rate, Signal, overlap, round_up};
use crate::time_map::TimeMap;

/// How the spectrum is found.
#[derive(Clone, Copy, PartialEq)]
pub enum Estimate {
    ByEvidence,
    /// The spectrogram itself, chance and all, as noise morphing asks.
    Raw,
}

/// Of one channel. Powers are on a scale on which white noise has its variance everywhere.
#[derive(Clone)]
pub struct Description {
    /// A row of bins for each `spectrum::hop`.
    pub spectrum: Frames<ShortPower>,
    /// The same rows in the bands of the levels.
    pub spectrum_in_bands: Frames,
    /// A row of bands for each `levels::hop`.
    pub levels: Frames,
}

impl Description {
    pub fn empty(rate: Rate, start: i64) -> Self {
        fn table<T: Value>(width: usize, first: i64) -> Frames<T> {
            Frames::new(first, width, Vec::new()).part_of(first..i64::MAX)
        }
        let bands = levels::bands(rate).count();
        Self {
            spectrum: table(spectrum::window(rate) / 2 + 1, start / spectrum::hop(rate)),
            spectrum_in_bands: table(bands, start / spectrum::hop(rate)),
            levels: table(bands, start / levels::hop(rate)),
        }
    }

    /// Describes `range` of a mono `noise`, and looks at all of it. The ends of `range` lie on rows of the spectrum.
    pub fn new(rate: Rate, estimate: Estimate, noise: &Signal, map: &TimeMap, range: Range<i64>) -> Self {
        let hop = spectrum::hop(rate);
        let mut whole = Self::empty(rate, range.start);
        let grain = Graininess::new(rate, noise, map);
        for span in map.spans().filter(|span| !overlap(&span.input, &range).is_empty()) {
            let span_range = overlap(&span.input, &range);
            let heard = overlap(&span.heard, &noise.range());
            let heard = if heard.is_empty() { span_range.clone() } else { heard };
            let spectrum = match estimate {
                Estimate::ByEvidence => spectrum::by_evidence(rate, noise, &grain, heard),
                Estimate::Raw => spectrum::raw(rate, noise, heard),
            };
            let in_bands = levels::InBands::new(rate, &spectrum);
            whole.spectrum.extend(&spectrum, round_up(span_range.end, hop) / hop);
            whole.spectrum_in_bands.extend(&in_bands.powers, round_up(span_range.end, hop) / hop);
            levels::extend(rate, &mut whole.levels, noise, &in_bands, map, span_range);
        }
        whole
    }

    pub fn close(&mut self) {
        self.spectrum.close();
        self.spectrum_in_bands.close();
        self.levels.close();
    }

    pub fn append(&mut self, next: &Self) {
        self.spectrum.append(&next.spectrum);
        self.spectrum_in_bands.append(&next.spectrum_in_bands);
        self.levels.append(&next.levels);
    }

    pub fn discard_before(&mut self, rate: Rate, position: i64) {
        self.spectrum.discard_before(position.div_euclid(spectrum::hop(rate)));
        self.spectrum_in_bands.discard_before(position.div_euclid(spectrum::hop(rate)));
        self.levels.discard_before(position.div_euclid(levels::hop(rate)));
    }
}
