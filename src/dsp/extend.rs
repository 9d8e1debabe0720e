//! Continues a sound past its end, so that analysis windows there see more of it and not a sudden silence.

/// Enough to carry a few dozen partials.
const ORDER: usize = 96;

/// `length` samples that follow `samples`, fading out over their second half.
///
/// A linear predictor carries tones on in phase. It is driven by its own error, mirrored, which
/// carries noise on at its level.
pub fn continuation(samples: &[f32], length: usize) -> Vec<f32> {
    let mut signal: Vec<f64> = samples.iter().map(|&x| f64::from(x)).collect();
    let taps = burg(&signal, ORDER.min(samples.len() / 4));
    let predict = |past: &[f64]| past[past.len() - taps.len()..].iter().zip(&taps).map(|(x, tap)| x * tap).sum::<f64>();
    let errors: Vec<f64> = (taps.len()..signal.len()).map(|n| signal[n] - predict(&signal[..n])).collect();
    let peak = signal.iter().fold(0.0, |peak: f64, x| peak.max(x.abs()));
    for error in errors.iter().rev().chain(&errors).cycle().take(length) {
        // The limit stops a resonance from running away.
        signal.push((predict(&signal) + error).clamp(-1.5 * peak, 1.5 * peak));
    }
    signal.resize(samples.len() + length, 0.0);
    let fade = |n: usize| super::quarter_sine((length - n) as f32, length as f32 / 2.0).powi(2);
    signal[samples.len()..].iter().enumerate().map(|(n, &x)| x as f32 * fade(n)).collect()
}

/// Burg's predictor, which is always stable; the oldest sample's tap comes first.
fn burg(signal: &[f64], order: usize) -> Vec<f64> {
    let (mut forward, mut backward, mut taps) = (signal.to_vec(), signal.to_vec(), Vec::<f64>::new());
    let total: f64 = signal.iter().map(|x| x * x).sum();
    for stage in 1..=order {
        let (ahead, behind) = (&mut forward[stage..], &mut backward[..signal.len() - stage]);
        let (cross, power) =
            ahead.iter().zip(&*behind).fold((0.0, 0.0), |(c, p), (f, b)| (c + f * b, p + f * f + b * b));
        // Further stages would only fit rounding errors.
        if power <= total * 1e-12 {
            break;
        }
        let reflection = 2.0 * cross / power;
        for (f, b) in ahead.iter_mut().zip(behind) {
            (*f, *b) = (*f - reflection * *b, *b - reflection * *f);
        }
        let corrected = taps.iter().zip(taps.iter().rev()).map(|(tap, mirror)| tap - reflection * mirror);
        taps = std::iter::once(reflection).chain(corrected).collect();
    }
    taps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tones_and_an_offset_go_on_in_phase() {
        let sound = |n: usize| (0.2 + (n as f64 * 0.0627).sin() * 0.5 + (n as f64 * 0.31).sin() * 0.2) as f32;
        let more = continuation(&(0..4096).map(sound).collect::<Vec<_>>(), 4096);
        assert!((0..2000).all(|n| (more[n] - sound(4096 + n)).abs() < 0.03));
    }
}
