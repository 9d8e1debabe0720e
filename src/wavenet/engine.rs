//! What the beam search needs of something that runs the network.

use super::features::HOP;
use crate::dsp::random::{derive, uniform};
use crate::dsp::vector::fast_ln;

/// Samples in a block, over which the conditioning is constant.
pub const BLOCK: usize = HOP as usize;

/// The inputs of one block. Each field holds one stream's values, then the next stream's.
pub struct Block {
    pub features: Vec<f32>,
    /// Uniform; picks each sample's mixture component.
    pub choices: Vec<f32>,
    /// Standard logistic; places the sample within that component.
    pub deviates: Vec<f32>,
}

impl Block {
    pub fn new(streams: usize, features: usize) -> Self {
        let (choices, deviates) = (vec![0.0; streams * BLOCK], vec![0.0; streams * BLOCK]);
        Self { features: vec![0.0; streams * features], choices, deviates }
    }

    /// The random numbers come from the host, so that a seed means the same on every engine.
    pub fn draw(&mut self, stream: usize, key: u64) {
        let (choices, deviates) = (&mut self.choices[stream * BLOCK..][..BLOCK], &mut self.deviates[stream * BLOCK..]);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (index, (choice, deviate)) in choices.iter_mut().zip(deviates).enumerate() {
                    let bits = derive(key, index as u64);
                    let level = uniform((bits >> 32) as u32);
                    (*choice, *deviate) = (uniform(bits as u32), fast_ln(level / (1.0 - level)));
                }
            },
        );
    }
}

/// Independent streams of cached, sample-by-sample generation, which start from silence.
pub trait Streams {
    /// Extends every stream by a block, and returns the samples stream by stream.
    fn extend(&mut self, block: &Block) -> candle_core::Result<Vec<f32>>;

    /// Makes stream `i` a copy of stream `parents[i]`. A stream that is copied is its own parent.
    fn reorder(&mut self, parents: &[usize]) -> candle_core::Result<()>;
}
