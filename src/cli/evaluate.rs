//! `dilato evaluate`

use std::path::PathBuf;

use anyhow::{Context, Result};
use dilato::Model;
use dilato_candle::network::Network;
use dilato_measure::{Measures, NAMES, means};
use dilato_recipe::parse::values;
use dilato_train::data::dataset::Dataset;
use dilato_train::evaluate::{Difference, Evaluation, Evaluator, test_clips, validation_clips};
use serde_json::{Value, json};

use super::Console;
use super::console::print;
use super::table::{figure, table};

/// Judge models beside the built-in one and white noise, and tell a gain from chance
#[derive(clap::Args)]
#[command(after_help = "Every figure is an error, so lower is better. The best by `error` comes first.

Examples:
  dilato evaluate mine/best.safetensors mine/model.safetensors --data data
  dilato evaluate mine/best.safetensors --data data --test unseen --seeds 5")]
pub struct Arguments {
    /// Models from `dilato train`
    #[arg(value_name = "MODEL", required = true)]
    models: Vec<PathBuf>,
    /// A dataset from `dilato dataset`
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// The factor of the stretches, up to 100
    #[arg(long, default_value_t = 4.0, value_parser = values::factor)]
    factor: f64,
    /// Stretch the first five seconds of each recording in this folder, in place of validation clips
    #[arg(long, value_name = "DIR", conflicts_with = "clips")]
    test: Option<PathBuf>,
    /// How many validation clips are stretched, for two seconds each
    #[arg(long, default_value_t = 12, value_name = "N", value_parser = values::count)]
    clips: usize,
    /// With how many seeds each is stretched
    #[arg(long, default_value_t = 3, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    seeds: u16,
    /// On how many excerpts of half a second the network is judged by itself
    #[arg(long, default_value_t = 64, value_name = "N", value_parser = clap::value_parser!(u16).range(2..=4096))]
    excerpts: u16,
    /// Where the named models run
    #[arg(long, value_parser = super::flags::one_of::<dilato::Device>(), default_value_t)]
    device: dilato::Device,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Each stretch is held in memory.
const MAX_FACTOR: f64 = 100.0;

/// Its key in JSON, its heading in the table, and its figures.
type Section = (&'static str, &'static str, Vec<(&'static str, Option<f64>)>);

/// Each with its place among all. The clips are mono.
fn shown_measures() -> impl Iterator<Item = (usize, &'static str)> {
    NAMES.into_iter().enumerate().filter(|(_, name)| !["stereo", "breath"].contains(name))
}

fn sections(evaluation: &Evaluation) -> [Section; 3] {
    let Evaluation { losses, free_run, with_envelope, without_envelope } = evaluation;
    let by_itself = vec![
        ("error", evaluation.error()),
        ("spectrum_error", free_run.and_then(|run| run.spectrum_error)),
        ("smooth_grain_error", free_run.map(|run| run.smooth_grain_error)),
        ("rough_grain_error", free_run.map(|run| run.rough_grain_error)),
        ("loss", losses.map(|losses| losses[0])),
        ("loss_on_other_conditioning", losses.map(|losses| losses[1])),
    ];
    let named = |each: &[Measures]| shown_measures().map(|(index, name)| (name, means(each)[index])).collect();
    [
        ("network", "The network by itself", by_itself),
        ("stretch_without_envelope", "Stretches with no envelope", named(without_envelope)),
        ("stretch", "Stretches", named(with_envelope)),
    ]
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let Arguments { models, data, factor, test, clips, seeds, excerpts, device, json } = arguments;
    dilato_core::limits::check("the factor", *factor, *dilato_core::limits::FACTORS.start()..=MAX_FACTOR)?;
    let mut networks = Vec::new();
    for path in models {
        let network =
            Network::from_plain(dilato_recipe::read_model(path)?.as_ref(), &dilato_candle::open_device(*device)?)?;
        networks.push((path.display().to_string(), network));
    }
    let cpu = dilato_candle::open_device(dilato::Device::Cpu)?;
    networks.push(("built-in".into(), Network::from_plain(Model::built_in().as_ref(), &cpu)?));
    let dataset = Dataset::open(data)?;
    let clips = test.as_deref().map_or_else(|| validation_clips(&dataset, *clips), test_clips)?;
    let evaluator =
        Evaluator { dataset: &dataset, excerpts: (*excerpts).into(), clips, seeds: (*seeds).into(), factor: *factor };

    let bar = console.progress(Some(networks.len() as u64 + 1), "evaluating");
    let mut all = Vec::new();
    for (name, network) in bar.wrap_iter(networks.into_iter()) {
        let evaluation = evaluator.judge(&network).context(name.clone())?;
        if evaluation.free_run.is_none() {
            console.warn(&format!("{name}: this network needs a GPU; on a CPU it gets only its losses"));
        }
        all.push((name, evaluation));
    }
    all.push(("white noise".into(), evaluator.judge_white_noise()?));
    drop(bar);
    let error = |evaluation: &Evaluation| evaluation.error().unwrap_or(f64::INFINITY);
    all.sort_by(|a, b| error(&a.1).total_cmp(&error(&b.1)));
    print(&if *json { as_json(&all, &evaluator) } else { as_table(&all, &evaluator) })
}

fn as_json(all: &[(String, Evaluation)], evaluator: &Evaluator) -> String {
    let entry = |(index, (name, evaluation)): (usize, &(String, Evaluation))| {
        let figures = sections(evaluation).map(|(key, _, figures)| (key, Value::from_iter(figures)));
        Value::from_iter([("name", json!(name)), ("rank", json!(index + 1))].into_iter().chain(figures))
    };
    let compared = |one: &[Measures], other: &[Measures]| {
        let figures = |Difference { mean, interval, recordings }| json!({ "mean": mean, "interval": interval, "recordings": recordings });
        Value::from_iter(shown_measures().map(|(index, name)| (name, Difference::of(one, other, index).map(figures))))
    };
    let pairs = all.iter().enumerate().flat_map(|(index, other)| all[..index].iter().map(move |one| (one, other)));
    let differences = pairs.map(|((name, one), (other_name, other))| {
        json!({
            "model": name,
            "less": other_name,
            "stretch": compared(&one.with_envelope, &other.with_envelope),
            "stretch_without_envelope": compared(&one.without_envelope, &other.without_envelope),
        })
    });
    let report = json!({
        "factor": evaluator.factor,
        "clips": evaluator.clips.len(),
        "seeds": evaluator.seeds,
        "models": Value::from_iter(all.iter().enumerate().map(entry)),
        "differences": Value::from_iter(differences),
    });
    format!("{report}\n")
}

fn as_table(all: &[(String, Evaluation)], evaluator: &Evaluator) -> String {
    let columns = Vec::from_iter(all.iter().map(|(_, evaluation)| sections(evaluation)));
    let mut rows = vec![Vec::from_iter([String::new()].into_iter().chain(all.iter().map(|(name, _)| name.clone())))];
    for (section, (_, heading, figures)) in columns[0].iter().enumerate() {
        rows.push(vec![heading.to_string()]);
        for (row, (name, _)) in figures.iter().enumerate() {
            let cells = columns.iter().map(|column| figure(column[section].2[row].1, 3));
            rows.push([format!("  {name}")].into_iter().chain(cells).collect());
        }
    }
    for (place, (name, other)) in all.iter().enumerate().skip(1) {
        rows.push(vec![format!("Stretches, less those of {name}")]);
        for (index, measure) in shown_measures() {
            let cell = |(_, one): &(String, Evaluation)| {
                shown(Difference::of(&one.with_envelope, &other.with_envelope, index))
            };
            rows.push([format!("  {measure}")].into_iter().chain(all[..place].iter().map(cell)).collect());
        }
    }
    let Evaluator { clips, seeds, factor, .. } = evaluator;
    format!(
        "{}\nRecordings: {}. Seeds: {seeds}. Factor: {factor}.\nA difference has its 95% interval, and in brackets the recordings \
         that the measure applies to. A * marks one that is beyond chance.\n",
        table(&rows, 1),
        clips.len()
    )
}

fn shown(difference: Option<Difference>) -> String {
    difference.map_or("-".into(), |difference| {
        let mark = if difference.is_beyond_chance() { "*" } else { "" };
        format!("{mark}{:+.3} ± {} ({})", difference.mean, figure(difference.interval, 3), difference.recordings)
    })
}
