//! Fits a sound's channels to the speakers that there are.

/// Mono goes to the first two speakers. Channels that have no speaker are shared by all.
pub fn speaker_feed(frame: &[f32], speaker: usize, speakers: usize) -> f32 {
    let direct = frame.get(if frame.len() == 1 && speaker == 1 { 0 } else { speaker }).copied().unwrap_or(0.0);
    direct + frame.iter().skip(speakers).sum::<f32>() / (speakers as f32).sqrt()
}
