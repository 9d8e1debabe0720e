//! The codecs, the frame rate and the colours of a video that is written.

use anyhow::{Result, ensure};
use dilato_audio::ffmpeg::probe::Stream;
use dilato_audio::{SampleFormat, Spec, VideoFormat};
use dilato_time::timecode::FrameRate;

/// Sources whose every frame stands alone were made for editing, and stay that way.
const INTRA_CODECS: [&str; 4] = ["prores", "dnxhd", "cfhd", "v210"];
/// The rates that editors work at, before any 1000/1001.
const USUAL_RATES: [u32; 8] = [24, 25, 30, 48, 50, 60, 100, 120];
/// Footage at this rate or more was shot to be slowed.
const FAST_RATE: u32 = 96;

/// The rate of the pictures that the filters start from. Each field of an interlaced one becomes a frame.
pub fn source_rate(video: &Stream) -> Option<FrameRate> {
    let rate = video.frame_rate?;
    FrameRate::new(u64::from(rate.numerator) * if video.is_interlaced() { 2 } else { 1 }, rate.denominator.into())
}

/// The source's rate, so that no frame is lost where the map is at 1x. If fast footage is slowed by one whole `factor`
/// throughout, the lowest usual rate that still shows each frame equally long.
pub fn output_rate(source: FrameRate, factor: Option<f64>) -> FrameRate {
    let nominal = source.hz().round() as u32;
    let divisors = USUAL_RATES.into_iter().filter(|&usual| nominal.is_multiple_of(usual)).map(|usual| nominal / usual);
    let factor = factor.filter(|_| nominal >= FAST_RATE);
    let divisor = divisors.into_iter().find(|&divisor| factor.is_some_and(|factor| factor % f64::from(divisor) == 0.0));
    let divided = |divisor: u32| FrameRate::new(source.numerator.into(), u64::from(source.denominator * divisor));
    divisor.and_then(divided).unwrap_or(source)
}

fn is_rgb(video: &Stream) -> bool {
    ["rgb", "bgr", "gbr", "pal"].iter().any(|mark| video.pix_fmt.contains(mark))
}

/// How the picture is stored.
pub struct Encoding {
    /// They fit the picture to the codec, and state its colours, whether its frames or only its container knew them.
    pub filters: Vec<String>,
    codec: String,
}

impl Encoding {
    /// `encoders` is ffmpeg's list of them.
    pub fn new(video: &Stream, format: VideoFormat, encoders: &str) -> Self {
        let is = |marks: &[&str]| marks.iter().any(|mark| video.pix_fmt.contains(mark));
        let (has_alpha, has_x264) =
            (is(&["yuva", "rgba", "bgra", "argb", "abgr", "gbrap"]), encoders.contains(" libx264 "));
        let is_deep = is(&["10le", "10be", "12le", "12be", "14le", "14be", "16le", "16be", "48le", "48be"]);
        let is_master =
            INTRA_CODECS.contains(&video.codec_name.as_str()) || is_deep && is(&["422", "444", "gbr", "rgb"]);
        let (range, matrix) = if is_rgb(video) { ("tv", "bt709") } else { (&*video.color_range, &*video.color_space) };
        let mut filters =
            Vec::from_iter(is_rgb(video).then(|| "scale=out_color_matrix=bt709:out_range=tv".to_string()));
        let codec = if format != VideoFormat::Mp4 && (has_alpha || is_master || !has_x264) {
            format!(
                "-c:v prores_ks -profile:v {}",
                if has_alpha || is_rgb(video) || is(&["444"]) { "4444" } else { "hq" }
            )
        } else {
            // Browsers and phones play only 4:2:0, which needs an even size, and 10 bits only as HDR.
            let is_hdr = ["smpte2084", "arib-std-b67"].contains(&video.color_transfer.as_str());
            let keeps_depth = has_x264 && is_deep && (is_hdr || format != VideoFormat::Mp4);
            // A conversion would else narrow the range.
            filters.extend((range == "pc").then(|| "scale=out_range=pc".into()));
            // Padding in 4:2:0 would first cut an odd size down.
            let depth = if keeps_depth { "10le" } else { "" };
            if video.width % 2 == 1 || video.height % 2 == 1 {
                filters.push(format!("format=yuv444p{depth},pad=ceil(iw/2)*2:ceil(ih/2)*2"));
                filters.extend((range == "pc").then(|| "scale=in_range=pc:out_range=pc".into()));
            }
            filters.push(format!("format=yuv420p{depth}"));
            if has_x264 { "-c:v libx264 -preset fast -crf 12" } else { "-c:v mpeg4 -q:v 1" }.into()
        };
        let colours = [
            ("range", range),
            ("colorspace", matrix),
            ("color_trc", &video.color_transfer),
            ("color_primaries", &video.color_primaries),
        ];
        // The values come from the file, and must not be able to say anything else to ffmpeg.
        let is_known = |value: &str| {
            !["", "unknown", "reserved"].contains(&value)
                && value.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
        };
        let known = colours.into_iter().filter(|tag| is_known(tag.1)).map(|(name, value)| format!("{name}={value}"));
        let known = Vec::from_iter(known).join(":");
        filters.extend((!known.is_empty()).then(|| format!("setparams={known}")));
        Self { filters, codec }
    }

    /// A key frame twice a second lets an editor scrub.
    pub fn arguments(&self, rate: FrameRate) -> String {
        format!("{} -r {rate} -g {}", self.codec, (rate.hz() / 2.0).ceil())
    }
}

/// ffmpeg's arguments for the sound.
pub fn of_sound(spec: &Spec, format: VideoFormat) -> Result<String> {
    const AAC_KILOBITS_A_CHANNEL: usize = 192;
    if format == VideoFormat::Mp4 {
        ensure!(
            spec.channels <= 8 && spec.rate <= 96_000,
            "the AAC of an MP4 file holds up to 8 channels at 96 kHz; write a .mov"
        );
        return Ok(format!("-c:a aac -b:a {}k", AAC_KILOBITS_A_CHANNEL * spec.channels));
    }
    Ok(match spec.format {
        SampleFormat::Integer(bits) => format!("-c:a pcm_s{}le", bits.max(16)),
        SampleFormat::Float32 | SampleFormat::Float64 => "-c:a pcm_f32le".into(),
    })
}
