"""Runs each method in a process of its own, so that whatever it changes or breaks stays there."""

import pickle
from collections.abc import Iterable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.run.methods.method import LoadedMethod, Method, MethodResult
from covert_cli.scenario.schema import Scenario

if TYPE_CHECKING:
    from covert_cli.run.process import ChildProcess

IDLE_S = 300.0  # a cluster's worker outlives the sweep, and should not hold a method's memory


class MethodRunner:
    """Calls one method, and starts its process again whenever that has died.

    The method begins to load at once, while the caller goes on. It runs in the caller's own process
    only if it cannot be packed, or if the system can start no other.
    """

    def __init__(self, method: Method) -> None:
        self.method = method
        self._process: ChildProcess | None = None
        self._in_this_process: LoadedMethod | None = None
        self._start()

    def _start(self) -> None:
        from covert_cli.run.process import ChildProcess

        if not callable(self.method.code):
            with suppress(OSError, NotImplementedError):
                load = partial(LoadedMethod, self.method, isolated=True)
                self._process = ChildProcess(load, idle_s=IDLE_S)
                return
        self._in_this_process = LoadedMethod(self.method, isolated=False)

    def load_error(self) -> str:
        """Wait until the method has loaded. Gives the reason if it could not, or else nothing."""
        if self._process and self._process.has_started and self._process.has_crashed:
            self.close()  # it died between two calls, which is no fault of the next
        if not self._process and not self._in_this_process:
            self._start()
        if self._in_this_process:
            return self._in_this_process.load_error()
        assert self._process is not None
        try:
            return self._process.call(LoadedMethod.load_error)
        except BrokenExecutor:
            return f"its process died as it loaded ({self.close()})"

    def call(self, scenario: Scenario, variables: Sequence[str]) -> MethodResult:
        """The method's table for this scenario. `variables` are the names of a System's."""
        if error := self.load_error():
            return MethodResult(reason=error)
        arguments = pickle.dumps(scenario), variables
        if self._in_this_process:
            return self._in_this_process.call(*arguments)
        assert self._process is not None
        try:
            return self._process.call(LoadedMethod.call, *arguments)
        except BrokenExecutor:
            return MethodResult(reason=f"its process died ({self.close()})")

    def close(self) -> str:
        """End the method's process. Gives its exit code or signal, in words."""
        process, self._process = self._process, None
        return process.close() if process else ""


def check_loaded(runners: Iterable[MethodRunner]) -> None:
    """Raise `ScenarioError` for the methods that cannot be loaded."""
    mistakes = []
    for runner in runners:
        if error := runner.load_error():
            mistakes.append(Mistake("", error, runner.method.where))
    if mistakes:
        raise ScenarioError(mistakes)


def check_methods(methods: Iterable[Method]) -> None:
    """Load each method once, in a process that then ends. Raises as `check_loaded` does."""
    with ExitStack() as stack:
        runners = []
        for method in methods:
            runners.append(MethodRunner(method))
            stack.callback(runners[-1].close)
        check_loaded(runners)
