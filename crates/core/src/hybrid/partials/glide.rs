//! How fast the pitch moves: the bend of the time axis that makes the spectrum sharpest.

use super::view::{Oversampled, View};
use crate::dsp::halfband::halve;
use crate::dsp::{Rate, Signal};

/// What a search is for. Glides are in shares of the pitch a second.
pub struct Search {
    /// How often the sound's rate is halved first.
    halvings: u32,
    window: usize,
    /// Between two searches. Windows that overlap by more tell nothing new.
    step: usize,
    glides: &'static [f32],
}

/// The harmonics below about 5 kHz. The window parts those of a deep voice.
pub const VOICE: Search = Search {
    halvings: 2,
    window: 3072,
    step: 512,
    glides: &[-7.0, -5.0, -3.5, -2.3, -1.4, -0.65, 0.0, 0.65, 1.4, 2.3, 3.5, 5.0, 7.0],
};
/// A bird's whistle or a ricochet, below about 10 kHz.
pub const WHISTLE: Search =
    Search { halvings: 1, window: 512, step: 256, glides: &[-45.0, -28.0, -16.0, -7.0, 0.0, 7.0, 16.0, 28.0, 45.0] };

pub struct GlideFinder {
    rate: Rate,
    search: &'static Search,
    sound: Oversampled,
    view: View,
    /// The glides found so far, by position.
    known: Vec<(i64, f32)>,
}

impl GlideFinder {
    pub fn new(rate: Rate, sound: &Signal, search: &'static Search) -> Self {
        let start = crate::dsp::round_up(sound.start, 1 << search.halvings);
        let low = (0..search.halvings).fold(sound.read(0, start..sound.end()), |samples, _| halve(&samples));
        // Differences lift the upper harmonics, which a glide moves most.
        let lifted = low.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let sound = Oversampled::new(&Signal::mono(start >> search.halvings, lifted));
        Self { rate, search, sound, view: View::new(rate.scaled(search.window) >> search.halvings), known: Vec::new() }
    }

    /// The share by which the pitch grows in a sample.
    pub fn at(&mut self, position: i64) -> f32 {
        let step = self.rate.scaled(self.search.step) as i64;
        let (before, past) = (position - position.rem_euclid(step), position.rem_euclid(step));
        if past == 0 || position % super::hop(self.rate) != 0 {
            return self.exactly_at(position);
        }
        let [from, to] = [before, before + step].map(|position| self.exactly_at(position));
        from + (to - from) * past as f32 / step as f32
    }

    fn exactly_at(&mut self, position: i64) -> f32 {
        if let Some(&(_, glide)) = self.known.iter().rev().find(|(known, _)| *known == position) {
            return glide;
        }
        let glide = self.search(position) / self.rate.hz() as f32;
        self.known.push((position, glide));
        glide
    }

    fn search(&mut self, position: i64) -> f32 {
        let Search { halvings, glides, .. } = *self.search;
        let mut sharpness_at = |index: usize| {
            let glide = glides[index] / self.rate.hz() as f32 * (1 << halvings) as f32;
            self.view.look_along(&self.sound, position >> halvings, glide);
            self.view.focus(self.view.bins(&(0.0..0.5))).sharpness
        };
        let all = 0..glides.len();
        let sharpest = |values: &[f32]| all.clone().max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0);
        // Every second glide is tried, and then the two beside the best of those. The slowest are always tried, since
        // a sound with many harmonics is sharp only very near its own glide.
        let is_coarse = |index: &usize| index.is_multiple_of(2) || index.abs_diff(glides.len() / 2) == 1;
        let mut sharpness = vec![f32::MIN; glides.len()];
        all.clone().filter(is_coarse).for_each(|index| sharpness[index] = sharpness_at(index));
        let coarse_best = sharpest(&sharpness);
        let beside = all.clone().filter(|index| !is_coarse(index) && index.abs_diff(coarse_best) == 1);
        beside.for_each(|index| sharpness[index] = sharpness_at(index));
        let best = sharpest(&sharpness);
        let middle = best.clamp(1, glides.len() - 2);
        let [low, high] = [middle - 1, middle].map(|index| {
            let slope = (sharpness[index + 1] - sharpness[index]) / (glides[index + 1] - glides[index]);
            (f32::midpoint(glides[index], glides[index + 1]), slope)
        });
        // The top of the parabola through the three is where its slope passes zero.
        let has_top = low.1 > 0.0 && high.1 < 0.0;
        if has_top { low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1) } else { glides[best] }
    }
}
