//! The exact sample at which an onset arrives.

use std::ops::Range;

use crate::dsp::vector::peak;
use crate::dsp::{Complex, Rate, Signal, Stft};

const WINDOW: usize = 512;
/// An onset has arrived once it passes the peak before it by this factor, and at the latest at this share of its own.
/// Lower values fire on a chance peak before it, and higher ones leave the start of its rise to be slowed.
const ABOVE_BEFORE: f32 = 1.2;
const LATEST_SHARE: f32 = 0.5;
/// A click is over within this time on either side of its top. Longer would time a short burst by its top, which is
/// late.
const CLICK_MS: f64 = 0.25;

/// Which moment of a rise counts.
#[derive(Clone, Copy)]
pub enum Moment {
    /// For a hit whose whole rise is held.
    Start,
    /// Where it is steep. What comes before that is slowed.
    Edge,
}

impl Moment {
    /// Of the onset's own peak.
    fn earliest_share(self) -> f32 {
        match self {
            Self::Start => 0.08,
            Self::Edge => 0.3,
        }
    }
}

/// The first sample of `near` that, in a band, stands above the sound before it.
pub fn arrival(rate: Rate, input: (&Signal, usize), near: Range<i64>, band: &Range<f32>, moment: Moment) -> i64 {
    let window = rate.scaled(WINDOW);
    let start = near.start.max(0);
    let mut stft = Stft::new(window, window / 4);
    let range = start - window as i64..near.end.max(start + 1);
    let mut spectrum = stft.spectrum();
    let mut sound = Signal::zeros(1, range.clone());
    for centre in stft.frames_touching(&range).map(|frame| frame * window as i64 / 4) {
        stft.analyse(input.0, input.1, centre, &mut spectrum);
        spectrum[..(band.start * window as f32).ceil() as usize].fill(Complex::ZERO);
        spectrum[(band.end * window as f32) as usize + 1..].fill(Complex::ZERO);
        stft.synthesise(&mut spectrum, &mut sound, 0, centre);
    }
    let (before, during) = sound.channels[0].split_at(window);
    let least = moment.earliest_share() * peak(during);
    let most = LATEST_SHARE * peak(during);
    let threshold = (ABOVE_BEFORE * peak(&before[..window * 7 / 8])).clamp(least, most);
    let first_over = |threshold: f32| during.iter().position(|sample| sample.abs() >= threshold).unwrap_or(0);
    // A click has no rise. Neither a chance peak just before it nor the ringing of the band is its start.
    let top = first_over(peak(during));
    let reach = rate.samples(CLICK_MS) as usize;
    let [earlier, later] = [&during[..top.saturating_sub(reach)], during.get(top + reach..).unwrap_or_default()];
    let is_click = peak(earlier).max(peak(later)) < most / 2.0;
    start + if is_click { top } else { first_over(threshold) } as i64
}
