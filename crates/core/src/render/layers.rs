//! From the options to the layers that carry them out.

use std::ops::Range;

use super::buffered::Buffered;
use super::independent::Independent;
use super::{Input, Job, Kind, Layer, Needs, PIECE, Render, Setup, Workload};
use crate::blur::{self, Wash};
use crate::classic;
use crate::dsp::Signal;
use crate::error::ProcessError;
use crate::hybrid::{self, Hybrid};
use crate::options::{Method, Options, Stereo};
use crate::texture::{self, RoomTone, Texture};

/// What is heard without a blur. With `stems`, it has the three parts side by side.
pub fn sharp(setup: &Setup, job: &Job, kind: Kind, options: &Options, stems: bool) -> Box<dyn Layer> {
    let Options { method, routing, hold_onsets, envelope, stereo, .. } = *options;
    match kind {
        Kind::Original => Buffered::boxed(job, Box::new(Original), 0),
        Kind::Stretch if method != Method::Hybrid => {
            Buffered::boxed(job, classic::build(job, method, options.synchroniser), 0)
        }
        Kind::Stretch => {
            // Only a player's timing can change later.
            let needs_noise = setup.workload == Workload::Blocks || !job.timing.renews_nothing();
            let settings = hybrid::Settings {
                routing,
                noise: if needs_noise { setup.noise.clone() } else { hybrid::NoiseSettings::Unheard },
                hold_onsets,
                envelope,
                stems,
                is_reversed: options.reversed,
            };
            each(job, stereo, |job| Box::new(Hybrid::new(job, &settings, setup.workload)))
        }
        Kind::RoomTone => each(job, stereo, |job| Buffered::boxed(job, Box::new(RoomTone::new(job, stems)), 0)),
        Kind::Texture | Kind::TreatedTexture => {
            // A treated texture has its bed made anew by the stage after it.
            let noise = (kind == Kind::Texture && !setup.is_recording).then(|| setup.noise.clone());
            let piece = if setup.workload == Workload::Blocks && noise.is_some() { setup.size(PIECE) } else { 0 };
            let settings = texture::Settings { seconds: options.texture.unwrap_or_default(), noise };
            each(job, stereo, |job| Buffered::boxed(job, Box::new(Texture::new(job, &settings)), piece))
        }
    }
}

pub fn wash(job: &Job, stereo: Stereo, settings: blur::Settings) -> Box<dyn Layer> {
    each(job, stereo, |job| Buffered::boxed(job, Box::new(Wash::new(job, settings)), 0))
}

/// One layer for all channels, or one for each.
fn each(job: &Job, stereo: Stereo, make: impl Fn(&Job) -> Box<dyn Layer>) -> Box<dyn Layer> {
    if stereo == Stereo::Independent { Box::new(Independent::new(job, make)) } else { make(job) }
}

struct Original;

impl Render for Original {
    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        Ok((input.signal.slice(range.clone()), range.end))
    }
}
