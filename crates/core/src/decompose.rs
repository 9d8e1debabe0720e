//! The paper's split of a whole buffer.

use std::ops::ControlFlow;

use crate::dsp::{Rate, Signal};
use crate::error::{Error, ProcessError};
use crate::limits;
use crate::stn::{Decomposition, ROUND};

/// Splits interleaved samples into sines, transients and noise, which sum to them (Fierro et al. 2023).
/// `progress` is told the finished share, from 0 to 1, and can cancel.
///
/// ```
/// # use dilato_core as dilato;
/// use std::ops::ControlFlow;
///
/// let tone: Vec<f32> = (0..44_100).map(|n| (n as f32 * 0.06).sin() * 0.5).collect();
/// let [sines, _transients, _noise] = dilato::decompose(&tone, 44_100, 1, |_| ControlFlow::Continue(()))?;
/// assert!((sines[22_050] - tone[22_050]).abs() < 0.01);
/// # Ok::<(), dilato::Error>(())
/// ```
///
/// # Errors
/// If the rate or the channels are outside their limits, if the input ends mid-frame or holds a sample that is not
/// finite, or when `progress` breaks.
pub fn decompose(
    input: &[f32],
    sample_rate: u32,
    channels: usize,
    mut progress: impl FnMut(f64) -> ControlFlow<()>,
) -> Result<[Vec<f32>; 3], Error> {
    limits::check_stream(sample_rate, channels)?;
    limits::check_samples(input, channels, 0)?;
    let rate = Rate(sample_rate);
    let sound = Signal::from_interleaved(input, channels);
    let mut parts = Decomposition::new(rate, channels, 0);
    let mut outputs = [const { Vec::new() }; 3];
    for start in sound.range().step_by(rate.scaled(ROUND)) {
        let end = sound.end().min(start + rate.scaled(ROUND) as i64);
        outputs.iter_mut().zip(parts.split(&sound, start..end)).for_each(|(all, part)| all.extend(part.interleaved()));
        if progress(end as f64 / sound.end() as f64).is_break() {
            return Err(ProcessError::Cancelled.into());
        }
    }
    Ok(outputs)
}
