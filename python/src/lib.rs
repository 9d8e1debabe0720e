//! The native half of the Python package. It sees only flat arrays of interleaved 32-bit samples.

mod keywords;

use std::ops::ControlFlow;
use std::sync::Mutex;

use keywords::{Keywords, value_error};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

type Array<'py> = Bound<'py, PyArray1<f32>>;

#[pyclass(frozen)]
struct Stream {
    stretcher: Mutex<dilato::Stretcher>,
    channels: usize,
    stems: bool,
    process: u32,
    /// The length of the output, if that of the input is known.
    #[pyo3(get)]
    frames: Option<u64>,
}

impl Stream {
    /// Works on the stretcher without the GIL.
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut dilato::Stretcher) -> Result<T, dilato::ProcessError> + Send,
    ) -> PyResult<T> {
        if self.process != std::process::id() {
            return Err(PyRuntimeError::new_err("a Stretcher does not survive a fork; make it in the worker"));
        }
        let outcome = py.detach(|| self.stretcher.lock().ok().map(|mut stretcher| work(&mut stretcher)));
        outcome.ok_or_else(|| PyRuntimeError::new_err("this Stretcher has failed"))?.map_err(value_error)
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(
        py: Python,
        rate: u32,
        channels: usize,
        length: Option<u64>,
        stems: bool,
        settings: Keywords,
    ) -> PyResult<Self> {
        let (timing, mut options) = settings.resolve(rate, length)?;
        options.stems = stems;
        let storage = options.reversed.then(tempfile::tempfile).transpose()?;
        let stretcher = py.detach(|| match storage {
            Some(file) => dilato::Stretcher::with_storage(rate, channels, &timing, &options, file),
            None => dilato::Stretcher::new(rate, channels, &timing, &options),
        });
        let stretcher = stretcher.map_err(value_error)?;
        let frames = length.map(|length| timing.output_frames(length));
        Ok(Self { stretcher: Mutex::new(stretcher), channels, stems, process: std::process::id(), frames })
    }

    fn push(&self, py: Python, samples: PyReadonlyArray1<f32>) -> PyResult<()> {
        // Another thread could change the array once the GIL is gone.
        let samples = samples.as_array().to_vec();
        self.with(py, |stretcher| stretcher.push(&samples))
    }

    fn finish(&self, py: Python) -> PyResult<()> {
        self.with(py, |stretcher| {
            stretcher.finish();
            Ok(())
        })
    }

    fn latency(&self, py: Python) -> PyResult<u64> {
        self.with(py, |stretcher| Ok(stretcher.latency()))
    }

    /// Up to `frames` of the mix, or of each stem.
    fn pull<'py>(&self, py: Python<'py>, frames: usize) -> PyResult<Vec<Array<'py>>> {
        while self.with(py, dilato::Stretcher::work_ahead)?.is_some() {
            py.check_signals()?;
        }
        let mut parts = vec![vec![0.0; frames * self.channels]; if self.stems { 3 } else { 1 }];
        let made = self.with(py, |stretcher| match &mut parts[..] {
            [sines, transients, noise] => stretcher.pull_stems([sines, transients, noise]),
            mix => stretcher.pull(&mut mix[0]),
        })?;
        parts.iter_mut().for_each(|part| part.truncate(made * self.channels));
        Ok(parts.into_iter().map(|part| part.into_pyarray(py)).collect())
    }
}

#[pyfunction]
fn decompose<'py>(
    py: Python<'py>,
    samples: PyReadonlyArray1<f32>,
    rate: u32,
    channels: usize,
    threads: usize,
    progress: Py<PyAny>,
) -> PyResult<[Array<'py>; 3]> {
    let samples = samples.as_array().to_vec();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(value_error)?;
    // Python handles Ctrl-C only on the calling thread, so each report is passed back to that.
    let ((report, reports), (answer, answers)) = (std::sync::mpsc::channel(), std::sync::mpsc::channel());
    let work = move || {
        let tell = |share: f64| {
            report.send(share).ok().and(answers.recv().ok()).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        dilato::decompose(&samples, rate, channels, tell)
    };
    let parts = py.detach(move || {
        let worker = std::thread::spawn(move || pool.install(work));
        for share in reports {
            Python::attach(|py| py.check_signals().and_then(|()| progress.call1(py, (share,))))?;
            let _ = answer.send(());
        }
        worker.join().map_err(|_| PyRuntimeError::new_err("the decomposition failed"))?.map_err(value_error)
    })?;
    Ok(parts.map(|part| part.into_pyarray(py)))
}

/// In frames, each with whether it is an anchor.
#[pyfunction]
fn time_map(rate: u32, length: u64, settings: Keywords) -> PyResult<Vec<(u64, u64, bool)>> {
    let points = settings.resolve(rate, Some(length))?.0.points(length);
    Ok(points.into_iter().map(|point| (point.input, point.output, point.is_anchor)).collect())
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Stream>()?;
    module.add_function(wrap_pyfunction!(keywords::keywords, module)?)?;
    module.add_function(wrap_pyfunction!(time_map, module)?)?;
    module.add_function(wrap_pyfunction!(decompose, module)?)
}
