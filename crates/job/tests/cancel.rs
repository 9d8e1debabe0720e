//! A job with no terminal: its progress, and what cancelling leaves.

use std::ops::ControlFlow;

use dilato_audio::{Reader, Spec, write_all};
use dilato_core::dsp::random::gaussian_noise;
use dilato_core::{ProcessError, kernel_only};
use dilato_files::Guard;
use dilato_job::{Event, Job, Paths};
use dilato_recipe::{Plan, Recipe};

#[test]
fn progress_runs_to_the_length_and_a_cancel_keeps_the_older_output() {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["in.wav", "out.wav"].map(|name| folder.path().join(name));
    write_all(&input, &gaussian_noise(1, 0..8000), Spec::float(8000, 1)).unwrap();
    std::fs::write(&output, "older").unwrap();
    let paths = Paths { input, output, stems: None, plot: None, map: None };
    let job = Job {
        plan: Plan::new(Recipe { factor: Some(10.0), ..Recipe::default() }).unwrap(),
        format: None,
        keeps_location: false,
        open_engine: kernel_only,
    };
    let run_until = |limit: u64| {
        let mut seen = Vec::new();
        let outcome = job.run(&paths, &Guard::none(), &mut |event| {
            let Event::Progress { done, total, .. } = event else { panic!("there is nothing to warn of") };
            assert_eq!(total, Some(80_000));
            seen.push(done);
            if done < limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        (outcome, seen)
    };

    let error = run_until(1).0.unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(ProcessError::Cancelled)), "{error}");
    assert_eq!(std::fs::read(&paths.output).unwrap(), b"older");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);

    let (outcome, seen) = run_until(u64::MAX);
    outcome.unwrap();
    assert!(seen.is_sorted() && seen.last() == Some(&80_000), "{seen:?}");
    assert_eq!(Reader::open(&paths.output).unwrap().header.frames, Some(80_000));
}
