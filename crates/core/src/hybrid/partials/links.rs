//! Which partial of one frame goes on as which of the next.

use std::ops::Range;

use super::Partial;
use crate::dsp::Rate;
use crate::hybrid::period::are_alike;

/// A partial goes on as one that is within this many bins of where it was heading. Fewer breaks a quick glide into
/// pieces, and more chains the peaks of noise into tones.
const LINK_BINS: f32 = 2.5;

/// For each partial of a frame, the one that it continues in the frame `hop` samples before: each is the
/// other's nearest. Both frames rise in frequency.
pub fn links(rate: Rate, before: &[Partial], after: &[Partial], hop: i64) -> Vec<Option<usize>> {
    let from = |index: usize| before[index].frequency_after(hop as f32 / 2.0);
    let to = |index: usize| after[index].frequency_after(hop as f32 / -2.0);
    if before.is_empty() {
        return vec![None; after.len()];
    }
    // Both rise, so each search goes on from where the last one ended.
    let (mut earlier, mut later) = (0, 0);
    let link = |index: usize| {
        earlier = nearest(to(index), from, earlier..before.len());
        later = nearest(from(earlier), to, later..after.len());
        let reach = LINK_BINS * before[earlier].resolution.max(after[index].resolution);
        (later == index && (from(earlier) - to(index)).abs() <= reach).then_some(earlier)
    };
    let mut links = Vec::from_iter((0..after.len()).map(link));
    link_harmonics(rate, before, after, &mut links);
    links
}

/// From one pulse to the next, a high harmonic may move past its neighbours' places, so it goes by its number.
fn link_harmonics(rate: Rate, before: &[Partial], after: &[Partial], links: &mut [Option<usize>]) {
    let mut earlier = before.iter().enumerate().filter(|(_, partial)| partial.harmonic > 0).peekable();
    let mut taken = Vec::new();
    for (index, partial) in after.iter().enumerate().filter(|(_, partial)| partial.harmonic > 0) {
        while earlier.next_if(|(_, other)| other.harmonic < partial.harmonic).is_some() {}
        let period_of = |partial: &Partial| f32::from(partial.harmonic) / partial.frequency;
        let is_same = |(_, other): &(usize, &Partial)| {
            other.harmonic == partial.harmonic && are_alike(rate, period_of(other), period_of(partial))
        };
        if let Some((same, _)) = earlier.next_if(is_same) {
            taken.resize(before.len(), None);
            (links[index], taken[same]) = (Some(same), Some(index));
        }
    }
    for (index, link) in links.iter_mut().enumerate() {
        link.take_if(|earlier| taken.get(*earlier).is_some_and(|later| later.is_some_and(|later| later != index)));
    }
}

/// Which of some rising values is nearest to `target`.
#[inline]
fn nearest(target: f32, value: impl Fn(usize) -> f32, indices: Range<usize>) -> usize {
    let last = indices.end - 1;
    (indices.start..last).find(|&index| value(index) + value(index + 1) >= 2.0 * target).unwrap_or(last)
}
