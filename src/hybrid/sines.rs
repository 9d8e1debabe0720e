//! The sines branch: a phase-locked vocoder that starts afresh at each hit.

use crate::dsp::vocoder::Vocoder;
use crate::dsp::{Rate, Signal};
use crate::time_map::{OutputTime, TimeMap};

const WINDOW: usize = 4096;

pub struct Sines {
    pub output: Signal,
    size: usize,
    vocoder: Vocoder,
}

impl Sines {
    pub fn new(rate: Rate, channels: usize, start: i64) -> Self {
        let size = rate.scaled(WINDOW);
        Self { output: Signal::empty(channels, start), size, vocoder: Vocoder::new(size, channels, true, start) }
    }

    /// How far past a position, in the output and in the input, `advance` looks.
    pub fn reach(&self) -> i64 {
        self.size as i64
    }

    pub fn advance(&mut self, sines: &Signal, map: &TimeMap, until: i64) {
        let size = self.size as i64;
        for span in map.spans(self.output.end()..until, |hold| hold.onset.whole) {
            if span.output.start == self.output.end() {
                self.vocoder = Vocoder::new(self.size, sines.width(), true, span.output.start);
            }
            let hit = map.holds().find(|hold| hold.output_position() == span.output.start);
            let source = |centre: i64| {
                // Frames keep clear of the next hit, so that it casts no echo before itself.
                let position = map.input_at(OutputTime::at(centre)).frame().min(span.input.end - size * 3 / 8);
                // They leave the last hit at the input's own speed, which keeps its phases.
                let Some(hit) = hit else { return position };
                let leaving = (centre - hit.shift).min(hit.onset.position + size / 4);
                if centre < span.output.start { leaving } else { position.max(leaving) }
            };
            self.output.append(&self.vocoder.render(sines, until.min(span.output.end), source, None));
        }
    }
}
