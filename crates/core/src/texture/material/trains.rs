//! Where the steady tones are the thumps of an engine, whose puffs are in the rest.

use std::ops::Range;

use super::in_steps;
use crate::dsp::{Rate, Signal};
use crate::hybrid::{Periods, Pulses};

/// The work is done in chunks of this length.
const CHUNK: usize = 131_072;

pub struct Trains {
    rate: Rate,
    pub periods: Periods,
    pulses: Vec<Pulses>,
}

impl Trains {
    pub async fn find(rate: Rate, tones: &Signal, rest: &Signal, real: &Range<i64>) -> Self {
        let chunk = rate.scaled(CHUNK) as i64;
        let count = if tones.is_silent(real.clone()) { 0 } else { (real.end - real.start) / chunk + 1 };
        let part = |index: i64| real.start + index * chunk..real.end.min(real.start + (index + 1) * chunk);
        let mut periods = Periods::empty(rate, real.start);
        let mut pulses =
            Vec::from_iter((0..if count > 0 { rest.width() } else { 0 }).map(|_| Pulses::empty(rate, real.start)));
        let find_periods =
            |one: Range<i64>| vec![periods.extend(&Periods::find(rate, tones, part(one.start)), part(one.start).end)];
        in_steps(0..count, 1, find_periods).await;
        periods.close();
        for (channel, pulses) in pulses.iter_mut().enumerate() {
            let rest = rest.select(channel..channel + 1, rest.range());
            in_steps(0..count, 1, |one| vec![drop(pulses.find(rate, &rest, &periods, part(one.start)))]).await;
            pulses.close();
        }
        Self { rate, periods, pulses }
    }

    /// The period of the train at a position, and from 0 to 1 how far the sound is one.
    pub fn at(&self, position: i64) -> Option<(f32, f32)> {
        let period = self.pulses.first().and_then(|_| self.periods.around(position))?;
        Some((period, Pulses::train_share(self.rate, &self.pulses, position, period))).filter(|train| train.1 > 0.0)
    }
}
