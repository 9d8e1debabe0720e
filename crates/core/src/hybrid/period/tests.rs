use super::*;
use crate::hybrid::test_sounds::*;

#[test]
fn each_pulse_leads_to_the_next_and_back() {
    for (period, jitter) in [(100.5, 0.0), (300.0, 0.02), (900.0, 0.1), (2000.0, 0.05)] {
        let places = uneven_places(1, period, jitter);
        let periods = Periods::find(RATE, &pulses_at(&places), JUDGED);
        let is_near = |found: Option<f64>, wanted: f64| found.is_some_and(|at| (at - wanted).abs() < period / 100.0);
        let is_found = |pair: &[f64]| {
            let [from, to] = [pair[0] + 20.0, pair[1] + 20.0];
            is_near(periods.next(from, period as f32), to) && is_near(periods.last(to, period as f32), from)
        };
        let found = Vec::from_iter(places.windows(2).filter(|pair| JUDGED.contains(&(pair[0] as i64))).map(is_found));
        // By chance, long and short gaps may take turns for a while, which is a true period of two pulses.
        let missed = found.iter().filter(|&&is_found| !is_found).count();
        assert!(missed <= found.len() / 8, "{period}: {missed} of {}", found.len());
    }
}

#[test]
fn a_channel_that_is_turned_over_has_the_same_period() {
    let one = pulses_at(&uneven_places(1, 400.0, 0.0));
    let both = Signal::beside([sound(|n| -one.at(0, n)), one]);
    assert!((Periods::find(RATE, &both, JUDGED).around(50_000).unwrap() - 400.0).abs() < 0.2);
}

#[test]
fn hiss_silence_and_slow_clicks_have_next_to_none() {
    for sound in [sound(hiss(1)), sound(|_| 0.0), pulses_at(&uneven_places(1, 3000.0, 0.0))] {
        let periods = Periods::find(RATE, &sound, JUDGED);
        // A click's own ringing has a period, but a short one.
        assert_eq!(JUDGED.step_by(100).filter_map(|at| periods.around(at)).find(|&period| period > 200.0), None);
    }
}
