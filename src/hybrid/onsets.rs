//! Finds the hits: places where the whole sound jumps, and lone peaks in the transient part.

use std::ops::{Range, RangeInclusive};

use crate::dsp::{Rate, Signal, TINY_POWER, widen};
use crate::time_map::Onset;

/// Levels are taken in cells of this length, and the other lengths are in cells.
const CELL_MS: f64 = 0.725;
/// A jump is the level of the next 5 ms over that of the 30 ms that ended 5 ms ago.
const AFTER: usize = 7;
const BEFORE: Range<usize> = 7..48;
const JUMP_DB: f32 = 13.0;
/// A smaller jump will do where the transient part has a lone peak as well.
const RESIDUAL_JUMP_DB: f32 = 9.0;
/// A hit on the tail of another is judged against only the last 12 ms, and must stand out this much more.
const JUST_BEFORE: Range<usize> = 4..20;
const JUST_BEFORE_MARGIN_DB: f32 = 4.0;
/// 16 ms. Closer hits count as one.
const MIN_GAP: usize = 22;
/// 25 ms, within which a hit reaches its peak.
const ATTACK: usize = 34;
/// 150 ms. A lone peak stands this far above the sound on either side, or much further among other clicks.
const SURROUNDINGS: usize = 207;
const LONE_DB: f32 = 15.0;
const AMONG_CRACKLE_DB: f32 = 30.0;
const FEW_NEIGHBOURS: usize = 3;
/// The time map may bend for 14 to 52 ms before an onset, the less the better, and for 30 ms after it.
const LEAD_IN: RangeInclusive<usize> = 19..=72;
const LEAD_IN_COST: f32 = 0.003;
const ROOM_AFTER_MS: f64 = 30.0;
const RINGING_DB: f32 = 35.0;
/// A jump counts if it reaches to within 25 dB of the loudest moment nearby.
const MIN_LEVEL_SHARE: f32 = 3e-3;
/// It counts for 45 dB at most, or a soft start out of silence would outweigh the hit that follows it.
const JUMP_FLOOR_SHARE: f32 = 3e-5;
/// A click 60 dB below another is no neighbour of it. Over a smooth bed, one 20 dB below is only its echo.
const CLICK_FLOOR_SHARE: f32 = 1e-6;
const ECHO_SHARE: f32 = 1e-2;
/// Roughness is taken in blocks of 12 ms. Steady noise has about 0.05, and a dense fire 0.2 or more.
const ROUGHNESS_BLOCK: usize = 16;
const CRACKLE_ROUGHNESS: f32 = 0.17;

/// The sounds that the detector looks at.
pub struct Evidence<'a> {
    pub input: &'a Signal,
    /// The input less its sines.
    pub residual: &'a Signal,
    pub transients: &'a Signal,
    /// Where the input ends, if that is near.
    pub end: i64,
}

#[derive(Clone, Copy)]
pub struct Detector {
    rate: Rate,
    cell: i64,
}

impl Detector {
    pub fn new(rate: Rate) -> Self {
        Self { rate, cell: rate.samples(CELL_MS) }
    }

    /// How far past a range `find` reads.
    pub fn reach(&self) -> i64 {
        (SURROUNDINGS + 8 * ATTACK + 1) as i64 * self.cell
    }

    pub fn find(&self, evidence: &Evidence, range: Range<i64>) -> Vec<Onset> {
        let context = widen(&range, self.reach());
        let cells = context.start.div_euclid(self.cell)..context.end.div_euclid(self.cell);
        let whole = self.powers(evidence.input, &cells, false);
        // Differencing keeps rumble from hiding a click.
        let (residual, peaks) =
            (self.powers(evidence.residual, &cells, true), self.powers(evidence.transients, &cells, true));

        let mut found: Vec<(usize, bool)> = jumps(&whole, db(JUMP_DB)).map(|cell| (cell, true)).collect();
        let lone = jumps(&residual, db(RESIDUAL_JUMP_DB)).filter(|&cell| stands_alone(&residual, &peaks, cell));
        let lone: Vec<_> = lone.filter(|cell| found.iter().all(|(other, _)| other.abs_diff(*cell) > ATTACK)).collect();
        found.extend(lone.into_iter().map(|cell| (cell, false)));
        found.sort_unstable();

        let place = |&(cell, is_whole): &(usize, bool)| {
            let start = (cells.start + cell as i64) * self.cell;
            let signal = if is_whole { evidence.input } else { evidence.transients };
            let lead = if is_whole { lead_in(&whole, cell) } else { *LEAD_IN.start() };
            let position = arrival(signal, start.max(0)..start + (AFTER as i64 + 1) * self.cell);
            let room = position - lead as i64 * self.cell..position + self.rate.samples(ROOM_AFTER_MS);
            let (rings, amid_crackle) = (rings(&residual, cell), amid_crackle(&residual, cell));
            Onset { position, whole: is_whole, rings, amid_crackle, room }
        };
        let mut onsets: Vec<Onset> = found.iter().map(place).collect();
        onsets.retain(|onset| (0..evidence.end).contains(&onset.position));
        for index in 1..onsets.len() {
            // Neighbours divide the gap between them in the proportion of the rooms that they want.
            let (first, second) = (onsets[index - 1].position, onsets[index].position);
            let (after, before) = (onsets[index - 1].room.end - first, second - onsets[index].room.start);
            if after + before > second - first {
                let border = first + (second - first) * after / (after + before);
                (onsets[index - 1].room.end, onsets[index].room.start) = (border, border);
            }
        }
        onsets.retain(|onset| range.contains(&onset.position));
        onsets
    }

    fn powers(&self, signal: &Signal, cells: &Range<i64>, differenced: bool) -> Vec<f32> {
        let mut powers = vec![0.0; (cells.end - cells.start) as usize];
        let carried = f32::from(u8::from(differenced));
        for channel in 0..signal.width() {
            let samples = signal.read(channel, cells.start * self.cell - 1..cells.end * self.cell);
            for (index, power) in powers.iter_mut().enumerate() {
                let pairs = samples[index * self.cell as usize..][..=self.cell as usize].windows(2);
                *power += pairs.map(|pair| (pair[1] - carried * pair[0]).powi(2)).sum::<f32>();
            }
        }
        // Before the start lies only our own continuation. A start is a hit if it stands above what follows.
        if let Ok(start @ 1..) = usize::try_from(-cells.start)
            && let Some(following) = powers.get(start + ATTACK..start + SURROUNDINGS)
        {
            let level = mean(following) / 5.0;
            powers[..start].iter_mut().for_each(|power| *power = power.min(level));
        }
        powers
    }
}

fn db(decibels: f32) -> f32 {
    10f32.powf(decibels / 10.0)
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

/// The cells where the level jumps by `threshold` and no stronger jump is near.
fn jumps(powers: &[f32], threshold: f32) -> impl Iterator<Item = usize> {
    let level = |cell: usize| powers.get(cell..cell + AFTER).map(mean);
    let strength = |cell: usize| {
        let earlier =
            |window: Range<usize>| Some(mean(&powers[cell.checked_sub(window.end)?..cell - window.start]) + TINY_POWER);
        let (after, before) = (level(cell)?, earlier(BEFORE)?.min(earlier(JUST_BEFORE)? * db(JUST_BEFORE_MARGIN_DB)));
        let loudest =
            (after >= threshold * before).then(|| (cell..cell + ATTACK).filter_map(level).fold(0.0, f32::max))?;
        (after >= MIN_LEVEL_SHARE * loudest).then(|| after / (before + JUMP_FLOOR_SHARE * loudest))
    };
    let strengths: Vec<f32> = (0..powers.len()).map(|cell| strength(cell).unwrap_or(0.0)).collect();
    (SURROUNDINGS..powers.len().saturating_sub(SURROUNDINGS)).filter(move |&cell| {
        let own = strengths[cell];
        own > 0.0
            && strengths[cell - MIN_GAP..cell].iter().all(|&other| other <= own)
            && strengths[cell + 1..=cell + MIN_GAP].iter().all(|&other| other < own)
    })
}

/// The room before a hit. It starts where the sound is quietest, because the sound there is the most stretched:
/// a swell into the hit must not be drawn out, and nor must the tail of what came before.
fn lead_in(powers: &[f32], cell: usize) -> usize {
    let cost = |lead: &usize| mean(&powers[cell - lead - 7..][..21]) * (1.0 + LEAD_IN_COST * *lead as f32);
    LEAD_IN.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(*LEAD_IN.start())
}

/// Whether the 10 to 30 ms after a hit stand above what came before it, and within `RINGING_DB` of the hit.
fn rings(powers: &[f32], cell: usize) -> bool {
    let (before, hit, tail) =
        (&powers[cell - BEFORE.end..cell - AFTER], &powers[cell..][..2 * AFTER], &powers[cell..][2 * AFTER..6 * AFTER]);
    mean(tail) - 2.0 * mean(before) > db(-RINGING_DB) * mean(hit)
}

/// The cells before and after a hit, less its own.
fn surroundings(powers: &[f32], cell: usize) -> [&[f32]; 2] {
    [&powers[cell - SURROUNDINGS..cell - AFTER], &powers[cell + ATTACK..cell + SURROUNDINGS]]
}

/// Whether two thirds of the sound around a hit are rough, by the log of the mean power over its geometric mean.
fn amid_crackle(powers: &[f32], cell: usize) -> bool {
    let log = |power: f32| (power + TINY_POWER).ln();
    let is_rough = |cells: &&[f32]| {
        log(mean(cells)) - cells.iter().copied().map(log).sum::<f32>() / cells.len() as f32 >= CRACKLE_ROUGHNESS
    };
    let blocks = surroundings(powers, cell).into_iter().flat_map(|side| side.chunks_exact(ROUGHNESS_BLOCK));
    3 * blocks.clone().filter(is_rough).count() >= 2 * blocks.count()
}

/// Whether the transient part peaks far above its surroundings. The lesser peaks of a crackling
/// texture belong to the noise, which must go on making them at their natural rate.
fn stands_alone(residual: &[f32], transients: &[f32], cell: usize) -> bool {
    let around = |powers: &[f32]| surroundings(powers, cell).concat();
    let mut bed = around(residual);
    bed.sort_unstable_by(f32::total_cmp);
    let (usual, high) = (bed[bed.len() / 2], bed[bed.len() * 9 / 10]);
    let peak = transients[cell..cell + AFTER].iter().fold(0.0, |a: f32, &b| a.max(b));
    let floor = if amid_crackle(residual, cell) { CLICK_FLOOR_SHARE } else { ECHO_SHARE };
    let is_click = |&power: &f32| power > usual.max(peak * floor);
    let neighbours = around(transients).chunks(AFTER).filter(|cells| cells.iter().any(is_click)).count();
    peak > high * db(if neighbours > FEW_NEIGHBOURS { AMONG_CRACKLE_DB } else { LONE_DB })
}

/// The first position in `range` that reaches half of its peak amplitude.
fn arrival(signal: &Signal, range: Range<i64>) -> i64 {
    let power = |position: i64| (0..signal.width()).map(|channel| signal.at(channel, position).powi(2)).sum::<f32>();
    let peak = range.clone().map(power).fold(0.0, f32::max);
    range.clone().find(|&position| power(position) >= peak / 4.0).unwrap_or(range.start)
}
