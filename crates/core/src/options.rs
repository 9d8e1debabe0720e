//! The settings of a stretch.

use strum::{Display, EnumMessage, EnumString, IntoStaticStr, VariantArray};

use crate::time_map::PitchCurve;
use crate::wavenet::model::Model;

/// Everything about a stretch but its [`Timing`](crate::Timing). Start from `Options::default()`.
///
/// ```
/// # use dilato_core as dilato;
/// let mut options = dilato::Options::default();
/// options.pitch_semitones = -12.0;
/// options.gains.noise_db = 3.0;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The algorithm. The settings that are marked *hybrid* have no effect on the others.
    pub method: Method,
    /// Shifts the pitch by up to ±36 semitones, at an unchanged length.
    pub pitch_semitones: f64,
    /// A shift that changes over the input's time. It adds to the one above, up to ±36 semitones in all.
    pub pitch_curve: Option<PitchCurve>,
    /// Lowers the pitch with the speed by this share, from 0 to 1. At 1 it follows as on tape, up to a factor of 64.
    pub pitch_follow: f64,
    /// Keeps the formants where they were under a pitch shift, so that a voice keeps its mouth.
    pub keep_formants: bool,
    /// Moves the formants by up to ±24 semitones from where the input has them, whatever the pitch does. At zero,
    /// `keep_formants` decides.
    pub formant_semitones: f64,
    /// Makes the end run into the start, with a crossfade of up to about 0.75 s.
    pub looped: bool,
    /// Plays the stretch backwards. A [`Stretcher`](crate::Stretcher) then gives nothing until its input is finished,
    /// and keeps its output in memory unless it is made with `Stretcher::with_storage`.
    pub reversed: bool,
    /// The same input, settings and seed give the same samples on one kind of CPU.
    pub seed: u64,
    /// A pool of this many threads. `None` uses the current rayon pool. It never changes a sample.
    pub threads: Option<usize>,
    /// *Hybrid:* for ambience. What is quicker than this many seconds, from 0.05 to 20, goes on at its own speed and
    /// rate, and only what is slower follows the timing. One second suits most sounds.
    pub texture: Option<f64>,
    /// *Hybrid:* steady room tone, to fill a gap with: the input's hum, and noise like its own where nothing happens.
    /// The timing gives only the length. The output starts once the input is finished.
    pub room_tone: bool,
    /// *Hybrid:* a wash. Every onset and change is spread over about this many seconds of the input, up to 10, and each
    /// tone becomes a narrow band. Zero is no blur.
    pub blur_seconds: f64,
    /// *Hybrid:* which tones go to the sines branch.
    pub routing: Routing,
    /// *Hybrid:* how the noise is made.
    pub noise: Noise,
    /// *Hybrid:* the network, if not the built-in one.
    pub model: Option<Model>,
    /// *Hybrid:* candidates in the beam search, from 1 (none) to 16. Only rough grain, such as crackle, is searched,
    /// and the network's time there grows in proportion.
    pub beam: usize,
    /// *Hybrid:* what runs the network.
    pub engine: Engine,
    /// *Hybrid:* how channels are treated.
    pub stereo: Stereo,
    /// *Hybrid:* the balance of the three parts.
    pub gains: Gains,
    /// *Hybrid:* keeps the parts apart, for [`Stretcher::pull_stems`](crate::Stretcher::pull_stems).
    pub stems: bool,
    /// *Hybrid:* plays the moment around each hit at its own speed. Without it, attacks soften.
    pub hold_onsets: bool,
    /// *Hybrid:* reshapes the noise to the input's envelope, and restores a stereo image.
    pub envelope: bool,
    /// *SOLA family:* how frames are aligned.
    pub synchroniser: Synchroniser,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            pitch_semitones: 0.0,
            pitch_curve: None,
            pitch_follow: 0.0,
            keep_formants: false,
            formant_semitones: 0.0,
            looped: false,
            reversed: false,
            seed: 0,
            threads: None,
            texture: None,
            room_tone: false,
            blur_seconds: 0.0,
            routing: Routing::default(),
            noise: Noise::default(),
            model: None,
            beam: 2,
            engine: Engine::default(),
            stereo: Stereo::default(),
            gains: Gains::default(),
            stems: false,
            hold_onsets: true,
            envelope: true,
            synchroniser: Synchroniser::default(),
        }
    }
}

/// Whether the three parts are made apart, which makes three times the channels.
pub fn keeps_parts(options: &Options) -> bool {
    options.stems || options.gains != Gains::default()
}

/// An algorithm for stretching.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumMessage, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Sines, transients and neural noise; for large factors
    #[default]
    Hybrid,
    /// Plain overlap-add; for drums only, as it does not keep pitch
    Ola,
    /// Waveform-similarity overlap-add; for speech and solo instruments
    Wsola,
    /// WSOLA that copies transients unscaled; for speech
    WsolaTransients,
    /// The plain phase vocoder
    Pv,
    /// The phase vocoder with identity phase locking; for tonal music
    PvIpl,
    /// The phase vocoder with fuzzy classes of bins
    FuzzyPv,
    /// Harmonic-percussive separation, then the vocoder and overlap-add
    Hp,
    /// Synchronised overlap-add
    Sola,
    /// Synchronised and adaptive overlap-add
    Saola,
    /// Peak-alignment overlap-add
    Paola,
    /// Variable-parameter synchronised overlap-add
    Vsola,
    /// SAOLA in subbands
    Sasola,
    /// WSOLA in subbands
    SubbandWsola,
    /// VSOLA in subbands
    SubbandVsola,
}

/// How the SOLA family finds the best overlap (Dorran, Lawlor and Coyle 2006).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumMessage, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Synchroniser {
    /// Normalised cross-correlation
    #[default]
    Normalised,
    /// Cross-correlation divided by the overlap's length
    Unbiased,
    /// Cross-correlation divided by the sum of magnitudes
    Simplified,
    /// Average magnitude difference
    Amdf,
    /// Mean square difference
    Msd,
    /// Envelope matching: the correlation of the signs
    EmTsm,
    /// Envelope matching, refined by normalised correlation
    MemTsm,
    /// A global search by zero-crossing rate, then a local one by features
    GlsTsm,
    /// Alignment of the largest peaks
    Peak,
}

/// Which tones the hybrid method stretches as tones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumMessage, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Routing {
    /// Steady tones and moving ones: voices, birds, sirens and engines
    #[default]
    Adaptive,
    /// Only the steady tones that the paper's first stage finds; a voice becomes a whisper
    Paper,
}

/// How the hybrid method makes the noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumMessage, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Noise {
    /// The network; keeps crackle and patter
    #[default]
    Wavenet,
    /// White noise in the network's place; faster, and smooth
    White,
    /// Noise morphing (Moliner et al. 2024)
    Morph,
}

/// How the hybrid method treats channels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumMessage, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Stereo {
    /// Channels keep their balance, width and phase
    #[default]
    Linked,
    /// Each channel by itself, as in the paper; the image becomes diffuse
    Independent,
}

/// What runs the network. Both read the same weights and the same random numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The vectorised CPU kernel, which is by far the fastest for small networks.
    #[default]
    Kernel,
    /// candle, on the given device. It needs the Cargo feature `candle`, which is a default.
    Candle(Device),
}

/// Where candle runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumMessage, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Device {
    /// The processor
    #[default]
    Cpu,
    /// An NVIDIA GPU; needs the Cargo feature `cuda`
    Cuda,
    /// An Apple GPU; needs the Cargo feature `metal`
    Metal,
}

/// Gains of the three parts in decibels, up to 60. Negative infinity mutes a part.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gains {
    /// The tonal part.
    pub sines_db: f32,
    /// The clicks at the start of hits.
    pub transients_db: f32,
    /// Everything else.
    pub noise_db: f32,
}

impl Gains {
    pub(crate) fn decibels(self) -> [f32; 3] {
        [self.sines_db, self.transients_db, self.noise_db]
    }
}
