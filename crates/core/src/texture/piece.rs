//! Gives a piece the level and colour of its new time, and splits it into figures and bed.

use std::ops::Range;

use super::material::{Slow, quantile, spectral_bands};
use crate::dsp::random::phasors;
use crate::dsp::stft::{self, scale_bins};
use crate::dsp::vector::{nearby_sums, vectorised};
use crate::dsp::{Bands, Complex, Rate, Signal, TINY_POWER, rise_db};

/// What stands this far over the bed is a figure. Less keeps the bed's chance peaks, which then repeat. More makes soft
/// events into noise.
const FIGURE_DB: Range<f32> = 4.0..10.0;
/// Under a figure that stands this far over it, a new bed goes on at its slow level, or it would dip around each snap.
/// Less fills the gaps beside soft snaps.
const COVERED_DB: Range<f32> = 10.0..16.0;
/// What stands this far over its band's slow level is an event, and does not swell and fade with the bed alone. Less
/// flattens gusts, and more makes drips swell and fade.
const EVENT_DB: Range<f32> = 6.0..14.0;
/// A bin is judged with this many on either side, or the bed's own chance peaks would be figures.
const SMOOTHING_BINS: usize = 2;
/// 30 dB. More would raise what the source barely has.
const MAX_POWER_GAIN: f32 = 1000.0;

/// What becomes of the bed.
#[derive(Clone, Copy, PartialEq)]
pub enum Bed {
    /// It is made anew, so it adds to the figures in power.
    Remade,
    /// It is played as it is, so it adds to them in amplitude.
    Kept,
}

pub struct Parts {
    pub figures: Signal,
    pub bed: Signal,
}

/// Splits `range` of `sound`, and gives the figures at least the `fine_structure` of each bin.
/// For a position in it, `times` gives the source's time and the mapped one.
pub fn split(
    rate: Rate,
    (slow, fine_structure): (&Slow, &[f32]),
    sound: &Signal,
    range: Range<i64>,
    times: impl Fn(i64) -> [f64; 2],
    bed_kind: Bed,
) -> Parts {
    let (mut stft, bands) = spectral_bands(rate);
    let [mut figures, mut bed] = [(); 2].map(|()| Signal::zeros(sound.width(), range.clone()));
    let [mut source, mut mapped] = [(); 2].map(|()| Moment::new(slow.width()));
    let (mut powers, mut gains) = (vec![0.0; bands.count()], vec![0.0; stft.bins()]);
    let (mut spectra, mut figure) = (stft.spectra(sound.width()), stft.spectrum());
    let [mut figure_shares, mut covered_shares] = [(); 2].map(|()| vec![0.0; stft.bins()]);
    for frame in stft.frames_touching(&range) {
        let centre = frame * stft.hop;
        let [source_time, mapped_time] = times(centre);
        source.read(slow, source_time);
        mapped.read(slow, mapped_time);
        stft.analyse_all(sound, centre, &mut spectra);
        let turns = phasors(frame as u64, stft.bins());
        let incoherent_gain = stft.incoherent_gain();

        for (channel, spectrum) in spectra.iter_mut().enumerate() {
            let columns = channel * bands.count()..(channel + 1) * bands.count();
            let floors = bed_powers(&bands, &source.levels[columns.clone()]);
            let bin_powers = smooth_powers(spectrum);
            bands.power(spectrum, &mut powers);
            let in_bands = columns.zip(&powers).map(|(column, &power)| source.gain_to(&mapped, column, power));
            bands.spread(&in_bands.collect::<Vec<_>>(), &mut gains);
            scale_bins(spectrum, &gains);

            rises_db(&bin_powers, &floors, FIGURE_DB, &mut figure_shares);
            if matches!(bed_kind, Bed::Remade) {
                rises_db(&bin_powers, &floors, COVERED_DB, &mut covered_shares);
            }
            for (bin, (value, figure)) in spectrum.iter_mut().zip(&mut figure).enumerate() {
                let power = bin_powers[bin];
                let floor = floors[bin];
                let share = figure_shares[bin].max(fine_structure.get(bin).copied().unwrap_or(0.0));
                *figure = *value * share.sqrt();
                *value *= match bed_kind {
                    Bed::Kept => Complex::from(1.0 - share.sqrt()),
                    Bed::Remade => {
                        let covered = covered_shares[bin] * floor / (power + TINY_POWER);
                        (1.0 - share).max(0.0).sqrt() + turns[bin] * incoherent_gain * covered.sqrt()
                    }
                };
            }
            stft.synthesise(&mut figure, &mut figures, channel, centre);
            stft.synthesise(spectrum, &mut bed, channel, centre);
        }
    }
    Parts { figures, bed }
}

fn rises_db(powers: &[f32], floors: &[f32], decibels: Range<f32>, out: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || {
            for ((out, power), floor) in out.iter_mut().zip(powers).zip(floors) {
                *out = rise_db(*power, *floor, decibels.clone());
            }
        },
    );
}

/// What `Slow` has for one moment, in each band of each channel.
struct Moment {
    levels: Vec<f32>,
    ceilings: Vec<f32>,
    heights: Vec<f32>,
}

impl Moment {
    fn new(width: usize) -> Self {
        Self { levels: vec![0.0; width], ceilings: vec![0.0; width], heights: vec![0.0; width] }
    }

    fn read(&mut self, slow: &Slow, position: f64) {
        slow.level(position, &mut self.levels);
        slow.ceiling(position, &mut self.ceilings);
        slow.height(position, &mut self.heights);
    }

    /// The gain that takes a band of this `power` to the `mapped` moment.
    fn gain_to(&self, mapped: &Self, column: usize, power: f32) -> f32 {
        let of_bed = mapped.levels[column] / self.levels[column];
        let of_heights = (mapped.heights[column] + TINY_POWER) / (self.heights[column] + TINY_POWER);
        // Events differ by chance too, so theirs is only the change that the bed shares.
        let of_events = of_heights.clamp(of_bed.min(1.0), of_bed.max(1.0));
        let event_share = rise_db(power, self.levels[column], EVENT_DB);
        // Nothing is raised past the loudest that the mapped moment has.
        let room = (mapped.ceilings[column] / (power + TINY_POWER)).clamp(1.0, MAX_POWER_GAIN);
        (of_bed.powf(1.0 - event_share) * of_events.powf(event_share)).min(room).sqrt()
    }
}

/// The bed's power in each bin. A band that is always higher than its neighbours, such as a cricket's, is no bed.
fn bed_powers(bands: &Bands, levels: &[f32]) -> Vec<f32> {
    let floor = |band: usize| {
        let mut near = [-2, -1, 0, 1, 2].map(|step| levels[band.saturating_add_signed(step).min(levels.len() - 1)]);
        levels[band].min(quantile(&mut near, 0.5))
    };
    let mut floors = vec![0.0; bands.bins()];
    bands.spread(&(0..levels.len()).map(floor).collect::<Vec<_>>(), &mut floors);
    floors
}

fn smooth_powers(spectrum: &[Complex]) -> Vec<f32> {
    let mut powers = vec![0.0; spectrum.len()];
    stft::bin_powers(spectrum, ((2 * SMOOTHING_BINS + 1) as f32).recip(), &mut powers);
    let mut means = nearby_sums(&powers, SMOOTHING_BINS);
    // The bins at both ends have fewer neighbours.
    for (near, far) in (0..SMOOTHING_BINS).zip((0..spectrum.len()).rev()) {
        let gain = (2 * SMOOTHING_BINS + 1) as f32 / (SMOOTHING_BINS + 1 + near) as f32;
        (means[near], means[far]) = (means[near] * gain, means[far] * gain);
    }
    means
}
