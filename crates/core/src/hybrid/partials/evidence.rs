//! Tells tones from the peaks that noise has too.
//!
//! A peak of noise stands about 9 dB over its valleys, and lasts about one window. A tone stands higher, or has
//! neighbours that do, for longer. So each peak scores its height over that of chance, and a tone is a run of
//! linked peaks whose scores add up.

use std::ops::Range;

use super::peaks::Peak;
use super::view::View;
use super::{Partial, links};
use crate::dsp::vector::{nearby_sums, peak, vectorised};
use crate::dsp::{Rate, rise_db, smooth_step};
use crate::options::Routing;

/// A decision looks at this many frames on either side.
pub const CONTEXT_FRAMES: i64 = 16;
/// A peak is judged with this many on either side. More lets a voice carry the noise beside it.
const NEIGHBOURS: usize = 2;
/// The heights in dB from which a peak scores, by itself and as the mean of its neighbourhood. A peak is carried by its
/// neighbours to no more than `MAX_LIFT_DB` over its own height. Lower heights make noise ring, and higher ones leave
/// weak harmonics to the noise, which is heard as breath.
const ALONE_DB: f32 = 13.0;
const TOGETHER_DB: f32 = 11.0;
const MAX_LIFT_DB: f32 = 5.0;
/// A lossy codec leaves holes in faint noise, and what stands between them looks like tones. So a peak this far under
/// the loudest must stand out by this much more. A higher cost loses the top harmonics of a voice.
const FAINT_DB: Range<f32> = 28.0..48.0;
const FAINT_COST_DB: f32 = 4.0;
/// Scores lie in this range. A peak under it ends any run. A higher top would let one frame make a tone.
const SCORES_DB: Range<f32> = -4.0..17.0;
/// The sums of scores, in dB times windows, over which a run becomes a tone, and then a clear one. Lower sums make
/// wavering tones of noise, and higher ones make short chirps breathy.
const TONE: Range<f32> = 4.9..7.0;
/// A clear tone keeps its level and is locked to its harmonics. A lower bar lets chance tones sound between snaps.
const CLEAR: Range<f32> = 7.0..12.6;
/// Less will do where the paper's mask has a sine. The mask alone would not, since a few snaps in its long window pass it.
const STEADY_TONE: Range<f32> = 0.5..2.5;
/// A clear tone also scores this much in the frame itself. Less would let a run stay clear as it sinks into noise.
const CLEAR_DB: Range<f32> = 7.0..10.0;

#[derive(Clone)]
pub struct Candidate {
    partial: Partial,
    /// In dB over what chance gives.
    score: f32,
    /// The paper's mask of sines.
    steady: f32,
    /// The lowest bins cannot tell a tone from a slope, so there the mask decides alone.
    has_pitch: bool,
    /// Beside a hit, one view stands in for many frames, and a chance peak in it is no likelier a tone for that.
    is_new: bool,
}

/// Those of a frame's peaks that may be tones. `steady` gives the paper's mask at a frequency.
pub fn candidates((position, peaks): &(i64, Vec<(Peak, &View)>), mut steady: impl FnMut(f32) -> f32) -> Vec<Candidate> {
    let height = |(peak, _): &(Peak, &View)| peak.prominence.min(ALONE_DB + SCORES_DB.end);
    let mut faintness = Vec::from_iter(peaks.iter().map(|(peak, _)| peak.power));
    let loudest = peak(&faintness);
    vectorised(
        #[inline(always)]
        || faintness.iter_mut().for_each(|power| *power = rise_db(loudest, *power, FAINT_DB)),
    );
    let heights = Vec::from_iter(peaks.iter().map(height));
    let height_sums = nearby_sums(&heights, NEIGHBOURS);
    let candidate = |(index, judged): (usize, &(Peak, &View))| {
        let near = (index + NEIGHBOURS + 1).min(peaks.len()) - index.saturating_sub(NEIGHBOURS);
        let together = height_sums[index] / near as f32;
        let (peak, view) = judged;
        let carried = together.min(heights[index] + MAX_LIFT_DB);
        let has_pitch = peak.frequency * view.length >= 2.0;
        let score = if has_pitch { (heights[index] - ALONE_DB).max(carried - TOGETHER_DB) } else { SCORES_DB.start };
        let steady = steady(peak.frequency);
        // Holes do not fall between harmonics by chance, so those pay half.
        let score = score - FAINT_COST_DB * faintness[index] * if peak.harmonic.is_some() { 0.5 } else { 1.0 };
        (score > SCORES_DB.start || steady > 0.0).then(|| Candidate {
            partial: peak.partial(view, *position),
            score,
            steady,
            has_pitch,
            is_new: view.is_near(*position),
        })
    };
    let mut candidates = Vec::with_capacity(peaks.len() / 2);
    candidates.extend(peaks.iter().enumerate().filter_map(candidate));
    candidates.sort_by(|a, b| a.partial.frequency.total_cmp(&b.partial.frequency));
    candidates
}

/// The partials of each frame, each scaled by how surely it is a tone.
pub fn tones(rate: Rate, frames: &[Vec<Candidate>], routing: Routing) -> Vec<Vec<Partial>> {
    let hop = super::hop(rate);
    let mut partials: Vec<Vec<Partial>> =
        frames.iter().map(|frame| frame.iter().map(|c| c.partial).collect()).collect();
    let links: Vec<_> = partials.windows(2).map(|pair| links(rate, &pair[0], &pair[1], hop)).collect();
    let linked =
        |frame: usize| links[frame].iter().enumerate().filter_map(|(later, earlier)| Some(((*earlier)?, later)));
    // A frame counts for the part of a window that it is new.
    let score = |candidate: &Candidate| {
        if candidate.is_new { candidate.score * candidate.partial.resolution * hop as f32 } else { 0.0 }
    };
    let scores: Vec<Vec<f32>> = frames.iter().map(|frame| frame.iter().map(score).collect()).collect();

    // The best sums of a run that ends at each peak, and of one that starts there. The cap on what is
    // carried keeps a tone from trailing off into the noise after it.
    let (mut ending, mut starting) = (scores.clone(), scores.clone());
    for frame in 0..links.len() {
        for (earlier, later) in linked(frame) {
            ending[frame + 1][later] += ending[frame][earlier].clamp(0.0, TONE.end);
        }
    }
    for frame in (0..links.len()).rev() {
        for (earlier, later) in linked(frame) {
            starting[frame][earlier] += starting[frame + 1][later].clamp(0.0, TONE.end);
        }
    }
    for (frame, partials) in partials.iter_mut().enumerate() {
        for (index, partial) in partials.iter_mut().enumerate() {
            let run = ending[frame][index] + starting[frame][index] - scores[frame][index];
            let Candidate { score, steady, has_pitch, .. } = frames[frame][index];
            partial.clarity = smooth_step(run, CLEAR) * smooth_step(score, CLEAR_DB).sqrt();
            let support = if has_pitch { smooth_step(run, STEADY_TONE) } else { 1.0 };
            let sureness = smooth_step(run, TONE).max(steady * support);
            partial.value *= if routing == Routing::Paper { steady } else { sureness };
        }
        partials.retain(|partial| partial.value.norm_sqr() > 0.0);
    }
    partials
}
