//! The average magnitude difference and the mean square difference (sections 4.4 and 4.5).

use super::{Overlap, Synchronise, best};

pub enum Difference {
    Magnitude,
    Square,
}

impl Synchronise for Difference {
    fn offset(&mut self, overlap: &Overlap) -> usize {
        best((0..=overlap.last_offset).map(|offset| {
            let sums = overlap.at(offset).map(|(tail, head)| match self {
                Self::Magnitude => sum(tail, head, f32::abs),
                Self::Square => sum(tail, head, |difference| difference * difference),
            });
            -sums.sum::<f32>() / overlap.length(offset) as f32
        }))
    }
}

/// Separate running sums let the compiler vectorise this.
fn sum(a: &[f32], b: &[f32], size: impl Fn(f32) -> f32) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        (0..16).for_each(|lane| sums[lane] += size(a[lane] - b[lane]));
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| size(a - b)).sum::<f32>()
}
