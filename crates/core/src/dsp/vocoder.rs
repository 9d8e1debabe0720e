//! The phase vocoder, with or without identity phase locking (Laroche and Dolson 1999).

use super::stft::add_bin_powers;
use super::{Complex, Signal, Stft, TINY_POWER};

/// Changes the vocoder's frames.
pub trait Voicing {
    /// For the frame at an output position. Changed `rotations` carry on into later frames. All of `gains`
    /// start as one, and apply to this frame alone.
    fn adjust(&mut self, centre: i64, hop: i64, rotations: &mut [Complex], gains: &mut [Complex]);
}

/// Rotates the phases of each frame so that it continues the one before. All channels rotate alike, which keeps their relations.
///
/// The rotation is measured against a second frame one synthesis hop earlier in the input. That needs no
/// phase unwrapping, and works for any analysis hop, a hop of zero included.
pub struct Vocoder {
    stft: Stft,
    locked: bool,
    next_frame: i64,
    /// Overlap-added frames that are not all complete yet.
    pending: Signal,
    /// The latest frame as it was synthesised; zero at the start, which leaves the first frame as it is.
    previous: Vec<Vec<Complex>>,
    earlier: Vec<Vec<Complex>>,
    current: Vec<Vec<Complex>>,
    power: Vec<f32>,
    regions: Regions,
    rotations: Vec<Complex>,
}

impl Vocoder {
    /// Makes output from position `start` on.
    pub fn new(size: usize, channels: usize, locked: bool, start: i64) -> Self {
        let stft = Stft::new(size, size / 4);
        Self {
            locked,
            next_frame: stft.frames_touching(&(start..start + 1)).start,
            pending: Signal::empty(channels, start),
            previous: stft.spectra(channels),
            earlier: stft.spectra(channels),
            current: stft.spectra(channels),
            power: vec![0.0; stft.bins()],
            regions: Regions::default(),
            rotations: stft.spectrum(),
            stft,
        }
    }

    /// The output from where it stopped to `end`. `source` gives the input position for a frame's centre.
    pub fn render(
        &mut self,
        input: &Signal,
        end: i64,
        source: impl Fn(i64) -> i64,
        mut voicing: Option<&mut dyn Voicing>,
    ) -> Signal {
        let range = self.pending.start..end;
        let size = self.stft.size as i64;
        self.pending.append(&Signal::zeros(input.width(), self.pending.end()..end + size));
        while self.next_frame * self.stft.hop - size / 2 < end {
            let centre = self.next_frame * self.stft.hop;
            let position = source(centre);
            self.next_frame += 1;
            self.stft.analyse_all(input, position, &mut self.current);
            self.stft.analyse_all(input, position - self.stft.hop, &mut self.earlier);
            self.find_rotations();
            let gains = voicing.as_mut().map_or(Vec::new(), |voicing| {
                let mut gains = vec![Complex::ONE; self.rotations.len()];
                voicing.adjust(centre, self.stft.hop, &mut self.rotations, &mut gains);
                gains
            });
            for (channel, (spectrum, previous)) in self.current.iter_mut().zip(&mut self.previous).enumerate() {
                spectrum.iter_mut().zip(&self.rotations).for_each(|(bin, rotation)| *bin *= rotation);
                previous.copy_from_slice(spectrum);
                spectrum.iter_mut().zip(&gains).for_each(|(bin, gain)| *bin *= gain);
                self.stft.synthesise(spectrum, &mut self.pending, channel, centre);
            }
        }
        let output = self.pending.slice(range);
        self.pending.discard_before(end);
        output
    }

    fn find_rotations(&mut self) {
        let previous = &self.previous;
        let earlier = &self.earlier;
        let rotation = |bin: usize| {
            let pairs = previous.iter().zip(earlier);
            let sum: Complex = pairs.map(|(previous, earlier)| previous[bin] * earlier[bin].conj()).sum();
            let (re, im) = (f64::from(sum.re), f64::from(sum.im));
            let length = (re * re + im * im).sqrt();
            // An offset from zero has no phase to continue.
            if bin == 0 || length < f64::from(TINY_POWER) {
                return Complex::ONE;
            }
            Complex::new((re / length) as f32, (im / length) as f32)
        };
        if !self.locked {
            self.rotations.iter_mut().enumerate().for_each(|(bin, out)| *out = rotation(bin));
            return;
        }
        self.power.fill(0.0);
        for spectrum in &self.current {
            add_bin_powers(spectrum, 1.0, &mut self.power);
        }
        self.regions.find(&self.power);
        let of_peaks = Vec::from_iter(self.regions.peaks().iter().map(|&peak| rotation(peak)));
        self.rotations.iter_mut().zip(self.regions.owners()).for_each(|(rotation, &peak)| *rotation = of_peaks[peak]);
    }
}

/// Divides a spectrum among its peaks: each bin belongs to the one on its side of the valleys.
#[derive(Default)]
pub struct Regions {
    peaks: Vec<usize>,
    owners: Vec<usize>,
}

impl Regions {
    pub fn find(&mut self, power: &[f32]) {
        let bins = power.len();
        self.peaks.resize(bins, 0);
        self.owners.resize(bins, 0);
        // Peaks are a few bins apart in no pattern, so this loop has no branch to mispredict.
        let (mut count, mut rising) = (0, true);
        for bin in 0..bins {
            let rises = bin + 1 < bins && power[bin + 1] > power[bin];
            (self.peaks[count], self.owners[bin]) = (bin, count - usize::from(!rising));
            count += usize::from(rising & !rises);
            rising = rises;
        }
        self.peaks.truncate(count);
    }

    /// Their bins.
    pub fn peaks(&self) -> &[usize] {
        &self.peaks
    }

    /// For each bin, the number of its peak.
    pub fn owners(&self) -> &[usize] {
        &self.owners
    }
}
