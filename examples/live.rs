//! Renders a file through the live player or the effect, so that they can be measured like any other stretcher.
//!
//! `seek` plays it as after a seek in real time. `backwards` plays it backwards, and writes that in reverse.
//!
//!     cargo run --release --example live -- seek|backwards|effect IN OUT.wav FACTOR

use std::sync::Arc;

use anyhow::{Result, bail};
use dilato::{Effect, Options, Player, Timing};
use dilato_audio::Reader;
use dilato_core::kernel_only;
use dilato_core::source::InMemory;

fn main() -> Result<()> {
    let [kind, input, output, factor] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        bail!("expected seek|backwards|effect IN OUT.wav FACTOR");
    };
    let (mut reader, mut sound, mut block) = (Reader::open(input.as_ref())?, Vec::new(), Vec::new());
    while reader.read(&mut block)? {
        sound.append(&mut block);
    }
    let (factor, rate, channels) = (factor.parse::<f64>()?, reader.header.spec.rate, reader.header.spec.channels);
    let length = ((sound.len() / channels) as f64 * factor).round() as usize * channels;
    let slow = match kind.as_str() {
        "seek" => {
            const DELAY: usize = 4096;
            let (source, timing) =
                (Arc::new(InMemory { sample_rate: rate, channels, samples: sound }), Timing::factor(factor)?);
            let (mut player, mut work) =
                dilato_core::Player::without_threads(source, rate, &timing, &Options::default(), kernel_only)?;
            let mut slow = vec![0.0; DELAY * channels + length];
            player.locate(Some(0), DELAY);
            for block in slow.chunks_mut(256 * channels) {
                player.process(block);
                work.step();
            }
            slow.split_off(DELAY * channels)
        }
        "backwards" => {
            let mut options = Options::default();
            options.reversed = true;
            let (mut player, mut slow) = (Player::new(&sound, rate, channels, factor, &options)?, vec![0.0; length]);
            player.remote().set_offline(true);
            player.process(&mut slow);
            slow.rchunks(channels).flatten().copied().collect()
        }
        "effect" => {
            let mut effect = Effect::new(rate, channels, factor, &Options::default())?;
            effect.remote().set_offline(true);
            effect.set_slow(true);
            let late = effect.latency() * channels;
            sound.resize(length + late, 0.0);
            sound.chunks_mut(128 * channels).for_each(|block| effect.process(block));
            sound.split_off(late)
        }
        _ => bail!("{kind}: expected seek, backwards or effect"),
    };

    let sample_format = hound::SampleFormat::Float;
    let spec = hound::WavSpec { channels: channels as u16, sample_rate: rate, bits_per_sample: 32, sample_format };
    let mut writer = hound::WavWriter::create(output, spec)?;
    slow.into_iter().try_for_each(|sample| writer.write_sample(sample))?;
    Ok(writer.finalize()?)
}
