//! A part of the tape, analysed by itself.

use std::ops::Range;

use super::Setup;
use super::tape::Recorded;
use crate::dsp::{Signal, widen};
use crate::hybrid::{Analysis, ConditioningTrack, Noise};
use crate::stream::{Feed, Input};

/// Tiles start on multiples of this, the step of the partials.
const GRID: usize = 256;
/// The analysis sees this much sound beyond what it describes.
const CONTEXT: usize = 16_384;

/// Which part a tile serves, and which part is analysed for that.
#[derive(Clone, PartialEq)]
pub struct Extent {
    pub core: Range<i64>,
    pub analysed: Range<i64>,
}

impl Extent {
    pub fn new(setup: &Setup, core: Range<i64>, analysed: Range<i64>) -> Self {
        let grid = setup.size(GRID);
        Self { core, analysed: analysed.start.div_euclid(grid) * grid..analysed.end }
    }

    /// The part of the tape that its analysis reads, as far as that is there.
    pub fn read(&self, setup: &Setup) -> Range<i64> {
        widen(&self.analysed, setup.size(CONTEXT))
    }
}

pub struct Tile {
    pub extent: Extent,
    pub sound: Signal,
    pub analysis: Analysis,
    pub conditioning: Option<ConditioningTrack>,
}

impl Tile {
    pub fn new(setup: &Setup, mut excerpt: Recorded, extent: Extent) -> Self {
        // Where the recording has got to, the sound has not stopped.
        if excerpt.end.is_none() && excerpt.signal.end() < extent.read(setup).end {
            Feed::continue_forwards(setup.rate, &mut excerpt.signal);
        }
        let input = Input { signal: &excerpt.signal, end: excerpt.end };
        let analysis = Analysis::of_excerpt(setup.rate, &input, extent.analysed.clone(), &setup.settings);
        let conditioning = Noise::conditioning(&setup.settings.noise, setup.rate, &analysis.noise, &analysis.maps);
        Self { extent, sound: excerpt.signal, analysis, conditioning }
    }
}
