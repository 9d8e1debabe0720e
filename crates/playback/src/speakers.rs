//! Fits a sound's channels to the speakers that there are.

use std::f32::consts::FRAC_1_SQRT_2 as HALF_POWER;

use dilato_audio::Speaker::{self, *};
use dilato_audio::{Speakers, Spec};

/// The order in which a device, or a host's bus, has its speakers.
#[derive(Clone, Copy)]
pub enum Order {
    Wav,
    Alsa,
}

/// Those of a file or a device that says only how many it has.
fn usual(count: usize, order: Order) -> &'static [Speaker] {
    match (count, order) {
        (1, _) => &[Centre],
        (3, Order::Wav) => &[Left, Right, Centre],
        (4, _) => &[Left, Right, BackLeft, BackRight],
        (5, Order::Wav) => &[Left, Right, Centre, BackLeft, BackRight],
        (5, Order::Alsa) => &[Left, Right, BackLeft, BackRight, Centre],
        (6, Order::Wav) => &[Left, Right, Centre, Lfe, BackLeft, BackRight],
        (6, Order::Alsa) => &[Left, Right, BackLeft, BackRight, Centre, Lfe],
        (7, Order::Wav) => &[Left, Right, Centre, Lfe, BackCentre, SideLeft, SideRight],
        (8, Order::Wav) => &[Left, Right, Centre, Lfe, BackLeft, BackRight, SideLeft, SideRight],
        (8, Order::Alsa) => &[Left, Right, BackLeft, BackRight, Centre, Lfe, SideLeft, SideRight],
        _ => &[Left, Right],
    }
}

/// For each bit of a WAV file's mask. A speaker overhead counts as the one under it.
const OF_BITS: [Speaker; 18] = [
    Left,
    Right,
    Centre,
    Lfe,
    BackLeft,
    BackRight,
    LeftOfCentre,
    RightOfCentre,
    BackCentre,
    SideLeft,
    SideRight,
    Centre,
    Left,
    Centre,
    Right,
    BackLeft,
    BackCentre,
    BackRight,
];

/// How much of a channel goes to each of the speakers that are `present`. The gains are those of ITU-R BS.775, which
/// leaves out the low-frequency effects.
fn shares(channel: Speaker, present: &[Speaker]) -> Vec<(Speaker, f32)> {
    let by_way_of = |others: &[Speaker], gain: f32| {
        others
            .iter()
            .flat_map(|&other| shares(other, present))
            .map(|(speaker, share)| (speaker, gain * share))
            .collect()
    };
    let behind = |other: Speaker, front: Speaker| match present.contains(&other) {
        true => vec![(other, 1.0)],
        false => by_way_of(&[front], HALF_POWER),
    };
    match channel {
        _ if present.contains(&channel) => vec![(channel, 1.0)],
        Left | Right => vec![(Centre, HALF_POWER)],
        Centre => by_way_of(&[Left, Right], HALF_POWER),
        Lfe => Vec::new(),
        LeftOfCentre => by_way_of(&[Left], 1.0),
        RightOfCentre => by_way_of(&[Right], 1.0),
        BackCentre => by_way_of(&[BackLeft, BackRight], HALF_POWER),
        BackLeft => behind(SideLeft, Left),
        BackRight => behind(SideRight, Right),
        SideLeft => behind(BackLeft, Left),
        SideRight => behind(BackRight, Right),
    }
}

pub struct Mixer {
    channels: usize,
    /// For each speaker, the gain of each channel.
    gains: Vec<f32>,
}

impl Mixer {
    pub fn new(sound: &Spec, speakers: usize, order: Order) -> Self {
        let channels = sound.channels;
        let present = usual(speakers, order);
        let named = match sound.speakers {
            Speakers::Mask(mask) => {
                (0..OF_BITS.len()).filter(|bit| mask >> bit & 1 == 1).map(|bit| OF_BITS[bit]).collect()
            }
            _ => usual(channels, Order::Wav).to_vec(),
        };
        let mut gains = vec![0.0; speakers * channels];
        for channel in 0..channels {
            let places: &[(Speaker, f32)] = match (sound.speakers, channel) {
                // Two cardioids that face left and right, from W and Y.
                (Speakers::BFormat, 0) => &[(Left, HALF_POWER), (Right, HALF_POWER)],
                (Speakers::BFormat, 2) => &[(Left, 0.5), (Right, -0.5)],
                (Speakers::BFormat, _) => &[],
                _ if channels == 1 && speakers > 1 => &[(Left, 1.0), (Right, 1.0)],
                _ if named.len() >= channels => &[(named[channel], 1.0)],
                // Tracks that are for no speakers have an output each, or else are all heard in the middle.
                _ if speakers >= channels => {
                    gains[channel * channels + channel] = 1.0;
                    continue;
                }
                _ => &[(Centre, (2.0 / channels as f32).sqrt())],
            };
            for &(place, gain) in places {
                for (speaker, share) in shares(place, present) {
                    let outputs = present.iter().position(|&other| other == speaker);
                    outputs.into_iter().for_each(|output| gains[output * channels + channel] += gain * share);
                }
            }
        }
        Self { channels, gains }
    }

    /// What one speaker plays of a frame.
    pub fn feed(&self, frame: &[f32], speaker: usize) -> f32 {
        self.gains[speaker * self.channels..].iter().zip(frame).map(|(gain, sample)| gain * sample).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For each channel by itself, what the speakers play, in hundredths.
    fn heard(channels: usize, layout: Speakers, speakers: usize, order: Order) -> Vec<Vec<i32>> {
        let mixer = Mixer::new(&Spec { speakers: layout, ..Spec::float(48_000, channels) }, speakers, order);
        let alone = |channel: usize| {
            let frame = Vec::from_iter((0..channels).map(|other| f32::from(other == channel)));
            (0..speakers).map(|speaker| (100.0 * mixer.feed(&frame, speaker)).round() as i32).collect()
        };
        (0..channels).map(alone).collect()
    }

    #[test]
    fn surround_keeps_its_sides_on_two_speakers() {
        let five_one = [[100, 0], [0, 100], [71, 71], [0, 0], [71, 0], [0, 71]];
        for layout in [Speakers::Unstated, Speakers::Mask(0x3f), Speakers::Mask(0x60f)] {
            assert_eq!(heard(6, layout, 2, Order::Alsa), five_one);
        }
        assert_eq!(heard(8, Speakers::Mask(0x63f), 2, Order::Wav), [&five_one[..], &five_one[4..]].concat());
        assert_eq!(heard(4, Speakers::Unstated, 2, Order::Wav), [[100, 0], [0, 100], [71, 0], [0, 71]]);
    }

    #[test]
    fn a_source_at_the_left_of_b_format_is_heard_only_there() {
        let mixer = Mixer::new(&Spec { speakers: Speakers::BFormat, ..Spec::float(48_000, 4) }, 2, Order::Wav);
        let [left, right] = [0, 1].map(|speaker| mixer.feed(&[HALF_POWER, 0.0, 1.0, 0.0], speaker));
        assert!((left - 1.0).abs() < 1e-6 && right.abs() < 1e-6);
    }

    #[test]
    fn each_channel_reaches_its_own_speaker_in_either_order() {
        let outputs = |channels, layout, order| {
            Vec::from_iter(
                heard(channels, layout, channels, order)
                    .iter()
                    .filter_map(|all| all.iter().position(|&gain| gain == 100)),
            )
        };
        assert_eq!(outputs(6, Speakers::Mask(0x60f), Order::Alsa), [0, 1, 4, 5, 2, 3]);
        assert_eq!(outputs(8, Speakers::Unstated, Order::Alsa), [0, 1, 4, 5, 2, 3, 6, 7]);
        assert_eq!(outputs(6, Speakers::Unstated, Order::Wav), [0, 1, 2, 3, 4, 5]);
        assert_eq!(outputs(6, Speakers::Mask(0), Order::Alsa), [0, 1, 2, 3, 4, 5]);
        assert_eq!(heard(1, Speakers::Unstated, 2, Order::Alsa), [[100, 100]]);
    }
}
