//! Parts that this repository's benchmarks, examples and fuzz targets need. Not part of the API: any of it may change.

pub use crate::audio::{
    Reader, SampleFormat, Source, Spec, apple, audio_files, metadata, packets, signature, timecode, wav,
};
pub use crate::classic::splice::{Planner, Splice, Splicer, sola::Sola};
pub use crate::classic::sync::{Overlap, Synchronise, build as synchroniser};
pub use crate::classic::{rule, splice::sola::Rule};
pub use crate::cli::parse::{anchors::Anchors, pitch_map::PitchMap, time, values};
pub use crate::dsp::{Rate, Signal, Stft, cqt, median, random, resample::resample, vector::dot};
pub use crate::files::decode_text;
pub use crate::listening::ratings;
pub use crate::live::priority::Priority;
pub use crate::stream::{Input, Job, Needs};
pub use crate::train::{config::Config, data::dataset::Dataset, trainer::Trainer};
pub use crate::wavenet::cached::CandleStreams;
pub use crate::wavenet::engine::{BLOCK, Block, Streams};
pub use crate::wavenet::kernel::{Kernel, KernelStreams, LANES, instruction_sets};
pub use crate::wavenet::{mol, network::Network};

pub mod measure {
    pub use crate::measure::{NAMES, measure};
}

/// The network of a model.
pub fn network(model: &crate::Model) -> &Network {
    &model.network
}
