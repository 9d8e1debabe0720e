//! The units of the numbers in a map.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Frames,
    Samples,
    Pictures,
    Seconds,
    Milliseconds,
    Semitones,
    Cents,
    Octaves,
    /// Of the new frequency to the old.
    Ratio,
    /// One that is refused, so that its numbers are not taken for samples or semitones.
    Other(&'static str),
}

const OTHERS: &str =
    "min mins minute minutes hours beat beats bar bars ticks us µs μs microseconds ns hz hertz percent";

impl Unit {
    pub fn of_word(word: &str) -> Option<Self> {
        Some(match word.trim_matches(['(', ')', '[', ']', '.']).to_lowercase().as_str() {
            "frame" | "frames" => Self::Frames,
            "sample" | "samples" | "smp" => Self::Samples,
            "f" | "picture" | "pictures" => Self::Pictures,
            "s" | "sec" | "secs" | "second" | "seconds" => Self::Seconds,
            "ms" | "msec" | "millis" | "millisecond" | "milliseconds" => Self::Milliseconds,
            "st" | "semi" | "semitone" | "semitones" => Self::Semitones,
            "ct" | "cent" | "cents" => Self::Cents,
            "oct" | "octave" | "octaves" => Self::Octaves,
            "ratio" | "ratios" | "multiplier" => Self::Ratio,
            word => Self::Other(OTHERS.split(' ').find(|&other| other == word)?),
        })
    }

    pub fn is_of_pitch(self) -> bool {
        matches!(
            self,
            Self::Semitones | Self::Cents | Self::Octaves | Self::Ratio | Self::Other("hz" | "hertz" | "percent")
        )
    }
}
