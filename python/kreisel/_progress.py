"""The progress bar of a long call."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[float], object]
"""Whether a terminal or a notebook shows a bar after a second; or a function that is told the share that is done."""

SHOWN_AFTER = 1.0
REDRAWN_AFTER = 0.2
WIDTH = 30


@contextlib.contextmanager
def watching(progress: Progress) -> Iterator[Callable[[float], object]]:
    """Gives the function to tell the share."""
    if callable(progress):
        yield progress
        return
    is_wanted = progress and sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    start, due, shown = time.monotonic(), SHOWN_AFTER, 0

    def draw(share: float) -> None:
        nonlocal due, shown
        elapsed = time.monotonic() - start
        if is_wanted and elapsed >= due:
            # Some analyses cannot tell how far they are.
            line = f"{elapsed:.0f} s so far"
            if share > 0:
                bar = "#" * round(WIDTH * share)
                line = f"[{bar:<{WIDTH}}] {100 * share:3.0f} %, {elapsed * (1 / share - 1):.0f} s left"
            due, shown = elapsed + REDRAWN_AFTER, max(shown, len(line))
            print(f"\r{line:<{shown}}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        if shown:
            print(f"\r{'':<{shown}}\r", end="", file=sys.stderr, flush=True)
