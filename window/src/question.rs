//! Asks before something is lost.

use egui::{Button, Context};

use crate::action::Action;
use crate::theme;

pub struct Question {
    title: String,
    text: String,
    /// Each label with what it does. The first has the focus, and Cancel follows them.
    answers: Vec<(String, Vec<Action>)>,
    is_new: bool,
}

impl Question {
    pub fn new<const N: usize>(title: &str, text: String, answers: [(&str, Vec<Action>); N]) -> Self {
        let answers = answers.into_iter().map(|(label, actions)| (label.into(), actions)).collect();
        Self { title: title.into(), text, answers, is_new: true }
    }

    /// Gives the actions of the answer, once there is one.
    pub fn show(&mut self, context: &Context) -> Option<Vec<Action>> {
        let modal = theme::dialog(context, "question").show(context, |ui| {
            ui.set_width(440.0);
            ui.heading(&self.title);
            ui.label(&self.text);
            ui.add_space(8.0);
            let mut chosen = None;
            ui.horizontal(|ui| {
                for (index, (label, actions)) in self.answers.iter_mut().enumerate() {
                    let button = ui.add(if index == 0 {
                        Button::new(&*label).fill(theme::ACCENT)
                    } else {
                        Button::new(&*label)
                    });
                    if !ui.is_sizing_pass() && std::mem::take(&mut self.is_new) {
                        button.request_focus();
                    }
                    chosen = chosen.take().or(button.clicked().then(|| std::mem::take(actions)));
                }
                if ui.button("Cancel").clicked() {
                    ui.close();
                }
            });
            chosen
        });
        let is_cancelled = modal.should_close();
        modal.inner.or(is_cancelled.then(Vec::new))
    }
}
