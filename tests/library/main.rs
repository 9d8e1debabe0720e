//! The library, through its public API.

mod blur;
mod channels;
mod classic;
mod controls;
mod effect;
mod ends;
mod formants;
mod hits;
mod hybrid;
mod live;
mod maps;
mod near_own_speed;
mod noise;
mod one_renderer;
mod pace;
mod pitch;
mod properties;
mod pulses;
mod room_tone;
#[path = "../common/signals.rs"]
mod signals;
mod streaming;
mod strokes;
mod texture;
mod tones;

use dilato::{Method, Options, Timing};

const CLASSIC: [Method; 14] = {
    use Method::*;
    [Ola, Wsola, WsolaTransients, Pv, PvIpl, FuzzyPv, Hp, Sola, Saola, Paola, Vsola, Sasola, SubbandWsola, SubbandVsola]
};

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

fn by(method: Method) -> Options {
    options(|options| options.method = method)
}

fn factor(factor: f64) -> Timing {
    Timing::factor(factor).unwrap()
}

fn mono(input: &[f32], timing: &Timing, options: &Options) -> Vec<f32> {
    dilato::stretch(input, signals::RATE, 1, timing, options).unwrap()
}
