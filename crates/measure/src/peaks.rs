//! Peak picking.

use std::collections::BTreeSet;

/// Local maxima of at least `height`, in order. Of two that are closer than `distance`, the lower one goes.
/// A flat top counts at its middle.
pub fn find(values: &[f64], height: f64, distance: usize) -> Vec<usize> {
    let mut peaks = Vec::new();
    let mut start = 0;
    for run in values.chunk_by(|a, b| a == b) {
        let end = start + run.len();
        if start > 0 && end < values.len() && run[0] >= height && values[start - 1].max(values[end]) < run[0] {
            peaks.push((start + end - 1) / 2);
        }
        start = end;
    }
    peaks.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut kept = BTreeSet::new();
    for peak in peaks.into_iter().rev() {
        if kept.range((peak + 1).saturating_sub(distance)..peak + distance).next().is_none() {
            kept.insert(peak);
        }
    }
    kept.into_iter().collect()
}
