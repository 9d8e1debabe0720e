//! Finds the cuts in the input: where the host's transport starts, stops, jumps or loops.

use nice_plug::prelude::Transport;

/// The position may be this far from where it was heading, as it is under a change of speed or of tempo.
const SLIP_SECONDS: f64 = 0.02;

#[derive(Default)]
pub struct Follower {
    /// How many frames the host's position lies behind the input.
    pub position_lag: usize,
    max_frames: usize,
    is_playing: bool,
    /// The position at the last block's start, and that block's length in seconds.
    last: Option<(f64, f64)>,
    /// The frames until a cut that is known.
    until_cut: Option<usize>,
    /// Whether the input has been cut for the end of a loop that the position has not got to yet.
    has_looped: bool,
}

impl Follower {
    /// `max_frames` is the length of the host's longest call.
    pub fn new(max_frames: usize) -> Self {
        Self { max_frames, ..Self::default() }
    }

    /// The frame of the next block at which the input is cut. A host with no transport has no cuts.
    pub fn cut_within(&mut self, transport: &Transport, frames: usize) -> Option<usize> {
        let position = position(transport);
        let rate = f64::from(transport.sample_rate);
        let moved = self.last.zip(position).map(|((last, _), (now, unit))| (now - last) * unit);
        // Anything from standing still to twice the speed is no jump.
        let steps = -SLIP_SECONDS..2.0 * self.last.map_or(0.0, |(_, length)| length) + SLIP_SECONDS;
        self.last = position.map(|(now, _)| (now, frames as f64 / rate));

        let was_playing = std::mem::replace(&mut self.is_playing, transport.playing);
        if transport.playing != was_playing {
            let early = moved.filter(|_| transport.playing).and_then(|moved| self.head_start(-moved * rate));
            (self.until_cut, self.has_looped) = (Some(early.unwrap_or(0)), false);
        } else if !transport.playing {
            // A jump while stopped is no cut, as it leaves a live input alone.
        } else if moved.is_some_and(|moved| !steps.contains(&moved)) {
            self.until_cut = (!std::mem::take(&mut self.has_looped)).then_some(0);
        } else if let Some(left) = self.until_loop_end(transport).filter(|&left| left < frames && !self.has_looped) {
            (self.until_cut, self.has_looped) = (Some(left), true);
        }
        let cut = self.until_cut.take_if(|left| *left < frames);
        self.until_cut = self.until_cut.map(|left| left - frames);
        cut
    }

    /// The project's frame that belongs to this frame of the block's input, if the transport is playing.
    pub fn position_at(&self, transport: &Transport, frame: usize) -> Option<i64> {
        let position = transport.pos_samples().filter(|_| transport.playing)? + (self.position_lag + frame) as i64;
        // The loop's end comes from beats, so it may be a frame out.
        let has_turned = |&(_, end): &(i64, i64)| self.has_looped && position >= end - 1;
        Some(
            transport
                .loop_range_samples()
                .filter(has_turned)
                .map_or(position, |(start, end)| start + (position - end).max(0)),
        )
    }

    /// A host whose position lags starts early, by whole calls, and the music starts where the transport stood.
    /// These are the frames until then, if the position has gone `back` by so many.
    fn head_start(&self, back: f64) -> Option<usize> {
        let early = usize::try_from(back.round() as i64 - self.position_lag as i64).ok()?;
        (self.position_lag > 0 && early <= self.max_frames).then_some(early)
    }

    /// In such a host the input turns at the end of a loop before the position does. These are the frames until then.
    fn until_loop_end(&self, transport: &Transport) -> Option<usize> {
        let (_, end) = transport.loop_range_beats?;
        let rate = f64::from(transport.sample_rate);
        let left = (end - transport.pos_beats?) * 60.0 / transport.tempo? * rate - self.position_lag as f64;
        (self.position_lag > 0 && left > -SLIP_SECONDS * rate).then_some(left.round().max(0.0) as usize)
    }
}

/// In the host's own unit, and that unit in seconds. Beats turned into seconds would jump with the tempo.
fn position(transport: &Transport) -> Option<(f64, f64)> {
    let frames = transport.pos_samples.map(|frames| (frames as f64, f64::from(transport.sample_rate).recip()));
    let beats = transport.pos_beats.zip(transport.tempo).map(|(beats, tempo)| (beats, 60.0 / tempo));
    frames.or(transport.pos_seconds.map(|seconds| (seconds, 1.0))).or(beats)
}
