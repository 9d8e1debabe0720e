//! The index of a MOV or MP4 file, and the edit lists of its tracks.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use crate::edits::Edit;
use crate::{MAX_METADATA_BYTES, big, take};

/// The body of the `moov` box, which may come after the sound.
pub fn read_index(file: &mut (impl Read + Seek)) -> Option<Vec<u8>> {
    let mut position = 0;
    let mut head = [0; 16];
    loop {
        file.seek(SeekFrom::Start(position)).and_then(|_| file.read_exact(&mut head)).ok()?;
        let size = Some(if big::<4>(&head, 0) == 1 { big::<8>(&head, 8) } else { big::<4>(&head, 0) })
            .filter(|&size| size >= 8)?;
        if &head[4..8] == b"moov" {
            file.seek(SeekFrom::Current(-8)).ok()?;
            return take(file, (size - 8).min(4 * MAX_METADATA_BYTES)).ok();
        }
        position = position.checked_add(size)?;
    }
}

/// The name and the body of each box.
pub fn boxes(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let (first_box, rest) = bytes.split_at_checked(big::<4>(bytes, 0) as usize)?;
        bytes = rest;
        first_box.split_at_checked(8).map(|(head, body)| (&head[4..], body))
    })
}

pub fn child<'a>(parent: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(parent, |parent, &name| boxes(parent).find(|child| child.0 == name).map(|child| child.1))
}

pub struct Track<'a> {
    pub index: &'a [u8],
    body: &'a [u8],
}

impl<'a> Track<'a> {
    /// Those of one kind, such as `soun` or `vide`.
    pub fn all(index: &'a [u8], kind: &'a [u8; 4]) -> impl Iterator<Item = Self> {
        let is_of_kind =
            move |body: &[u8]| child(body, &[b"mdia", b"hdlr"]).and_then(|handler| handler.get(8..12)) == Some(kind);
        boxes(index)
            .filter(move |(name, body)| name == b"trak" && is_of_kind(body))
            .map(move |(_, body)| Self { index, body })
    }

    /// Of tracks that are alternatives, players take the one that is enabled.
    pub fn is_enabled(&self) -> bool {
        child(self.body, &[b"tkhd"]).is_some_and(|header| big::<4>(header, 0) & 1 == 1)
    }

    /// One of the tables that describe the samples.
    pub fn table(&self, name: &[u8; 4]) -> Option<&'a [u8]> {
        child(self.body, &[b"mdia", b"minf", b"stbl", name])
    }

    /// The units in a second of the track's time, and the track's length in them.
    pub fn clock(&self) -> Option<(u64, u64)> {
        clock(child(self.body, &[b"mdia", b"mdhd"])?)
    }

    /// Each edit's length in the movie's time, and its start in the track's. One that starts at -1 is a pause.
    fn edits(&self) -> impl Iterator<Item = (u64, i64)> {
        let edits = child(self.body, &[b"edts", b"elst"]).unwrap_or_default();
        let is_wide = edits.first() == Some(&1);
        let fields = move |edit: &[u8]| match is_wide {
            true => (big::<8>(edit, 0), big::<8>(edit, 8) as i64),
            false => (big::<4>(edit, 0), i64::from(big::<4>(edit, 4) as i32)),
        };
        edits.get(8..).unwrap_or_default().chunks_exact(if is_wide { 20 } else { 12 }).map(fields)
    }

    fn movie_scale(&self) -> Option<u64> {
        Some(clock(child(self.index, &[b"mvhd"])?)?.0)
    }

    /// The seconds of the movie before the track starts.
    pub fn pause(&self) -> f64 {
        let length: f64 = self.edits().take_while(|edit| edit.1 < 0).map(|edit| edit.0 as f64).sum();
        self.movie_scale().map_or(0.0, |scale| length / scale as f64)
    }

    /// What its edit list plays, after any pause at the start.
    pub fn played(&self) -> Vec<Edit> {
        let Some(((scale, length), movie_scale)) = self.clock().zip(self.movie_scale()) else { return Vec::new() };
        let track_end = length as f64 / scale as f64;
        let edit = |(duration, start): (u64, i64)| {
            let (seconds, start) = (duration as f64 / movie_scale as f64, start as f64 / scale as f64);
            match () {
                _ if start < 0.0 => Edit::Pause(seconds),
                // A fragmented file does not know its length yet.
                _ if length == 0 || duration == 0 => Edit::Play(start..f64::INFINITY),
                // The movie's clock is coarse, so where the two agree, the track's own end is the exact one.
                _ if (start + seconds - track_end).abs() <= 1.0 / movie_scale as f64 => Edit::Play(start..track_end),
                _ => Edit::Play(start..start + seconds),
            }
        };
        let mut edits = Vec::from_iter(self.edits().skip_while(|edit| edit.1 < 0).map(edit));
        while edits.pop_if(|last| matches!(last, Edit::Pause(_))).is_some() {}
        edits
    }

    /// The seconds of the track that are played, if they are all in one piece.
    pub fn edit(&self) -> Option<Range<f64>> {
        if let [Edit::Play(only)] = &self.played()[..] { Some(only.clone()) } else { None }
    }
}

/// Version 1 of a header has times of 64 bits.
fn clock(header: &[u8]) -> Option<(u64, u64)> {
    let is_wide = header.first() == Some(&1);
    let clock = if is_wide {
        (big::<4>(header, 20), big::<8>(header, 24))
    } else {
        (big::<4>(header, 12), big::<4>(header, 16))
    };
    Some(clock).filter(|clock| clock.0 > 0)
}
