//! The host's transport, and the cuts in the input: where it starts, stops, jumps or loops.

/// The position may be this far from where it was heading, as it is under a change of speed or of tempo.
const SLIP_SECONDS: f64 = 0.02;

/// What the host says of its time line at one frame. A host may leave out any of it.
#[derive(Clone, Copy, Default)]
pub struct Transport {
    pub is_playing: bool,
    pub frames: Option<f64>,
    pub beats: Option<f64>,
    pub tempo: Option<f64>,
    /// The start and the end of the loop that is playing.
    pub loop_frames: Option<[f64; 2]>,
    pub loop_beats: Option<[f64; 2]>,
}

impl Transport {
    fn frames_per_beat(&self, rate: f64) -> Option<f64> {
        self.tempo.filter(|&tempo| tempo > 0.0).map(|tempo| 60.0 / tempo * rate)
    }

    /// As it will be after so many frames.
    pub fn after(self, frames: usize, rate: f64) -> Self {
        let step = if self.is_playing { frames as f64 } else { 0.0 };
        let beats = self.beats.map(|beats| beats + self.frames_per_beat(rate).map_or(0.0, |length| step / length));
        Self { frames: self.frames.map(|frames| frames + step), beats, ..self }
    }

    /// In the host's own unit, and that unit in frames. Beats turned into frames would jump with the tempo.
    fn position(&self, rate: f64) -> Option<(f64, f64)> {
        self.frames.map(|frames| (frames, 1.0)).or(self.beats.zip(self.frames_per_beat(rate)))
    }

    fn loop_range(&self, rate: f64) -> Option<[i64; 2]> {
        let beats = self.loop_beats.zip(self.frames_per_beat(rate));
        let frames = self.loop_frames.or(beats.map(|(ends, length)| ends.map(|end| end * length)));
        frames.map(|ends| ends.map(|end| end.round() as i64))
    }
}

#[derive(Default)]
pub struct Follower {
    /// How many frames the host's position lies behind the input.
    pub position_lag: usize,
    max_frames: usize,
    rate: f64,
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
    pub fn new(max_frames: usize, rate: f64) -> Self {
        Self { max_frames, rate, ..Self::default() }
    }

    /// The frame of the next block at which the input is cut. A host with no transport has no cuts.
    pub fn cut_within(&mut self, transport: &Transport, frames: usize) -> Option<usize> {
        let (position, rate) = (transport.position(self.rate), self.rate);
        let moved = self.last.zip(position).map(|((last, _), (now, unit))| (now - last) * unit / rate);
        // Anything from standing still to twice the speed is no jump.
        let steps = -SLIP_SECONDS..2.0 * self.last.map_or(0.0, |(_, length)| length) + SLIP_SECONDS;
        self.last = position.map(|(now, _)| (now, frames as f64 / rate));

        let was_playing = std::mem::replace(&mut self.is_playing, transport.is_playing);
        if transport.is_playing != was_playing {
            let early = moved.filter(|_| transport.is_playing).and_then(|moved| self.head_start(-moved * rate));
            (self.until_cut, self.has_looped) = (Some(early.unwrap_or(0)), false);
        } else if !transport.is_playing {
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
        let (position, unit) = transport.position(self.rate).filter(|_| transport.is_playing)?;
        let position = (position * unit).round() as i64 + (self.position_lag + frame) as i64;
        // The loop's end comes from beats, so it may be a frame out.
        let has_turned = |&[_, end]: &[i64; 2]| self.has_looped && position >= end - 1;
        let turned = transport.loop_range(self.rate).filter(has_turned);
        Some(turned.map_or(position, |[start, end]| start + (position - end).max(0)))
    }

    /// A host whose position lags starts early, by whole calls, and the music starts where the transport stood.
    /// These are the frames until then, if the position has gone `back` by so many.
    fn head_start(&self, back: f64) -> Option<usize> {
        let early = usize::try_from(back.round() as i64 - self.position_lag as i64).ok()?;
        (self.position_lag > 0 && early <= self.max_frames).then_some(early)
    }

    /// In such a host the input turns at the end of a loop before the position does. These are the frames until then.
    fn until_loop_end(&self, transport: &Transport) -> Option<usize> {
        let ([_, end], rate) = (transport.loop_beats?, self.rate);
        let left = (end - transport.beats?) * transport.frames_per_beat(rate)? - self.position_lag as f64;
        (self.position_lag > 0 && left > -SLIP_SECONDS * rate).then_some(left.round().max(0.0) as usize)
    }
}
