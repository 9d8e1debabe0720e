//! Gives flat excitations the spectrum and the stereo image of the noise, along the time map.

use super::relations::{self, Relations};
use crate::dsp::stft::scale_bins;
use crate::dsp::vector::vectorised;
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, TINY_POWER, widen};
use crate::hybrid::NoisePart;
use crate::hybrid::description::spectrum;
use crate::hybrid::reach::OutputReach;
use crate::time_map::{Span, TimeMap};

/// A longer hop is quicker, but the level of a narrow band would ripple at its rate.
const HOP: usize = 768;
/// An excitation is evened out over bands of this many bins and octaves, and over this many frames on either side. That
/// is slow enough for the grain to pass untouched. Wider ones leave its chance to add to the description's, which
/// warbles.
const EVEN_BANDS: (usize, f32) = (2, 0.2);
const EVEN_FRAMES: i64 = 3;
/// 6 dB. More would raise the quiet between snaps.
const MAX_EVENING_GAIN: f32 = 2.0;

pub fn transform(rate: Rate) -> Stft {
    Stft::sparse(spectrum::window(rate), rate.scaled(HOP))
}

/// How far past a range `add` reads, in the excitation and in the noise.
pub fn reach(rate: Rate) -> OutputReach {
    let window = spectrum::window(rate) as i64;
    let smoothing = ((relations::SMOOTHING_FRAMES + 1) * window / 2).max((EVEN_FRAMES + 1) * rate.scaled(HOP) as i64);
    OutputReach(window + smoothing)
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
    let mut relations = (maps.len() > 1).then(|| Relations::new(rate, &noise.signal, maps[0].timing()));

    let (mut spectra, mut coloured) = (stft.spectra(maps.len()), stft.spectrum());
    let mut powers = vec![0.0; stft.bins()];
    let mut excitations = Vec::from_iter((0..maps.len()).map(|channel| Evened::new(&stft, excitation, channel)));
    for frame in frames {
        let centre = frame * stft.hop;
        excitations.iter_mut().zip(&mut spectra).for_each(|(evened, spectrum)| evened.read(&mut stft, frame, spectrum));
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

/// The spectra of one channel's excitation, frame after frame. The description has the input's own slow chance in it
/// already, so that of the excitation is taken out.
struct Evened<'a> {
    excitation: &'a Signal,
    channel: usize,
    bands: Bands,
    /// Those of the next frames, in a ring.
    spectra: Vec<Vec<Complex>>,
    powers: Frames,
    gains: Vec<f32>,
}

impl<'a> Evened<'a> {
    fn new(stft: &Stft, excitation: &'a Signal, channel: usize) -> Self {
        let bands = Bands::new(stft.bins(), EVEN_BANDS.0, EVEN_BANDS.1);
        let (spectra, gains) = (stft.spectra(EVEN_FRAMES as usize + 1), vec![0.0; stft.bins()]);
        Self { excitation, channel, powers: Frames::zeros(bands.count(), 0..0), bands, spectra, gains }
    }

    fn read(&mut self, stft: &mut Stft, frame: i64, spectrum: &mut Vec<Complex>) {
        let slot = |frame: i64| frame.rem_euclid(EVEN_FRAMES + 1) as usize;
        self.powers.slide_to(widen(&(frame..frame + 1), EVEN_FRAMES), |frame, row| {
            stft.analyse(self.excitation, self.channel, frame * stft.hop, &mut self.spectra[slot(frame)]);
            self.bands.power(&self.spectra[slot(frame)], row);
        });
        let white = stft.white_power();
        let gain = |power: f32| (white / (power + TINY_POWER)).sqrt().min(MAX_EVENING_GAIN);
        self.bands.spread(&self.powers.smoothed(frame..frame + 1, EVEN_FRAMES).map(gain).values, &mut self.gains);
        std::mem::swap(spectrum, &mut self.spectra[slot(frame)]);
        scale_bins(spectrum, &self.gains);
    }
}
