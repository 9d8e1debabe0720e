//! The controls that shape the sound.

use std::ops::RangeInclusive;

use dilato_core::{Source, limits};
use egui::{Button, RichText, Ui, vec2};

use super::row::{Row, switch};
use crate::action::Action;
use crate::{Settings, text, theme};
use dilato_recipe::settings::curve::{Kind, rounded};
use dilato_recipe::settings::{FREEZE_SECONDS, LEVELS_DB};

/// Larger factors can be typed.
const MAX_SLID_FACTOR: f64 = 1000.0;
const MAX_SLID_SEMITONES: f64 = 24.0;
const SLID_FREEZE_SECONDS: RangeInclusive<f64> = 1.0..=3600.0;
const PARTS: [(&str, &str); 3] = [
    ("Sines", "The level of the tones: notes, vowels and ringing."),
    ("Transients", "The level of the clicks at the start of hits."),
    ("Noise", "The level of the rest: breath, hiss, rain and rumble."),
];

pub struct Controls<'a> {
    pub settings: &'a mut Settings,
    pub sound: Option<&'a dyn Source>,
    pub factors: RangeInclusive<f64>,
    pub semitones: f64,
    /// Whether the sound is a plug-in's input.
    pub is_live: bool,
    pub actions: &'a mut Vec<Action>,
}

fn percent(value: f64) -> String {
    format!("{} %", rounded(value, 1))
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
        self.pitch(ui);
        heading(ui, "Character");
        self.character(ui);
        heading(ui, "Parts");
        (0..PARTS.len()).for_each(|index| self.part(ui, index));
        if self.is_live {
            let help = "The slow sound's share. The rest is the present input.";
            let row = Row { default: 100.0, decimals: 0, ..Row::new("Mix", help, 0.0..=100.0, percent) };
            self.settings.mix = row.show(ui, 100.0 * self.settings.mix).map_or(self.settings.mix, |mix| mix / 100.0);
        }
    }

    fn time(&mut self, ui: &mut Ui) {
        let travel = *self.factors.start()..=self.factors.end().min(MAX_SLID_FACTOR);
        let help = match self.settings.speed_curve.is_empty() {
            true => "How many times as long the sound becomes.",
            false => "The factor at the speed curve's slowest point. The rest of the curve keeps its shape.",
        };
        let default = Settings::default().factor;
        let row = Row::new("Factor", help, self.factors.clone(), text::factor);
        let row = Row { travel: travel.clone(), is_logarithmic: true, default, ..row };
        let factor = ui.add_enabled_ui(!self.settings.freeze, |ui| row.show(ui, self.settings.slowest())).inner;
        factor.into_iter().for_each(|factor| self.settings.set_slowest(factor));
        if let Some(sound) = self.sound {
            self.length(ui, sound, travel);
        }
        ui.horizontal(|ui| {
            if switch(ui, "Freeze", "Hold the present moment. Its noise stays alive. (F)", self.settings.freeze) {
                self.actions.push(Action::Freeze);
            }
            self.settings.reverse ^= switch(ui, "Reverse", "Play backwards. (R)", self.settings.reverse);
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
            Some(length) => self.settings.set_length(length, sound, self.factors.clone()),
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

    fn pitch(&mut self, ui: &mut Ui) {
        let settings = &mut *self.settings;
        let help = "Moves the pitch, in semitones. Twelve are an octave. The pitch curve adds to it.";
        let row = Row::new("Pitch", help, -self.semitones..=self.semitones, text::semitones);
        let row = Row { travel: -MAX_SLID_SEMITONES..=MAX_SLID_SEMITONES, decimals: 0, ..row };
        settings.pitch = row.show(ui, settings.pitch).unwrap_or(settings.pitch);
        let help = "How far the pitch falls as the sound slows. At 100 % it falls as a tape's does.";
        let row = Row { decimals: 0, ..Row::new("Follow", help, 0.0..=100.0, percent) };
        if let Some(follow) = row.show(ui, 100.0 * settings.pitch_follow) {
            settings.pitch_follow = rounded(follow / 100.0, 4);
        }
        ui.horizontal(|ui| {
            let help = "Keep a voice's or an instrument's own colour while its pitch moves.";
            self.settings.formant ^= switch(ui, "Formant", help, self.settings.formant);
            self.clear_curve(ui, Kind::Pitch, "Remove the pitch curve.");
        });
    }

    fn character(&mut self, ui: &mut Ui) {
        let settings = &mut *self.settings;
        let help = "Smears every change over this much of the source, until the sound is a smooth wash.";
        let format = |seconds: f64| if seconds == 0.0 { "off".into() } else { text::time(seconds, 2) };
        let parse = |typed: &str| text::parse_time(typed).or(typed.trim().eq_ignore_ascii_case("off").then_some(0.0));
        let row = Row { is_logarithmic: true, parse, ..Row::new("Blur", help, limits::BLUR_SECONDS, format) };
        settings.blur = row.show(ui, settings.blur).unwrap_or(settings.blur);
        ui.horizontal(|ui| {
            let help =
                "For ambience: raindrops, crackles and chatter keep their speed, and only slow changes slow down. (T)";
            settings.texture ^= switch(ui, "Texture", help, settings.texture);
            if settings.texture && !settings.has_texture() {
                ui.small("The blur takes its place.");
            }
        });
    }

    fn part(&mut self, ui: &mut Ui, index: usize) {
        let (name, help) = PARTS[index];
        // A wash has no transients.
        let is_used =
            index != 1 || !dilato_core::blur::is_all_wash(self.settings.blur) || self.settings.transients.solo;
        let part = &mut *self.settings.parts_mut()[index];
        let format = |level: f64| match rounded(level, 1) {
            level if level <= *LEVELS_DB.start() => "muted".into(),
            0.0 => "0 dB".into(),
            level => format!("{level:+} dB"),
        };
        let buttons = |ui: &mut Ui| {
            ui.spacing_mut().button_padding.x = 2.0;
            for (letter, verb, is_on) in [("M", "Mute", &mut part.mute), ("S", "Solo", &mut part.solo)] {
                let button = ui.add(Button::new(letter).selected(*is_on).min_size(vec2(20.0, 20.0)));
                let help = if verb == "Mute" { "Mute: leave this part out." } else { "Solo: hear this part alone." };
                *is_on ^= button.on_hover_text(help).accessible_name(format!("{verb} {name}")).clicked();
            }
        };
        let row = Row { decimals: 1, is_main: false, ..Row::new(name, help, LEVELS_DB, format) };
        part.level =
            ui.add_enabled_ui(is_used, |ui| row.show_with(ui, part.level, buttons)).inner.unwrap_or(part.level);
    }
}
