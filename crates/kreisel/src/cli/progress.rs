//! The progress bar of a long run, and Ctrl-C.

use indicatif::{ProgressBar, ProgressStyle};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

const SHOWN_AFTER: Duration = Duration::from_secs(1);
/// After a signal.
const PATIENCE: Duration = Duration::from_secs(3);
const LENGTH: u64 = 1000;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Whether any analysis has come so far that something would be lost.
static HAS_RESULTS: AtomicBool = AtomicBool::new(false);

pub(super) fn note_results() {
    HAS_RESULTS.store(true, Ordering::Relaxed);
}

pub(super) fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// From now on, the first signal ends a run so that its results are kept; a second one ends the program.
pub(super) fn catch_signals() {
    // Without the handler a signal ends the program at once, which damages nothing.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(1);
        }
        std::thread::spawn(|| {
            std::thread::sleep(PATIENCE);
            if !HAS_RESULTS.load(Ordering::Relaxed) {
                super::tell("error", &"interrupted before there were any results");
                std::process::exit(1);
            }
            super::tell("note", &"finishing, to keep the results; interrupt again to give them up");
        });
    });
}

/// Runs `work`, which reports the share that it has done and stops when told to. The bar shows on a terminal only.
pub(super) fn watch<R>(work: impl FnOnce(&(dyn Fn(f64) -> bool + Sync)) -> R) -> R {
    let (start, bar, position) = (Instant::now(), OnceLock::new(), AtomicU64::new(0));
    let result = work(&|share| {
        note_results();
        let reached = (share * LENGTH as f64) as u64;
        if reached > position.load(Ordering::Relaxed) {
            position.store(reached, Ordering::Relaxed);
            if start.elapsed() > SHOWN_AFTER {
                let style = || {
                    ProgressStyle::with_template("{wide_bar} {percent:>3} %, {eta} left")
                        .unwrap_or_else(|_| ProgressStyle::default_bar())
                };
                bar.get_or_init(|| ProgressBar::new(LENGTH).with_style(style()).with_elapsed(start.elapsed()))
                    .set_position(reached);
            }
        }
        !is_interrupted()
    });
    bar.get().inspect(|bar| bar.finish_and_clear());
    result
}
