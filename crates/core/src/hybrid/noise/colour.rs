//! Gives flat excitations the spectrum and the stereo image of the noise, along the time map.

use std::ops::Range;

use super::relations::{self, Relations};
use crate::dsp::stft::scale_bins;
use crate::dsp::vector::vectorised;
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, TINY_POWER, span, widen};
use crate::hybrid::description::{NoisePart, spectrum};
use crate::hybrid::reach::OutputReach;
use crate::time_map::{Span, TimeMap};

/// An excitation is evened out over bands of this many bins and octaves, and over this many frames on either side. That
/// is slow enough for the grain to pass untouched. Wider ones leave its chance to add to the description's, which
/// warbles.
const EVEN_BANDS: (usize, f32) = (2, 0.2);
const EVEN_FRAMES: i64 = 5;
/// 6 dB. More would raise the quiet between snaps.
const MAX_EVENING_GAIN: f32 = 2.0;

pub fn transform(rate: Rate) -> Stft {
    Stft::new(spectrum::window(rate), spectrum::window(rate) / 4)
}

/// How far past a range `add` reads, in the excitation and in the noise.
pub fn reach(rate: Rate) -> OutputReach {
    let window = spectrum::window(rate) as i64;
    OutputReach(window + (relations::SMOOTHING_FRAMES.max(EVEN_FRAMES) + 1) * window / 4)
}

/// The row of the spectrum that a moment of the output has. Beyond its span, it stays at that span's ends.
pub fn row_at(rate: Rate, map: &TimeMap, span: &Span, output: i64) -> f64 {
    map.row_in(span, output, spectrum::hop(rate))
}

/// Adds the noise above `lowest`, in cycles a sample. Each span between a channel's hits is coloured by itself, so that
/// no window carries a hit's level back before it.
pub fn add(rate: Rate, excitation: &Signal, noise: &NoisePart, maps: &[TimeMap], lowest: f32, output: &mut Signal) {
    let mut stft = transform(rate);
    let range = output.range();
    let frames = stft.frames_touching(&range);
    let half_window = stft.size as i64 / 2;
    let mut pieces = Vec::new();
    for (channel, map) in maps.iter().enumerate() {
        pieces.extend(map.spans_over(range.clone()).map(|(span, covered)| (channel, span, Signal::zeros(1, covered))));
    }
    let centres = frames.start * stft.hop..frames.end * stft.hop;
    let mut relations = (maps.len() > 1).then(|| Relations::new(rate, &noise.signal, maps[0].timing(), centres));

    let (mut spectra, mut coloured) = (stft.spectra(maps.len()), stft.spectrum());
    let mut powers = vec![0.0; stft.bins()];
    let evened: Vec<Vec<Complex>> =
        (0..maps.len()).map(|channel| evened(&mut stft, excitation, channel, &frames)).collect();
    for (index, frame) in frames.enumerate() {
        let centre = frame * stft.hop;
        for (spectrum, evened) in spectra.iter_mut().zip(&evened) {
            spectrum.copy_from_slice(&evened[index * powers.len()..][..powers.len()]);
        }
        relations.iter_mut().for_each(|relations| relations.mix(centre, &mut spectra));
        for (channel, span, sound) in &mut pieces {
            if !widen(&sound.range(), half_window).contains(&centre) {
                continue;
            }
            let row = row_at(rate, &maps[*channel], span, centre);
            noise.descriptions[*channel].spectrum.interpolate(row, &mut powers);
            powers[..(lowest * stft.size as f32) as usize].fill(0.0);
            vectorised(
                #[inline(always)]
                || {
                    for ((out, bin), power) in coloured.iter_mut().zip(&spectra[*channel]).zip(&powers) {
                        *out = bin * power.sqrt();
                    }
                },
            );
            stft.synthesise(&mut coloured, sound, 0, centre);
        }
    }
    for (channel, _, sound) in pieces {
        let samples = output.stored_mut(channel, sound.range()).1;
        samples.iter_mut().zip(&sound.channels[0]).for_each(|(out, sample)| *out += sample);
    }
}

/// The spectra of one channel, end to end. The description has the input's own slow chance in it already, so that of
/// the excitation is taken out.
fn evened(stft: &mut Stft, excitation: &Signal, channel: usize, frames: &Range<i64>) -> Vec<Complex> {
    let bins = stft.bins();
    let context = widen(frames, EVEN_FRAMES);
    let bands = Bands::new(bins, EVEN_BANDS.0, EVEN_BANDS.1);
    let mut spectra = vec![Complex::ZERO; span(&context) * bins];
    let powers = Frames::from_fn(bands.count(), context.clone(), |frame, row| {
        let spectrum = &mut spectra[(frame - context.start) as usize * bins..][..bins];
        stft.analyse(excitation, channel, frame * stft.hop, spectrum);
        bands.power(spectrum, row);
    });
    let gain = |power: f32| (stft.white_power() / (power + TINY_POWER)).sqrt().min(MAX_EVENING_GAIN);
    let band_gains = powers.smoothed(frames.clone(), EVEN_FRAMES).map(gain);
    let mut gains = vec![0.0; bins];
    spectra.drain(..EVEN_FRAMES as usize * bins);
    for (frame, spectrum) in frames.clone().zip(spectra.chunks_exact_mut(bins)) {
        bands.spread(band_gains.row(frame), &mut gains);
        scale_bins(spectrum, &gains);
    }
    spectra
}
