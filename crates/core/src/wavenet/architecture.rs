//! The sizes of a network, their limits, and the tensors that they imply.

use serde::{Deserialize, Serialize};

use super::features::{Conditioning, HOP, Target};
use super::{joint, mol};

/// Each value enters the network in two forms: limited or as a logarithm, and as the root of its magnitude.
pub const FORMS: usize = 2;

/// Standardised features are limited to this, so that a sound unlike the training data stays in range.
pub const FEATURE_LIMIT: f32 = 4.0;
/// Input samples are softly limited to this.
pub const INPUT_LIMIT: f32 = 4.0;
/// Keeps the logarithm of a band's magnitude finite, 60 dB under the excitation's level.
pub const INPUT_FLOOR: f32 = 1e-3;
/// Brings those logarithms to the order of one.
pub const INPUT_LOG_GAIN: f32 = 0.4;

const BAND_COUNTS: [usize; 5] = [1, 4, 8, 16, 32];
const MAX_LAYERS: usize = 64;
const MAX_DILATION: usize = 4096;
const MAX_CHANNELS: usize = 512;
/// Generation caches the receptive field of every channel for every stream.
const MAX_CACHED_VALUES: usize = 1 << 22;
const MAX_LEVELS: usize = 8;
/// With more, undoing it would take longer than a segment's warm-up.
const MAX_PRE_EMPHASIS: f32 = 0.98;
/// The widest SIMD vector; channel counts are multiples of it so that no loop has a remainder.
const CHANNEL_MULTIPLE: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Architecture {
    pub target: Target,
    pub conditioning: Conditioning,
    /// The subbands, and so the samples, that one step makes. Format 1 has no such field.
    #[serde(default = "one")]
    pub bands: usize,
    /// In steps. One layer for each, and the whole list `stacks` times over.
    pub dilations: Vec<usize>,
    pub stacks: usize,
    pub channels: usize,
    pub skip_channels: usize,
    /// The features are projected to this many channels at the frame rate.
    pub conditioning_channels: usize,
    /// For a waveform: in how many bands a level is read from the CQT, and taken out of the samples and the features.
    /// Formats 1 and 2 have neither this field nor the next.
    #[serde(default)]
    pub levels: usize,
    /// For a waveform: the share of the sample before that is taken from each sample.
    #[serde(default)]
    pub pre_emphasis: f32,
}

fn one() -> usize {
    1
}

impl Architecture {
    pub fn check(&self) -> Result<(), String> {
        let sizes = [
            ("the number of layers", self.layers(), 1, MAX_LAYERS),
            ("channels", self.channels, CHANNEL_MULTIPLE, MAX_CHANNELS),
            ("skip_channels", self.skip_channels, CHANNEL_MULTIPLE, MAX_CHANNELS),
            ("conditioning_channels", self.conditioning_channels, 1, MAX_CHANNELS),
        ];
        let dilations = self.dilations.iter().map(|&dilation| ("a dilation", dilation, 1, MAX_DILATION));
        for (name, value, step, most) in sizes.into_iter().chain(dilations) {
            if !(step..=most).contains(&value) {
                return Err(format!("{name} is {value}, outside the limits of {step} to {most}"));
            }
            if value % step != 0 {
                return Err(format!("{name} is {value}, which is not a multiple of {step}"));
            }
        }
        if !BAND_COUNTS.contains(&self.bands) {
            return Err(format!("bands is {}, which is not one of {BAND_COUNTS:?}", self.bands));
        }
        if self.bands > 1 && self.target == Target::Waveform {
            return Err("a network with several bands makes their levels alone, so its target is the excitation".into());
        }
        if self.receptive_field() * self.channels > MAX_CACHED_VALUES {
            return Err(format!("the receptive field times the channels is over the limit of {MAX_CACHED_VALUES}"));
        }
        if (self.target, self.conditioning) == (Target::Waveform, Conditioning::Texture) {
            return Err("a waveform target needs the level, which texture conditioning leaves out".into());
        }
        if self.levels > MAX_LEVELS {
            return Err(format!("levels is {}, outside the limits of 0 to {MAX_LEVELS}", self.levels));
        }
        if self.levels > 0 && (self.target, self.conditioning) != (Target::Waveform, Conditioning::Cqt) {
            return Err("levels is only for a waveform target with cqt conditioning".into());
        }
        if !(0.0..=MAX_PRE_EMPHASIS).contains(&self.pre_emphasis) {
            return Err(format!(
                "pre_emphasis is {}, outside the limits of 0 to {MAX_PRE_EMPHASIS}",
                self.pre_emphasis
            ));
        }
        if self.pre_emphasis > 0.0 && self.target != Target::Waveform {
            return Err("pre_emphasis is only for a waveform target".into());
        }
        Ok(())
    }

    pub fn layers(&self) -> usize {
        self.dilations.len().saturating_mul(self.stacks)
    }

    /// Each layer's dilation.
    pub fn dilations(&self) -> impl Iterator<Item = usize> {
        self.dilations.iter().copied().cycle().take(self.layers())
    }

    /// How many past samples a prediction depends on.
    pub fn receptive_field(&self) -> usize {
        (self.dilations().sum::<usize>() + 1) * self.bands
    }

    /// The steps in a conditioning frame.
    pub fn frame_steps(&self) -> usize {
        HOP as usize / self.bands
    }

    /// How many numbers describe the distribution of a step.
    pub fn parameters(&self) -> usize {
        if self.bands == 1 { mol::PARAMETERS } else { joint::parameters(self.bands) }
    }

    /// The conditioning becomes a bias for each layer's filter and gate, then one for the summed skips.
    pub fn bias_width(&self) -> usize {
        self.layers() * 2 * self.channels + self.skip_channels
    }

    /// Every tensor's name, inputs and outputs. A bias has one input.
    pub fn shapes(&self) -> Vec<(String, usize, usize)> {
        let (features, narrow) = (self.conditioning.width(), self.conditioning_channels);
        let (channels, skips) = (self.channels, self.skip_channels);
        let mut shapes = vec![
            ("features.mean".to_string(), 1, features),
            ("features.scale".to_string(), 1, features),
            ("input.weight".to_string(), FORMS * self.bands, channels),
        ];
        let dense = [
            ("project.hidden", features, 2 * narrow),
            ("project.out", 2 * narrow, narrow),
            ("condition", narrow, self.bias_width()),
            ("head.hidden", skips, 2 * skips),
            ("head.out", 2 * skips, self.parameters()),
        ];
        for (name, inputs, outputs) in dense {
            shapes.extend([(format!("{name}.weight"), inputs, outputs), (format!("{name}.bias"), 1, outputs)]);
        }
        for layer in 0..self.layers() {
            // The columns are the past tap's filter and gate, then the present tap's.
            shapes.push((format!("layer{layer}.taps"), channels, 4 * channels));
            shapes.push((format!("layer{layer}.skip"), channels, skips));
            if layer + 1 < self.layers() {
                shapes.push((format!("layer{layer}.residual"), channels, channels));
            }
        }
        shapes
    }
}
