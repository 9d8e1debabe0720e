//! The classic methods: two mechanisms (splicing and the vocoder), and a wrapper that runs them on parts of a sound.

mod parts;
mod spectral;
pub mod splice;
mod subbands;
pub mod sync;

use parts::Parts;
use spectral::Spectral;
use splice::Splicer;
use splice::sola::{Rule, Sola};
use splice::transients::TransientWsola;
use splice::wsola::Wsola;
use subbands::FilterBank;

use crate::options::{Method, Synchroniser};
use crate::render::{Job, Render};
use crate::stn::Extractor;

/// Sizes at 44.1 kHz, as in Driedger and Müller's TSM Toolbox.
const OLA_HOP: usize = 128;
const WSOLA_HOP: usize = 512;
/// The frame for speech, and VSOLA's search region for speech (Dorran and Lawlor 2003).
const SOLA_FRAME_MS: f64 = 30.0;
const VSOLA_SEARCH_MS: f64 = 15.0;

/// The parameter rule of a method of the SOLA family that works on the whole band.
pub fn rule(method: Method) -> Option<Rule> {
    match method {
        Method::Sola => Some(Rule::Sola { frame_ms: SOLA_FRAME_MS }),
        Method::Saola => Some(Rule::Saola { frame_ms: SOLA_FRAME_MS }),
        Method::Vsola => Some(Rule::Vsola { search_ms: VSOLA_SEARCH_MS }),
        Method::Paola => Some(Rule::Paola),
        _ => None,
    }
}

/// Any method but the hybrid one.
pub fn build(job: &Job, method: Method, synchroniser: Synchroniser) -> Box<dyn Render> {
    let synchroniser = if method == Method::Paola { Synchroniser::Peak } else { synchroniser };
    let sola = |rule| Splicer::boxed(job, Sola::new(job, rule, sync::build(synchroniser, job.rate)));
    let wsola = |hop: usize, tolerance: usize| Splicer::boxed(job, Wsola::new(job, hop as i64, tolerance as i64));
    let (ola, hop) = (|| wsola(job.rate.scaled(OLA_HOP), 0), job.rate.scaled(WSOLA_HOP));
    let in_bands = |bank: FilterBank, method: &dyn Fn(f64) -> Box<dyn Render>| {
        let methods = bank.lower_edges_hz().map(method).collect();
        Parts::boxed(job, bank, methods)
    };
    match method {
        Method::Hybrid => unreachable!("the hybrid method is not a classic one"),
        Method::Ola => ola(),
        Method::Wsola => wsola(hop, hop),
        Method::WsolaTransients => Splicer::boxed(job, TransientWsola::new(job)),
        Method::Pv => Box::new(Spectral::plain(job, false)),
        Method::PvIpl => Box::new(Spectral::plain(job, true)),
        Method::FuzzyPv => Box::new(Spectral::fuzzy(job)),
        Method::Hp => {
            Parts::boxed(job, Extractor::harmonic(job.rate), vec![Box::new(Spectral::plain(job, true)), ola()])
        }
        Method::Sola | Method::Saola | Method::Vsola | Method::Paola => sola(rule(method).expect("a rule for each")),
        Method::Sasola => in_bands(FilterBank::wide(job.rate), &|hz| {
            let long = hz == 0.0 || job.timing.least_factor() < 1.0;
            sola(Rule::Saola { frame_ms: if long { 40.0 } else { 20.0 } })
        }),
        Method::SubbandVsola => in_bands(FilterBank::wide(job.rate), &|hz| {
            sola(Rule::Vsola { search_ms: (20.0 - 5.0 * (hz / 5000.0).floor()).max(5.0) })
        }),
        // The paper gives no sizes, only that they shrink as the frequency rises.
        Method::SubbandWsola => in_bands(FilterBank::narrow(job.rate), &|hz| {
            let hop = hop >> [600.0, 2500.0].iter().filter(|&&edge| hz > edge).count();
            wsola(hop, hop)
        }),
    }
}
