//! How far a level stands above what was to be expected: the level just before, or the height of the usual jumps
//! around it, whichever is more. So neither a snap among many nor an edge of a low saw wave is a surprise.

use std::ops::Range;

use crate::dsp::vector::{mean, peak};
use crate::dsp::{TINY_POWER, power_ratio};

/// Lengths are in frames of 1.5 ms. "Just before" is 10 to 46 ms ago. Nearer frames hold the hit's own rise, and
/// further ones the hit before.
const BEFORE: Range<usize> = 7..32;
/// 16 ms. Closer peaks count as one.
pub const MIN_GAP: usize = 11;
/// The usual jumps are the rises of `JUMP_DB` within 250 ms.
pub const SURROUNDINGS: usize = 172;
/// Less counts the ripple of a loud bed as usual, which hides hits. More misses the snaps of a dense crackle, and so
/// makes hits of them.
const JUMP_DB: f32 = 5.0;
/// A tone that glides into a band has been beside it for this long, and is gone from there as long after.
const GLIDE_FRAMES: usize = 10;

/// What it takes to be a hit.
pub struct Bar {
    /// Over the level just before.
    pub rise_db: f32,
    /// Over the highest of the usual jumps, leaving out the few highest, which may be hits themselves.
    pub above_usual_db: f32,
    pub left_out: usize,
    /// What lies this far under the loudest sound that is about to come goes unheard.
    pub masked_db: f32,
}

/// The powers of one band, frame by frame.
pub struct Levels<'a> {
    pub powers: &'a [f32],
    /// What `powers` are compared with.
    pub past: &'a [f32],
    /// Of the frequencies on either side, if there are any. What they lose may have glided into the band.
    pub beside: &'a [f32],
}

/// For each frame of one band.
pub struct Surprise {
    /// Its power over that just before.
    pub rise: Vec<f32>,
    /// By how much it clears the bar, in nepers; zero if it does not.
    pub strength: Vec<f32>,
}

impl Surprise {
    /// `whole` is the power of all bands.
    pub fn new(Levels { powers, past, beside }: Levels, whole: &[f32], bar: &Bar) -> Self {
        let [masked, jump, rise_bar, usual_bar] =
            [bar.masked_db, JUMP_DB, bar.rise_db, bar.above_usual_db].map(power_ratio);
        let rise = |frame: usize| {
            let Some(first) = frame.checked_sub(BEFORE.end) else { return 0.0 };
            let coming = peak(&whole[frame..whole.len().min(frame + 2 * MIN_GAP)]);
            let before = first..frame - BEFORE.start;
            let glided = beside.get(frame - GLIDE_FRAMES..frame + GLIDE_FRAMES).map_or(0.0, |near| {
                let lost = mean(&beside[before.clone()]) - beside[frame];
                let about_to_go = beside[frame].min(peak(&near[..3])) - near[near.len() - 1];
                lost.max(0.5 * about_to_go).max(0.0)
            });
            powers[frame] / (mean(&past[before]) + glided + masked * coming + TINY_POWER)
        };
        let rise: Vec<f32> = (0..powers.len()).map(rise).collect();
        let jumped: Vec<f32> =
            powers.iter().zip(&rise).map(|(&power, &rise)| if rise > jump { power } else { 0.0 }).collect();
        let jumps: Vec<usize> = summits(&jumped, MIN_GAP).collect();
        let usual = |frame: usize| {
            let near = jumps.iter().filter(|other| other.abs_diff(frame) <= SURROUNDINGS);
            let mut heights: Vec<f32> = near.map(|&other| powers[other]).collect();
            heights.sort_unstable_by(|a, b| b.total_cmp(a));
            heights.get(bar.left_out).map_or(TINY_POWER, |&height| height)
        };
        let strength = |frame: usize| match rise[frame] / rise_bar {
            ..=1.0 => 0.0,
            cleared => cleared.min(powers[frame] / (usual_bar * usual(frame))).max(1.0).ln(),
        };
        Self { strength: (0..powers.len()).map(strength).collect(), rise }
    }
}

/// The frames whose values are peaks, with no higher peak within `gap`.
pub fn summits(values: &[f32], gap: usize) -> impl Iterator<Item = usize> {
    let is_peak = |frame: usize| values[frame] >= values[frame - 1] && values[frame] > values[frame + 1];
    (gap + 1..values.len().saturating_sub(gap + 1)).filter(move |&frame| {
        let is_higher = |other: usize| (values[other], other) > (values[frame], frame) && is_peak(other);
        is_peak(frame) && !(frame - gap..=frame + gap).any(is_higher)
    })
}
