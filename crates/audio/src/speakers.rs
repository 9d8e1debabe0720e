//! Which speaker each channel is for.

/// In WAV's order, which is also that of the bits in its mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Speaker {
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
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Speakers {
    Unstated,
    /// As in a WAV file. Zero says that the channels are for no speakers.
    Mask(u32),
    /// Ambisonics in the Furse-Malham order.
    BFormat,
}

impl Speakers {
    /// From each channel's bit in the mask. Also gives the order that sorts the channels, unless they are sorted.
    pub fn of_bits(bits: &[u32]) -> (Self, Option<Vec<usize>>) {
        let mask = bits.iter().fold(0, |mask, &bit| mask | 1u32.checked_shl(bit).unwrap_or(0));
        if mask.count_ones() as usize != bits.len() {
            return (Self::Mask(0), None);
        }
        let mut order: Vec<usize> = (0..bits.len()).collect();
        order.sort_by_key(|&channel| bits[channel]);
        (Self::usual_or(mask, bits.len()), Some(order).filter(|order| !order.is_sorted()))
    }

    pub fn of(speakers: &[Speaker]) -> (Self, Option<Vec<usize>>) {
        Self::of_bits(&speakers.iter().map(|&speaker| speaker as u32).collect::<Vec<_>>())
    }

    /// Plain mono and stereo need no mask.
    pub fn usual_or(mask: u32, channels: usize) -> Self {
        if matches!((channels, mask), (1, 1 | 4) | (2, 3)) { Self::Unstated } else { Self::Mask(mask) }
    }

    /// The order of Vorbis, which Opus shares.
    pub fn of_vorbis(channels: usize) -> (Self, Option<Vec<usize>>) {
        use Speaker::*;
        Self::of(match channels {
            1 => &[Centre],
            2 => &[Left, Right],
            3 => &[Left, Centre, Right],
            4 => &[Left, Right, BackLeft, BackRight],
            5 => &[Left, Centre, Right, BackLeft, BackRight],
            6 => &[Left, Centre, Right, BackLeft, BackRight, Lfe],
            7 => &[Left, Centre, Right, SideLeft, SideRight, BackCentre, Lfe],
            8 => &[Left, Centre, Right, SideLeft, SideRight, BackLeft, BackRight, Lfe],
            _ => &[],
        })
    }

    pub fn mask(self) -> Option<u32> {
        match self {
            Self::Unstated => None,
            Self::Mask(mask) => Some(mask),
            Self::BFormat => Some(0),
        }
    }
}
