//! The controls that shape the sound.

use std::ops::RangeInclusive;

use dilato_core::Source;
use egui::{Button, RichText, Ui, vec2};

use super::row::{Row, switch};
use crate::action::Action;
use crate::{Settings, text, theme};
use dilato_recipe::knob::{Knob, Panel, Unit, knob_of, knobs};
use dilato_recipe::settings::curve::{Kind, rounded};
use dilato_recipe::settings::{FREEZE_SECONDS, LEVELS_DB};

/// Larger factors can be typed.
const MAX_SLID_FACTOR: f64 = 1000.0;
const SLID_FREEZE_SECONDS: RangeInclusive<f64> = 1.0..=3600.0;
const PARTS: [&str; 3] = ["sines", "transients", "noise"];

pub struct Controls<'a> {
    pub settings: &'a mut Settings,
    pub sound: Option<&'a dyn Source>,
    /// Whether a host keeps each control within the travel of its slider.
    pub is_hosted: bool,
    /// Whether the sound is a plug-in's input.
    pub is_live: bool,
    pub actions: &'a mut Vec<Action>,
}

/// A slider that shows and reads its numbers as their unit asks.
fn row(knob: &Knob, limits: &RangeInclusive<f64>) -> Row<'static> {
    let plain = |format| Row {
        travel: knob.shown_range(&knob.travel),
        default: knob.shown_value(knob.default()),
        ..Row::new(knob.label, knob.tip, knob.shown_range(limits), format)
    };
    match knob.unit {
        Unit::Factor => Row { is_logarithmic: true, ..plain(text::factor) },
        Unit::Semitones => Row { decimals: 0, ..plain(text::semitones) },
        Unit::Percent | Unit::Switch => Row { decimals: 0, ..plain(|value| format!("{} %", rounded(value, 1))) },
        Unit::Seconds => Row {
            is_logarithmic: true,
            parse: |typed| text::parse_time(typed).or(typed.trim().eq_ignore_ascii_case("off").then_some(0.0)),
            ..plain(|seconds| if seconds == 0.0 { "off".into() } else { text::time(seconds, 2) })
        },
        Unit::Decibels => Row {
            decimals: 1,
            is_main: false,
            ..plain(|level| match rounded(level, 1) {
                level if level <= *LEVELS_DB.start() => "muted".into(),
                0.0 => "0 dB".into(),
                level => format!("{level:+} dB"),
            })
        },
    }
}

fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(6.0);
    ui.label(RichText::new(text.to_uppercase()).small().color(theme::FAINT).extra_letter_spacing(1.0));
}

impl Controls<'_> {
    pub fn show(&mut self, ui: &mut Ui) {
        heading(ui, "Time");
        self.time(ui);
        heading(ui, "Pitch");
        self.sliders(ui, Panel::Pitch);
        ui.horizontal(|ui| {
            self.switches(ui, Panel::Pitch);
            self.clear_curve(ui, Kind::Pitch, "Remove the pitch curve.");
        });
        heading(ui, "Character");
        self.sliders(ui, Panel::Character);
        ui.horizontal(|ui| {
            self.switches(ui, Panel::Character);
            if self.settings.texture && !self.settings.has_texture() {
                ui.small("The blur takes its place.");
            }
        });
        heading(ui, "Parts");
        (0..PARTS.len()).for_each(|index| self.part(ui, index));
        if self.is_live {
            self.sliders(ui, Panel::Input);
        }
    }

    fn limits(&self, knob: &Knob) -> RangeInclusive<f64> {
        knob.limits_for(self.is_hosted).clone()
    }

    fn sliders(&mut self, ui: &mut Ui, panel: Panel) {
        for knob in knobs().iter().filter(|knob| knob.panel == Some(panel) && knob.unit != Unit::Switch) {
            let moved = row(knob, &self.limits(knob)).show(ui, knob.shown_value((knob.field.get)(self.settings)));
            moved.into_iter().for_each(|shown| (knob.field.set)(self.settings, knob.stored_value(shown)));
        }
    }

    fn switches(&mut self, ui: &mut Ui, panel: Panel) {
        for knob in knobs().iter().filter(|knob| knob.panel == Some(panel) && knob.unit == Unit::Switch) {
            let is_on = (knob.field.get)(self.settings) == 1.0;
            if switch(ui, knob.label, knob.tip, is_on) {
                (knob.field.set)(self.settings, f64::from(!is_on));
            }
        }
    }

    fn time(&mut self, ui: &mut Ui) {
        let [factor, freeze] = ["factor", "freeze"].map(knob_of);
        let limits = self.limits(factor);
        let travel = *limits.start()..=limits.end().min(MAX_SLID_FACTOR);
        let help = match self.settings.speed_curve.is_empty() {
            true => factor.tip,
            false => "The factor at the speed curve's slowest point. The rest of the curve keeps its shape.",
        };
        let row = Row { travel: travel.clone(), help, ..row(factor, &limits) };
        let factor = ui.add_enabled_ui(!self.settings.freeze, |ui| row.show(ui, self.settings.slowest())).inner;
        factor.into_iter().for_each(|factor| self.settings.set_slowest(factor));
        if let Some(sound) = self.sound {
            self.length(ui, sound, travel);
        }
        self.sliders(ui, Panel::Time);
        ui.horizontal(|ui| {
            if switch(ui, freeze.label, freeze.tip, self.settings.freeze) {
                self.actions.push(Action::Freeze);
            }
            self.switches(ui, Panel::Time);
            if !self.is_live {
                let help = "Start again at the end. An export's end then runs into its start. (L)";
                self.settings.looped ^= switch(ui, "Loop", help, self.settings.looped);
                self.clear_curve(ui, Kind::Speed, "Remove the speed curve, and go back to one factor.");
            }
        });
    }

    fn length(&mut self, ui: &mut Ui, sound: &dyn Source, slid_factors: RangeInclusive<f64>) {
        let length_at = |factor: f64| {
            let mut settings = self.settings.clone();
            settings.set_slowest(factor);
            settings.length(sound)
        };
        let (help, travel, default) = match self.settings.freeze {
            true => ("How long an export holds the moment.", SLID_FREEZE_SECONDS, Settings::default().freeze_length),
            false => (
                "How long the region becomes. It sets the factor.",
                length_at(*slid_factors.start())..=length_at(*slid_factors.end()),
                length_at(Settings::default().factor),
            ),
        };
        let limits = if self.settings.freeze { FREEZE_SECONDS } else { 0.0..=f64::MAX };
        let row = Row::new("Length", help, limits, |seconds| text::time(seconds, if seconds < 3600.0 { 2 } else { 0 }));
        let row = Row { travel, default, is_logarithmic: true, parse: text::parse_time, ..row };
        match row.show(ui, self.settings.length(sound)) {
            Some(length) if length == default && !self.settings.freeze => {
                self.settings.set_slowest(Settings::default().factor)
            }
            Some(length) => self.settings.set_length(length, sound, self.limits(knob_of("factor"))),
            None => {}
        }
    }

    fn clear_curve(&mut self, ui: &mut Ui, kind: Kind, help: &str) {
        if !self.settings.curve(kind).is_empty() {
            let button = ui.button("Clear curve").on_hover_text(help);
            if button.accessible_name(format!("Clear {kind:?} curve")).clicked() {
                self.settings.curve_mut(kind).0.clear();
            }
        }
    }

    fn part(&mut self, ui: &mut Ui, index: usize) {
        let knob = knob_of(PARTS[index]);
        let (name, row) = (knob.label, row(knob, &knob.limits));
        // A wash has no transients.
        let is_used =
            index != 1 || !dilato_core::blur::is_all_wash(self.settings.blur) || self.settings.transients.solo;
        let part = &mut *self.settings.parts_mut()[index];
        let buttons = |ui: &mut Ui| {
            ui.spacing_mut().button_padding.x = 2.0;
            for (letter, verb, is_on) in [("M", "Mute", &mut part.mute), ("S", "Solo", &mut part.solo)] {
                let button = ui.add(Button::new(letter).selected(*is_on).min_size(vec2(20.0, 20.0)));
                let help = if verb == "Mute" { "Mute: leave this part out." } else { "Solo: hear this part alone." };
                *is_on ^= button.on_hover_text(help).accessible_name(format!("{verb} {name}")).clicked();
            }
        };
        part.level =
            ui.add_enabled_ui(is_used, |ui| row.show_with(ui, part.level, buttons)).inner.unwrap_or(part.level);
    }
}
