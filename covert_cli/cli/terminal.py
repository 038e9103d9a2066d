"""Output streams and exit codes. Results go to stdout; progress and messages go to stderr."""

import io
import json
import logging
import os
import shlex
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer
from rich.console import Console

from covert_cli.cli import interrupts
from covert_cli.errors import CovertError, ScenarioWarning
from covert_cli.scenario.text import printable

UNFINISHED, REFUSED = 1, 2


def console(*, stderr: bool = False) -> Console:
    """A console that shows users' text as text: no markup, emoji codes or highlighting."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 120  # a log is not cut to fit a screen
    return made


def say(message: str, style: str | None = None) -> None:
    """One message on stderr, never broken across lines."""
    lines = "\n".join(map(printable, message.split("\n")))
    console(stderr=True).print(lines, style=style, soft_wrap=True)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def command(name: str, path: Path) -> str:
    """A command on a path, ready to paste."""
    text = str(path)
    return f"covert {name} {shlex.quote('./' * text.startswith('-') + text)}"


@contextmanager
def exit_on_error(debug: bool) -> Iterator[None]:
    """Turn whatever ends a command into one message and its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if not debug:
        logging.disable(logging.ERROR)  # Dask logs tracebacks for what gets a message of ours
    try:
        with interrupts.during("guarded"), _plain_warnings():
            yield
    except (typer.Exit, SystemExit):
        raise
    except BrokenPipeError:  # as in `covert schema | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(UNFINISHED) from None
    except BaseException as error:  # a panic in compiled code is no Exception
        if debug:
            traceback.print_exc()
        raise typer.Exit(_explain(error)) from None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Each `ScenarioWarning` as one line of ours, once."""
    usual, said = warnings.showwarning, set[str]()

    def show(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        if category is not ScenarioWarning:
            usual(message, category, *more, **named)
        elif str(message) not in said:
            said.add(str(message))
            say(f"Warning: {message}", "yellow")

    with warnings.catch_warnings(action="always", category=ScenarioWarning):
        warnings.showwarning = show
        yield


class Unfinished(CovertError):
    """The work had begun when it was stopped, so the exit code is 1 and not 2."""


@contextmanager
def working() -> Iterator[None]:
    """From here on, results may have been written."""
    try:
        with interrupts.during("writing"):
            yield
    except CovertError as error:
        raise Unfinished(str(error)) from error


def _explain(error: BaseException) -> int:
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, KeyboardInterrupt):
        cause = cause.__cause__ or cause.__context__  # an interrupted import raises ImportError
    if cause is not None or interrupts.pressed():
        say(interrupts.message(), "yellow")
        return interrupts.EXIT_CODE
    if isinstance(error, CovertError):
        say(f"Error: {error}", "red")
        return UNFINISHED if isinstance(error, Unfinished) else REFUSED
    if isinstance(error, MemoryError):
        say("Error: out of memory; use fewer slots, users, wardens or jobs", "red")
    else:
        say(f"Error: {type(error).__name__}: {error}; --debug shows where it happened", "red")
    return UNFINISHED
