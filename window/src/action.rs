//! What a button or a key asks the window to do, beyond changing a setting.

use std::path::PathBuf;

use crate::chooser::Purpose;
use crate::settings::curve::Kind;

pub enum Action {
    Choose(Purpose),
    /// A sound, or settings.
    Open(PathBuf),
    OpenDemo,
    CloseSound,
    CancelLoading,
    SaveSettings(PathBuf),
    ShowExport,
    CopyCommand,
    /// Its place in the list.
    Preset(usize),
    Undo,
    Redo,
    PlayOrStop,
    Freeze,
    Seek(u64),
    /// By a share of what is in view.
    Skip(f64),
    Restart,
    PreviousHit,
    NextHit,
    /// The region starts or ends at the playhead.
    MarkStart,
    MarkEnd,
    AddPoint(Kind),
    /// By this ratio of the scale.
    Zoom(f64),
    ZoomToRegion,
    Dismiss,
}
