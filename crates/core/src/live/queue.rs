//! The queue that carries rendered blocks to the audio thread, and their empty buffers back.

use rtrb::{Consumer, Producer, RingBuffer};

/// Enough for a host's calls of 60,000 frames.
pub const BLOCKS: usize = 64;

/// How a block meets the sound that it overlaps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Join {
    /// They are the same sound, or nearly, so their amplitudes add.
    #[default]
    Continued,
    /// They are different sounds, so their powers add.
    Jump,
    /// The input itself was cut here. The block is not faded in, which would blunt a downbeat.
    Cut,
    /// The sound before it was made to run into it, and has nothing to add.
    Seamless,
}

/// A block replaces all that was queued from its start on.
#[derive(Default)]
pub struct Block {
    /// Its first frame on the audio thread's clock.
    pub start: i64,
    /// How much later the next one starts.
    pub frames: i64,
    /// Interleaved. They run past the next block's start, to be crossfaded with it.
    pub samples: Vec<f32>,
    pub join: Join,
    pub place: Place,
}

/// Where in the source a block starts.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub position: i64,
    /// A stretch starts as its source does, so there it is not faded in.
    pub is_the_start: bool,
    pub is_after_the_end: bool,
}

/// The worker's end.
pub struct Sender {
    filled: Producer<Block>,
    empty: Consumer<Block>,
}

/// The audio thread's end. There is room for every block on the way back, so it never frees one.
pub struct Receiver {
    filled: Consumer<Block>,
    empty: Producer<Block>,
}

pub fn queue() -> (Sender, Receiver) {
    let ((to_audio, from_worker), (mut to_worker, from_audio)) = (RingBuffer::new(BLOCKS), RingBuffer::new(BLOCKS));
    while to_worker.push(Block::default()).is_ok() {}
    (Sender { filled: to_audio, empty: from_audio }, Receiver { filled: from_worker, empty: to_worker })
}

impl Sender {
    pub fn has_room(&self) -> bool {
        !self.empty.is_empty()
    }

    pub fn send(&mut self, block: Block) {
        if self.empty.pop().is_ok() {
            let _ = self.filled.push(block);
        }
    }
}

impl Receiver {
    pub fn next(&self) -> Option<&Block> {
        self.filled.peek().ok()
    }

    /// Hands the next block back.
    pub fn release(&mut self) {
        if let Ok(block) = self.filled.pop() {
            let _ = self.empty.push(block);
        }
    }
}
