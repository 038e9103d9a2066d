"""What the program is doing now, for the command line to show during a long wait.

Any package may call `report`. Nothing is printed here: cli/heartbeat.py reads `state`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class State:
    """The progress of this process."""

    activity: str = ""  # such as "checking warden 3 of 200"
    displays: int = 0  # how many spinners or bars are on the screen
    last_output_s: float = 0.0  # when a message was last printed, by `time.monotonic`


state = State()


def report(activity: str) -> None:
    """Name the current activity. This only stores the text, so it may be called in a loop."""
    state.activity = activity


@contextmanager
def displayed() -> Iterator[None]:
    """Mark a block in which the caller shows a spinner or a bar, so that no line is needed."""
    state.displays += 1
    try:
        yield
    finally:
        state.displays -= 1
