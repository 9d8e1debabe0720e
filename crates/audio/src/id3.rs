//! The sizes in an ID3v2 tag, which may stand before or within many kinds of file.

/// The whole length of the ID3v2 tag that `head` begins.
pub fn id3_bytes(head: &[u8]) -> Option<u64> {
    let &[b'I', b'D', b'3', 2..=4, _, flags, ref size @ ..] = head.get(..10)? else { return None };
    let footer = if flags & 0x10 == 0 { 0 } else { 10 };
    size.iter().all(|&byte| byte < 0x80).then(|| 10 + seven_bit_number(size) + footer)
}

fn seven_bit_number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 7 | u64::from(byte & 0x7f))
}
