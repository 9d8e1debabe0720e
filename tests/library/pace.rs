//! Where the map runs at 1x, the output is the input.

use dilato::{Options, Timing, stretch};

use crate::signals::*;
use crate::{factor, mono};

#[test]
fn factor_one_is_the_input() {
    let input = interleave(&[mixture(30_000), hiss(4, 30_000)]);
    assert!(largest_difference(&stretch(&input, RATE, 2, &factor(1.0), &Options::default()).unwrap(), &input) < 1e-4);
}

#[test]
fn a_ramp_leaves_the_input_and_comes_back_to_it_with_no_dip() {
    let input = sum(&tone(441.0, 60_000, RATE), &scaled(&hiss(1, 60_000), 0.2));
    let output =
        mono(&input, &Timing::ramp(&[(15_000, 1.0), (30_000, 8.0), (45_000, 1.0)]).unwrap(), &Options::default());
    assert!(largest_difference(&output[..14_000], &input[..14_000]) < 1e-4);
    assert!(largest_difference(&output[output.len() - 14_000..], &input[46_000..]) < 1e-3);
    assert!(output.chunks_exact(400).all(|piece| (level_db(piece) - level_db(&input)).abs() < 0.5));
}
