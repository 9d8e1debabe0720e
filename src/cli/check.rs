//! `dilato check`

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use dilato::{Device, Engine, Model};
use dilato_candle::check::{self, Finding};
use dilato_candle::network::Network;
use dilato_candle::{open_device, open_engine, releasing};
use dilato_core::dsp::Frames;
use dilato_core::wavenet::beam::Request;
use dilato_core::wavenet::features::HOP;
use dilato_core::wavenet::score::GOAL_WIDTH;

use super::console::print;
use super::table::table;

/// Check that a device runs a network as the CPU does, and time its generation
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dilato check --device cuda")]
pub struct Arguments {
    /// A model from `dilato train` [default: the built-in one]
    model: Option<PathBuf>,
    /// The device to check
    #[arg(long, value_parser = super::flags::one_of::<Device>(), default_value_t)]
    device: Device,
    /// Change one weight on the device's side, to see the checks fail
    #[arg(long, conflicts_with = "speed_only")]
    change_a_weight: bool,
    /// Only time it, for a network that is too large for the CPU to check
    #[arg(long)]
    speed_only: bool,
}

/// So many blocks of each stream are timed.
const TIMED_BLOCKS: i64 = 4;

pub fn run(Arguments { model, device, change_a_weight, speed_only }: &Arguments) -> Result<()> {
    let model = model.as_deref().map_or_else(|| Ok(Model::built_in()), dilato_recipe::read_model)?;
    let reference = Network::from_plain(model.as_ref(), &open_device(Device::Cpu)?)?;
    let mut engines = vec![(format!("candle on {device}"), Engine::Candle(*device))];
    if !speed_only {
        let tried = reference.to_device(&open_device(*device)?)?;
        let tried = if *change_a_weight { check::with_a_changed_weight(&tried)? } else { tried };
        let findings = releasing(|| check::compare(&reference, &tried))?;
        let row = |finding: &Finding| {
            let Finding { name, error, limit } = finding;
            let verdict = if finding.holds() { "ok" } else { "WRONG" };
            vec![verdict.into(), name.to_string(), format!("{error:.1e}"), format!("(limit {limit:.0e})")]
        };
        print(&table(&Vec::from_iter(findings.iter().map(row)), 2))?;
        ensure!(findings.iter().all(Finding::holds), "candle on {device} does not give what it should");
        engines.push(("the CPU's kernel".into(), Engine::Kernel));
    }
    engines.into_iter().try_for_each(|(name, engine)| {
        print(&format!("{name} generates {:.0} samples a second\n", speed(&model, &reference, engine)?))
    })
}

/// With all of its streams at work.
fn speed(model: &Model, network: &Network, engine: Engine) -> Result<f64> {
    let generator = open_engine(model.as_ref(), engine)?;
    let row = [check::values(&check::random_features(network, 0, 1)?)?, vec![1.0; GOAL_WIDTH]].concat();
    let count = generator.streams() * generator.batches_at_once();
    let seconds_for = |blocks: i64| {
        let conditioning = Frames::from_fn(row.len(), 0..blocks, |_, out| out.copy_from_slice(&row));
        let request = |key| Request { key, width: 1, conditioning: conditioning.clone(), roughness_column: None };
        let (requests, start) = (Vec::from_iter((0..count as u64).map(request)), Instant::now());
        generator.generate(&requests).map(|_| start.elapsed().as_secs_f64())
    };
    // The first call also loads the device's code.
    seconds_for(1)?;
    Ok((count as i64 * TIMED_BLOCKS * HOP) as f64 / seconds_for(TIMED_BLOCKS)?)
}
