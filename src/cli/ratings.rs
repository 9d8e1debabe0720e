//! `dilato ratings`

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use dilato_files as files;
use dilato_listening::ratings::{self, Rating};
use dilato_measure::plot::{self, charts};

use super::Console;
use super::consent::Replacing;
use super::console::print;
use super::table::table;

/// The table has a row for every sound, factor and method, and the plot a bar.
const MAX_BARS: usize = 20_000;

/// Pool listeners' blind tests into means with 95% confidence intervals
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dilato ratings listeners/*.csv --plot scores.png")]
pub struct Arguments {
    /// CSV files that the page of `dilato compare` saved
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Where the bar plot goes
    #[arg(long, value_name = "FILE.png", default_value = "ratings.png")]
    plot: PathBuf,
    #[command(flatten)]
    replacing: Replacing,
}

pub fn run(Arguments { files: paths, plot, replacing }: &Arguments, console: &Console) -> Result<()> {
    plot::check_name(plot)?;
    let guard = replacing.guard(paths.iter().map(PathBuf::as_path));
    guard.check([plot.clone()])?;
    let all = read(paths)?;
    let (factors, sounds) = (distinct(&all, |r| r.factor), distinct(&all, |r| r.sound.as_str()));
    let methods = distinct(&all, |rating| rating.method.as_str());
    ensure!(
        factors.len() * sounds.len() * methods.len() <= MAX_BARS,
        "too many sounds, factors and methods for one plot"
    );

    let mut rows = vec![["factor", "sound", "method", "mean", "95% interval", "listeners"].map(String::from).to_vec()];
    let mut panels = Vec::new();
    for factor in factors {
        let mut groups = Vec::new();
        for sound in sounds.iter().copied().map(Some).chain((sounds.len() > 1).then_some(None)) {
            let ratings_here: Vec<&Rating> =
                all.iter().filter(|r| r.factor == factor && sound.is_none_or(|s| r.sound == s)).collect();
            let name = sound.unwrap_or("(all)");
            let bar = |method: &&str| {
                let pooled = ratings::pool(ratings_here.iter().copied().filter(|rating| rating.method == *method))?;
                let interval = pooled.interval.map_or("-".into(), |interval| format!("± {interval:.1}"));
                let mean = format!("{:.1}", pooled.mean);
                let listeners = pooled.listeners.to_string();
                rows.push(vec![factor.to_string(), name.into(), method.to_string(), mean, interval, listeners]);
                Some((pooled.mean, pooled.interval))
            };
            groups.push((name.to_string(), methods.iter().map(bar).collect()));
        }
        panels.push((format!("Mean score at {factor}x, with 95% confidence intervals"), groups));
    }
    guard.write(plot, charts::bars(&methods, &panels)?)?;
    print(&table(&rows, usize::MAX))?;
    console.note(&format!("wrote {}", plot.display()));
    Ok(())
}

/// A file with no listener's name stands for one listener.
fn read(paths: &[PathBuf]) -> Result<Vec<Rating>> {
    let (mut all, mut seen) = (Vec::new(), Vec::new());
    for path in paths {
        let name = path.display().to_string();
        let mut ratings_here = ratings::parse(&files::read_text(path)?).context(name.clone())?;
        let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
        ensure!(!seen.contains(&identity), "{name}: given twice");
        seen.push(identity);
        // No name that is typed holds a line break.
        let nameless = ratings_here.iter_mut().filter(|rating| rating.listener.is_empty());
        nameless.for_each(|rating| rating.listener = format!("\n{}", seen.len()));
        all.extend(ratings_here);
    }
    ratings::unify_names(&mut all);
    Ok(all)
}

/// In the order in which they first appear, and no more than a plot could hold.
fn distinct<'a, T: PartialEq>(ratings: &'a [Rating], key: impl Fn(&'a Rating) -> T) -> Vec<T> {
    let mut keys = Vec::new();
    for key in ratings.iter().map(key) {
        if keys.len() <= MAX_BARS && !keys.contains(&key) {
            keys.push(key);
        }
    }
    keys
}
