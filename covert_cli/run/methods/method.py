"""A custom method: how it is named, loaded and called."""

import inspect
import os
import pickle
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from covert_cli.errors import ScenarioError
from covert_cli.plugins.loading import LoadError, UserFile, describe_error, functions_in

if TYPE_CHECKING:
    from covert_cli.readers.table import Table

MethodFunction = Callable[[Any], Any]  # from a scenario to any table that `score` takes


@dataclass(frozen=True)
class Method:
    """A method as the user gave it. Its `code` has not been run."""

    label: str
    name: str  # of the function
    code: (
        UserFile | bytes | MethodFunction
    )  # a file, a packed function, or one that cannot be packed
    where: str  # the flag or the argument that gave it, for messages
    digest: str  # a hash of the code, as far as we can see it
    working_folder: str = field(default_factory=lambda: os.path.realpath(os.curdir))

    @property
    def file_name(self) -> str | None:
        return self.code.name if isinstance(self.code, UserFile) else None


class MethodResult(NamedTuple):
    """What one call of a method gave: a table, or the reason why there is none."""

    table: "Table | None" = None
    reason: str = ""
    seconds: float | None = None  # that the call itself took


class LoadedMethod:
    """A method that is ready to be called in this process.

    `isolated` says that the process serves only this method. Any exception of the method's, even a
    `KeyboardInterrupt`, is then the method's own failure.
    """

    def __init__(self, method: Method, *, isolated: bool) -> None:
        self._name, self._isolated = method.name, isolated
        self._caught = BaseException if isolated else Exception
        self._error = ""
        _enter(method.working_folder)
        try:
            self._function = _load(method, isolated)
        except LoadError as error:
            self._error = str(error)
        except (self._caught, SystemExit) as error:
            self._error = describe_error(error)
        self._working_folder = os.path.realpath(os.curdir)  # the file may have changed it

    def load_error(self) -> str:
        """Why the method could not be loaded. Empty if it could."""
        return self._error

    def call(self, pickled_scenario: bytes, variables: Sequence[str]) -> MethodResult:
        """Call the method, and read its table. `variables` are the names of a System's variables.

        The function gets its own copy of the scenario, so it cannot change the one that judges it.
        """
        if self._error:
            return MethodResult(reason=self._error)
        try:
            with redirect_stdout(sys.stderr), np.errstate():
                return self._call(pickled_scenario, variables)
        finally:
            _enter(self._working_folder)
            if self._isolated:
                _restore_streams()

    def _call(self, pickled_scenario: bytes, variables: Sequence[str]) -> MethodResult:
        """Time the function on its copy of the scenario. Any failure becomes the `reason`."""
        from covert_cli.readers.hints import Caller
        from covert_cli.readers.table import read_table

        copy, scenario = pickle.loads(pickled_scenario), pickle.loads(pickled_scenario)
        began = time.perf_counter()
        try:
            returned = self._function(copy)
        except (self._caught, SystemExit) as error:
            return MethodResult(None, describe_error(error), time.perf_counter() - began)
        seconds = time.perf_counter() - began

        if returned is None:
            return MethodResult(None, f"{self._name} returned nothing; return a table", seconds)
        try:
            table = read_table(returned, scenario, variables=variables, caller=Caller.METHOD)
        except (ScenarioError, TypeError) as error:
            return MethodResult(
                None, f"what {self._name} returned cannot be scored: {error}", seconds
            )
        except (self._caught, SystemExit) as error:  # from a table that is computed as it is read
            return MethodResult(None, describe_error(error), seconds)
        return MethodResult(table, "", seconds)


def _load(method: Method, isolated: bool) -> MethodFunction:
    """The method's function. Raises `LoadError` if there is none that takes a scenario."""
    name, function = method.name, method.code
    if isinstance(function, bytes):
        from covert_cli.plugins.packing import unpack

        function = unpack(function)
    elif isinstance(function, UserFile):
        module = function.run(as_main=isolated)
        try:
            function = attrgetter(name)(module)
        except AttributeError:
            offered = ", ".join(functions_in(module)) or "none"
            raise LoadError(f"the file has no function {name}; it has {offered}") from None
    if not callable(function):
        raise LoadError(f"{name} is a {type(function).__name__}, not a function")
    try:
        inspect.signature(function).bind(None)
    except TypeError as error:
        hint = f"write `def {name}(scenario):`, and give any other argument a default"
        raise LoadError(f"{name} must take the scenario ({error}); {hint}") from None
    except ValueError:  # compiled code has no signature
        pass
    return function


def _enter(folder: str) -> None:
    with suppress(OSError):  # a cluster's machine may not have the folder
        os.chdir(folder)


def _restore_streams() -> None:
    """Write out what the method printed, and reopen the streams if it closed them."""
    for name in ("stdout", "stderr"):
        with suppress(Exception):
            if getattr(sys, name).closed:
                setattr(sys, name, os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False))
            getattr(sys, name).flush()
