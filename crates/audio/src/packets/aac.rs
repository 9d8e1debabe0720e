//! Tells HE-AAC from plain AAC where no header does. A plain decoder would drop its top octave in silence.

/// Whether a frame ends with spectral band replication data (ISO/IEC 14496-3, 4.4.2.7).
///
/// That sits in a fill element after the sound, which can only be found from the end without decoding.
pub fn has_band_replication(frame: &[u8]) -> bool {
    const FILL: usize = 6;
    const LONGEST: usize = 269;
    let bits = |at: usize, count: usize| {
        (at..at + count).fold(0, |value, n| value << 1 | usize::from(frame[n / 8] >> (7 - n % 8) & 1))
    };
    // The last element is three ones, and zeros pad it to a whole byte.
    let Some(mut end) = (2..8 * frame.len()).rfind(|&at| bits(at, 1) == 1).map(|last| last - 2) else { return false };
    // The start and the type of a fill element of `bytes` that ends at `end`.
    let fill = |end: usize, bytes: usize| {
        let (head, length) =
            if bytes < 15 { (FILL << 4 | bytes, 7) } else { ((FILL << 4 | 15) << 8 | (bytes - 14), 15) };
        let start = end.checked_sub(8 * bytes + length).filter(|&start| bits(start, length) == head)?;
        Some((start, if bytes == 0 { 0 } else { bits(start + length, 4) }))
    };
    loop {
        let found: Vec<(usize, usize)> = (0..=LONGEST).filter_map(|bytes| fill(end, bytes)).collect();
        if found.iter().any(|(_, kind)| matches!(kind, 13 | 14)) {
            return true;
        }
        // Padding to a constant bit rate may follow it.
        match found.iter().rfind(|(_, kind)| matches!(kind, 0 | 1)) {
            Some(&(start, _)) => end = start,
            None => return false,
        }
    }
}
