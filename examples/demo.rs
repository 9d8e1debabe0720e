//! Synthesises a bell, a drum roll and a whistle over rain, and slows them down eight times.
//!
//! Writes `demo.wav` and `demo-8x.wav` to the folder that is named, or else to the current one.

use std::path::{Path, PathBuf};

use dilato::{Options, Timing};
use dilato_playback::demo::{RATE, bell_and_roll};

fn main() -> anyhow::Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).unwrap_or_default());
    let sound = bell_and_roll();
    let slow = dilato::stretch(&sound, RATE, 1, &Timing::factor(8.0)?, &Options::default())?;
    write(&folder.join("demo.wav"), &sound)?;
    write(&folder.join("demo-8x.wav"), &slow)
}

fn write(path: &Path, samples: &[f32]) -> anyhow::Result<()> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: RATE,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(path, spec)?;
    samples.iter().try_for_each(|&sample| writer.write_sample(sample))?;
    writer.finalize()?;
    println!("wrote {} ({} s)", path.display(), samples.len() as u32 / RATE);
    Ok(())
}
