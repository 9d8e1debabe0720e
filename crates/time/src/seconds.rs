//! Times in seconds, as tags and users write them.

/// About thirty years, which keeps every frame count exact.
pub const MAX_SECONDS: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Seconds(pub f64);

impl Seconds {
    pub fn frames(self, rate: u32) -> u64 {
        (self.0 * f64::from(rate)).round() as u64
    }
}

/// `90`, `1.5s`, `250ms`, `1:30` or `1:02:03.5`.
pub fn seconds(text: &str) -> Result<Seconds, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (digits, unit) =
        lower.strip_suffix("ms").map_or((lower.strip_suffix('s').unwrap_or(&lower), 1.0), |d| (d, 1e-3));
    let fields: Vec<&str> = digits.trim_end().split(':').collect();
    let field = |(index, field): (usize, &&str)| {
        let plain = field.bytes().all(|byte| byte.is_ascii_digit() || (byte == b'.' && index + 1 == fields.len()));
        field.parse::<f64>().ok().filter(|&value| plain && (index == 0 || value < 60.0))
    };
    let total = fields.iter().enumerate().map(field).try_fold(0.0, |total, value| Some(total * 60.0 + value?));
    let total = total.map(|total| total * unit).filter(|&total| fields.len() <= 3 && total <= MAX_SECONDS);
    total.map(Seconds).ok_or_else(|| "expected a time such as 90, 1.5s, 250ms, 1:30".into())
}
