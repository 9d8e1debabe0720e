//! Snapshots of what the window shows and where, at its least size. They are text, so they are the same with any
//! graphics card. After a change that is meant, `UPDATE_EXPECT=1` makes them anew.

use egui_kittest::kittest::NodeT;
use expect_test::expect_file;

use crate::{SPECTROGRAM, SPEED_LANE, User};

fn snapshot(user: &User) -> String {
    let line = |node: egui_kittest::Node| {
        let own = node.accesskit_node();
        let text = Vec::from_iter(own.label().into_iter().chain(own.value())).join(": ");
        let (rect, state) = (own.bounding_box()?, if own.is_disabled() { ", disabled" } else { "" });
        let place = format!("{:4.0} {:4.0} {:4.0} {:4.0}", rect.x0, rect.y0, rect.width(), rect.height());
        (!text.is_empty() && own.role() != egui::Role::TextRun)
            .then(|| format!("{place}  {:?}{state}: {text}\n", own.role()))
    };
    user.harness.root().children_recursive().filter_map(line).collect()
}

#[test]
fn with_no_sound() {
    let mut user = User::new();
    user.harness.state().1.loader.close();
    user.harness.run_steps(3);
    expect_file!["empty.txt"].assert_eq(&snapshot(&user));
}

#[test]
fn with_a_region_and_a_curve_and_then_asking() {
    let mut user = User::new();
    user.drag(user.place(1.0, SPECTROGRAM), user.place(3.0, SPECTROGRAM));
    user.click(user.place(2.0, SPEED_LANE), 2);
    expect_file!["curve.txt"].assert_eq(&snapshot(&user));
    let before = snapshot(&user);
    user.close();
    let asking = snapshot(&user);
    let added = asking.split_inclusive('\n').filter(|line| !before.contains(line));
    expect_file!["question.txt"].assert_eq(&added.collect::<String>());
}
