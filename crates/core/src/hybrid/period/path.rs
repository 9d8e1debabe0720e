//! Picks a lag or none for each row, so that the merits less the costs of each change add up to the most (Viterbi).

use super::likeness::Candidate;
use crate::dsp::vector::fast_ln;

/// What it costs to start or end a run. Less finds periods in noise, and more loses a short bark.
const START_COST: f32 = 0.5;
/// It costs more for a period of over this many rows, all of which see the same two pulses.
const PULSE_ROWS: f32 = 3.0;
/// And this to change the lag by a factor of e. Less lets a run leap between octaves.
const CHANGE_COST: f32 = 3.0;

/// For rows that are `hop` apart. Zero stands for none.
pub fn best(rows: &[Vec<Candidate>], hop: i64) -> Vec<f32> {
    let start_cost = |run: &Candidate| START_COST * (run.lag / hop as f32 / PULSE_ROWS).max(1.0);
    // For each state of each row, the best sum that ends there and the state before. The last state is that of no lag.
    let mut sums: Vec<Vec<(f32, usize)>> = Vec::with_capacity(rows.len());
    let (mut earlier, mut before): (&[Candidate], &[(f32, usize)]) = (&[], &[(0.0, 0)]);
    for row in rows {
        let reached = |cost: &dyn Fn(Option<&Candidate>) -> f32| {
            let ways = before.iter().enumerate().map(|(state, (sum, _))| (sum - cost(earlier.get(state)), state));
            ways.fold((f32::MIN, 0), |best, way| if way.0 > best.0 { way } else { best })
        };
        let with_lag = row.iter().map(|to| {
            let change = |from: &Candidate| {
                (CHANGE_COST * fast_ln(to.lag / from.lag).abs()).min(start_cost(from) + start_cost(to))
            };
            let (sum, state) = reached(&|from| from.map_or(start_cost(to), change));
            (sum + to.merit, state)
        });
        let without = reached(&|from| from.map_or(0.0, start_cost));
        sums.push(with_lag.chain([without]).collect());
        (earlier, before) = (row, &sums[sums.len() - 1]);
    }
    let mut state = (0..before.len()).max_by(|&one, &other| before[one].0.total_cmp(&before[other].0)).unwrap_or(0);
    let mut lags = vec![0.0; rows.len()];
    for ((lag, row), sums) in lags.iter_mut().zip(rows).zip(&sums).rev() {
        (*lag, state) = (row.get(state).map_or(0.0, |candidate| candidate.lag), sums[state].1);
    }
    lags
}
