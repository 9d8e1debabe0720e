//! Carries the recording itself along the timing, with its phases coherent. Near 1x, that is the result.
//!
//! It is a phase vocoder with identity phase locking. Each bin is turned alike in all channels, which keeps every delay
//! and level between them. What starts with an onset is turned so that it comes out as it is. The partials follow
//! these turns, so the two can be mixed in any proportion with no comb.

use std::collections::VecDeque;
use std::ops::Range;

use super::analysis::Parts;
use super::guidance::{Guidance, Meeting, Pin};
use super::partials::Partial;
use super::period;
use super::reach::{InputReach, OutputReach, Reach};
use super::sines::Sines;
use super::train::Train;
use crate::dsp::stft::add_bin_powers;
use crate::dsp::vector::{fast_cycles, fast_turn, nearby, peak, vectorised, wrapped};
use crate::dsp::vocoder::Regions;
use crate::dsp::{Complex, Rate, Signal, Stft, TINY_POWER, smooth_step, widen};
use crate::time_map::{OutputTime, Timing};

const WINDOW: usize = 2048;
const HOP: usize = 512;
/// A frame that is heard only past an onset comes in over this time.
const FADE: usize = 256;
/// A peak starts with an onset if its power is this many times what lay there before. In the bass, a window cannot tell
/// a drum from the note under it, whose phase must not jump, so there it takes 17 dB. More softens a kick.
const NEW: f32 = 2.0;
const NEW_IN_THE_BASS: f32 = 50.0;
const BASS_HZ: f32 = 250.0;
/// A peak starts from the turns of the bins around it, of which each counts for this share of the one before. That keeps
/// neighbours in step, but detunes them by more the further the factor is from one. So the share is halved where the
/// factor differs by one over the second number.
const NEIGHBOURS_SHARE: f32 = 0.6;
const SHARE_FALL: f32 = 34.0;

/// One frame, turned and laid in the output.
struct Grain {
    input: i64,
    output: i64,
    /// Where it was read, which is up to half a period from `input`.
    read: i64,
    /// By how much each bin was turned.
    turns: Vec<Complex>,
    /// The channels of the whole sound; for stems, those of the sines, the transients and the noise.
    sound: Signal,
    /// The share of each sample that it makes up.
    cover: Signal,
}

pub struct Carried {
    rate: Rate,
    stft: Stft,
    /// That of a frame which is heard whole.
    cover: Vec<f32>,
    regions: Regions,
    grains: VecDeque<Grain>,
    /// The next frame's position in the input.
    next: i64,
    /// The latest frame's position and spectra.
    latest: Option<(i64, Vec<Vec<Complex>>)>,
}

impl Carried {
    /// Makes output from position `start` on.
    pub fn new(rate: Rate, timing: &Timing, start: i64) -> Self {
        let stft = Stft::new(rate.scaled(WINDOW), rate.scaled(HOP));
        let first = timing.input_at(OutputTime::at(start - stft.size as i64 / 2)).frame();
        let next = first.div_euclid(stft.hop) * stft.hop;
        let cover = (0..stft.size).map(|index| stft.share_at(index)).collect();
        Self { rate, stft, cover, regions: Regions::default(), grains: VecDeque::new(), next, latest: None }
    }

    fn half_window(&self) -> i64 {
        self.stft.size as i64 / 2
    }

    /// How far from a position its frames lie, and how far from those they read.
    pub fn reach(&self) -> Reach {
        Reach {
            output: OutputReach(self.half_window()),
            input: InputReach(3 * self.half_window() + self.stft.hop + period::longest(self.rate)),
        }
    }

    /// Makes `render` valid up to `until`. Where it sets in, `sines` are run up to there, and it takes their phases.
    pub fn advance(&mut self, parts: &Parts, sines: &mut Sines, stems: bool, until: i64) {
        let (timing, hop) = (parts.maps[0].timing(), self.stft.hop);
        while timing.frozen_at().is_none() && timing.place(self.next) < until + self.half_window() {
            let frame = Guidance::new(self.rate, parts.maps, [self.next - hop, self.next], self.half_window());
            if frame.is_carried {
                if self.grain_before(&frame).is_none() {
                    sines.advance(parts, self, frame.output - self.half_window());
                }
                self.add(parts, sines, &frame, stems);
            }
            self.next += hop;
        }
    }

    fn grain_before(&self, frame: &Guidance) -> Option<&Grain> {
        self.grains.back().filter(|last| last.input == frame.input - self.stft.hop)
    }

    fn spectra(&mut self, sound: &Signal, centre: i64) -> Vec<Vec<Complex>> {
        let mut spectra = self.stft.spectra(sound.width());
        self.stft.analyse_all(sound, centre, &mut spectra);
        spectra
    }

    fn add(&mut self, parts: &Parts, sines: &Sines, frame: &Guidance, stems: bool) {
        let train = Train::new(self.rate, parts, frame, self.half_window());
        let last = self.grain_before(frame).map(|last| [last.read, last.output]);
        let in_step =
            |(train, last): (&Train, _)| parts.periods.in_step(last, [frame.input, frame.output], train.period);
        let read = train.as_ref().zip(last).map_or(frame.input, in_step);
        let earlier = match self.latest.take() {
            Some((position, spectra)) if position == read - self.stft.hop => spectra,
            _ => self.spectra(parts.input, read - self.stft.hop),
        };
        let whole = self.spectra(parts.input, read);
        let turns = self.turns(parts, sines, frame, (read, train.as_ref()), [&earlier, &whole]);
        let mut spectra = match stems {
            true => self.spectra(&parts.split(self.rate, self.stft.window_range(read)), read),
            false => whole.clone(),
        };
        let mut sound = Signal::zeros(spectra.len(), self.stft.window_range(frame.output));
        for (channel, spectrum) in spectra.iter_mut().enumerate() {
            vectorised(
                #[inline(always)]
                || spectrum.iter_mut().zip(&turns).for_each(|(bin, turn)| *bin *= turn),
            );
            self.stft.synthesise(spectrum, &mut sound, channel, frame.output);
        }
        let mut cover = Signal::mono(sound.start, self.cover.clone());
        if let Some(heard) = &frame.heard {
            let fade = self.rate.scaled(FADE) as f32;
            let gain = |at: i64| smooth_step((at - heard.start).min(heard.end - at) as f32, 0.0..fade);
            [&mut sound, &mut cover].into_iter().for_each(|signal| signal.shape(signal.range(), gain));
        }
        self.grains.push_back(Grain { input: frame.input, output: frame.output, read, turns, sound, cover });
        self.latest = Some((read, whole));
    }

    /// Each peak runs on from the frame before, at its own frequency, unless it is pinned.
    fn turns(
        &mut self,
        parts: &Parts,
        sines: &Sines,
        frame: &Guidance,
        (read, train): (i64, Option<&Train>),
        spectra: [&[Vec<Complex>]; 2],
    ) -> Vec<Complex> {
        let (size, bins) = (self.stft.size as f32, self.stft.bins());
        let calm = frame.pin.and_then(|pin| pin.onset).map(|onset| self.calm_beside(parts, onset));
        // A turn that grows evenly with the frequency is a delay, and puts a sound where its shift asks.
        let advance = frame.pin.map_or(0, |Pin { shift, .. }| frame.output - frame.input - shift) as f32;
        let pinned = |bin: usize| fast_turn(bin as f32 * (advance / size));
        if frame.pin.is_some() && calm.is_none() {
            return (0..bins).map(pinned).collect();
        }
        let powers = summed_powers(spectra[1]);
        self.regions.find(&powers);
        let run_on = |turns: &[Complex], gained: i64| {
            run_on(&self.stft, self.regions.peaks(), spectra, &powers, turns, gained as f32)
        };
        let mut peaks = match self.grain_before(frame) {
            Some(last) => run_on(&last.turns, (frame.output - last.output) - (read - last.read)),
            None => {
                let mut peaks = run_on(&vec![Complex::ONE; bins], 0);
                for (partial, offset) in sines.offsets_at(frame.input, frame.output) {
                    peaks[self.regions.owners()[partial.bin(self.stft.size)]].offset = offset as f32;
                }
                peaks
            }
        };
        // A train keeps its shape only with no turns.
        if let Some(train) = train {
            let mut pulls = vec![0.5 * train.share; peaks.len()];
            train.others.iter().for_each(|partial| pulls[self.regions.owners()[partial.bin(self.stft.size)]] = 0.0);
            peaks.iter_mut().zip(pulls).for_each(|(peak, most)| peak.offset -= wrapped(peak.offset).clamp(-most, most));
        }
        let bass = BASS_HZ * size / self.rate.hz() as f32;
        let turn_of = |peak: &Peak| {
            let bar = if (peak.bin as f32) < bass { NEW_IN_THE_BASS } else { NEW };
            let correction = |meeting: Meeting| meeting.correction(peak.offset.into(), peak.frequency.into()) as f32;
            let is_new = calm.as_ref().is_some_and(|calm| peak.power > bar * calm[peak.bin]);
            (!is_new).then(|| fast_turn(peak.offset + frame.meeting.map_or(0.0, correction)))
        };
        let of_peaks = Vec::from_iter(peaks.iter().map(turn_of));
        let turn = |(bin, &peak): (usize, &usize)| of_peaks[peak].unwrap_or_else(|| pinned(bin));
        // An offset from zero has no phase to turn.
        [Complex::ONE].into_iter().chain(self.regions.owners().iter().enumerate().skip(1).map(turn)).collect()
    }

    /// The highest power near each bin, just before an onset. What a stop has ended by then does not count.
    fn calm_beside(&mut self, parts: &Parts, onset: i64) -> Vec<f32> {
        let onsets = || parts.maps.iter().flat_map(|map| map.holds()).map(|hold| &hold.onset);
        let centre =
            onset + if onsets().any(|onset| onset.is_mirrored) { self.half_window() } else { -self.half_window() };
        let window = self.stft.window_range(centre);
        let mut sound = parts.input.slice(window.clone());
        for (samples, map) in sound.channels.iter_mut().zip(parts.maps) {
            if map.holds().any(|hold| hold.onset.is_a_cut() && window.contains(&hold.onset.position)) {
                samples.fill(0.0);
            }
        }
        nearby(&summed_powers(&self.spectra(&sound, centre)), 1, f32::max)
    }

    /// The phase offset that a partial has here, if its frame at `input` is carried and lands on `output`.
    pub fn offset_of(&self, partial: &Partial, input: i64, output: i64) -> Option<f64> {
        let before = self.grains.partition_point(|grain| grain.input <= input).checked_sub(1)?;
        let grain = Some(&self.grains[before]).filter(|grain| input - grain.input < self.stft.hop)?;
        let gained = (output - grain.output) - (input - grain.read);
        let turn = fast_cycles(grain.turns[partial.bin(self.stft.size)]);
        Some(f64::from(turn) + f64::from(partial.frequency) * gained as f64)
    }

    /// `range` of the output, if any frame sounds there. It has so many channels.
    pub fn render(&self, range: Range<i64>, width: usize) -> Option<Signal> {
        /// Where the windows hardly meet, little of them is heard, and that is not raised without end.
        const LEAST_COVER: f32 = 0.05;
        let near = widen(&range, self.half_window());
        let first = self.grains.partition_point(|grain| grain.output < near.start);
        let mut grains = self.grains.range(first..).take_while(|grain| grain.output < near.end).peekable();
        grains.peek()?;
        let (mut sound, mut cover) = (Signal::zeros(width, range.clone()), Signal::zeros(1, range));
        for grain in grains {
            sound.add_scaled(&grain.sound, 1.0);
            cover.add_scaled(&grain.cover, 1.0);
        }
        cover.channels[0].iter_mut().for_each(|cover| *cover = cover.max(LEAST_COVER).recip());
        sound.multiply(&cover);
        Some(sound)
    }

    /// Takes back the frames from `position` of the output on, which `timing` puts elsewhere.
    pub fn retime(&mut self, timing: &Timing, position: i64) {
        let input = timing.input_at(OutputTime::at(position)).frame();
        self.next = self.next.min((input.div_euclid(self.stft.hop) + 1) * self.stft.hop);
        self.grains.truncate(self.grains.partition_point(|grain| grain.input < self.next));
    }

    /// The frames that are laid count as sines from now on.
    pub fn keep_parts_apart(&mut self) {
        self.grains.iter_mut().for_each(|grain| grain.sound.pad_to(3 * grain.sound.width()));
    }

    pub fn discard_before(&mut self, position: i64) {
        let past = self.grains.partition_point(|grain| grain.sound.end() <= position);
        self.grains.drain(..past.min(self.grains.len().saturating_sub(1)));
    }
}

/// A peak of the spectrum, with its phase offset in cycles.
struct Peak {
    bin: usize,
    power: f32,
    frequency: f32,
    offset: f32,
}

/// The peaks at `bins`, if each goes on at its frequency for the time that the output has `gained` on the input.
fn run_on(
    stft: &Stft,
    bins: &[usize],
    [earlier, spectra]: [&[Vec<Complex>]; 2],
    powers: &[f32],
    last_turns: &[Complex],
    gained: f32,
) -> Vec<Peak> {
    let loudest = (peak(powers) + TINY_POWER).recip();
    let votes = Vec::from_iter(
        last_turns.iter().zip(powers).map(|(turn, power)| turn * (power * loudest + f32::EPSILON.powi(2))),
    );
    let near = spread(&votes, NEIGHBOURS_SHARE / (1.0 + gained.abs() * SHARE_FALL / stft.hop as f32));
    let at = |&bin: &usize| {
        let moved: Complex = spectra.iter().zip(earlier).map(|(now, earlier)| now[bin] * earlier[bin].conj()).sum();
        let (centre, hop) = (bin as f32 / stft.size as f32, stft.hop as f32);
        let frequency = centre + wrapped(fast_cycles(moved) - centre * hop) / hop;
        Peak { bin, power: powers[bin], frequency, offset: fast_cycles(near[bin]) + frequency * gained }
    };
    bins.iter().map(at).collect()
}

/// The sum of all values, in which each counts for `share` times as much as the one that is a place nearer.
fn spread(values: &[Complex], share: f32) -> Vec<Complex> {
    let (mut sums, mut below, mut above) = (values.to_vec(), Complex::ZERO, Complex::ZERO);
    for (index, mirror) in (0..values.len()).zip((0..values.len()).rev()) {
        sums[index] += below;
        sums[mirror] += above;
        (below, above) = ((below + values[index]) * share, (above + values[mirror]) * share);
    }
    sums
}

fn summed_powers(spectra: &[Vec<Complex>]) -> Vec<f32> {
    let mut powers = vec![0.0; spectra[0].len()];
    spectra.iter().for_each(|spectrum| add_bin_powers(spectrum, 1.0, &mut powers));
    powers
}
