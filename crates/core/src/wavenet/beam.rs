//! Beam search: several candidates for each piece of sound, of which the worst give way to copies of the best.

use super::engine::{BLOCK, Block, Streams};
use super::score::{GOAL_WIDTH, Score};
use crate::dsp::Frames;
use crate::dsp::random::derive;
use crate::error::ProcessError;

/// A piece to generate.
pub struct Request {
    /// Decides every random draw.
    pub key: u64,
    /// For each block from 0: the network's features, then the score's goal.
    pub conditioning: Frames,
    /// Where the features have the roughness of the bands, if they do.
    pub roughness_column: Option<usize>,
}

/// The best samples for each request. All are of one length, and each takes `width` of the `count` streams.
pub fn search(
    streams: &mut dyn Streams,
    count: usize,
    requests: &[Request],
    width: usize,
) -> Result<Vec<Vec<f32>>, ProcessError> {
    let (blocks, features) = (requests[0].conditioning.range().end, requests[0].conditioning.width - GOAL_WIDTH);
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
        let row = |stream: usize| requests[stream / width].conditioning.row(index).split_at(features);
        for stream in 0..scores.len() {
            let steered = &mut block.features[stream * features..][..features];
            let (asked, goal) = row(stream);
            steered.copy_from_slice(asked);
            if let Some(column) = requests[stream / width].roughness_column {
                scores[stream].steer(&mut steered[column..], goal);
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
        let mut stream = ranked(&scores, request)[0];
        let mut best = vec![0.0; history.len() * BLOCK];
        for ((parents, samples), out) in history.iter().zip(best.chunks_exact_mut(BLOCK)).rev() {
            out.copy_from_slice(&samples[stream * BLOCK..][..BLOCK]);
            stream = parents[stream];
        }
        best
    };
    Ok((0..requests.len()).map(trace).collect())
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
            let request =
                Request { key: 1, conditioning: Frames::from_fn(GOAL_WIDTH, 0..1600, goal), roughness_column: None };
            search(&mut Clicking, width, &[request], width).unwrap()[0].iter().filter(|&&sample| sample > 20.0).count()
        };
        let planted = impulses(1, 0.1, 0.15);
        assert!(planted > 70);
        // Two candidates can only both click, which happens to one impulse in sixteen.
        assert!(impulses(2, 0.1, 0.15) <= planted / 6);
        assert!(impulses(4, 0.1, 0.15) <= 1);
        assert!(impulses(2, 0.5, 1.5) >= planted);
    }
}
