//! Whether WSOLA with Grofit and Lavner's transient handling repeats fewer plosives and clicks.
//!
//! A burst is a place where the differenced speech rises by 15 dB from the last 10 ms to the next 3 ms. Its
//! copies are the places in the output, at least 5 ms apart, whose waveform correlates with the burst's by over 0.8.

use anyhow::Result;
use dilato::{Method, Options, Timing};
use dilato_core::dsp::Signal;
use dilato_core::dsp::vector::dot;

use crate::RATE;

const MS: usize = RATE.0 as usize / 1000;
/// The waveform that is looked for, and how far from its mapped time.
const TEMPLATE: usize = 6 * MS;
const SEARCH: usize = 400 * MS;

fn differenced(samples: &[f32]) -> Vec<f32> {
    samples.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

fn power(samples: &[f32]) -> f32 {
    dot(samples, samples) / samples.len() as f32
}

/// The first place of each cluster.
fn apart(places: impl Iterator<Item = usize>, gap: usize) -> Vec<usize> {
    let mut places: Vec<usize> = places.collect();
    places.dedup_by(|next, kept| *next - *kept < gap);
    places
}

fn bursts(x: &[f32]) -> Vec<usize> {
    let floor = 0.01 * power(x);
    let rises = |&n: &usize| power(&x[n..n + 3 * MS]) > (10f32.powf(1.5) * power(&x[n - 10 * MS..n])).max(floor);
    apart((10 * MS..x.len().saturating_sub(TEMPLATE)).filter(rises), 50 * MS)
}

fn copies(template: &[f32], y: &[f32], mapped: usize) -> usize {
    let near = &y[mapped.saturating_sub(SEARCH)..y.len().min(mapped + SEARCH)];
    let alike = |piece: &[f32]| dot(piece, template) > 0.8 * (dot(piece, piece) * dot(template, template)).sqrt();
    apart(near.windows(TEMPLATE).enumerate().filter(|(_, piece)| alike(piece)).map(|(n, _)| n), 5 * MS).len()
}

pub fn report(speech: &[Signal]) -> Result<()> {
    println!("\n| Method | Bursts | Repeated | Extra copies | Not found |\n| --- | --- | --- | --- | --- |");
    for method in [Method::Wsola, Method::WsolaTransients] {
        let (mut options, mut counts) = (Options::default(), Vec::new());
        options.method = method;
        for sound in speech {
            let y = differenced(&dilato::stretch(&sound.channels[0], RATE.0, 1, &Timing::factor(2.0)?, &options)?);
            let x = differenced(&sound.channels[0]);
            // The start of a vowel is like its later periods, and so has copies in the original too.
            let unique = bursts(&x).into_iter().filter(|&n| copies(&x[n..n + TEMPLATE], &x, n) == 1);
            counts.extend(unique.map(|n| copies(&x[n..n + TEMPLATE], &y, 2 * n)));
        }
        let (repeated, lost) =
            (counts.iter().filter(|&&count| count > 1).count(), counts.iter().filter(|&&count| count == 0).count());
        let extra: usize = counts.iter().map(|count| count.saturating_sub(1)).sum();
        println!("| {method:?} | {} | {repeated} | {extra} | {lost} |", counts.len());
    }
    Ok(())
}
