//! Walks the chunks of each form of WAV, and gives them all as plain WAV has them.

use std::io::{self, Read};

use crate::{MAX_METADATA_BYTES, big, little, take};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Riff,
    /// Big-endian.
    Rifx,
    /// Its chunks have GUIDs that start with the usual names, and sizes of 64 bits.
    Wave64,
}

impl Form {
    pub fn of(start: &[u8]) -> Option<Self> {
        match (start.get(..4)?, start.get(8..12)?) {
            (b"RIFF" | b"RF64" | b"BW64", b"WAVE") => Some(Self::Riff),
            (b"RIFX", b"WAVE") => Some(Self::Rifx),
            (b"riff", [0xa5, 0xd6, 0x28, 0xdb]) => Some(Self::Wave64),
            _ => None,
        }
    }

    fn head_bytes(self) -> u64 {
        if self == Self::Wave64 { 24 } else { 8 }
    }

    /// The length of the head and the name that come before the first chunk.
    pub fn preamble_bytes(self) -> u64 {
        if self == Self::Wave64 { 40 } else { 12 }
    }

    /// The size of a chunk's body, from its head.
    pub fn size(self, head: &[u8]) -> u64 {
        match self {
            Self::Riff => little::<4>(head, 4),
            Self::Rifx => big::<4>(head, 4),
            Self::Wave64 => little::<8>(head, 16).saturating_sub(24).min(1 << 62),
        }
    }

    pub fn padded(self, size: u64) -> u64 {
        size.next_multiple_of(if self == Self::Wave64 { 8 } else { 2 })
    }
}

pub struct Scanner {
    form: Form,
    pub position: u64,
    budget: u64,
    pub chunks: Vec<([u8; 4], Vec<u8>)>,
}

impl Scanner {
    pub fn new(form: Form) -> Self {
        Self { form, position: form.preamble_bytes(), budget: MAX_METADATA_BYTES, chunks: Vec::new() }
    }

    /// Collects chunks up to the next `data` chunk, and returns its size.
    pub fn scan(&mut self, input: &mut impl Read) -> io::Result<Option<u64>> {
        let head_bytes = self.form.head_bytes();
        let mut head = take(input, head_bytes)?;
        while let Some(&id) = head.first_chunk::<4>().filter(|_| head.len() as u64 == head_bytes) {
            let size = self.form.size(&head);
            self.position += head_bytes;
            if &id == b"data" {
                return Ok(Some(size));
            }
            if self.form != Form::Wave64 && !id.iter().all(|byte| (b' '..=b'~').contains(byte)) {
                break;
            }
            // The allowance for each chunk's own record stops a flood of empty ones.
            if let Some(left) = self.budget.checked_sub(size + 64) {
                self.budget = left;
                let body = take(input, size)?;
                let body = if self.form == Form::Rifx { little_endian(&id, body) } else { Some(body) };
                self.chunks.extend(body.map(|body| (id, body)));
            } else {
                io::copy(&mut input.take(size), &mut io::sink())?;
            }
            self.position += size;
            if self.form == Form::Wave64 {
                self.position += take(input, self.form.padded(size) - size)?.len() as u64;
            }
            head = take(input, head_bytes)?;
            // An odd chunk should be followed by a zero, which some writers leave out.
            if self.form != Form::Wave64 && size % 2 == 1 && head.first().is_some_and(|b| !b.is_ascii_alphabetic()) {
                head.remove(0);
                head.extend(take(input, 1)?);
                self.position += 1;
            }
        }
        Ok(None)
    }

    pub fn find(&self, id: &[u8; 4]) -> Option<&[u8]> {
        self.chunks.iter().find(|chunk| &chunk.0 == id).map(|chunk| &chunk.1[..])
    }
}

/// A chunk of a big-endian file with its numbers turned round, if we know where they are.
fn little_endian(id: &[u8; 4], mut body: Vec<u8>) -> Option<Vec<u8>> {
    const FORMAT_FIELDS: [usize; 12] = [2, 2, 4, 4, 2, 2, 2, 2, 4, 4, 2, 2];
    match id {
        b"fmt " => {
            let mut at = 0;
            for size in FORMAT_FIELDS {
                body.get_mut(at..at + size).into_iter().for_each(<[u8]>::reverse);
                at += size;
            }
        }
        b"cue " | b"smpl" => body.chunks_exact_mut(4).for_each(<[u8]>::reverse),
        b"LIST" if body.starts_with(b"INFO") => {
            let mut at = 4;
            while let Some(size) = body.get_mut(at + 4..at + 8) {
                size.reverse();
                at += 8 + Form::Riff.padded(little::<4>(size, 0)) as usize;
            }
        }
        b"iXML" | b"guan" | b"id3 " | b"ID3 " => {}
        _ => return None,
    }
    Some(body)
}
