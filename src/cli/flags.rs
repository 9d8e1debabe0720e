//! The flags that `dilato stretch` and `dilato play` share, and which of them go together.

use std::path::PathBuf;

use anyhow::{Result, bail};
use dilato::{Device, Engine, Gains, Method, Noise, Options, Routing, Stereo, Synchroniser};
use dilato_audio::timecode::FrameRate;
use dilato_core::blur::is_all_wash;
use dilato_core::limits;
use dilato_job::parse::time::Time;
use dilato_job::parse::values::{self, Curve, Pitch};
use dilato_job::{Selection, Times};

use crate::cli::{load_model, value_name};

const TIMING: &str = "Timing";
const PITCH: &str = "Pitch";
const HYBRID: &str = "Hybrid method";

/// What is done to the sound.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("shift").multiple(true))]
pub struct Flags {
    /// The algorithm
    #[arg(long, value_enum, default_value_t, value_name = "NAME")]
    method: Method,
    /// How sola, saola, vsola, sasola and subband-vsola align their frames [default: normalised]
    #[arg(long, value_enum, value_name = "NAME")]
    sync: Option<Synchroniser>,
    /// Which audio track to read, from 1 [default: the one that players take]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub track: Option<usize>,
    /// Another seed gives other noise [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The number of threads, which never changes a sample [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub threads: Option<usize>,

    /// How many times as long, from 0.05 to 10000
    #[arg(long, help_heading = TIMING, value_parser = values::factor, conflicts_with_all = ["ramp", "freeze"])]
    pub factor: Option<f64>,
    /// Stretch to exactly this length; with --texture or --room-tone, inf goes on for as long as standard output is
    /// read
    #[arg(long, help_heading = TIMING, value_name = "TIME", value_parser = values::duration)]
    pub duration: Option<Time>,
    /// Follow a file with lines of `source_frame target_frame`, or seconds such as `1.5s 6s`
    #[arg(long, help_heading = TIMING, value_name = "FILE", conflicts_with_all = ["ramp", "freeze"])]
    pub timemap: Option<PathBuf>,
    /// Let the speed glide through the time map's points
    #[arg(long, help_heading = TIMING, requires = "timemap")]
    pub smooth: bool,
    /// Glide between factors over input time, such as 0s=1,2s=8,3s=1
    #[arg(long, help_heading = TIMING, value_name = "TIME=FACTOR,...", value_parser = values::ramp, conflicts_with = "freeze")]
    pub ramp: Option<Curve>,
    /// Hold this moment for --duration
    #[arg(long, help_heading = TIMING, value_name = "TIME", value_parser = Time::parse, requires = "duration")]
    pub freeze: Option<Time>,
    /// Leave out the input before this time
    #[arg(long, help_heading = TIMING, value_name = "TIME", value_parser = Time::parse)]
    pub start: Option<Time>,
    /// Leave out the input after this time
    #[arg(long, help_heading = TIMING, value_name = "TIME", value_parser = Time::parse)]
    pub end: Option<Time>,
    /// The frame rate for times such as 240f and 01:00:02:12 [default: the file's]
    #[arg(long, help_heading = TIMING, value_name = "RATE", value_parser = values::frame_rate)]
    pub fps: Option<FrameRate>,
    /// Make the end run into the start
    #[arg(long = "loop", help_heading = TIMING)]
    pub looped: bool,
    /// Play the stretch backwards
    #[arg(long, help_heading = TIMING)]
    pub reverse: bool,

    /// Shift the pitch by up to 36 semitones either way, or glide over input time, such as 0.5s=0,1s=-12
    #[arg(long, help_heading = PITCH, group = "shift", value_name = "SEMITONES", value_parser = values::pitch)]
    pub pitch: Option<Pitch>,
    /// Lower the pitch with the speed, by a share from 0 to 1; 1 is tape
    #[arg(long, help_heading = PITCH, group = "shift", value_name = "SHARE", value_parser = values::share)]
    pub pitch_follow: Option<f64>,
    /// Follow a file with lines of `source_frame semitones`, which add to --pitch
    #[arg(long, help_heading = PITCH, group = "shift", value_name = "FILE")]
    pub pitchmap: Option<PathBuf>,
    /// Keep the formants where they were
    #[arg(long, help_heading = PITCH, requires = "shift")]
    formant: bool,

    /// For ambience: raindrops keep their speed, and only changes that take longer than TIME slow down [default: 1s]
    #[arg(long, help_heading = HYBRID, value_name = "TIME", value_parser = values::texture, num_args = 0..=1, default_missing_value = "1")]
    pub texture: Option<Time>,
    /// Make steady room tone at the input's own level, with none of its events
    #[arg(long, help_heading = HYBRID, conflicts_with_all = ["texture", "blur", "freeze", "ramp", "timemap"])]
    pub room_tone: bool,
    /// A wash: spread every onset and change over about this much of the input, up to 10s
    #[arg(long, help_heading = HYBRID, value_name = "TIME", value_parser = values::blur)]
    pub blur: Option<Time>,
    /// Balance the parts in dB, such as sines=-6,noise=3; -inf mutes one
    #[arg(long, help_heading = HYBRID, value_name = "PART=DB,...", value_parser = values::gains)]
    gain: Option<Gains>,
    /// Which tones are stretched as tones [default: adaptive]
    #[arg(long, help_heading = HYBRID, value_enum)]
    routing: Option<Routing>,
    /// How the noise is made [default: wavenet]
    #[arg(long, help_heading = HYBRID, value_enum)]
    noise: Option<Noise>,
    /// How channels are treated [default: linked]
    #[arg(long, help_heading = HYBRID, value_enum)]
    stereo: Option<Stereo>,
    /// A model from `dilato train` [default: the built-in one]
    #[arg(long, help_heading = HYBRID, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// How many versions of a crackle the network makes, of which the best is kept; up to 16 [default: 2]
    #[arg(long, help_heading = HYBRID, value_name = "N", value_parser = values::count)]
    beam: Option<usize>,
    /// What runs the network [default: kernel on a CPU, else candle]
    #[arg(long, help_heading = HYBRID, value_enum)]
    engine: Option<EngineName>,
    /// Where the network runs [default: cpu]
    #[arg(long, help_heading = HYBRID, value_enum)]
    device: Option<Device>,
    /// Stretch the moment around each hit like the rest, which softens attacks
    #[arg(long, help_heading = HYBRID)]
    no_hold: bool,
    /// Do not reshape the result to the input's envelope
    #[arg(long, help_heading = HYBRID)]
    no_envelope: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum EngineName {
    Kernel,
    Candle,
}

fn has_synchroniser(method: Method) -> bool {
    matches!(method, Method::Sola | Method::Saola | Method::Vsola | Method::Sasola | Method::SubbandVsola)
}

impl Flags {
    pub fn selection(&self) -> Selection {
        Selection { track: self.track.map(|number| number - 1), start: self.start, end: self.end, fps: self.fps }
    }

    pub fn times(&self) -> Times {
        Times {
            factor: self.factor,
            duration: self.duration,
            timemap: self.timemap.clone(),
            smooth: self.smooth,
            ramp: self.ramp.clone(),
            freeze: self.freeze,
            reverse: self.reverse,
            pitch_glide: if let Some(Pitch::Glide(curve)) = &self.pitch { Some(curve.clone()) } else { None },
            pitchmap: self.pitchmap.clone(),
            texture: self.texture,
            blur: self.blur,
        }
    }

    /// Fails on a flag that would have no effect. The options that hold times come from `times`.
    pub fn options(&self, stems: bool) -> Result<Options> {
        let method = format!("--method {}", value_name(self.method));
        let hybrid = self.method == Method::Hybrid;
        let noise = self.noise.unwrap_or_default();
        // Each of these names the flag that leaves no use for a part of the hybrid method, if there is one.
        let no_hybrid = (!hybrid).then(|| method.clone());
        let no_noise = no_hybrid.clone().or_else(|| self.is_all_wash().then(|| "--blur".into()));
        let no_noise = no_noise.or_else(|| self.room_tone.then(|| "--room-tone".into()));
        let no_network =
            no_noise.clone().or_else(|| (noise != Noise::Wavenet).then(|| format!("--noise {}", value_name(noise))));
        let no_hits = no_noise.clone().or_else(|| self.texture.map(|_| "--texture".into()));
        let no_sync = (!has_synchroniser(self.method)).then_some(method);
        let no_seed = no_hybrid.clone().filter(|_| self.method != Method::FuzzyPv);
        let flags = [
            ("texture", self.texture.is_some(), &no_hybrid),
            ("room-tone", self.room_tone, &no_hybrid),
            ("blur", self.blur.is_some(), &no_hybrid),
            ("sync", self.sync.is_some(), &no_sync),
            ("seed", self.seed.is_some(), &no_seed),
            ("stems", stems, &no_hybrid),
            ("gain", self.gain.is_some(), &no_hybrid),
            ("gain transients", self.gain.is_some_and(|gains| gains.transients_db != 0.0), &no_noise),
            ("routing", self.routing.is_some(), &no_hits),
            ("noise", self.noise.is_some(), &no_noise),
            ("stereo", self.stereo.is_some(), &no_hybrid),
            ("no-hold", self.no_hold, &no_hits),
            ("no-envelope", self.no_envelope, &no_hits),
            ("model", self.model.is_some(), &no_network),
            ("beam", self.beam.is_some(), &no_network),
            ("engine", self.engine.is_some(), &no_network),
            ("device", self.device.is_some(), &no_network),
        ];
        for (flag, given, unused_by) in flags {
            if let (true, Some(other)) = (given, unused_by) {
                bail!("{other} does not use --{flag}");
            }
        }
        let engine = match (self.engine, self.device.unwrap_or_default()) {
            (None | Some(EngineName::Kernel), Device::Cpu) => Engine::Kernel,
            (Some(EngineName::Kernel), _) => bail!("--engine kernel runs on the CPU only; use --engine candle"),
            (_, device) => dilato_candle::open_device(device).map(|_| Engine::Candle(device))?,
        };
        let mut options = Options::default();
        options.beam = self.beam.unwrap_or(options.beam);
        limits::check("--beam", options.beam, limits::BEAMS)?;
        limits::check("the number of threads", self.threads.unwrap_or(1), limits::THREADS)?;
        options.method = self.method;
        options.pitch_semitones = if let Some(Pitch::Constant(semitones)) = self.pitch { semitones } else { 0.0 };
        options.pitch_follow = self.pitch_follow.unwrap_or_default();
        options.keep_formants = self.formant;
        options.looped = self.looped;
        options.reversed = self.reverse;
        options.seed = self.seed.unwrap_or_default();
        options.room_tone = self.room_tone;
        options.routing = self.routing.unwrap_or_default();
        options.noise = noise;
        options.model = self.model.as_deref().map(load_model).transpose()?;
        options.engine = engine;
        options.stereo = self.stereo.unwrap_or_default();
        options.gains = self.gain.unwrap_or_default();
        options.stems = stems;
        options.hold_onsets = !self.no_hold;
        options.envelope = !self.no_envelope;
        options.synchroniser = self.sync.unwrap_or_default();
        Ok(options)
    }

    fn is_all_wash(&self) -> bool {
        self.blur.and_then(Time::plain_seconds).is_some_and(is_all_wash)
    }

    /// The flags that no key changes, each with its value; less those that these controls have no use for.
    #[cfg(feature = "play")]
    pub fn fixed(&self, controls: &dilato::Controls) -> Vec<dilato_job::Flag> {
        let has_noise = !is_all_wash(controls.blur_seconds);
        let has_hits = has_noise && !controls.texture;
        let valued = [
            ("fps", self.fps.map(|rate| rate.to_string())),
            ("track", self.track.map(|track| track.to_string())),
            ("seed", self.seed.map(|seed| seed.to_string())),
            ("routing", self.routing.filter(|_| has_hits).map(value_name)),
        ];
        let of_noise = [
            ("noise", self.noise.map(value_name)),
            ("model", self.model.as_ref().map(|path| path.display().to_string())),
            ("beam", self.beam.map(|beam| beam.to_string())),
            ("engine", self.engine.map(value_name)),
            ("device", self.device.map(value_name)),
        ];
        let switches = [("no-hold", self.no_hold && has_hits), ("no-envelope", self.no_envelope && has_hits)];
        let on = switches.into_iter().filter(|switch| switch.1).map(|switch| (switch.0, None));
        valued
            .into_iter()
            .chain(of_noise.into_iter().filter(|_| has_noise))
            .filter(|flag| flag.1.is_some())
            .chain(self.gain.and_then(|gains| dilato_job::gain_flag(gains, controls.blur_seconds)))
            .chain(on)
            .collect()
    }

    /// Refuses a factor beside a length, as clap would if an endless one were no exception.
    pub fn check_usage(&self) -> Result<(), clap::Error> {
        let message = "the argument '--factor <FACTOR>' cannot be used with '--duration <TIME>'";
        let conflicts = self.factor.is_some() && self.duration.is_some() && !self.times().is_endless();
        if conflicts { Err(clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, message)) } else { Ok(()) }
    }

    /// Whether a flag says how long the output is.
    pub fn is_timed(&self) -> bool {
        self.factor.is_some() || self.duration.is_some() || self.timemap.is_some() || self.ramp.is_some()
    }

    /// Whether there is anything to do. These others keep the length.
    pub fn has_timing(&self) -> bool {
        let is_shifted = self.pitch.is_some() || self.pitchmap.is_some();
        self.is_timed() || is_shifted || self.blur.is_some() || self.looped || self.reverse || self.room_tone
    }
}
