//! Renders a file through the live player or the effect, so that they can be measured like any other stretcher.
//!
//!     cargo run --release --example live -- player|effect IN OUT.wav FACTOR

use anyhow::{Result, bail};
use dilato::{Effect, Options, Player};
use dilato_audio::Reader;

fn main() -> Result<()> {
    let [kind, input, output, factor] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        bail!("expected player|effect IN OUT.wav FACTOR");
    };
    let (mut reader, mut sound, mut block) = (Reader::open(input.as_ref())?, Vec::new(), Vec::new());
    while reader.read(&mut block)? {
        sound.append(&mut block);
    }
    let (factor, rate, channels) = (factor.parse::<f64>()?, reader.header.spec.rate, reader.header.spec.channels);
    let length = ((sound.len() / channels) as f64 * factor).round() as usize * channels;
    let slow = match kind.as_str() {
        "player" => {
            let (mut player, mut slow) =
                (Player::new(&sound, rate, channels, factor, &Options::default())?, vec![0.0; length]);
            player.remote().set_offline(true);
            slow.chunks_mut(128 * channels).for_each(|block| player.process(block));
            slow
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
        _ => bail!("{kind}: expected player or effect"),
    };

    let sample_format = hound::SampleFormat::Float;
    let spec = hound::WavSpec { channels: channels as u16, sample_rate: rate, bits_per_sample: 32, sample_format };
    let mut writer = hound::WavWriter::create(output, spec)?;
    slow.into_iter().try_for_each(|sample| writer.write_sample(sample))?;
    Ok(writer.finalize()?)
}
