//! One control: its name, a slider, a number that can be typed or dragged, and a reset.

use std::ops::RangeInclusive;

use egui::{Align, Button, DragValue, Layout, Response, Role, Slider, SliderClamping, Ui, WidgetInfo, vec2};

use crate::text;
use dilato_recipe::settings::curve::rounded;

const NAME_WIDTH: f32 = 74.0;
const NUMBER_WIDTH: f32 = 72.0;
const RESET_WIDTH: f32 = 20.0;
/// The height of the panel from which the main sliders fit on lines of their own.
const ROOMY_HEIGHT: f32 = 540.0;

pub struct Row<'a> {
    pub name: &'a str,
    pub help: &'a str,
    /// What the slider covers, and what can be typed.
    pub travel: RangeInclusive<f64>,
    pub limits: RangeInclusive<f64>,
    pub is_logarithmic: bool,
    /// Whether its slider gets a line of its own, where there is room.
    pub is_main: bool,
    /// A dragged value is rounded to so many.
    pub decimals: i32,
    pub default: f64,
    pub format: fn(f64) -> String,
    pub parse: fn(&str) -> Option<f64>,
}

impl<'a> Row<'a> {
    /// A linear one, whose default is zero.
    pub fn new(name: &'a str, help: &'a str, limits: RangeInclusive<f64>, format: fn(f64) -> String) -> Self {
        let travel = limits.clone();
        Self {
            name,
            help,
            travel,
            limits,
            is_logarithmic: false,
            is_main: true,
            decimals: 2,
            default: 0.0,
            format,
            parse: text::parse_number,
        }
    }

    /// Gives the new value, if the user has changed it.
    pub fn show(&self, ui: &mut Ui, value: f64) -> Option<f64> {
        self.show_with(ui, value, |_| {})
    }

    /// `buttons` go between the name and the slider.
    pub fn show_with(&self, ui: &mut Ui, value: f64, buttons: impl FnOnce(&mut Ui)) -> Option<f64> {
        let is_roomy = ui.clip_rect().height() >= ROOMY_HEIGHT && self.is_main;
        let first_line = |ui: &mut Ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            let name = name(ui, self.name).on_hover_text(self.help);
            buttons(ui);
            let room = ui.available_width() - NUMBER_WIDTH - RESET_WIDTH - 10.0;
            let slid = if is_roomy {
                ui.allocate_space(vec2(room, 0.0));
                None
            } else {
                self.slider(ui, value, room, &name)
            };
            let typed = self.number(ui, value);
            let is_reset = reset(ui, self.name, value != self.default, &(self.format)(self.default));
            (slid.or(typed).or(is_reset.then_some(self.default)), name)
        };
        let lines = |ui: &mut Ui| {
            ui.spacing_mut().item_spacing.y = if is_roomy { 0.0 } else { ui.spacing().item_spacing.y };
            let (new, name) = ui.horizontal(first_line).inner;
            is_roomy.then(|| self.slider(ui, value, ui.available_width() - 2.0, &name)).flatten().or(new)
        };
        let new = ui.push_id(self.name, lines).inner;
        new.map(|new| new.clamp(*self.limits.start(), *self.limits.end())).filter(|&new| new != value)
    }

    fn slider(&self, ui: &mut Ui, mut value: f64, width: f32, name: &Response) -> Option<f64> {
        ui.spacing_mut().slider_width = width;
        let slider = Slider::new(&mut value, self.travel.clone())
            .logarithmic(self.is_logarithmic)
            .smallest_positive(0.01)
            .clamping(SliderClamping::Edits)
            .show_value(false);
        let slider = ui.add(slider).labelled_by(name.id).on_hover_text(self.help);
        // Rounding would undo the small steps of the arrows.
        let decimals = if slider.has_focus() && !slider.dragged() { 4 } else { self.decimals };
        slider.changed().then(|| rounded(value, decimals))
    }

    fn number(&self, ui: &mut Ui, value: f64) -> Option<f64> {
        const POINTS_OF_TRAVEL: f64 = 400.0;
        let span = if self.is_logarithmic { 4.0 * value.max(0.1) } else { self.travel.end() - self.travel.start() };
        let mut new = value;
        let number = DragValue::new(&mut new)
            .speed(span / POINTS_OF_TRAVEL)
            .custom_formatter(|value, _| (self.format)(value))
            // Text that was left as it was shown must not round the value.
            .custom_parser(|text| if text == (self.format)(value) { Some(value) } else { (self.parse)(text) })
            .update_while_editing(false);
        let number = ui.add_sized(vec2(NUMBER_WIDTH, ui.spacing().interact_size.y), number);
        let number = number.accessible_name(format!("{} value", self.name)).on_hover_text("Click to type, or drag.");
        (new != value).then(|| if number.dragged() { rounded(new, self.decimals) } else { new })
    }
}

fn name(ui: &mut Ui, text: &str) -> Response {
    let size = vec2(NAME_WIDTH, ui.spacing().interact_size.y);
    let cell = |ui: &mut Ui| {
        ui.set_min_size(size);
        ui.label(text)
    };
    ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), cell).inner
}

fn reset(ui: &mut Ui, name: &str, is_changed: bool, default: &str) -> bool {
    ui.spacing_mut().button_padding.x = 2.0;
    let button = Button::new("↺").frame_when_inactive(false).min_size(vec2(RESET_WIDTH, 0.0));
    let button = ui.add_enabled(is_changed, button).on_hover_text(format!("Reset to {default}"));
    button.widget_info(|| WidgetInfo::labeled(Role::Button, is_changed, format!("Reset {name}")));
    button.clicked()
}

/// A button that stays lit. Says whether it was pressed.
pub fn switch(ui: &mut Ui, name: &str, help: &str, is_on: bool) -> bool {
    ui.add(Button::new(name).selected(is_on)).on_hover_text(help).clicked()
}
