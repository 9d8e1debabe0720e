//! Steps from one hit to the next.

use std::ops::Range;

use dilato_core::{Source, find_hits};

/// A key must answer at once, so it looks no further than this.
const SEARCHED_SECONDS: u64 = 30;
/// A step lands this long before its hit, so that the hit is heard.
const LEAD_SECONDS: f64 = 0.01;
/// A step back passes over a hit that has only just sounded, or it could never get past it.
const JUST_HEARD_SECONDS: f64 = 0.15;

fn frames(sound: &dyn Source, seconds: f64) -> u64 {
    (seconds * f64::from(sound.sample_rate())) as u64
}

/// Where to play from to hear the first hit of `range`, other than one that it starts at.
pub fn hit_after(sound: &dyn Source, range: Range<u64>) -> Option<u64> {
    let (second, lead) = (frames(sound, 1.0), frames(sound, LEAD_SECONDS));
    let starts = (0..SEARCHED_SECONDS).map(|index| range.start + lead + 1 + index * second);
    let mut pieces = starts.take_while(|&start| start < range.end).map(|start| start..range.end.min(start + second));
    pieces.find_map(|piece| find_hits(sound, piece).ok()?.first().map(|hit| hit - lead))
}

/// Where to play from to hear the last hit of `range`.
pub fn hit_before(sound: &dyn Source, range: Range<u64>) -> Option<u64> {
    let (second, lead) = (frames(sound, 1.0), frames(sound, LEAD_SECONDS));
    let last = range.end.saturating_sub(frames(sound, JUST_HEARD_SECONDS));
    let ends = (0..SEARCHED_SECONDS).map(|index| last.saturating_sub(index * second));
    let mut pieces =
        ends.take_while(|&end| end > range.start).map(|end| end.saturating_sub(second).max(range.start)..end);
    pieces.find_map(|piece| find_hits(sound, piece).ok()?.last().map(|hit| hit.saturating_sub(lead)))
}

#[cfg(test)]
mod tests {
    use dilato_core::source::InMemory;

    use super::*;

    #[test]
    fn steps_visit_each_hit_once_in_both_directions() {
        let hits = [20_000, 50_000, 200_000];
        let mut random = fastrand::Rng::with_seed(1);
        let mut samples = vec![0.0; 240_000];
        for (hit, age) in hits.into_iter().flat_map(|hit| (0..4000).map(move |age| (hit, age))) {
            samples[hit + age] = (random.f32() - 0.5) * (-(age as f32) / 400.0).exp();
        }
        let sound = InMemory { sample_rate: 48_000, channels: 1, samples };
        let forwards = std::iter::successors(Some(0), |&frame| hit_after(&sound, frame..240_000));
        let backwards = std::iter::successors(Some(240_000), |&frame| hit_before(&sound, 0..frame));
        let [forwards, mut backwards] = [Vec::from_iter(forwards.skip(1)), Vec::from_iter(backwards.skip(1))];
        backwards.reverse();
        assert_eq!((forwards.len(), &forwards), (3, &backwards));
        assert!(forwards.iter().zip(hits).all(|(&step, hit)| (step + 480).abs_diff(hit as u64) < 100), "{forwards:?}");
    }
}
