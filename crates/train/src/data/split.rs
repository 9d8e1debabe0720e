//! Which clips are kept for validation. A recording's side follows from its sound, so it is the same in every dataset.

use std::collections::BTreeMap;

use dilato_core::dsp::random::derive;

/// A tenth of all ranks lie under this.
const VALIDATION_RANKS: u64 = u64::MAX / 10;

pub const PROVISIONAL: &str = "there are so few recordings that a larger dataset may validate on sound that this one \
    trains on; judge its models on this dataset, or on other recordings";

/// Tells recordings apart by where their first samples cross zero. A copy has the same under any name, with any tags,
/// in any lossless format, at any level, and after any digital silence.
#[derive(Default)]
pub struct Fingerprint {
    value: u64,
    samples: usize,
}

impl Fingerprint {
    /// Fewer than a clip's first piece has at the lowest rate, and more than a slate tone or a count-in.
    const SAMPLES: usize = 150_000;

    pub fn push(&mut self, samples: &[f32]) {
        for &sample in samples.iter().filter(|&&sample| sample != 0.0).take(Self::SAMPLES - self.samples) {
            (self.value, self.samples) = (derive(self.value, u64::from(sample > 0.0)), self.samples + 1);
        }
    }

    pub fn value(&self) -> u64 {
        self.value
    }
}

/// What a clip was cut from.
#[derive(Clone)]
pub struct Origin {
    /// The recording's fingerprint.
    pub content: u64,
    /// What the corpus calls the longer sound that several recordings were cut from.
    pub source: Option<String>,
    /// Where the clip starts in its recording.
    pub start: u64,
}

pub struct Split {
    /// For each clip.
    pub is_validation: Vec<bool>,
    /// Whether a larger dataset would validate on something that this one trains on.
    pub is_provisional: bool,
}

impl Split {
    pub fn of(origins: &[Origin]) -> Self {
        let of_source = |origin: &Origin| Some(origin.source.as_ref()?.bytes().map(u64::from).fold(0, derive));
        // A copy in a plain folder goes with its original in a corpus.
        let named = BTreeMap::from_iter(origins.iter().filter_map(|origin| Some((origin.content, of_source(origin)?))));
        let rank =
            |origin: &Origin| of_source(origin).or(named.get(&origin.content).copied()).unwrap_or(origin.content);
        let ranks = Vec::from_iter(origins.iter().map(rank));
        let is_validation = Vec::from_iter(ranks.iter().map(|&rank| rank < VALIDATION_RANKS));
        if is_validation.contains(&true) && is_validation.contains(&false) {
            return Self { is_validation, is_provisional: false };
        }
        // The lowest stands in. A recording that is added can take its place, but cannot give it to another.
        let is_provisional = is_validation.contains(&true);
        let lowest = ranks.iter().min();
        let is_validation = Vec::from_iter(ranks.iter().map(|rank| Some(rank) == lowest));
        if is_validation.contains(&false) {
            return Self { is_validation, is_provisional };
        }
        // A single recording can only be split in time.
        let last = origins.last().map(|last| (last.content, last.start));
        let is_validation = origins.iter().map(|origin| Some((origin.content, origin.start)) == last).collect();
        Self { is_validation, is_provisional: true }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recording(number: u64) -> Origin {
        Origin { content: derive(7, number), source: None, start: 0 }
    }

    #[test]
    fn more_recordings_never_move_one_from_training_to_validation() {
        let mut provisional = 0;
        for first in (0..20_000).step_by(100) {
            let all = Vec::from_iter((first..first + 60).map(recording));
            let whole = Split::of(&all).is_validation;
            for count in 2..all.len() {
                let part = Split::of(&all[..count]);
                provisional += usize::from(part.is_provisional);
                assert!(part.is_validation.contains(&true) && part.is_validation.contains(&false));
                assert!(part.is_provisional || part.is_validation.iter().zip(&whole).all(|(was, now)| *was || !now));
            }
        }
        assert!(provisional < 10, "{provisional}");
    }

    #[test]
    fn a_tenth_is_kept_and_copies_and_takes_stay_together() {
        let take = |number: u64| Origin { source: Some((number / 2).to_string()), ..recording(number) };
        let sides = Split::of(&Vec::from_iter((0..2000).map(take).chain((0..4000).map(recording)))).is_validation;
        assert!(sides[..2000].chunks(2).all(|takes| takes[0] == takes[1]) && sides[..2000] == sides[2000..4000]);
        assert!((170..230).contains(&sides[4000..].iter().filter(|&&side| side).count()));
    }
}
