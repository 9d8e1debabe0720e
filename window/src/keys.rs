//! The keyboard's shortcuts.

use egui::{Context, Event, Key, Modifiers};

use crate::Settings;
use crate::action::Action;
use crate::chooser::Purpose;
use dilato_recipe::settings::curve::{Kind, rounded};

/// For the window's list of them.
pub const HELP: [(&str, &str); 17] = [
    ("Space", "Play or stop"),
    ("B", "Hear the original, or the slow sound again"),
    ("Left, Right, Home", "Move the playhead"),
    (",  .", "Go to the hit before or after"),
    ("Up, Down", "Slower or faster"),
    ("I, O, X", "Start the region here, end it here, or clear it"),
    ("S, P", "Add a point here to the speed or the pitch curve"),
    ("F, T, R, L", "Freeze, texture, reverse, loop"),
    ("+  -  0", "Zoom in, out, or to the region"),
    ("Tab, Enter", "Go to the next control or point, and press it"),
    ("Arrows, Delete", "Move or remove the chosen point"),
    ("Esc", "Leave a control, and dismiss messages"),
    ("Ctrl+Z, Ctrl+Shift+Z", "Undo, redo"),
    ("Ctrl+O", "Open a sound or settings"),
    ("Ctrl+S, Ctrl+Shift+S", "Save the settings, or save them as another file"),
    ("Ctrl+E", "Export"),
    ("Ctrl+C", "Copy the command that gives the export"),
];

const FACTOR_STEPS_AN_OCTAVE: f64 = 4.0;
const SKIPPED_SHARE: f64 = 0.05;

/// Call this before any control is shown, and not while text is typed.
pub fn read(context: &Context, settings: &mut Settings, factors: [f64; 2], is_plugin: bool, actions: &mut Vec<Action>) {
    // A control that has the focus uses the arrows itself.
    let is_free = context.memory(|memory| memory.focused().is_none());
    context.input_mut(|input| {
        let command = Modifiers::COMMAND;
        let mut shortcuts = vec![
            (command | Modifiers::SHIFT, Key::Z, Action::Redo),
            (command, Key::Y, Action::Redo),
            (command, Key::Z, Action::Undo),
            (command, Key::O, Action::Choose(Purpose::Open)),
            (command | Modifiers::SHIFT, Key::S, Action::Choose(Purpose::SaveSettings)),
            (command, Key::S, Action::Save(None)),
            (command, Key::E, Action::ShowExport),
            (Modifiers::NONE, Key::Home, Action::Restart),
        ];
        shortcuts.extend((!is_plugin).then_some((Modifiers::NONE, Key::Space, Action::PlayOrStop)));
        actions.extend(input.events.contains(&Event::Copy).then_some(Action::CopyCommand));
        if input.key_pressed(Key::Escape) {
            actions.push(Action::Dismiss);
        }
        if is_free {
            shortcuts.push((Modifiers::NONE, Key::ArrowLeft, Action::Skip(-SKIPPED_SHARE)));
            shortcuts.push((Modifiers::NONE, Key::ArrowRight, Action::Skip(SKIPPED_SHARE)));
            let [up, down] =
                [Key::ArrowUp, Key::ArrowDown].map(|key| input.count_and_consume_key(Modifiers::NONE, key));
            if up != down {
                let step = (settings.slowest().log2() * FACTOR_STEPS_AN_OCTAVE).round() + up as f64 - down as f64;
                settings.set_slowest(rounded((step / FACTOR_STEPS_AN_OCTAVE).exp2(), 2).clamp(factors[0], factors[1]));
            }
        }
        let pressed = shortcuts.into_iter().filter(|&(modifiers, key, _)| input.consume_key(modifiers, key));
        actions.extend(pressed.map(|shortcut| shortcut.2));

        // Characters, unlike keys, are the same in every keyboard layout and every plug-in host.
        for event in input.events.iter().filter(|_| !input.modifiers.command) {
            if let Event::Text(text) = event {
                actions.extend(typed(&text.to_lowercase(), settings));
            }
        }
    });
}

fn typed(character: &str, settings: &mut Settings) -> Option<Action> {
    match character {
        "b" => settings.slow ^= true,
        "t" => settings.texture ^= true,
        "r" => settings.reverse ^= true,
        "l" => settings.looped ^= true,
        "x" => settings.region = None,
        _ => {}
    }
    Some(match character {
        "f" => Action::Freeze,
        "," => Action::PreviousHit,
        "." => Action::NextHit,
        "i" => Action::MarkStart,
        "o" => Action::MarkEnd,
        "s" => Action::AddPoint(Kind::Speed),
        "p" => Action::AddPoint(Kind::Pitch),
        "+" | "=" => Action::Zoom(2.0),
        "-" => Action::Zoom(0.5),
        "0" => Action::ZoomToRegion,
        _ => return None,
    })
}
