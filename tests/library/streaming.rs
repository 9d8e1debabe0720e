use dilato::{Method, Options, ProcessError, Stretcher, Timing, stretch};

use crate::signals::*;
use crate::{CLASSIC, by, factor, mono, options};

/// A low rate makes rounds short, so that a short test crosses several.
const LOW_RATE: u32 = 8000;

/// Also checks that the output never trails the input by more than the latency.
fn in_blocks(input: &[f32], channels: usize, timing: &Timing, options: &Options, sizes: [usize; 2]) -> Vec<f32> {
    let mut stretcher = Stretcher::new(LOW_RATE, channels, timing, options).unwrap();
    let (mut output, mut block, mut pushed) = (Vec::new(), vec![0.0; sizes[1] * channels], 0);
    for piece in input.chunks(sizes[0] * channels).map(Some).chain([None]) {
        match piece {
            Some(piece) => stretcher.push(piece).unwrap(),
            None => stretcher.finish(),
        }
        pushed += piece.map_or(0, <[f32]>::len) / channels;
        while let frames @ 1.. = stretcher.pull(&mut block).unwrap() {
            output.extend_from_slice(&block[..frames * channels]);
        }
        let due = timing.output_frames((pushed as u64).saturating_sub(stretcher.latency()));
        assert!((output.len() / channels) as u64 >= due, "{:?} is later than its latency", options.method);
    }
    output
}

#[test]
fn block_sizes_and_threads_never_change_a_sample() {
    let left: Vec<f32> = (0..25).flat_map(|part| scaled(&mixture(4000), (part % 4) as f32)).collect();
    let input = interleave(&[left, scaled(&hiss(9, 100_000), 0.01)]);
    let timing = Timing::anchors(&[(20_000, 90_000), (70_000, 110_000), (100_000, 160_000)]).unwrap();
    let shifted_loop = options(|options| (options.pitch_semitones, options.looped) = (-3.0, true));
    for mut options in CLASSIC.map(by).into_iter().chain([Options::default(), shifted_loop]) {
        options.threads = Some(1);
        let whole = in_blocks(&input, 2, &timing, &options, [100_000, 50_000]);
        options.threads = Some(3);
        assert!(whole == in_blocks(&input, 2, &timing, &options, [97, 1013]), "{:?}", options.method);
        assert!(options.method != Method::Wsola || whole == stretch(&input, LOW_RATE, 2, &timing, &options).unwrap());
    }
}

#[test]
fn another_seed_gives_other_noise() {
    let [first, again, other] =
        [1, 1, 2].map(|seed| mono(&hiss(1, 5000), &factor(4.0), &options(|options| options.seed = seed)));
    assert!(first == again && largest_difference(&first, &other) > 0.1);
}

#[test]
fn a_bad_block_is_refused_whole_and_the_stream_goes_on() {
    let mut stretcher = Stretcher::new(RATE, 2, &factor(2.0), &Options::default()).unwrap();
    stretcher.push(&[0.0; 20]).unwrap();
    assert!(matches!(stretcher.push(&[0.0; 3]), Err(ProcessError::PartialFrame)));
    assert!(matches!(stretcher.push(&[0.0, 0.0, 0.0, f32::NAN]), Err(ProcessError::NotFinite { frame: 11, .. })));
    stretcher.finish();
    assert!(matches!(stretcher.push(&[0.0; 2]), Err(ProcessError::Finished)));
    assert_eq!(stretcher.pull(&mut [1.0; 100]).unwrap(), 20);
}

#[test]
fn a_reversed_stretch_is_the_forward_one_from_its_end() {
    let input = interleave(&[mixture(40_000), tone(300.0, 40_000, RATE)]);
    let forwards = dilato::stretch(&input, RATE, 2, &factor(5.0), &dilato::Options::default()).unwrap();
    let wanted = Vec::from_iter(forwards.rchunks(2).flatten().copied());
    let reversed = crate::options(|options| options.reversed = true);
    assert!(dilato::stretch(&input, RATE, 2, &factor(5.0), &reversed).unwrap() == wanted);

    let (mut stretcher, mut found, mut block) =
        (Stretcher::new(RATE, 2, &factor(5.0), &reversed).unwrap(), Vec::new(), [0.0; 998]);
    stretcher.push(&input).unwrap();
    assert_eq!(stretcher.pull(&mut block).unwrap(), 0);
    stretcher.finish();
    while let frames @ 1.. = stretcher.pull(&mut block).unwrap() {
        found.extend_from_slice(&block[..2 * frames]);
    }
    assert!(found == wanted);
}

#[test]
fn storage_that_is_full_is_an_error_for_good() {
    let (reversed, storage) = (crate::options(|options| options.reversed = true), std::io::Cursor::new([0; 1000]));
    let mut stretcher = Stretcher::with_storage(RATE, 1, &factor(2.0), &reversed, storage).unwrap();
    stretcher.push(&hiss(1, 5000)).unwrap();
    stretcher.finish();
    for _ in 0..2 {
        assert!(matches!(stretcher.pull(&mut [0.0; 64]), Err(dilato::ProcessError::Storage(_))));
    }
}
