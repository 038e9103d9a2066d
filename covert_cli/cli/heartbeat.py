"""A line on stderr whenever a command has been silent for some seconds, in a log file too."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from covert_cli import progress
from covert_cli.scenario.text import printable

SHORTEST_SILENCE_S = 3.0
LONGEST_SILENCE_S = 60.0
_POLL_S = 0.25


@contextmanager
def beating() -> Iterator[None]:
    """Print the lines from a thread while the block runs, unless COVERT_PROGRESS is 0."""
    if os.environ.get("COVERT_PROGRESS") == "0":
        yield
        return
    finished = threading.Event()
    thread = threading.Thread(target=_watch, args=(finished,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def allowed_silence_s(elapsed_s: float) -> float:
    """The pause between two lines. It grows with the time, so that a long log stays short."""
    return min(max(elapsed_s / 4, SHORTEST_SILENCE_S), LONGEST_SILENCE_S)


def _watch(finished: threading.Event) -> None:
    state = progress.state
    began_s = state.last_output_s = monotonic()
    while not finished.wait(_POLL_S):
        now_s = monotonic()
        if state.displays:
            state.last_output_s = now_s
        elif now_s - state.last_output_s >= allowed_silence_s(now_s - began_s):
            state.last_output_s = now_s
            activity = f": {printable(state.activity)}" if state.activity else ""
            with suppress(OSError, ValueError):  # stderr may have been closed
                sys.stderr.write(f"Still working{activity} ({now_s - began_s:.0f} s)\n")
                sys.stderr.flush()
