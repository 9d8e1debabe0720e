//! The pulses of a creak or an engine rise as onsets do. But they are its pitch, so they are not pulled apart.

use crate::dsp::vector::dot;
use crate::dsp::{Rate, Signal, power_ratio};
use crate::hybrid::period::Periods;
use crate::time_map::Onset;

/// A pulse is the energy of this time, against that of as long before it.
const PULSE_MS: f64 = 5.0;
/// The pulses of one train differ by less than this. Less chops a rough engine into strokes, and more loses a hit over it.
const ALIKE_DB: f32 = 8.0;
/// And they rise by this much, which the periods of a held note under a drum do not.
const RISE_DB: f32 = 3.0;

/// Whether an onset is one of three pulses that are a period apart. A hit that starts them is not counted.
pub fn is_in_a_train(rate: Rate, (input, channel): (&Signal, usize), periods: &Periods, onset: &Onset) -> bool {
    let has_gaps = |period: &f32| *period as i64 > rate.samples(1.5 * PULSE_MS);
    let Some(period) = periods.around(onset.position).filter(|period| has_gaps(period) && !onset.is_a_cut()) else {
        return false;
    };
    let (length, direction) = (rate.samples(PULSE_MS), if onset.is_mirrored { -1 } else { 1 });
    // Differences hide the low tones, which ring on from pulse to pulse.
    let energies = |position: f64| {
        let start = position as i64 - direction * length / 5;
        [start, start - direction * length].map(|from| {
            let [one, other] = [from, from + direction * length];
            let samples = input.read(channel, one.min(other)..one.max(other));
            let steps = Vec::from_iter(samples.windows(2).map(|pair| pair[1] - pair[0]));
            dot(&steps, &steps)
        })
    };
    let here = onset.position as f64;
    let own = energies(here)[0];
    let is_pulse = |position: &f64| {
        let [pulse, before] = energies(*position);
        pulse.max(own) < power_ratio(ALIKE_DB) * pulse.min(own) && pulse > power_ratio(RISE_DB) * before
    };
    let pulse_beside = |position: f64, direction: i64| {
        if direction > 0 { periods.next(position, period) } else { periods.last(position, period) }.filter(is_pulse)
    };
    let two_more = |direction: i64| {
        pulse_beside(here, direction)
            .and_then(|next| pulse_beside(here, -direction).or_else(|| pulse_beside(next, direction)))
    };
    two_more(-direction).is_some() || !onset.is_hit() && two_more(direction).is_some()
}
