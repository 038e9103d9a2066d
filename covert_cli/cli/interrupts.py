"""Ctrl-C, which ends a command with one message at any moment. This module must load quickly."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

EXIT_CODE = 130
_SHOW_CURSOR = "\x1b[?25h"  # a spinner may have hidden it


class _State:
    pressed = False
    catching = False  # whether a KeyboardInterrupt would be caught and explained
    writing = False  # whether there may be files to finish or to clean up
    resume_flag = ""  # the flag with which the same command does only the remaining work


def install() -> None:
    """Handle Ctrl-C from now on, unless the shell has turned it off."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_interrupt)
        sys.unraisablehook = _on_unraisable


def resume_with(flag: str) -> None:
    """Name the flag that `message` suggests for resuming the command."""
    _State.resume_flag = flag


def message() -> str:
    """What to tell the user after Ctrl-C."""
    with_flag = f" with {_State.resume_flag}" if _State.resume_flag else ""
    return f"Interrupted. Finished runs are kept; the same command{with_flag} does the rest."


def pressed() -> bool:
    """Whether Ctrl-C was pressed. A library may have turned it into another exception."""
    return _State.pressed


@contextmanager
def catching() -> Iterator[None]:
    """Mark a block whose caller catches KeyboardInterrupt and prints the message."""
    before, _State.catching = _State.catching, True
    try:
        yield
    finally:
        _State.catching = before


@contextmanager
def writing() -> Iterator[None]:
    """Mark a block that writes files, and so should clean up after Ctrl-C."""
    before, _State.writing = _State.writing, True
    try:
        yield
    finally:
        _State.writing = before


def _on_interrupt(number: int, frame: FrameType | None) -> None:
    """Raise KeyboardInterrupt where that is safe, and otherwise exit at once."""
    pressed_before, _State.pressed = _State.pressed, True
    if pressed_before or not _State.catching:
        _exit_now()
    if _is_importing(frame) and not _State.writing:
        _exit_now()  # an import may swallow the exception, or crash on it
    raise KeyboardInterrupt


def _on_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
    """Exit if Ctrl-C came inside a destructor or a callback, where Python would ignore it."""
    if unraisable.exc_type is KeyboardInterrupt:
        _exit_now()
    sys.__unraisablehook__(unraisable)


def _is_importing(frame: FrameType | None) -> bool:
    """Whether the call stack that ends in `frame` is inside an import."""
    while frame is not None:
        if "importlib._bootstrap" in frame.f_code.co_filename:
            return True
        frame = frame.f_back
    return False


def _exit_now() -> None:
    """Exit without cleaning up. Results survive that, and workers end with their parent."""
    with suppress(OSError):
        cursor = _SHOW_CURSOR if os.isatty(2) else ""
        os.write(2, f"{cursor}{message()}\n".encode())
    os._exit(EXIT_CODE)
