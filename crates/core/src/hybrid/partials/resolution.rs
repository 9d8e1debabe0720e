//! Picks, for each band and moment, the view in which the peaks are sharpest.
//!
//! A longer window sharpens a steady tone and blurs a moving one, so the sharpest view is the longest that the
//! tone allows. In the bands that have a hit, windows stay on their own side of it, and so cast no echo of it.

use std::ops::Range;

use super::Landmarks;
use super::glide::{self, GlideFinder};
use super::harmonics::{self, Length};
use super::merit::{self, Judge, Judgement, Merit, PREFERRED};
use super::peaks::{self, Peak};
use super::view::{LONGEST, Oversampled, STEPS_PER_WINDOW, View};
use crate::dsp::{Rate, Signal};
use crate::hybrid::reach::InputReach;
use crate::options::Routing;
use crate::time_map::{Onset, TimeMap};

const EDGES_HZ: [f32; 9] = [0.0, 180.0, 450.0, 900.0, 1600.0, 2600.0, 4000.0, 6500.0, 11_000.0];
/// A band is judged with this share of its frequency on either side, so that a tone on an edge is seen whole. More lets
/// a loud neighbour choose the window.
const OVERLAP: f32 = 0.25;
/// But a band that starts low with only this share below it, or a kick drum would choose the window for the chord above it.
const LOW_OVERLAP: f32 = 0.05;
const LOW_HZ: f32 = 400.0;

/// What the time axis of a view follows.
#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Even,
    /// The index of a glide.
    Bent(usize),
    /// The sound's period, which also sets the window's length.
    Pulses(Length),
}
const VOICE: Axis = Axis::Bent(0);
const WHISTLE: Axis = Axis::Bent(1);
/// Each window's length, and its axis. The first tells the others how clear the period is.
const KINDS: [(usize, Axis); 10] = [
    (PREFERRED, Axis::Pulses(Length::Short)),
    (PREFERRED, Axis::Pulses(Length::Long)),
    (512, Axis::Even),
    (1024, Axis::Even),
    (2048, Axis::Even),
    (4096, Axis::Even),
    (LONGEST, Axis::Even),
    (1024, VOICE),
    (2048, VOICE),
    (512, WHISTLE),
];
const PAPER_KINDS: [(usize, Axis); 1] = [(4096, Axis::Even)];
/// A window's centre stays this share of its length after the last hit, and before the next. An echo before a hit
/// is heard, while a window that starts late misses how the note began.
const CLEARANCES: [f32; 2] = [0.2, 0.42];
/// After a stop no window may see the sound, and before it the silence does no harm.
const STOP_CLEARANCES: [f32; 2] = [0.42, 0.0];
/// The share of a view's merit that is carried into the next frame, since each change of view breaks some partials.
/// More is late to follow a note that starts to move.
const MEMORY: f32 = 0.85;
/// For a view that a hit has pushed off its moment. Less freezes a note's start, and more reads it with too short a
/// window.
const COST_A_MILLISECOND: f32 = 0.013;
/// Frames over which the choice settles before a chunk.
const WARM_UP_FRAMES: i64 = 4;

/// How far from a frame the sound is read.
pub fn reach(rate: Rate) -> InputReach {
    InputReach(rate.scaled(LONGEST) as i64 + (WARM_UP_FRAMES + 4) * super::hop(rate))
}

/// The views of one length. Beside a hit, bands need them at different places.
struct Kind {
    size: usize,
    axis: Axis,
    views: Vec<View>,
    /// The last frame that used each view.
    used: Vec<i64>,
    judge: Judge,
}

struct Band {
    frequencies: Range<f32>,
    /// For each kind: how well it has done lately, and which of its views serves this frame.
    merits: Vec<Merit>,
    views: Vec<Option<usize>>,
    latest: Vec<Option<Judgement>>,
}

/// Goes through the frames of a chunk in order.
pub struct Chooser<'a> {
    rate: Rate,
    sound: &'a Signal,
    landmarks: Landmarks<'a>,
    oversampled: Oversampled,
    glides: [GlideFinder; 2],
    kinds: Vec<Kind>,
    bands: Vec<Band>,
    /// In any frame so far, which tells how much room the next one needs.
    most_peaks: usize,
}

impl<'a> Chooser<'a> {
    pub fn new(rate: Rate, routing: Routing, sound: &'a Signal, landmarks: Landmarks<'a>, first_frame: i64) -> Self {
        let kinds = if routing == Routing::Paper { &PAPER_KINDS[..] } else { &KINDS };
        let kind = |&(size, axis)| Kind {
            size: rate.scaled(size),
            axis,
            views: Vec::new(),
            used: Vec::new(),
            judge: Judge::new(size),
        };
        let band = |frequencies| Band {
            frequencies,
            merits: vec![Merit::default(); kinds.len()],
            views: vec![None; kinds.len()],
            latest: vec![None; kinds.len()],
        };
        let mut chooser = Self {
            rate,
            sound,
            landmarks,
            most_peaks: 0,
            oversampled: Oversampled::new(sound),
            glides: [&glide::VOICE, &glide::WHISTLE].map(|search| GlideFinder::new(rate, sound, search)),
            kinds: kinds.iter().map(kind).collect(),
            bands: rate.bands(&EDGES_HZ).into_iter().map(band).collect(),
        };
        (first_frame - WARM_UP_FRAMES..first_frame).for_each(|frame| chooser.weigh(frame));
        chooser
    }

    /// The peaks of the next frame, rising, each with the view that it is in.
    pub fn peaks(&mut self, frame: i64) -> (i64, Vec<(Peak, &View)>) {
        self.weigh(frame);
        let best = |band: &Band| {
            let usable = band.views.iter().enumerate().filter_map(|(kind, view)| Some((kind, (*view)?)));
            let best = usable.max_by(|a, b| band.merits[a.0].mean.total_cmp(&band.merits[b.0].mean));
            best.map(|(kind, view)| &self.kinds[kind].views[view])
        };
        let chosen: Vec<Option<&View>> = self.bands.iter().map(best).collect();
        let mut found = Vec::with_capacity(self.most_peaks);
        let mut start = 0.0;
        for (index, view) in chosen.iter().enumerate() {
            let edge = self.bands[index].frequencies.end;
            let end = match (view, chosen.get(index + 1)) {
                (Some(lower), Some(Some(next))) if std::ptr::eq(*lower, *next) => continue,
                (Some(lower), Some(Some(next))) => valley_near(edge, lower, next).max(start),
                _ => edge,
            };
            if let Some(view) = *view {
                let peaks = match &view.series {
                    Some(series) => series.peaks(view.size(), &(start..end)),
                    None => peaks::find(view, &(start..end)),
                };
                found.extend(peaks.into_iter().map(|peak| (peak, view)));
            }
            start = end;
        }
        self.most_peaks = self.most_peaks.max(found.len());
        (frame * super::hop(self.rate), found)
    }

    /// Takes the views that a frame needs, and brings each band's merits up to date.
    fn weigh(&mut self, frame: i64) {
        let hop = super::hop(self.rate);
        let position = frame * hop;
        let cost_a_sample = COST_A_MILLISECOND * 1000.0 / self.rate.hz() as f32;
        let period = harmonics::period_at(self.rate, self.landmarks.periods, position);
        for index in 0..self.bands.len() {
            let frequencies = self.bands[index].frequencies.clone();
            let hits = self.landmarks.map.hits_around(position, &frequencies);
            let free = TimeMap::between(hits);
            let clearances = [0, 1].map(|side| {
                let shares = if hits[side].is_some_and(Onset::is_a_cut) { STOP_CLEARANCES } else { CLEARANCES };
                shares[side ^ usize::from(hits[side].is_some_and(|hit| hit.is_mirrored))]
            });
            let below = if frequencies.start * (self.rate.hz() as f32) < LOW_HZ { LOW_OVERLAP } else { OVERLAP };
            let judged = frequencies.start * (1.0 - below)..frequencies.end * (1.0 + OVERLAP);
            let mut clearness = 0.0;
            for kind in 0..self.kinds.len() {
                let size = match self.kinds[kind].axis {
                    Axis::Pulses(length) => period.and_then(|period| length.size(self.rate, period)),
                    _ => Some(self.kinds[kind].size as i64),
                };
                let Some(size) = size else {
                    (self.bands[index].views[kind], self.bands[index].merits[kind]) = (None, Merit::default());
                    continue;
                };
                let step = (size / STEPS_PER_WINDOW / hop).max(1) * hop;
                let [after, before] = clearances.map(|share| (share * size as f32) as i64);
                let earliest = free.start + after;
                let latest = free.end - before;
                let on_grid = (position + step / 2).div_euclid(step) * step;
                let slot =
                    (earliest <= latest).then(|| self.view(kind, on_grid.clamp(earliest, latest), frame, period));
                let band = &mut self.bands[index];
                band.views[kind] = slot;
                let Some(view) = slot.map(|slot| &self.kinds[kind].views[slot]) else { continue };
                let known = band.latest[kind].filter(|latest| latest.centre == view.centre);
                let judgement = *band.latest[kind]
                    .insert(known.unwrap_or_else(|| self.kinds[kind].judge.judge(self.rate, view, &judged)));
                let cost = period.map_or(0.0, |period| merit::unresolved_cost(size as f32 / period, clearness));
                clearness = if kind == 0 { judgement.clearness } else { clearness };
                let merit = judgement.merit - cost - cost_a_sample * (view.centre - on_grid).abs() as f32;
                // A hit starts the judgement afresh.
                let memory = if position - hop < free.start { 0.0 } else { MEMORY };
                band.merits[kind].add(merit, judgement.magnitude, memory);
            }
        }
    }

    /// The index of a kind's view at `centre`. A new one takes the place of one that this frame has not used.
    fn view(&mut self, kind: usize, centre: i64, frame: i64, period: Option<f32>) -> usize {
        let known = self.kinds[kind].views.iter().position(|view| view.centre == centre);
        let Kind { size, axis, views, used, .. } = &mut self.kinds[kind];
        let slot = known.or_else(|| used.iter().position(|&last| last < frame)).unwrap_or_else(|| {
            views.push(View::new(*size));
            used.push(frame);
            views.len() - 1
        });
        used[slot] = frame;
        let view = &mut views[slot];
        match (known, *axis, period) {
            (Some(_), ..) => {}
            (_, Axis::Bent(finder), _) => view.look_along(&self.oversampled, centre, self.glides[finder].at(centre)),
            (_, Axis::Pulses(length), Some(period)) => {
                harmonics::look(view, self.rate, &self.oversampled, self.landmarks.periods, centre, period, length)
            }
            _ => view.look(self.sound, centre),
        }
        slot
    }
}

/// Where two views can meet near `edge` with no tone on the border, which both or neither would take.
fn valley_near(edge: f32, below: &View, above: &View) -> f32 {
    if let Some(series) = below.series.as_ref().or(above.series.as_ref()) {
        return series.valley_near(edge);
    }
    let coarse = if below.size() < above.size() { below } else { above };
    let fine = if below.size() < above.size() { above } else { below };
    let bins = fine.bins(&(edge * (1.0 - OVERLAP)..edge * (1.0 + OVERLAP)));
    let ratio = fine.size() / coarse.size();
    let near = |view: &View, bin: usize| {
        let power = |bin: usize| view.power.get(bin).copied().unwrap_or(0.0);
        power(bin.wrapping_sub(1)) + power(bin) + power(bin + 1)
    };
    let (octaves, weight) = (ratio.ilog2(), (ratio * ratio) as f32);
    let level = |bin: usize| near(fine, bin) + near(coarse, (bin + ratio / 2) >> octaves) * weight;
    // The order of levels is that of their bits, so one minimum with no branch finds the bin.
    let lowest = bins.map(|bin| u64::from(level(bin).to_bits()) << 32 | bin as u64).min();
    lowest.map_or(edge, |key| key as u32 as f32 / fine.size() as f32)
}
