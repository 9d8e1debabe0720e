//! Keeps a sampler's loop seamless, although its stretched length is no whole number of cycles.
//!
//! Towards its end, the loop becomes what leads into its start. After its end, it goes back to the sound itself.

use std::ops::Range;

use dilato_core::dsp::extend::continuation;
use dilato_core::dsp::{Rate, Signal, widen};
use dilato_core::render::crossfade;

const FADE: usize = 8192;
const WINDOW: usize = 2048;

pub struct Seam {
    frames: Range<i64>,
    fade: i64,
    window: usize,
    /// Of the sound. With stems, the signals have three times as many.
    channels: usize,
    /// The sound around the loop's start.
    head: Signal,
    /// Sound that waits for what follows the loop's end.
    held: Signal,
    done: bool,
}

impl Seam {
    pub fn new(rate: Rate, [channels, width]: [usize; 2], frames: Range<u64>) -> Self {
        let frames = frames.start as i64..frames.end as i64;
        let fade = (rate.scaled(FADE) as i64).min((frames.end - frames.start) / 2);
        let head = Signal::empty(width, (frames.start - 2 * fade).max(0));
        Self {
            frames,
            fade,
            window: rate.scaled(WINDOW),
            channels,
            head,
            held: Signal::empty(width, 0),
            done: fade < 16,
        }
    }

    /// Takes the next sound, and gives what is safe to pass on.
    pub fn process(&mut self, next: Signal, last: bool) -> Signal {
        if self.done {
            return next;
        }
        let Range { start, end } = self.frames;
        self.head.append(&next.slice(self.head.end()..next.end().min(start + 2 * self.fade)));
        self.held.append(&next);
        self.done = last || self.held.end() >= end + 2 * self.fade;
        if self.done && self.held.end() >= end {
            self.mend();
        }
        let released = if self.done { self.held.end() } else { self.held.end().min(end - 2 * self.fade) };
        let output = self.held.slice(self.held.start..released);
        self.held.discard_before(released);
        output
    }

    fn mend(&mut self) {
        let Range { start, end } = self.frames.clone();
        let fade = self.fade;
        let mut head = self.head.slice(widen(&(start..start), 2 * fade));
        // A loop at the very start of the file has nothing that leads into it, so that is predicted.
        let missing = (self.head.start - head.start) as usize;
        if missing > 0 {
            // A prediction of a sum is not the sum of predictions, so the first stem gets all of it.
            for (channel, mix) in head.mixed_to(self.channels).channels.into_iter().enumerate() {
                let backwards: Vec<f32> = mix[missing..].iter().rev().copied().collect();
                let before = head.channels[channel][..missing].iter_mut().rev();
                before.zip(continuation(&backwards, 4 * fade as usize)).for_each(|(out, x)| *out = x);
            }
        }
        head.start += end - start;
        let mut mended = crossfade([&self.held, &head], self.channels, end - fade..end, self.window);
        mended.append(&crossfade([&head, &self.held], self.channels, end..end + fade, self.window));
        self.held.overwrite(&mended);
    }
}
