//! White noise whose draws follow from the sound that it stands in for.
//!
//! With the seed and the position alone, every sound would get the same noise, and layered results would add up like
//! copies of one.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::dsp::random::{derive, gaussian_noise};
use crate::dsp::{Rate, Signal, overlap, widen};
use crate::hybrid::reach::OutputReach;
use crate::time_map::{OutputTime, TimeMap};

/// The output is drawn in segments of this length, each with a key of its own.
const SEGMENT: usize = 1024;

/// Tells sounds apart by the place of their peak, and by their slopes around it. Neither depends on the level, and
/// rounding hardly ever changes them.
pub fn fingerprint(samples: &[f32]) -> u64 {
    const SLOPES: usize = 32;
    let peak = crate::dsp::vector::peak(samples);
    let place = samples.iter().position(|sample| sample.abs() == peak).unwrap_or(0);
    let slopes = samples[place.saturating_sub(SLOPES / 2)..].windows(2).take(SLOPES);
    slopes.fold(place as u64, |bits, pair| bits << 1 | u64::from(pair[1] > pair[0]))
}

pub struct White {
    seed: u64,
    segment: i64,
    /// For each segment that is kept, the key of each channel.
    keys: BTreeMap<i64, Vec<u64>>,
    /// The first segment that has no keys yet.
    next: i64,
}

impl White {
    pub fn new(rate: Rate, seed: u64, start: i64) -> Self {
        let segment = rate.scaled(SEGMENT) as i64;
        Self { seed, segment, keys: BTreeMap::new(), next: start.div_euclid(segment) }
    }

    /// A segment's key is read this far around the moment that it starts at.
    fn reach(&self) -> OutputReach {
        OutputReach(self.segment)
    }

    /// Makes `read` valid up to `until`.
    pub fn advance(&mut self, noise: &Signal, maps: &[TimeMap], until: i64) {
        while self.next * self.segment < until {
            let key = |(channel, map): (usize, &TimeMap)| {
                let moment = map.input_at(OutputTime::at(self.next * self.segment)).frame();
                let sound = fingerprint(noise.stored(channel, widen(&(moment..moment), self.reach())).1);
                derive(derive(self.seed, channel as u64), sound)
            };
            self.keys.insert(self.next, maps.iter().enumerate().map(key).collect());
            self.next += 1;
        }
    }

    pub fn read(&self, channels: usize, range: Range<i64>) -> Signal {
        let mut noise = Signal::empty(channels, range.start);
        for index in range.start.div_euclid(self.segment)..=(range.end - 1).div_euclid(self.segment) {
            let part = overlap(&range, &(index * self.segment..(index + 1) * self.segment));
            noise.append(&Signal::beside(self.keys[&index].iter().map(|&key| gaussian_noise(key, part.clone()))));
        }
        noise
    }

    pub fn discard_before(&mut self, position: i64) {
        self.keys = self.keys.split_off(&position.div_euclid(self.segment));
    }
}
