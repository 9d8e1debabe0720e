//! Renders a file through the live player, so that it can be measured like any other stretcher.
//!
//!     cargo run --release --example live -- IN OUT.wav FACTOR

use anyhow::{Result, bail};
use dilato::internal::Reader;
use dilato::{Options, Player};

fn main() -> Result<()> {
    let [input, output, factor] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        bail!("expected IN OUT.wav FACTOR");
    };
    let (mut reader, mut sound, mut block) = (Reader::open(input.as_ref())?, Vec::new(), Vec::new());
    while reader.read(&mut block)? {
        sound.append(&mut block);
    }
    let (factor, rate, channels) = (factor.parse()?, reader.header.spec.rate, reader.header.spec.channels);
    let mut player = Player::new(&sound, rate, channels, factor, &Options::default())?;
    player.remote().set_offline(true);
    let mut slow = vec![0.0; ((sound.len() / channels) as f64 * factor).round() as usize * channels];
    slow.chunks_mut(128 * channels).for_each(|block| player.process(block));

    let sample_format = hound::SampleFormat::Float;
    let spec = hound::WavSpec { channels: channels as u16, sample_rate: rate, bits_per_sample: 32, sample_format };
    let mut writer = hound::WavWriter::create(output, spec)?;
    slow.into_iter().try_for_each(|sample| writer.write_sample(sample))?;
    Ok(writer.finalize()?)
}
