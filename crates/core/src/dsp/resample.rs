//! Streaming sample-rate conversion without delay.

use rubato::audioadapter_buffers::direct::SequentialSliceOfVecs;
use rubato::{Async, FixedAsync, Resampler as _, SincInterpolationParameters, WindowFunction};

use super::Signal;

const CHUNK: usize = 1024;
const SINC_LENGTH: usize = 128;

/// Output position `n` holds the input at `n / ratio`.
pub struct Resampler {
    inner: Async<f32>,
    pending: Signal,
    /// The output position that the converter makes next; negative while it emits its own delay.
    position: i64,
}

impl Resampler {
    /// `ratio` is the output rate over the input rate, and must be positive.
    pub fn new(ratio: f64, channels: usize) -> Self {
        let length = (SINC_LENGTH as f64 / ratio.min(1.0)) as usize / 8 * 8;
        let sinc = SincInterpolationParameters::new(length, WindowFunction::BlackmanHarris2);
        let inner = Async::new_sinc(ratio, 1.0, &sinc, CHUNK, channels, FixedAsync::Input).expect("a positive ratio");
        Self { position: -(inner.output_delay() as i64), inner, pending: Signal::empty(channels, 0) }
    }

    /// How many more input frames must follow a frame before its output is complete.
    pub fn lookahead(&self) -> usize {
        2 * CHUNK + (2.0 * self.inner.output_delay() as f64 / self.inner.resample_ratio()) as usize
    }

    /// Takes the next input and returns the output that it completes.
    pub fn process(&mut self, input: &Signal) -> Signal {
        self.pending.append(input);
        let channels = input.width();
        let capacity = self.inner.output_frames_max();
        let mut output = Signal::empty(channels, self.position);
        let mut made = vec![vec![0.0; capacity]; channels];
        let mut next = self.pending.start;
        while next + CHUNK as i64 <= self.pending.end() {
            let chunk = self.pending.slice(next..next + CHUNK as i64);
            let source = SequentialSliceOfVecs::new(&chunk.channels, channels, CHUNK).expect("a whole chunk");
            let mut target = SequentialSliceOfVecs::new_mut(&mut made, channels, capacity).expect("enough room");
            let (_, count) = self.inner.process_into_buffer(&source, &mut target, None).expect("matching sizes");
            output.channels.iter_mut().zip(&made).for_each(|(out, made)| out.extend_from_slice(&made[..count]));
            next += CHUNK as i64;
        }
        self.pending.discard_before(next);
        self.position = output.end();
        output.discard_before(0);
        output
    }

    /// The rest of the output, followed by some of the silence after it.
    pub fn flush(&mut self) -> Signal {
        let end = self.pending.end();
        self.process(&Signal::zeros(self.pending.width(), end..end + self.lookahead() as i64))
    }
}

/// Converts a whole sound to `ratio` times as many samples.
pub fn resample(sound: &Signal, ratio: f64) -> Signal {
    if ratio == 1.0 {
        return sound.clone();
    }
    let mut resampler = Resampler::new(ratio, sound.width());
    let mut output = resampler.process(sound);
    output.append(&resampler.flush());
    output.slice(0..(sound.frames() as f64 * ratio).round().max(1.0) as i64)
}
