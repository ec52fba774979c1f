//! Calling the library without the interpreter lock, while Python still hears of progress and of Ctrl-C.

use crate::results::Results;
use kreisel::ErrorKind;
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

pyo3::import_exception!(kreisel._errors, InputError);
pyo3::import_exception!(kreisel._errors, ComputationError);

const POLL: Duration = Duration::from_millis(50);
/// Work that has not stopped this long after Ctrl-C is left to end in the background.
const GRACE: Duration = Duration::from_secs(1);
const STACK_BYTES: usize = 32 << 20;

static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// The hook is this library's own, so other modules in Rust keep theirs.
pub fn quieten_panics() {
    std::panic::set_hook(Box::new(|panic| {
        LAST_PANIC.lock().into_iter().for_each(|mut last| *last = panic.to_string())
    }));
}

/// Turns a panic into an ordinary exception.
pub fn guarded<R>(work: impl FnOnce() -> R) -> PyResult<R> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| {
        let panic = LAST_PANIC.lock().map(|last| last.replace('\n', " ")).unwrap_or_default();
        ComputationError::new_err(format!("a fault in Kreisel: it {panic}\n  help: please report it, with the model"))
    })
}

pub fn exception(error: &kreisel::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => InputError::new_err(error.to_string()),
        _ => ComputationError::new_err(error.to_string()),
    }
}

#[derive(Default)]
pub struct Watch {
    share: AtomicU64,
    is_stopped: AtomicBool,
}

impl Watch {
    pub fn proceeds(&self, share: f64) -> bool {
        self.share.store(share.to_bits(), Relaxed);
        !self.is_stopped.load(Relaxed)
    }
}

/// For work that tells no progress, on one thread.
pub fn call<R: Send + 'static>(py: Python, work: impl FnOnce() -> kreisel::Result<R> + Send + 'static) -> PyResult<R> {
    call_watched(py, Some(1), None, |_| work())
}

/// Runs `work` on threads of its own, all cores by default. If it ends early, the exception has its `partial` results.
pub fn call_watched<R: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    progress: Option<&Bound<PyAny>>,
    work: impl FnOnce(&Watch) -> kreisel::Result<R> + Send + 'static,
) -> PyResult<R> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = if threads == Some(1) { 1 } else { threads.map_or_else(cores, |wanted| wanted.min(4 * cores())) };
    // A pool that outlived the call would be without threads in a forked process.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    let pool = pool.map_err(|error| ComputationError::new_err(format!("cannot start the threads: {error}")))?;
    let (sender, mut receiver) = mpsc::channel();
    let watch = Arc::new(Watch::default());
    let shared = watch.clone();
    pool.spawn(move || drop(sender.send(guarded(|| work(&shared)))));

    let mut wait = |time| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time).ok())
    };
    let report = || progress.map_or(Ok(()), |tell| tell.call1((f64::from_bits(watch.share.load(Relaxed)),)).map(drop));
    let (raised, mut error) = loop {
        match wait(POLL).transpose()? {
            Some(Ok(value)) => return Ok(value),
            Some(Err(error)) => break (exception(&error), Some(error)),
            None => {}
        }
        if let Err(interruption) = py.check_signals().and_then(|()| report()) {
            watch.is_stopped.store(true, Relaxed);
            break (interruption, wait(GRACE).and_then(Result::ok).and_then(Result::err));
        }
    };
    if let Some(partial) = error.as_mut().and_then(kreisel::Error::take_partial) {
        raised.value(py).setattr("partial", Results::from(partial))?;
    }
    Err(raised)
}

/// Runs `work` on the calling thread, which costs far less. It must often ask whether to go on.
pub fn call_here<R: Send>(
    py: Python,
    work: impl FnOnce(&mut dyn FnMut() -> bool) -> kreisel::Result<R> + Send,
) -> PyResult<R> {
    py.detach(|| {
        let (mut polled, mut interruption) = (None, None);
        let mut proceed = || {
            if polled.get_or_insert_with(Instant::now).elapsed() > POLL {
                (polled, interruption) = (None, Python::attach(|py| py.check_signals()).err());
            }
            interruption.is_none()
        };
        let outcome = guarded(|| work(&mut proceed))?;
        interruption.map_or(Ok(()), Err)?;
        outcome.map_err(|error| exception(&error))
    })
}
