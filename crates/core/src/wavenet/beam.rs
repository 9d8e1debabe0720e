//! Beam search: several candidates for each piece of sound, of which the worst give way to copies of the best.

use std::ops::Range;

use super::engine::{BLOCK, Block, Streams};
use super::score::{GOAL_WIDTH, Score};
use crate::dsp::Frames;
use crate::dsp::random::derive;
use crate::error::ProcessError;

/// A piece to generate.
pub struct Request {
    /// Decides every random draw.
    pub key: u64,
    /// How many candidates it has, each of which takes a stream.
    pub width: usize,
    /// For each block from 0: the network's features, then the score's goal.
    pub conditioning: Frames,
    /// Where the features have the roughness of the bands, if they do.
    pub roughness_column: Option<usize>,
}

/// Shares requests out among batches of so many streams, by their indices. The widest come first, in each batch too.
pub fn pack<'a>(requests: impl IntoIterator<Item = &'a Request>, streams: usize) -> Vec<Vec<usize>> {
    let mut by_width = Vec::from_iter(requests.into_iter().map(|request| request.width).enumerate());
    by_width.sort_by_key(|&(_, width)| std::cmp::Reverse(width));
    let (mut batches, mut free): (Vec<Vec<usize>>, Vec<usize>) = Default::default();
    for (index, width) in by_width {
        let batch = free.iter().position(|&free| free >= width).unwrap_or(free.len());
        if batch == free.len() {
            batches.push(Vec::new());
            free.push(streams);
        }
        batches[batch].push(index);
        free[batch] -= width;
    }
    batches
}

/// The best samples for each request. All are of one length, and together they fit in the `count` streams.
pub fn search(streams: &mut dyn Streams, count: usize, requests: &[&Request]) -> Result<Vec<Vec<f32>>, ProcessError> {
    let blocks = requests[0].conditioning.range().end;
    let features = requests[0].conditioning.width - GOAL_WIDTH;
    let mut block = Block::new(count, features, streams.bands());
    let mut used = 0;
    let mut take_streams = |request: &&Request| {
        used += request.width;
        used - request.width..used
    };
    let candidates: Vec<Range<usize>> = requests.iter().map(&mut take_streams).collect();
    let mut scores = vec![Score::default(); used];
    let ranked = |scores: &[Score], candidates: &Range<usize>| {
        let mut order = Vec::from_iter(candidates.clone());
        order.sort_by(|&a, &b| scores[a].cost.total_cmp(&scores[b].cost));
        order
    };
    // For each block: which stream each stream continued, and the samples that it added.
    let mut history = Vec::new();
    for index in 0..blocks {
        let mut parents: Vec<usize> = (0..count).collect();
        if used > requests.len() && index > 0 {
            for candidates in &candidates {
                let order = ranked(&scores, candidates);
                for (&good, &bad) in order.iter().zip(order.iter().rev()).take(order.len() / 2) {
                    (parents[bad], scores[bad]) = (good, scores[good].clone());
                }
            }
            streams.reorder(&parents)?;
        }
        for (request, candidates) in requests.iter().zip(&candidates) {
            let (asked, goal) = request.conditioning.row(index).split_at(features);
            for (stream, number) in candidates.clone().zip(0..) {
                let steered = &mut block.features[stream * features..][..features];
                steered.copy_from_slice(asked);
                if let Some(column) = request.roughness_column {
                    scores[stream].steer(&mut steered[column..], goal);
                }
                block.draw(stream, derive(derive(request.key, number), index as u64));
            }
        }
        let samples = streams.extend(&block)?;
        for (request, candidates) in requests.iter().zip(&candidates) {
            let goal = &request.conditioning.row(index)[features..];
            candidates.clone().for_each(|stream| scores[stream].add_block(&samples[stream * BLOCK..][..BLOCK], goal));
        }
        history.push((parents, samples));
    }
    let trace = |candidates: &Range<usize>| {
        let mut stream = ranked(&scores, candidates)[0];
        let mut best = vec![0.0; history.len() * BLOCK];
        for ((parents, samples), out) in history.iter().zip(best.chunks_exact_mut(BLOCK)).rev() {
            out.copy_from_slice(&samples[stream * BLOCK..][..BLOCK]);
            stream = parents[stream];
        }
        best
    };
    Ok(candidates.iter().map(trace).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wavenet::features::grain::BANDS;

    /// White noise, with an impulse in about one block of sixteen.
    struct Clicking;

    impl Streams for Clicking {
        fn bands(&self) -> usize {
            1
        }

        fn extend(&mut self, block: &Block) -> Result<Vec<f32>, ProcessError> {
            let sample = |choice: &f32| if *choice < 1.0 / 4096.0 { 25.0 } else { (choice - 0.5) * 12f32.sqrt() };
            Ok(block.choices.iter().map(sample).collect())
        }

        fn reorder(&mut self, _: &[usize]) -> Result<(), ProcessError> {
            Ok(())
        }
    }

    #[test]
    fn beam_search_removes_planted_impulses_unless_the_source_crackles() {
        let impulses = |width: usize, roughness: f32, crest: f32| {
            let goal = |_, row: &mut [f32]| {
                row.chunks_mut(BANDS).zip([1.0, roughness, crest]).for_each(|(part, value)| part.fill(value))
            };
            let request = Request {
                key: 1,
                width,
                conditioning: Frames::from_fn(GOAL_WIDTH, 0..1600, goal),
                roughness_column: None,
            };
            search(&mut Clicking, width, &[&request]).unwrap()[0].iter().filter(|&&sample| sample > 20.0).count()
        };
        let planted = impulses(1, 0.1, 0.15);
        assert!(planted > 70);
        // Two candidates can only both click, which happens to one impulse in sixteen.
        assert!(impulses(2, 0.1, 0.15) <= planted / 6);
        assert!(impulses(4, 0.1, 0.15) <= 1);
        assert!(impulses(2, 0.5, 1.5) >= planted);
    }
}
