"""Output streams and exit codes. Results go to stdout; progress and messages go to stderr."""

import io
import json
import logging
import os
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

import typer
from rich.console import Console

from covert_cli import progress
from covert_cli.cli import interrupts
from covert_cli.errors import CovertError, ScenarioWarning
from covert_cli.scenario.text import printable
from covert_cli.shell import quote

UNFINISHED = 1  # the exit code if some work was not done; what was finished is stored
REFUSED = 2  # the exit code for bad input; nothing was written


class UnfinishedError(CovertError):
    """An error that came after the work had begun, so that the exit code is 1 and not 2."""


def console(*, stderr: bool = False) -> Console:
    """A console that shows users' text as text: no markup, emoji codes or highlighting."""
    plain_console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not plain_console.is_terminal:
        plain_console.width = 120  # a log file need not fit a screen
    return plain_console


def say(message: str, style: str | None = None) -> None:
    """Print one message on stderr. Long lines are not wrapped, so that paths can be copied."""
    lines = [printable(line) for line in message.split("\n")]
    console(stderr=True).print("\n".join(lines), style=style, soft_wrap=True)
    progress.state.last_output_s = monotonic()


def show_warnings(messages: Iterable[object]) -> None:
    """Print each warning as one line on stderr."""
    for message in messages:
        say(f"Warning: {message}", "yellow")


def print_json(data: Any) -> None:
    """Print strict JSON on stdout."""
    print(json.dumps(data, indent=2, allow_nan=False))


def command(name: str, path: Path, *more: str) -> str:
    """The command `covert NAME PATH MORE...`, quoted so that it can be pasted into a shell."""
    path_text = str(path)
    if path_text.startswith("-"):  # it would be read as a flag
        path_text = f"./{path_text}"
    return " ".join(["covert", name, *(quote(word) for word in (path_text, *more))])


@contextmanager
def exit_on_error(debug: bool) -> Iterator[None]:
    """Turn any exception in a command into one message and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # the encoding may lack a character
    if not debug:
        logging.disable(logging.ERROR)  # Dask logs a traceback for errors that we explain
    try:
        with interrupts.catching(), _plain_warnings():
            yield
    except (typer.Exit, SystemExit):
        raise
    except BrokenPipeError:  # as in `covert schema | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(UNFINISHED) from None
    except BaseException as error:  # a panic in compiled code is not an Exception
        if debug:
            traceback.print_exc()
        raise typer.Exit(_explain(error)) from None


@contextmanager
def working() -> Iterator[None]:
    """Mark a block that may write results. An error in it is no longer a refusal of the input."""
    try:
        with interrupts.writing():
            yield
    except CovertError as error:
        raise UnfinishedError(str(error)) from error


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each different `ScenarioWarning` once, as one line without a source location."""
    default_show = warnings.showwarning
    printed: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        if category is not ScenarioWarning:
            default_show(message, category, *more, **named)
        elif str(message) not in printed:
            printed.add(str(message))
            say(f"Warning: {message}", "yellow")

    with warnings.catch_warnings(action="always", category=ScenarioWarning):
        warnings.showwarning = show
        yield


def _explain(error: BaseException) -> int:
    """Print the message for the error that ended a command, and return the exit code."""
    if interrupts.pressed() or _caused_by_interrupt(error):
        say(interrupts.message(), "yellow")
        return interrupts.EXIT_CODE
    if isinstance(error, CovertError):
        say(f"Error: {error}", "red")
        return UNFINISHED if isinstance(error, UnfinishedError) else REFUSED
    if isinstance(error, MemoryError):
        say("Error: out of memory; use fewer slots, users, wardens or jobs", "red")
    else:
        say(f"Error: {type(error).__name__}: {error}; --debug shows where it happened", "red")
    return UNFINISHED


def _caused_by_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C is among the error's causes. An interrupted import raises ImportError."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            return True
        error = error.__cause__ or error.__context__
    return False
