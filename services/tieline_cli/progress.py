"""Progress of a long job, on the error stream so that the output stays the same from run to run."""

import sys
import time
from collections.abc import Iterable

from rich.console import Console
from rich.progress import track

_LINE_SECONDS = 3


def run_showing_progress(steps: Iterable[object], total: int, what: str) -> None:
    """A bar on a terminal; elsewhere a line every few seconds."""
    if sys.stderr.isatty():
        for _ in track(steps, what, total, console=Console(stderr=True), transient=True):
            pass
        return
    shown = time.monotonic()
    for done, _ in enumerate(steps, 1):
        if time.monotonic() - shown >= _LINE_SECONDS:
            shown = time.monotonic()
            print(f"{what}: {min(done, total):,} of {total:,}", file=sys.stderr, flush=True)
