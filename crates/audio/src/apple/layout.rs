//! Core Audio's channel layouts.

use crate::{Speaker, Speakers, big};

const BY_LABELS: u64 = 0;
const BY_MASK: u64 = 1;
const B_FORMAT: u64 = 107;
const B_FORMAT_LABELS: [u64; 4] = [200, 201, 202, 203];
/// The labels up to this are the bits of a WAV mask, counted from one.
const LAST_PLAIN_LABEL: u64 = 18;
const SURROUND_LABELS: [u64; 2] = [5, 6];
const REAR_LABELS: [u64; 2] = [33, 34];

/// The speakers, and the order that sorts the channels. `None` if the layout does not tell.
pub fn read(layout: &[u8], channels: usize) -> Option<(Speakers, Option<Vec<usize>>)> {
    let tag = big::<2>(layout.get(..12)?, 0);
    match tag {
        BY_MASK => Some((Speakers::usual_or(big::<4>(layout, 4) as u32, channels), None)),
        B_FORMAT => Some((Speakers::BFormat, None)),
        BY_LABELS => {
            let labels: Vec<u64> = layout[12..].chunks_exact(20).map(|description| big::<4>(description, 0)).collect();
            if labels == B_FORMAT_LABELS {
                return Some((Speakers::BFormat, None));
            }
            let has_rear = labels.contains(&REAR_LABELS[0]);
            let bit = |&label: &u64| match label {
                _ if has_rear && SURROUND_LABELS.contains(&label) => {
                    Some((label - SURROUND_LABELS[0]) as u32 + Speaker::SideLeft as u32)
                }
                _ if REAR_LABELS.contains(&label) => Some((label - REAR_LABELS[0]) as u32 + Speaker::BackLeft as u32),
                1..=LAST_PLAIN_LABEL => Some(label as u32 - 1),
                _ => None,
            };
            let bits: Vec<u32> = labels.iter().map(bit).collect::<Option<_>>()?;
            (bits.len() == channels).then(|| Speakers::of_bits(&bits))
        }
        _ => named(tag).filter(|speakers| speakers.len() == channels).map(Speakers::of),
    }
}

/// Of two surround pairs, the first is taken for the back one, as ffmpeg writes and reads them.
fn named(tag: u64) -> Option<&'static [Speaker]> {
    use Speaker::{
        BackCentre as Cs, BackLeft as Ls, BackRight as Rs, Centre as C, Left as L, LeftOfCentre as Lc, Lfe, Right as R,
        RightOfCentre as Rc, SideLeft as L2, SideRight as R2,
    };
    Some(match tag {
        108 | 132 => &[L, R, Ls, Rs],
        109 | 118 => &[L, R, Ls, Rs, C],
        110 | 139 => &[L, R, Ls, Rs, C, Cs],
        111 => &[L, R, Ls, Rs, C, Cs, L2, R2],
        113 => &[L, R, C],
        114 => &[C, L, R],
        115 => &[L, R, C, Cs],
        116 => &[C, L, R, Cs],
        117 => &[L, R, C, Ls, Rs],
        119 => &[L, C, R, Ls, Rs],
        120 => &[C, L, R, Ls, Rs],
        121 => &[L, R, C, Lfe, Ls, Rs],
        122 => &[L, R, Ls, Rs, C, Lfe],
        123 => &[L, C, R, Ls, Rs, Lfe],
        124 => &[C, L, R, Ls, Rs, Lfe],
        125 => &[L, R, C, Lfe, Ls, Rs, Cs],
        126 => &[L, R, C, Lfe, Ls, Rs, Lc, Rc],
        127 => &[C, Lc, Rc, L, R, Ls, Rs, Lfe],
        128 | 189 => &[L, R, C, Lfe, Ls, Rs, L2, R2],
        129 => &[L, R, Ls, Rs, C, Lfe, Lc, Rc],
        131 => &[L, R, Cs],
        133 => &[L, R, Lfe],
        134 => &[L, R, Lfe, Cs],
        135 => &[L, R, Lfe, Ls, Rs],
        136 => &[L, R, C, Lfe],
        137 => &[L, R, C, Lfe, Cs],
        138 => &[L, R, Ls, Rs, Lfe],
        141 => &[C, L, R, Ls, Rs, Cs],
        142 => &[C, L, R, Ls, Rs, Cs, Lfe],
        _ => return None,
    })
}
