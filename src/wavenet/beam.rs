//! Beam search: several candidates for each piece of sound, of which the worst give way to copies of the best.

use candle_core::Result;

use super::engine::{BLOCK, Block, Streams};
use super::score::{GOAL_WIDTH, Score};
use crate::dsp::Frames;
use crate::dsp::random::derive;

/// A piece to generate.
pub struct Request {
    /// Decides every random draw.
    pub key: u64,
    /// For each block from 0: the network's features, then the score's goal.
    pub script: Frames,
    /// Where the features have the roughness of the bands, if they do.
    pub roughness_column: Option<usize>,
}

/// The best samples for each request. All are of one length, and each takes `width` of the `count` streams.
pub fn search(streams: &mut dyn Streams, count: usize, requests: &[Request], width: usize) -> Result<Vec<Vec<f32>>> {
    let (blocks, features) = (requests[0].script.range().end, requests[0].script.width - GOAL_WIDTH);
    let mut block = Block::new(count, features, streams.bands());
    let mut scores = vec![Score::default(); requests.len() * width];
    let ranked = |scores: &[Score], request: usize| {
        let mut order: Vec<usize> = (request * width..(request + 1) * width).collect();
        order.sort_by(|&a, &b| scores[a].cost.total_cmp(&scores[b].cost));
        order
    };
    // For each block: which stream each stream continued, and the samples that it added.
    let mut history = Vec::new();
    for index in 0..blocks {
        let mut parents: Vec<usize> = (0..count).collect();
        if width > 1 && index > 0 {
            for order in (0..requests.len()).map(|request| ranked(&scores, request)).collect::<Vec<_>>() {
                for (&good, &bad) in order.iter().zip(order.iter().rev()).take(width / 2) {
                    (parents[bad], scores[bad]) = (good, scores[good].clone());
                }
            }
            streams.reorder(&parents)?;
        }
        let row = |stream: usize| requests[stream / width].script.row(index).split_at(features);
        for stream in 0..scores.len() {
            let (own, (asked, goal)) = (&mut block.features[stream * features..][..features], row(stream));
            own.copy_from_slice(asked);
            if let Some(column) = requests[stream / width].roughness_column {
                scores[stream].steer(&mut own[column..], goal);
            }
            block.draw(stream, derive(derive(requests[stream / width].key, (stream % width) as u64), index as u64));
        }
        let samples = streams.extend(&block)?;
        for (stream, (score, samples)) in scores.iter_mut().zip(samples.chunks_exact(BLOCK)).enumerate() {
            score.add_block(samples, row(stream).1);
        }
        history.push((parents, samples));
    }
    let trace = |request: usize| {
        let (mut stream, mut best) = (ranked(&scores, request)[0], vec![0.0; history.len() * BLOCK]);
        for ((parents, samples), out) in history.iter().zip(best.chunks_exact_mut(BLOCK)).rev() {
            out.copy_from_slice(&samples[stream * BLOCK..][..BLOCK]);
            stream = parents[stream];
        }
        best
    };
    Ok((0..requests.len()).map(trace).collect())
}
