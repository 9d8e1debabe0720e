//! Gives a piece the level and colour of its new time, and splits it into figures and bed.

use std::ops::Range;

use super::material::{Slow, quantile, spectral_bands};
use crate::dsp::stft::scale_bins;
use crate::dsp::{Rate, Signal, TINY_POWER, rise_db};

/// What stands this far over the bed is a figure.
const FIGURE_DB: Range<f32> = 4.0..10.0;
/// A bin is judged with this many on either side, or the bed's own chance peaks would be figures.
const SMOOTHING_BINS: usize = 2;
/// 30 dB. More would raise what the source barely has.
const MAX_POWER_GAIN: f32 = 1000.0;

pub struct Parts {
    pub figures: Signal,
    pub bed: Signal,
}

/// Splits `range` of `sound`, and gives the figures at least the `ribs` of each bin.
/// For a position in it, `times` gives the source's time and the mapped one.
pub fn split(
    rate: Rate,
    (slow, ribs): (&Slow, &[f32]),
    sound: &Signal,
    range: Range<i64>,
    times: impl Fn(i64) -> [f64; 2],
) -> Parts {
    let (mut stft, bands) = spectral_bands(rate);
    let [mut figures, mut bed] = [(); 2].map(|()| Signal::zeros(sound.width(), range.clone()));
    let [mut own, mut wanted, mut ceilings] = [(); 3].map(|()| vec![0.0; slow.width()]);
    let [mut powers, mut per_band] = [(); 2].map(|()| vec![0.0; bands.count()]);
    let [mut floors, mut shares, mut gains] = [(); 3].map(|()| vec![0.0; stft.bins()]);
    let (mut spectra, mut part) = (stft.spectra(sound.width()), stft.spectrum());
    for frame in stft.frames_touching(&range) {
        let centre = frame * stft.hop;
        let [source, mapped] = times(centre);
        slow.level(source, &mut own);
        slow.level(mapped, &mut wanted);
        slow.ceiling(mapped, &mut ceilings);
        stft.analyse_all(sound, centre, &mut spectra);

        for (channel, spectrum) in spectra.iter_mut().enumerate() {
            let columns = channel * bands.count()..(channel + 1) * bands.count();
            let own = &own[columns.clone()];
            // A band that is always higher than its neighbours, such as a cricket's, is no bed.
            for (band, floor) in per_band.iter_mut().enumerate() {
                let mut near = [-2, -1, 0, 1, 2].map(|step| own[band.saturating_add_signed(step).min(own.len() - 1)]);
                *floor = own[band].min(quantile(&mut near, 0.5));
            }
            bands.spread(&per_band, &mut floors);
            for (bin, share) in shares.iter_mut().enumerate() {
                let near = &spectrum[bin.saturating_sub(SMOOTHING_BINS)..spectrum.len().min(bin + SMOOTHING_BINS + 1)];
                let power = near.iter().map(|bin| bin.norm_sqr()).sum::<f32>() / near.len() as f32;
                *share = rise_db(power, floors[bin], FIGURE_DB).max(ribs.get(bin).copied().unwrap_or(0.0));
            }

            bands.power(spectrum, &mut powers);
            for (band, column) in columns.enumerate() {
                // Nothing is raised past the loudest that the mapped moment has.
                let room = (ceilings[column] / (powers[band] + TINY_POWER)).clamp(1.0, MAX_POWER_GAIN);
                per_band[band] = (wanted[column] / own[band]).min(room).sqrt();
            }
            bands.spread(&per_band, &mut gains);
            scale_bins(spectrum, &gains);

            // The bed is made anew, so the two parts add in power.
            part.iter_mut().zip(&*spectrum).zip(&shares).for_each(|((out, bin), share)| *out = bin * share.sqrt());
            stft.synthesise(&mut part, &mut figures, channel, centre);
            spectrum.iter_mut().zip(&shares).for_each(|(bin, share)| *bin *= (1.0 - share).max(0.0).sqrt());
            stft.synthesise(spectrum, &mut bed, channel, centre);
        }
    }
    Parts { figures, bed }
}
