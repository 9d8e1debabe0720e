//! Training configurations.

use anyhow::{Result, anyhow, ensure};
use dilato_core::limits::check;
use dilato_core::wavenet::architecture::Architecture;
use dilato_core::wavenet::features::Target;
use serde::{Deserialize, Serialize};

const VERSION: i64 = 4;

/// `docs/training.md` describes each key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub version: i64,
    pub seed: u64,
    /// Absent when the run starts from a trained model.
    pub model: Option<Architecture>,
    pub schedule: Schedule,
    pub batch: BatchShape,
    #[serde(default)]
    pub augmentation: Augmentation,
    pub report: Report,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Schedule {
    pub steps: u64,
    pub warmup_steps: u64,
    pub learning_rate: f64,
    pub final_learning_rate: f64,
    pub max_gradient_norm: f64,
    /// Versions 1 and 2 have no such key.
    #[serde(default)]
    pub weighted_gradient: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BatchShape {
    pub shards: usize,
    pub crops: usize,
    pub frames: usize,
    pub pool_excerpts: usize,
    pub pool_steps: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Augmentation {
    pub speed_range: f32,
    pub hiss: f32,
    pub mixed: f32,
    pub crackle: f32,
    pub snaps: f32,
    pub past_noise: f32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Report {
    pub checkpoint_steps: u64,
    pub validation_steps: u64,
    pub validation_excerpts: usize,
}

impl Default for Augmentation {
    fn default() -> Self {
        Self { speed_range: 1.0, hiss: 0.0, mixed: 0.0, crackle: 0.0, snaps: 0.0, past_noise: 0.0 }
    }
}

impl Schedule {
    /// A linear rise, then half a cosine down to the final rate, which holds from there on.
    pub fn learning_rate_at(&self, step: u64) -> f64 {
        let rise = ((step + 1) as f64 / (self.warmup_steps + 1) as f64).min(1.0);
        let fall = 0.5 + 0.5 * (std::f64::consts::PI * (step as f64 / self.steps as f64).min(1.0)).cos();
        rise * (self.final_learning_rate + fall * (self.learning_rate - self.final_learning_rate))
    }
}

impl Config {
    pub fn parse(text: &str) -> Result<Self> {
        let explain = |error: toml::de::Error| {
            let before = text.as_bytes().iter().take(error.span().map_or(0, |span| span.start));
            anyhow!("line {}: {}", before.filter(|&&byte| byte == b'\n').count() + 1, error.message())
        };
        let table: toml::Table = toml::from_str(text).map_err(explain)?;
        if let Some(version) = table.get("version").and_then(toml::Value::as_integer) {
            ensure!(version >= 1, "version is {version}, but the first is 1");
            ensure!(
                version <= VERSION,
                "version {version} is newer than this dilato reads ({VERSION}); upgrade dilato"
            );
        }
        let config: Self = toml::from_str(text).map_err(explain)?;
        config.check()?;
        Ok(config)
    }

    /// Whether both give the same weights at every step.
    pub fn trains_like(&self, other: &Self) -> bool {
        *self == Self { version: self.version, report: self.report.clone(), ..other.clone() }
    }

    /// The model may be the configuration's own, or one that the run starts from.
    pub fn check_suits(&self, model: &Architecture) -> Result<()> {
        let same = self.model.as_ref().is_none_or(|wanted| wanted == model);
        ensure!(same, "the model to start from is not the one that the configuration's [model] describes");
        let suits = !self.schedule.weighted_gradient || model.target == Target::Waveform;
        ensure!(suits, "weighted_gradient is only for a model whose target is the waveform");
        Ok(())
    }

    pub fn check(&self) -> Result<()> {
        const MANY: u64 = 1 << 40;
        let Self { schedule, batch, augmentation, report, .. } = self;
        self.model.as_ref().map_or(Ok(()), Architecture::check).map_err(anyhow::Error::msg)?;
        self.model.as_ref().map_or(Ok(()), |model| self.check_suits(model))?;
        check("steps", schedule.steps, 1..=MANY)?;
        check("warmup_steps", schedule.warmup_steps, 0..=MANY)?;
        check("learning_rate", schedule.learning_rate, 0.0..=f64::INFINITY)?;
        check("final_learning_rate", schedule.final_learning_rate, 0.0..=schedule.learning_rate)?;
        check("max_gradient_norm", schedule.max_gradient_norm, 1e-6..=f64::INFINITY)?;
        check("shards", batch.shards, 1..=256)?;
        check("crops", batch.crops, 1..=256)?;
        check("frames", batch.frames, 1..=256)?;
        check("pool_excerpts", batch.pool_excerpts, 1..=4096)?;
        check("pool_steps", batch.pool_steps, 1..=MANY)?;
        check("speed_range", augmentation.speed_range, 1.0..=4.0)?;
        check("hiss", augmentation.hiss, 0.0..=1.0)?;
        check("mixed", augmentation.mixed, 0.0..=1.0)?;
        check("crackle", augmentation.crackle, 0.0..=1.0)?;
        check("snaps", augmentation.snaps, 0.0..=1.0)?;
        check("past_noise", augmentation.past_noise, 0.0..=1.0)?;
        check("checkpoint_steps", report.checkpoint_steps, 1..=MANY)?;
        check("validation_steps", report.validation_steps, 1..=MANY)?;
        Ok(check("validation_excerpts", report.validation_excerpts, 2..=4096)?)
    }
}
