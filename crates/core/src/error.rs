//! The library's errors.

/// Less than this has no texture to go on with.
pub(crate) const MIN_TEXTURE_SOURCE_SECONDS: f64 = 0.25;

/// Why a model file could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The file ends early.
    #[error("the file is truncated")]
    Truncated,
    /// The file is something else.
    #[error("{0}")]
    Foreign(String),
    /// A later release wrote the file.
    #[error("format version {found} is newer than this dilato reads ({supported}); upgrade dilato")]
    Newer {
        /// The file's version.
        found: u32,
        /// The latest version that this release reads.
        supported: u32,
    },
    /// The file contradicts itself.
    #[error("the file is damaged: {0}")]
    Damaged(String),
    /// The network is past the size limits.
    #[error("{0}")]
    Unsupported(String),
}

/// Why a stretcher or a timing could not be set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// A number lies outside its limits.
    #[error("{what} {detail}")]
    #[non_exhaustive]
    OutOfRange {
        /// The setting's name.
        what: &'static str,
        /// Its value and its limits, in words.
        detail: String,
    },
    /// An anchor or a ramp point does not come after the one before it, or is too far from it.
    #[error("point {} {cause}", index + 1)]
    #[non_exhaustive]
    Point {
        /// Its place in the list, from zero.
        index: usize,
        /// What is wrong with it, in words.
        cause: String,
    },
    /// The settings do not go together.
    #[error("{0}")]
    Conflict(String),
    /// The threads or the device could not be had.
    #[error("{0}")]
    Unavailable(String),
}

/// Why a stretch stopped.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProcessError {
    /// An interleaved block ends in the middle of a frame.
    #[error("the block does not hold a whole number of frames")]
    PartialFrame,
    /// A sample is NaN, infinite or beyond ±10¹². Nothing of its block was taken.
    #[error("frame {frame} holds a sample that is NaN, infinite or absurdly large")]
    #[non_exhaustive]
    NotFinite {
        /// Counted from the start of the stream.
        frame: u64,
    },
    /// More input came after `finish`.
    #[error("the input has already been finished")]
    Finished,
    /// Stems were pulled from a stretcher that does not keep them.
    #[error("stems were not asked for in the options")]
    NoStems,
    /// The input is too short to have a texture.
    #[error("too short for a texture, which needs at least {} s of sound", MIN_TEXTURE_SOURCE_SECONDS)]
    TooShort,
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// candle could not run the network.
    #[error("{0}")]
    Engine(String),
    /// The storage for a reversed stretch could not be written or read.
    #[error("cannot store the sound that is to be reversed: {0}")]
    Storage(String),
    /// A [`Source`](crate::Source) could not be read.
    #[error("cannot read the sound: {0}")]
    Source(String),
    /// A thread that renders live sound panicked, which is a fault in dilato.
    #[error("an internal fault: {0}")]
    Internal(String),
}

/// Any error of [`stretch`](crate::stretch).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// See [`SetupError`].
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// See [`ProcessError`].
    #[error(transparent)]
    Process(#[from] ProcessError),
    /// See [`ModelError`].
    #[error(transparent)]
    Model(#[from] ModelError),
}
