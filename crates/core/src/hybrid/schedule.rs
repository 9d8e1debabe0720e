//! How far each stage of an analysis must run for the last one to reach a position. All look-ahead follows from here.

use super::reach::InputReach;
use crate::dsp::round_up;

/// One stage of a chain, in which each reads the one before it, and the first reads the input.
#[derive(Clone, Copy)]
pub struct Stride {
    /// It is complete up to here.
    pub done: i64,
    /// It goes on in whole chunks of this length, so that its result does not depend on when it is asked for.
    pub chunk: i64,
    /// How far past a chunk it reads.
    pub reach: InputReach,
    /// It makes nothing from here on.
    pub limit: i64,
}

impl Stride {
    /// For a stage that is left out.
    pub const IDLE: Self = Self { done: i64::MAX, chunk: 1, reach: InputReach(0), limit: i64::MAX };

    fn is_finished(self) -> bool {
        self.done >= self.limit
    }

    fn goal(self, needed: i64) -> i64 {
        let needed = needed.min(self.limit);
        if needed > self.done { self.done + round_up(needed - self.done, self.chunk) } else { self.done }
    }
}

pub struct Schedule<const STAGES: usize>(pub [Stride; STAGES]);

impl<const STAGES: usize> Schedule<STAGES> {
    /// How far past a position the input may be needed.
    pub fn lookahead(&self) -> InputReach {
        self.0.iter().fold(InputReach(0), |sum, stride| sum + InputReach(stride.chunk) + stride.reach)
    }

    /// All stages are complete up to here.
    pub fn done(&self) -> i64 {
        self.0.iter().filter(|stride| !stride.is_finished()).map(|stride| stride.done).fold(i64::MAX, i64::min)
    }

    /// Where each stage must get to.
    pub fn goals(&self, until: i64) -> [i64; STAGES] {
        let (mut goals, mut needed) = ([0; STAGES], until);
        for (goal, stride) in goals.iter_mut().zip(self.0).rev() {
            *goal = stride.goal(needed);
            needed = if *goal > stride.done { *goal + stride.reach } else { until };
        }
        goals
    }

    /// The same with each stage a `lead` further ahead than the next, so that all can work side by side.
    pub fn staggered_goals(&self, until: i64, lead: i64) -> [i64; STAGES] {
        std::array::from_fn(|stage| self.goals(until + (STAGES - stage) as i64 * lead)[stage])
    }

    /// How far each stage can go towards its goal on what the one before has made, and by about `most` at once.
    pub fn next(&self, goals: [i64; STAGES], most: i64) -> [Option<i64>; STAGES] {
        std::array::from_fn(|stage| {
            let stride = self.0[stage];
            if goals[stage] <= stride.done {
                return None;
            }
            let earlier = stage.checked_sub(1).map(|earlier| self.0[earlier]).filter(|earlier| !earlier.is_finished());
            let whole_chunks = |end: i64| stride.done + (end - stride.done) / stride.chunk * stride.chunk;
            let readable = earlier.map_or(i64::MAX, |earlier| whole_chunks(earlier.done - stride.reach));
            Some(goals[stage].min(readable).min(stride.goal(stride.done + most))).filter(|&end| end > stride.done)
        })
    }
}

/// Leaves the work of the last stage that has some.
pub fn last_only<const STAGES: usize>(work: [Option<i64>; STAGES]) -> [Option<i64>; STAGES] {
    let last = work.iter().rposition(Option::is_some);
    std::array::from_fn(|stage| work[stage].filter(|_| last == Some(stage)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schedule(done: [i64; 2], limit: i64) -> Schedule<2> {
        let stride = |done, chunk, reach| Stride { done, chunk, reach: InputReach(reach), limit };
        Schedule([stride(done[0], 100, 7), stride(done[1], 30, 15)])
    }

    #[test]
    fn a_stage_waits_for_the_whole_reach_of_the_one_before() {
        let start = schedule([0, 0], i64::MAX);
        assert_eq!((start.goals(61), start.lookahead().0), ([200, 90], 152));
        assert_eq!(start.next([200, 90], 1), [Some(100), None]);
        assert_eq!(schedule([100, 0], i64::MAX).next([200, 90], 1000), [Some(200), Some(60)]);
        assert_eq!(schedule([200, 90], i64::MAX).next([200, 90], 1000), [None, None]);
    }

    #[test]
    fn at_the_end_nothing_waits_for_more() {
        let ending = schedule([100, 60], 95);
        assert_eq!(ending.next(ending.goals(5000), 1000), [None, Some(120)]);
        assert_eq!([ending.done(), schedule([100, 120], 95).done()], [60, i64::MAX]);
    }
}
