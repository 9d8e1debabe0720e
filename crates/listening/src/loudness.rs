//! Brings sounds to one loudness by ITU-R BS.1770.

use anyhow::Result;
use dilato_audio::{Speaker, Speakers, Spec};
use dilato_core::dsp::{Signal, vector};
use ebur128::{Channel, EbuR128, Mode};

/// EBU R 128's level.
const TARGET_LUFS: f64 = -23.0;
/// 1 dB under full scale.
const MAX_PEAK: f32 = 0.89;

fn peak(sound: &Signal) -> f32 {
    sound.channels.iter().map(|channel| vector::peak(channel)).fold(0.0, f32::max)
}

fn amplify(sound: &mut Signal, gain: f32) {
    sound.shape(sound.range(), |_| gain);
}

/// How the meter weighs each channel: 1.5 dB more at the sides, and not at all for the LFE.
fn weights(spec: &Spec) -> Vec<Channel> {
    let mask = match (spec.speakers, spec.channels) {
        (Speakers::Mask(mask), _) => mask,
        // Only the first channel hears all directions alike.
        (Speakers::BFormat, count) => {
            return (0..count).map(|n| if n == 0 { Channel::Center } else { Channel::Unused }).collect();
        }
        (Speakers::Unstated, 6) => 0x3f,
        (Speakers::Unstated, _) => 0,
    };
    let is = |bit: u32, speakers: &[Speaker]| speakers.iter().any(|&speaker| speaker as u32 == bit);
    // Without side speakers, the back ones are the surrounds of 5.1, which stand at the sides.
    let has_sides = mask >> Speaker::SideLeft as u32 & 1 == 1;
    let sides =
        if has_sides { [Speaker::SideLeft, Speaker::SideRight] } else { [Speaker::BackLeft, Speaker::BackRight] };
    let weight = |bit: u32| match bit {
        _ if is(bit, &[Speaker::Lfe]) && spec.channels > 1 => Channel::Unused,
        _ if is(bit, &sides) => Channel::LeftSurround,
        _ => Channel::Center,
    };
    let placed = (0..32).filter(|bit| mask >> bit & 1 == 1).map(weight);
    placed.chain(std::iter::repeat(Channel::Center)).take(spec.channels).collect()
}

/// Brings a sound to `target`, unless it is silent.
fn set_loudness(sound: &mut Signal, spec: &Spec, target: f64) -> Result<()> {
    // The meter's absolute gate makes the loudness depend on the level, so it takes more than one try.
    for _ in 0..3 {
        let mut meter = EbuR128::new(sound.width() as u32, spec.rate, Mode::I)?;
        meter.set_channel_map(&weights(spec))?;
        // Its blocks are 400 ms long, so a shorter sound is measured in a loop.
        for _ in 0..(spec.rate as usize * 2 / 5 + 1).div_ceil(sound.frames().max(1)) {
            meter.add_frames_planar_f32(&sound.channels.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        }
        let error = target - meter.loudness_global()?;
        if !error.is_finite() || error.abs() < 0.005 {
            break;
        }
        amplify(sound, 10f64.powf(error / 20.0) as f32);
    }
    Ok(())
}

/// Gives all sounds the target loudness, or as much less as keeps every one from clipping.
pub fn equalise(sounds: &mut [Signal], spec: &Spec) -> Result<()> {
    for sound in sounds.iter_mut() {
        amplify(sound, MAX_PEAK / peak(sound).max(1e-20));
        set_loudness(sound, spec, TARGET_LUFS)?;
    }
    let excess = sounds.iter().map(peak).fold(0.0, f32::max) / MAX_PEAK;
    if excess > 1.0 {
        for sound in sounds {
            amplify(sound, excess.recip());
            set_loudness(sound, spec, TARGET_LUFS - 20.0 * f64::from(excess).log10())?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_side_speaker_counts_more_and_the_lfe_not_at_all() {
        let spec = Spec { speakers: Speakers::Mask(0x63f), ..Spec::float(48_000, 8) };
        let mut sounds = [0, 4, 6].map(|channel| {
            let mut sound = Signal::zeros(8, 0..48_000);
            sound.channels[channel] = (0..48_000).map(|n| (n as f32 * 0.13).sin()).collect();
            sound.channels[3] = sound.channels[channel].clone();
            sound
        });
        equalise(&mut sounds, &spec).unwrap();
        let [front, back, side] = sounds.map(|sound| 20.0 * peak(&sound).log10());
        assert!((front + 20.0).abs() < 0.1 && (back - front).abs() < 0.02 && (side - front + 1.5).abs() < 0.02);
    }

    #[test]
    fn tones_meet_at_the_target_and_a_spike_turns_all_down() {
        let tone = |level: f32| {
            Signal::mono(
                0,
                (0..96_000).map(|n| level * ((n % 48) as f32 / 48.0 * std::f32::consts::TAU).sin()).collect(),
            )
        };
        let mut sounds = [tone(1e-6), tone(30.0)];
        equalise(&mut sounds, &Spec::float(48_000, 1)).unwrap();
        // A full-scale 1 kHz sine in one channel reads -3.01 LUFS.
        assert!(sounds.iter().all(|sound| (peak(sound) / 0.1 - 1.0).abs() < 0.01));

        sounds[1].channels[0][50_000] = 2.0;
        equalise(&mut sounds, &Spec::float(48_000, 1)).unwrap();
        assert!((peak(&sounds[1]) - MAX_PEAK).abs() < 0.005 && (0.04..0.05).contains(&peak(&sounds[0])));
    }
}
