//! What a button or a key asks the window to do, beyond changing a setting.

use std::path::PathBuf;

use crate::chooser::Purpose;
use dilato_recipe::settings::curve::Kind;

#[derive(Clone)]
pub enum Action {
    Choose(Purpose),
    /// A sound, or settings.
    Open(PathBuf),
    OpenDemo,
    /// The work that a window left unsaved.
    BringBack,
    DiscardLeftWork,
    CloseSound,
    CloseWindow,
    /// One of those that leave the present work, once the user has agreed to that.
    Anyway(Box<Action>),
    CancelLoading,
    /// To the settings' own file. The action follows if that succeeds.
    Save(Option<Box<Action>>),
    /// With whether the user has agreed to replace this file.
    SaveAs(PathBuf, bool),
    ShowExport,
    StartExport,
    EndSolo,
    StopExport,
    CloseAfterExport,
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
