//! What stands in the picture's place while there is no sound.

use std::path::Path;

use egui::{Align, Button, Layout, Rect, RichText, Ui, UiBuilder, vec2};

use crate::action::Action;
use crate::chooser::Purpose;
use crate::{text, theme};

fn centred(
    ui: &mut Ui,
    area: Rect,
    title: &str,
    words: RichText,
    buttons: [(&str, Action); 2],
    actions: &mut Vec<Action>,
) {
    let rect = Rect::from_center_size(area.center(), vec2(area.width().min(440.0), 210.0));
    let mut ui = ui.new_child(UiBuilder::new().max_rect(rect).layout(Layout::top_down(Align::Center)));
    ui.label(RichText::new(title).size(24.0).strong());
    ui.add_space(4.0);
    ui.label(words);
    ui.add_space(10.0);
    for (index, (text, action)) in buttons.into_iter().enumerate() {
        let button = Button::new(text).min_size(vec2(190.0, 30.0));
        let button = if index == 0 { button.fill(theme::ACCENT) } else { button };
        actions.extend(ui.add(button).clicked().then_some(action));
    }
}

pub fn invite(ui: &mut Ui, area: Rect, is_plugin: bool, actions: &mut Vec<Action>) {
    let (title, words) = match is_plugin {
        true => (
            "No sound is coming in",
            "Play the track, and switch Slow on. Or open a file to play in place of the input.",
        ),
        false => ("Drop a sound here", "Any audio or video file will do. Play it, shape it by ear, and export it."),
    };
    let buttons = [("Open a file…", Action::Choose(Purpose::Open)), ("Try the demo sound", Action::OpenDemo)];
    centred(ui, area, title, RichText::new(words).weak(), buttons, actions);
}

/// The sound of a project, or of saved settings, could not be opened.
pub fn explain(ui: &mut Ui, area: Rect, path: &Path, cause: &str, is_plugin: bool, actions: &mut Vec<Action>) {
    let title = format!("{} cannot be played", text::file_name(path));
    let (outcome, other) = if is_plugin {
        ("The plug-in is silent until it has a sound.", "Use the input")
    } else {
        ("Its settings are kept.", "Start afresh")
    };
    let words = RichText::new(format!("{cause}\n{outcome}")).color(theme::ERROR);
    let buttons = [("Find the file…", Action::Choose(Purpose::Open)), (other, Action::CloseSound)];
    centred(ui, area, &title, words, buttons, actions);
}
