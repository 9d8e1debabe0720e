//! Lets the speed glide through a timing's points. Speed is input time over output time.

use super::{Knot, Timing};

/// Each glide is followed in this many straight pieces, unless they would be shorter than this in the output.
const GLIDE_PIECES: usize = 64;
const MIN_PIECE_FRAMES: f64 = 32.0;

impl Timing {
    /// The same points, with a speed that glides through them and does not jump. Parts at 1x and freezes stay as they
    /// are, and the parts beside them glide to meet them.
    #[must_use]
    pub fn smoothed(&self) -> Self {
        let is_fixed = |index: usize| self.is_freeze(index) || self.is_unstretched(index);
        let speed_at = |knot: usize| {
            let [before, after] = [knot.saturating_sub(1), knot];
            match [before, after].into_iter().find(|&index| is_fixed(index)) {
                Some(fixed) => self.factor_after(fixed).recip(),
                None => self.factor_after(before).midpoint(self.factor_after(after)).recip(),
            }
        };
        let mut knots = vec![self.knots[0]];
        for (index, pair) in self.knots.windows(2).enumerate() {
            if !is_fixed(index) {
                knots.extend(glide(pair[0], pair[1], [speed_at(index), speed_at(index + 1)]));
            }
            knots.push(pair[1]);
        }
        self.with_knots(knots.into(), self.final_factor)
    }
}

/// The knots between two others. The speed passes from each end's to one that it holds in the middle, along a
/// smoothstep, and that one is chosen so that the end is reached.
fn glide(from: Knot, to: Knot, end_speeds: [f64; 2]) -> Vec<Knot> {
    let length = to.output - from.output;
    let mean_speed = from.factor_to(to).recip();
    // A fast end is left soon enough to use up no more than a quarter of the input, so time never has to stand still.
    let shares = end_speeds.map(|speed| (mean_speed / speed).min(1.0) / 2.0);
    let at_end_speeds = (shares[0] * end_speeds[0] + shares[1] * end_speeds[1]) / 2.0;
    let held_speed = (mean_speed - at_end_speeds) / (1.0 - shares[0].midpoint(shares[1]));

    // How far the input has come from one end, `x` of the way through that end's glide.
    let distances = |side: usize, x: f64| {
        let output = shares[side] * length;
        let extra_speed = end_speeds[side] - held_speed;
        let eased = x - x.powi(3) + x.powi(4) / 2.0;
        Knot { input: output * (held_speed * x + extra_speed * eased), output: output * x }
    };
    let steps = |side: usize| {
        let pieces = GLIDE_PIECES.min((shares[side] * length / MIN_PIECE_FRAMES) as usize);
        (1..=pieces).map(move |piece| distances(side, piece as f64 / pieces as f64))
    };
    let leaving = steps(0).map(|step| Knot { input: from.input + step.input, output: from.output + step.output });
    let arriving = steps(1).rev().map(|step| Knot { input: to.input - step.input, output: to.output - step.output });
    let mut knots: Vec<Knot> = leaving.chain(arriving).collect();
    // The two glides may meet in the middle.
    knots.dedup_by(|later, earlier| later.output - earlier.output < 1.0);
    knots
}
