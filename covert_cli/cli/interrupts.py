"""Ctrl-C, at any moment of the command's life. This module must load at once."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

EXIT_CODE = 130
_SHOW_CURSOR = "\x1b[?25h"


class _State:
    pressed = False
    guarded = False  # whether a KeyboardInterrupt would be caught and explained
    writing = False  # whether there may be something to finish or to clear away
    flag = ""  # what the same command needs, to do only the rest


def install() -> None:
    """Take over Ctrl-C, unless the shell has turned it off."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_interrupt)
        sys.unraisablehook = _on_swallowed


def resume_with(flag: str) -> None:
    _State.flag = flag


def message() -> str:
    flag = f" with {_State.flag}" * bool(_State.flag)
    return f"Interrupted. Finished runs are kept; the same command{flag} does the rest."


def pressed() -> bool:
    """Whether Ctrl-C came, whatever error a library has since made of it."""
    return _State.pressed


@contextmanager
def during(phase: str) -> Iterator[None]:
    """Mark the block as "guarded" or "writing"."""
    before = getattr(_State, phase)
    setattr(_State, phase, True)
    try:
        yield
    finally:
        setattr(_State, phase, before)


def _on_interrupt(number: int, frame: FrameType | None) -> None:
    again, _State.pressed = _State.pressed, True
    if again or not _State.guarded or (_importing(frame) and not _State.writing):
        _leave()  # an import may swallow the exception, or crash on it
    raise KeyboardInterrupt


def _on_swallowed(unraisable: "sys.UnraisableHookArgs") -> None:
    if unraisable.exc_type is KeyboardInterrupt:  # it was raised in a destructor or a callback
        _leave()
    sys.__unraisablehook__(unraisable)


def _importing(frame: FrameType | None) -> bool:
    while frame is not None and "importlib._bootstrap" not in frame.f_code.co_filename:
        frame = frame.f_back
    return frame is not None


def _leave() -> None:
    """Results are safe from a kill at any instant, and workers end with their parent."""
    with suppress(OSError):
        os.write(2, f"{_SHOW_CURSOR * os.isatty(2)}{message()}\n".encode())
    os._exit(EXIT_CODE)
