//! From the package's keywords to the library's timing and options.

use dilato::{
    Device, Engine, MapPoint, Method, Model, Noise, Options, PitchCurve, Routing, Stereo, Synchroniser, Timing,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// As the command's, which keeps every frame count exact.
const MAX_SECONDS: f64 = 1e9;
const ENDLESS_FACTOR: f64 = 8.0;

/// The fields of `_settings.Settings`.
#[derive(FromPyObject)]
pub struct Settings {
    factor: Option<f64>,
    duration: Option<f64>,
    /// Each with whether it is an anchor.
    anchors: Option<Vec<(f64, f64, bool)>>,
    smooth: bool,
    ramp: Option<Vec<[f64; 2]>>,
    freeze: Option<f64>,
    pitch: f64,
    pitch_glide: Option<Vec<[f64; 2]>>,
    pitch_map: Option<Vec<[f64; 2]>>,
    pitch_follow: f64,
    formant: bool,
    texture: Option<f64>,
    room_tone: bool,
    blur: f64,
    looped: bool,
    reverse: bool,
    method: String,
    sync: String,
    routing: String,
    noise: String,
    stereo: String,
    engine: String,
    device: String,
    gains: [f32; 3],
    model: Option<(String, Vec<u8>)>,
    beam: usize,
    hold: bool,
    envelope: bool,
    seed: u64,
    threads: usize,
}

pub fn value_error(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// `names` has a name for each of `values`.
fn choose<T: Copy>(keyword: &str, given: &str, names: &str, values: &[T]) -> PyResult<T> {
    let found = names.split(", ").zip(values).find(|(name, _)| *name == given.replace('_', "-"));
    found
        .map(|(_, value)| *value)
        .ok_or_else(|| value_error(format!("{keyword} is '{given}', but must be one of {names}")))
}

fn to_frames(keyword: &str, seconds: f64, rate: u32) -> PyResult<u64> {
    if !(0.0..=MAX_SECONDS).contains(&seconds) {
        return Err(value_error(format!("{keyword} has the time {seconds}, but times are from 0 to {MAX_SECONDS} s")));
    }
    Ok((seconds * f64::from(rate)).round() as u64)
}

/// What `make` gives for pairs of a time and a value.
fn curve<T>(
    keyword: &str,
    points: &[[f64; 2]],
    rate: u32,
    make: impl Fn(&[(u64, f64)]) -> Result<T, dilato::SetupError>,
) -> PyResult<T> {
    let point = |[time, value]: &[f64; 2]| Ok((to_frames(keyword, *time, rate)?, *value));
    make(&points.iter().map(point).collect::<PyResult<Vec<_>>>()?)
        .map_err(|error| value_error(format!("{keyword}: {error}")))
}

impl Settings {
    pub fn options(&self, rate: u32, stems: bool) -> PyResult<Options> {
        use Method::*;
        use Synchroniser::*;
        let mut options = Options::default();
        options.method = choose(
            "method",
            &self.method,
            "hybrid, ola, wsola, wsola-transients, pv, pv-ipl, fuzzy-pv, hp, sola, saola, paola, vsola, sasola, \
             subband-wsola, subband-vsola",
            &[
                Hybrid,
                Ola,
                Wsola,
                WsolaTransients,
                Pv,
                PvIpl,
                FuzzyPv,
                Hp,
                Sola,
                Saola,
                Paola,
                Vsola,
                Sasola,
                SubbandWsola,
                SubbandVsola,
            ],
        )?;
        options.synchroniser = choose(
            "sync",
            &self.sync,
            "normalised, unbiased, simplified, amdf, msd, em-tsm, mem-tsm, gls-tsm, peak",
            &[Normalised, Unbiased, Simplified, Amdf, Msd, EmTsm, MemTsm, GlsTsm, Peak],
        )?;
        options.routing = choose("routing", &self.routing, "adaptive, paper", &[Routing::Adaptive, Routing::Paper])?;
        options.noise =
            choose("noise", &self.noise, "wavenet, white, morph", &[Noise::Wavenet, Noise::White, Noise::Morph])?;
        options.stereo = choose("stereo", &self.stereo, "linked, independent", &[Stereo::Linked, Stereo::Independent])?;
        let device = choose("device", &self.device, "cpu, cuda, metal", &[Device::Cpu, Device::Cuda, Device::Metal])?;
        let kernel = if device == Device::Cpu { Engine::Kernel } else { Engine::Candle(device) };
        options.engine = choose("engine", &self.engine, "kernel, candle", &[kernel, Engine::Candle(device)])?;
        let load = |(name, bytes): &(String, Vec<u8>)| {
            Model::from_bytes(bytes).map_err(|error| value_error(format!("{name}: {error}")))
        };
        options.model = self.model.as_ref().map(load).transpose()?;
        [options.gains.sines_db, options.gains.transients_db, options.gains.noise_db] = self.gains;
        (options.pitch_semitones, options.keep_formants, options.texture) = (self.pitch, self.formant, self.texture);
        (options.looped, options.seed, options.beam, options.stems) = (self.looped, self.seed, self.beam, stems);
        (options.hold_onsets, options.envelope) = (self.hold, self.envelope);
        options.pitch_follow = self.pitch_follow;
        options.pitch_curve = match (&self.pitch_glide, &self.pitch_map) {
            (Some(points), _) => Some(curve("pitch", points, rate, PitchCurve::glide)?),
            (_, Some(points)) => Some(curve("pitch_map", points, rate, PitchCurve::steps)?),
            _ => None,
        };
        options.room_tone = self.room_tone;
        options.blur_seconds = self.blur;
        options.reversed = self.reverse;
        // A pool of its own, because the global one has no threads in a forked process.
        options.threads = Some(self.threads);
        Ok(options)
    }

    /// `length` is the input's, unless it is a stream.
    pub fn timing(&self, rate: u32, length: Option<u64>) -> PyResult<Timing> {
        let frames = |keyword: &str, seconds: f64| to_frames(keyword, seconds, rate);
        let is_endless = self.duration == Some(f64::INFINITY);
        let duration = self.duration.filter(|_| !is_endless).map(|seconds| frames("duration", seconds)).transpose()?;
        if let Some(moment) = self.freeze.map(|seconds| frames("freeze", seconds)).transpose()? {
            if length.is_some_and(|length| moment > length) {
                return Err(value_error("freeze is past the end of the sound"));
            }
            return Timing::freeze(moment, duration.unwrap_or(1 << 50)).map_err(value_error);
        }
        if is_endless {
            return Timing::endless(self.factor.unwrap_or(ENDLESS_FACTOR)).map_err(value_error);
        }
        if let Some(frames) = duration.filter(|_| self.room_tone) {
            return Timing::lasting(frames).map_err(value_error);
        }
        let uniform = Timing::factor(self.factor.unwrap_or(1.0)).map_err(value_error)?;
        let has_end = duration.is_some() || (self.anchors.is_some() && self.factor.is_some());
        let unknown =
            || value_error("a stream's length is not known, so it takes no duration, and no factor beside anchors");
        let end = has_end.then(|| {
            length.map(|length| (length, duration.unwrap_or(uniform.output_frames(length)))).ok_or_else(unknown)
        });
        let end = end.transpose()?;
        if let Some(anchors) = &self.anchors {
            let point = |&(source, target, is_anchor): &(f64, f64, bool)| {
                Ok(MapPoint::new(frames("anchors", source)?, frames("anchors", target)?, is_anchor))
            };
            let mut points = anchors.iter().map(point).collect::<PyResult<Vec<_>>>()?;
            points.retain(|point| end.is_none_or(|end| point.input < end.0));
            points.extend(end.map(|(input, output)| MapPoint::new(input, output, true)));
            let timing = Timing::from_points(&points).map_err(|error| value_error(format!("anchors: {error}")))?;
            return Ok(if self.smooth { timing.smoothed() } else { timing });
        }
        let timing = self.ramp.as_ref().map_or(Ok(uniform), |ramp| curve("ramp", ramp, rate, Timing::ramp))?;
        end.map_or(Ok(timing.clone()), |(input, output)| timing.fit(input, output)).map_err(value_error)
    }
}
