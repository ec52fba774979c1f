//! The progress bar of a long run, and Ctrl-C.

use indicatif::{ProgressBar, ProgressStyle};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const SHOWN_AFTER: Duration = Duration::from_secs(1);
const LENGTH: u64 = 1000;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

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
    });
}

/// Runs `work`, which reports its time and stops when told to. The bar shows on a terminal only.
pub(super) fn watch<R>(until: f64, work: impl FnOnce(&mut dyn FnMut(f64) -> bool) -> R) -> R {
    let (start, mut bar, mut position) = (Instant::now(), None, 0);
    let result = work(&mut |t| {
        let reached = (t / until * LENGTH as f64) as u64;
        if reached > position && start.elapsed() > SHOWN_AFTER {
            let style = || {
                ProgressStyle::with_template("{wide_bar} {percent:>3} %, {eta} left")
                    .unwrap_or_else(|_| ProgressStyle::default_bar())
            };
            bar.get_or_insert_with(|| ProgressBar::new(LENGTH).with_style(style()).with_elapsed(start.elapsed()))
                .set_position(reached);
        }
        position = reached;
        !is_interrupted()
    });
    bar.inspect(ProgressBar::finish_and_clear);
    result
}
