"""Where points are solved: the interface, and the choice among the three places."""

import multiprocessing
import pickle
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from covert_cli.errors import ScenarioError
from covert_cli.run.methods.hosting import release
from covert_cli.run.worker import Kit, Notify, Outcome, solve_point
from covert_cli.scenario.schema import Scenario


class Executor(Protocol):
    """Solves points, a bounded number at a time."""

    def capacity(self) -> int:
        """How many points may be in flight now. Raises `ClusterError` if none ever will be."""

    def submit(self, scenario: Scenario, scheme: str, /) -> Future[Outcome]: ...

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """The result of a finished future. Raises `WorkerLostError` if its worker died."""

    def close(self) -> None:
        """Abandon whatever is in flight."""


class InlineExecutor:
    """This process, where it may start no others or the kit cannot leave it."""

    def __init__(self, kit: Kit | None = None) -> None:
        self._kit = kit or Kit()

    def capacity(self) -> int:
        return 1

    def submit(self, scenario: Scenario, scheme: str) -> Future[Outcome]:
        self._point = scenario, scheme  # solved in `outcome`, once the last one has been stored
        future: Future[Outcome] = Future()
        future.set_result(Outcome())
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return solve_point(*self._point, self._kit)

    def close(self) -> None:
        release(self._kit.methods.by_label.values())


def check_choice(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and jobs < 1:
        raise ScenarioError(f"jobs must be at least 1, not {jobs}")
    if scheduler is not None and not scheduler.strip():  # Dask would start a cluster of its own
        raise ScenarioError("the scheduler's address is empty; write tcp://HOST:8786")


def open_executor(jobs: int | None, scheduler: str | None, kit: Kit, notify: Notify) -> Executor:
    """The Dask cluster at `scheduler`, or else local processes wherever those can be had."""
    if scheduler is not None:
        from covert_cli.run.cluster import DaskExecutor

        return DaskExecutor(scheduler, jobs, _packed(kit), notify)
    if not multiprocessing.current_process().daemon:  # as in a Pool, which may have no children
        from covert_cli.run.processes import LocalExecutor

        try:
            with suppress(OSError, NotImplementedError):  # a system with no semaphores
                return LocalExecutor(jobs, _packed(kit))
        except ScenarioError as error:
            notify(f"Warning: {error}. Until then, points are solved one at a time")
    return InlineExecutor(kit)


def _packed(kit: Kit) -> bytes:
    """Raises `ScenarioError` if the physics or a method cannot travel."""
    unpacked = [method.code for method in kit.methods.by_label.values() if callable(method.code)]
    if kit.physics is None and not unpacked:
        return pickle.dumps(kit)
    from covert_cli.plugins.parcel import pack

    for function in unpacked:  # it has failed before, and will say why
        pack(function)
    return pickle.dumps(replace(kit, physics=pack(kit.physics)) if callable(kit.physics) else kit)
