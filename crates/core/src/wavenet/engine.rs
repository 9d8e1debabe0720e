//! What the beam search needs of something that runs the network.

use super::features::HOP;
use super::joint::OFFSET;
use crate::dsp::random::{derive, derive_32, uniform};
use crate::dsp::vector::{fast_ln, vectorised};
use crate::error::ProcessError;

/// Samples in a block, over which the conditioning is constant.
pub const BLOCK: usize = HOP as usize;

/// The inputs of one block. Each field holds one stream's values, then the next stream's.
pub struct Block {
    pub features: Vec<f32>,
    bands: usize,
    /// Uniform; picks each step's mixture component.
    pub choices: Vec<f32>,
    /// Standard logistic, or with several bands a standard pair; places each value within that component.
    pub deviates: Vec<f32>,
}

impl Block {
    pub fn new(streams: usize, features: usize, bands: usize) -> Self {
        let (choices, deviates) = (vec![0.0; streams * BLOCK / bands], vec![0.0; streams * BLOCK]);
        Self { features: vec![0.0; streams * features], bands, choices, deviates }
    }

    /// The random numbers come from the host, so that a seed means the same on every engine.
    pub fn draw(&mut self, stream: usize, key: u64) {
        let steps = BLOCK / self.bands;
        let offset = if self.bands == 1 { 0.0 } else { OFFSET };
        let (choices, deviates) = (&mut self.choices[stream * steps..][..steps], &mut self.deviates[stream * BLOCK..]);
        vectorised(
            #[inline(always)]
            || {
                for (index, choice) in choices.iter_mut().enumerate() {
                    *choice = uniform(derive(key, index as u64) as u32);
                }
                for (index, deviate) in deviates[..BLOCK].iter_mut().enumerate() {
                    let bits = derive_32(key, index as u32);
                    let level = uniform(bits);
                    *deviate = fast_ln(level / (1.0 - level)) + f32::from_bits(offset.to_bits() | bits << 31);
                }
            },
        );
    }
}

/// Independent streams of cached, step-by-step generation, which start from silence.
pub trait Streams {
    /// The samples that one step makes.
    fn bands(&self) -> usize;

    /// Extends every stream by a block, and returns the samples stream by stream.
    fn extend(&mut self, block: &Block) -> Result<Vec<f32>, ProcessError>;

    /// Makes stream `i` a copy of stream `parents[i]`. A stream that is copied is its own parent.
    fn reorder(&mut self, parents: &[usize]) -> Result<(), ProcessError>;
}
