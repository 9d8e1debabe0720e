//! Chooses the pieces: where each starts and ends in the source, and how it is varied.
//!
//! Each choice is the cheapest by a sum of costs, which are in nepers of power or weighed to compare with them.

use std::collections::VecDeque;
use std::ops::Range;

use super::material::Material;
use crate::dsp::Rate;
use crate::dsp::vector::mean;

/// A piece lasts between these shares of the time, unless an event runs on. Shorter ones flutter, and longer ones are
/// known again.
const LENGTHS: Range<f32> = 0.2..0.45;
const MIN_FRAMES: i64 = 4;
/// A piece that recurs is up to this much faster or slower, and louder or quieter. More detunes birds and drips, and
/// less makes the repeats exact.
const SPEED_SPREAD: f64 = 0.02;
const GAIN_SPREAD_DB: f32 = 0.7;
/// Sooner than this, a piece that comes again is heard as an echo. The cost then falls over a quarter as long.
const ECHO_MS: f64 = 1000.0;
const ECHO_COST: f32 = 30.0;
/// After that, each piece rests for a random time, since equal rests would give what recurs a pulse. The times are
/// spread exponentially around the length that pieces are chosen from, up to this many times that.
const LONGEST_REST: f32 = 4.0;
/// The cost of coming again falls from this to nothing over the rest.
const REST_COST: f32 = 16.0;
/// The quiet between events is hard to know again, so its wear counts for as little as this. With more, it could not
/// fill a long gap; with less, one piece of it would be looped.
const LEAST_SALIENCE: f32 = 0.3;
/// Far over the others, since a lone event must come only once.
const LONE_COST: f32 = 1000.0;
/// For a jump of level at the joint. More settles into the source's own order.
const SEAM_COST: f32 = 3.0;
/// For a colour that is not the mapped moment's. More leaves few pieces to choose from.
const COLOUR_COST: f32 = 1.5;
/// For more or fewer events than the source has there. More makes them come at an even pulse.
const ACTIVITY_COST: f32 = 6.0;
/// Breaks ties at random. More overrules the costs above.
const CHANCE_COST: f32 = 1.0;
/// So many starts are tried for each piece, at random. Trying all would settle into a cycle.
const TRIES: usize = 48;

pub struct Choice {
    /// In the source, from the middle of one fade to the middle of the next.
    pub source: Range<i64>,
    pub speed: f64,
    pub gain: f32,
}

struct Played {
    frames: Range<i64>,
    at: i64,
    /// In samples, from the end of the time in which it would be an echo.
    rest: f32,
}

pub struct PiecePicker {
    random: fastrand::Rng,
    echo: i64,
    history: VecDeque<Played>,
    /// How the last piece ended.
    last_relief: Vec<f32>,
    /// How much more has happened lately than should have, in times' worth.
    surplus: f32,
}

impl PiecePicker {
    pub fn new(rate: Rate, seed: u64) -> Self {
        Self {
            random: fastrand::Rng::with_seed(seed),
            echo: rate.samples(ECHO_MS),
            history: VecDeque::new(),
            last_relief: Vec::new(),
            surplus: 0.0,
        }
    }

    /// The piece for output position `now`, where the course is at `mapped` and moves by `pace` a sample.
    pub fn choose(&mut self, material: &Material, now: i64, mapped: f64, pace: f64) -> Choice {
        let Material { scale, hop, ref relief, ref colour, .. } = *material;
        self.history.retain(|played| ((now - played.at - 2 * self.echo) as f32) < played.rest);
        // Fades and windows reach past a piece's ends.
        let usable = relief.range().start + 1..relief.range().end - 1;
        let centre = (mapped as i64 / hop).clamp(usable.start, usable.end);
        let radius = scale.radius / hop;
        let pool_start = (centre - radius).min(usable.end - 2 * radius).max(usable.start);
        let pool = pool_start..(pool_start + 2 * radius).min(usable.end);
        let time = ((scale.time as f64 / pace.max(1.0)) as i64 / hop).max(2 * MIN_FRAMES);
        let field = Field::new(material, pool.clone(), self.wear(&pool, now));
        let wanted = field.usual_activity(centre, scale.time * 3 / 2 / hop);

        let mut best: Option<(f32, Range<i64>, f32)> = None;
        for _ in 0..TRIES {
            let piece = field.random_piece(time, &mut self.random);
            let share = (piece.end - piece.start) as f32 * hop as f32 / scale.time as f32;
            let surplus = self.surplus + share * (field.mean(&field.activity, &piece) / wanted - 1.0);
            let ends = [piece.start, piece.end];
            let seams = SEAM_COST * distance(&self.last_relief, relief.row(piece.start))
                + field.busy(ends[0])
                + field.busy(ends[1]);
            let cost = seams
                + field.wear_of(&piece, wanted)
                + LONE_COST * field.mean(&field.lone, &piece)
                + COLOUR_COST * mean(&ends.map(|end| distance(colour.row(end), colour.row(centre))))
                + ACTIVITY_COST * (surplus.abs() + surplus * surplus)
                + CHANCE_COST * self.random.f32();
            if best.as_ref().is_none_or(|best| cost < best.0) {
                best = Some((cost, piece, surplus * (-share / 2.0).exp()));
            }
        }
        let (_, frames, surplus) = best.expect("there is at least one try");
        (self.surplus, self.last_relief) = (surplus, relief.row(frames.end).to_vec());
        let rest = (-(1.0 - self.random.f32()).ln()).min(LONGEST_REST) * ((pool.end - pool.start) * hop) as f32;
        self.history.push_back(Played { frames: frames.clone(), at: now, rest });
        Choice {
            source: frames.start * hop..frames.end * hop,
            speed: 1.0 + SPEED_SPREAD * (2.0 * self.random.f64() - 1.0),
            gain: 10f32.powf(GAIN_SPREAD_DB * (2.0 * self.random.f32() - 1.0) / 20.0),
        }
    }

    /// The cost of playing each frame of the pool again now.
    fn wear(&self, pool: &Range<i64>, now: i64) -> Vec<f32> {
        let mut wear = vec![0.0; (pool.end - pool.start) as usize];
        for Played { frames, at, rest } in &self.history {
            let age = (now - at) as f32;
            let echo = self.echo as f32;
            let echo_share = (1.0 - 4.0 * (age / echo - 1.0)).clamp(0.0, 1.0);
            let cost = ECHO_COST * echo_share + REST_COST * (1.0 - age / (echo + rest)).max(0.0).sqrt();
            // The fades are heard too.
            let heard = (frames.start - 1).max(pool.start)..(frames.end + 1).min(pool.end);
            heard.for_each(|frame| wear[(frame - pool.start) as usize] += cost);
        }
        wear
    }
}

/// What each frame of the pool offers.
struct Field {
    pool: Range<i64>,
    wear: Vec<f32>,
    /// The amplitude over the slow level's, which is high in events.
    activity: Vec<f32>,
    /// One in a lone event, and else zero.
    lone: Vec<f32>,
}

impl Field {
    fn new(material: &Material, pool: Range<i64>, wear: Vec<f32>) -> Self {
        let is_lone =
            |frame: i64| material.lone.iter().any(|event| (event.frames.start - 1..=event.frames.end).contains(&frame));
        let lone = pool.clone().map(|frame| f32::from(u8::from(is_lone(frame)))).collect();
        let activity = |frame: i64| {
            let row = material.relief.row(frame);
            (row.iter().map(|log| log.exp()).sum::<f32>() / row.len() as f32).sqrt()
        };
        Self { activity: pool.clone().map(activity).collect(), pool, wear, lone }
    }

    fn index(&self, frame: i64) -> usize {
        (frame.clamp(self.pool.start, self.pool.end - 1) - self.pool.start) as usize
    }

    fn mean(&self, values: &[f32], frames: &Range<i64>) -> f32 {
        mean(&values[self.index(frames.start)..=self.index(frames.end - 1)])
    }

    /// The ear knows a piece again by its events, so their wear counts most.
    fn wear_of(&self, frames: &Range<i64>, usual_activity: f32) -> f32 {
        let indices = self.index(frames.start)..=self.index(frames.end - 1);
        let weights =
            Vec::from_iter(self.activity[indices.clone()].iter().map(|activity| (activity / usual_activity).powi(4)));
        let salience = mean(&weights).powf(0.25).clamp(LEAST_SALIENCE, 1.0);
        salience * weighted_mean(self.wear[indices].iter().copied().zip(weights)).unwrap_or(0.0)
    }

    /// The weights fall slowly, so that a gap between two events is no lull.
    fn usual_activity(&self, centre: i64, reach: i64) -> f32 {
        let weight = |(frame, lone): (i64, &f32)| (1.0 - lone) * (reach - (frame - centre).abs()).max(0) as f32;
        weighted_mean(self.activity.iter().copied().zip(self.pool.clone().zip(&self.lone).map(weight))).unwrap_or(1.0)
    }

    /// What it costs to fade here: nothing in the bed, and much in an event or just before one.
    fn busy(&self, frame: i64) -> f32 {
        (-1..=1).map(|step| self.activity[self.index(frame + step)]).fold(1.0, f32::max).ln() * 2.0
    }

    /// A piece at a random place, with both ends moved to where little happens.
    fn random_piece(&self, time: i64, random: &mut fastrand::Rng) -> Range<i64> {
        let length = (time as f32 * (LENGTHS.start + random.f32() * (LENGTHS.end - LENGTHS.start))) as i64;
        let length = length.max(MIN_FRAMES).min(self.pool.end - self.pool.start - 1);
        let quietest = |frames: Range<i64>, ideal: i64| {
            let cost = |frame: i64| self.busy(frame) + (frame - ideal).abs() as f32 / length as f32;
            frames.min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(ideal)
        };
        let starts = self.pool.start..self.pool.end - length;
        let ideal = random.i64(starts.clone());
        let start = quietest((ideal - length / 2).max(starts.start)..(ideal + length / 2).min(starts.end), ideal);
        start..quietest(start + length * 2 / 3..(start + time).min(self.pool.end), start + length)
    }
}

/// Of pairs of a value and its weight.
fn weighted_mean(pairs: impl Iterator<Item = (f32, f32)>) -> Option<f32> {
    let (sum, total) = pairs.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
    (total > 0.0).then(|| sum / total)
}

/// The mean distance between two rows of logs; zero if the first is empty.
fn distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f32>() / b.len() as f32
}
