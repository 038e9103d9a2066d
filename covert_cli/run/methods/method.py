"""A method: what it is called, and how it is loaded and called. This module must load at once."""

import inspect
import os
import pickle
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from covert_cli.errors import CovertError, ScenarioError
from covert_cli.run.methods.script import Script

if TYPE_CHECKING:
    from covert_cli.readers.table import Table

Function = Callable[[Any], Any]

_LONGEST_REASON = 500  # characters of an error's own text


class Answer(NamedTuple):
    """What one call gave: a table or why there is none, and the time that the method took."""

    table: "Table | None" = None
    reason: str = ""
    seconds: float | None = None


@dataclass(frozen=True)
class Method:
    """`code` is a file, a packed function, or a function that cannot leave this process."""

    label: str
    name: str  # of the function
    code: Script | bytes | Function
    where: str  # the flag or the argument that gave it
    digest: str = ""  # of its source, where that is known
    cwd: str = field(default_factory=lambda: os.path.realpath(os.curdir))
    token: bytes = field(default_factory=lambda: os.urandom(16))  # no two commands share a process

    def load(self) -> Function:
        """Raises `CovertError` with what is wrong."""
        try:
            function = self._function()
        except CovertError:
            raise
        except SystemExit:
            cure = 'put a script\'s work under `if __name__ == "__main__":`'
            raise CovertError(f"it exits as it loads; {cure}") from None
        except BaseException as error:
            raise CovertError(self._failure(error)) from None
        if not callable(function):
            raise CovertError(f"{self.name} is a {type(function).__name__}, not a function")
        try:
            inspect.signature(function).bind(None)
        except TypeError as error:
            cure = f"write `def {self.name}(scenario):`, and give any other argument a default"
            raise CovertError(f"{self.name} must take the scenario ({error}); {cure}") from None
        except ValueError:  # compiled code has no signature
            pass
        return function  # type: ignore[no-any-return]

    def _function(self) -> Any:
        if isinstance(self.code, bytes):
            from covert_cli.plugins.parcel import unpack

            return unpack(self.code)
        if not isinstance(self.code, Script):
            return self.code
        module = self.code.run()
        try:
            return attrgetter(self.name)(module)
        except AttributeError:
            own = (v for v in vars(module).values() if inspect.isfunction(v))
            names = ", ".join(f.__name__ for f in own if f.__module__ == module.__name__)
            cause = f"the file has no function {self.name}; it has {names or 'none'}"
            raise CovertError(cause) from None

    def call(self, function: Function, scenario: bytes, catching: type[BaseException]) -> Answer:
        """The function gets a copy of the pickled scenario, which it cannot spoil for anyone."""
        from covert_cli.readers.table import read_table

        own, began = pickle.loads(scenario), time.perf_counter()
        try:
            given = function(own)
        except (catching, SystemExit) as error:
            return Answer(None, self._failure(error), time.perf_counter() - began)
        seconds = time.perf_counter() - began
        if given is None:
            return Answer(None, f"{self.name} returned nothing; return a table", seconds)
        try:
            return Answer(read_table(given, pickle.loads(scenario)), "", seconds)
        except (ScenarioError, TypeError) as error:
            cause = str(error).removesuffix(", or give columns=")  # which only `score` takes
            return Answer(None, f"what {self.name} returned cannot be scored: {cause}", seconds)
        except (catching, SystemExit) as error:  # in a table that is computed as it is read
            return Answer(None, self._failure(error), seconds)

    def _failure(self, error: BaseException) -> str:
        """The error, at the last line of the user's that it passed."""
        from covert_cli.plugins.origin import is_library_file

        places = [(at.filename, at.lineno) for at in traceback.extract_tb(error.__traceback__)]
        told = traceback.TracebackException(type(error), error, None)
        told.__notes__ = []  # they would come last, in the error's place
        cause = [*told.format_exception_only()][-1].strip()
        if isinstance(error, SyntaxError):
            places.append((error.filename or "", error.lineno))
        elif isinstance(error, SystemExit):
            cause = f"it called exit({'' if error.code is None else repr(error.code)})"
        cause = cause[:_LONGEST_REASON] + "…" * (len(cause) > _LONGEST_REASON)
        ours = Path(__file__).parents[2]
        for name, line in reversed(places):
            file = Path(name)
            if (
                line
                and file.suffix == ".py"
                and not (is_library_file(file) or ours in file.parents)
            ):
                return f"{file.name}, line {line}: {cause}"
        return cause


@dataclass(frozen=True)
class Methods:
    """A command's methods by their labels, and how their runs are treated."""

    by_label: Mapping[str, Method] = field(default_factory=dict)
    repair: bool = False
    resume: bool = False
