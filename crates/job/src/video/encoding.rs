//! The codecs, the frame rate and the colours of a video that is written.

use anyhow::{Result, ensure};
use dilato_audio::ffmpeg::probe::Stream;
use dilato_audio::timecode::FrameRate;
use dilato_audio::{SampleFormat, Spec, VideoFormat};

/// Sources whose every frame stands alone were made for editing, and stay that way.
const INTRA_CODECS: [&str; 4] = ["prores", "dnxhd", "cfhd", "v210"];
/// The rates that editors work at, before any 1000/1001.
const USUAL_RATES: [u32; 8] = [24, 25, 30, 48, 50, 60, 100, 120];
/// Footage at this rate or more was shot to be slowed.
const FAST_RATE: u32 = 96;

/// The rate of the pictures that the filters start from. Each field of an interlaced one becomes a frame.
pub fn source_rate(video: &Stream) -> Option<FrameRate> {
    let rate = video.frame_rate()?;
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

/// Filters that state the picture's colours, whether its frames or only its container knew them.
pub fn colour_filters(video: &Stream) -> Vec<String> {
    let (range, matrix) = if is_rgb(video) { ("tv", "bt709") } else { (&*video.color_range, &*video.color_space) };
    let all = [
        ("range", range),
        ("colorspace", matrix),
        ("color_trc", &video.color_transfer),
        ("color_primaries", &video.color_primaries),
    ];
    // The values come from the file, and must not be able to say anything else to ffmpeg.
    let is_known = |value: &str| {
        !["", "unknown", "reserved"].contains(&value) && value.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    };
    let known =
        Vec::from_iter(all.into_iter().filter(|tag| is_known(tag.1)).map(|(name, value)| format!("{name}={value}")));
    let converted = is_rgb(video).then(|| "scale=out_color_matrix=bt709:out_range=tv".into());
    converted.into_iter().chain((!known.is_empty()).then(|| format!("setparams={}", known.join(":")))).collect()
}

/// ffmpeg's arguments for the picture. `encoders` is its list of them.
pub fn of_picture(video: &Stream, format: VideoFormat, rate: FrameRate, encoders: &str) -> String {
    let has_alpha = ["yuva", "rgba", "bgra", "argb", "abgr", "gbrap"].iter().any(|mark| video.pix_fmt.contains(mark));
    let has_x264 = encoders.contains(" libx264 ");
    if format != VideoFormat::Mp4 && (has_alpha || !has_x264 || INTRA_CODECS.contains(&video.codec_name.as_str())) {
        let is_full = has_alpha || is_rgb(video) || video.pix_fmt.contains("444");
        return format!("-c:v prores_ks -profile:v {}", if is_full { "4444" } else { "hq" });
    }
    if !has_x264 {
        return "-c:v mpeg4 -q:v 1".into();
    }
    // H.264 can halve the colours' resolution only in a picture of even size.
    let is_odd = video.width % 2 == 1 || video.height % 2 == 1;
    let pixels = if is_odd {
        "-pix_fmt yuv444p"
    } else if is_rgb(video) {
        "-pix_fmt yuv420p"
    } else {
        ""
    };
    // A key frame twice a second lets an editor scrub.
    format!("-c:v libx264 -preset fast -crf 12 -g {} {pixels}", (rate.hz() / 2.0).ceil())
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
