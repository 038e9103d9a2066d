"""Where points are solved: the interface, and the choice among the three places."""

import multiprocessing
from concurrent.futures import Future
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol

from covert_cli.errors import PhysicsError, ScenarioError
from covert_cli.scenario.schema import Scenario
from covert_cli.study.worker import Notify, Outcome, solve_point

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics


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
    """This process, where it may start no others or the physics cannot leave it."""

    def __init__(self, physics: "type[Physics] | None" = None) -> None:
        self._physics = physics

    def capacity(self) -> int:
        return 1

    def submit(self, scenario: Scenario, scheme: str) -> Future[Outcome]:
        self._point = scenario, scheme  # solved in `outcome`, once the last one has been stored
        future: Future[Outcome] = Future()
        future.set_result(Outcome())
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return solve_point(*self._point, self._physics)

    def close(self) -> None:
        pass


def check_choice(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and jobs < 1:
        raise ScenarioError(f"jobs must be at least 1, not {jobs}")
    if scheduler is not None and not scheduler.strip():  # Dask would start a cluster of its own
        raise ScenarioError("the scheduler's address is empty; write tcp://HOST:8786")


def open_executor(
    jobs: int | None, scheduler: str | None, physics: "type[Physics] | None", notify: Notify
) -> Executor:
    """The Dask cluster at `scheduler`, or else local processes wherever those can be had."""
    if scheduler is not None:
        from covert_cli.study.cluster import DaskExecutor

        return DaskExecutor(scheduler, jobs, _packed(physics), notify)
    if not multiprocessing.current_process().daemon:  # as in a Pool, which may have no children
        from covert_cli.study.processes import LocalExecutor

        try:
            with suppress(OSError, NotImplementedError):  # a system with no semaphores
                return LocalExecutor(jobs, _packed(physics))
        except PhysicsError as error:
            notify(f"Warning: {error}. Until then, points are solved one at a time")
    return InlineExecutor(physics)


def _packed(physics: "type[Physics] | None") -> bytes | None:
    if physics is None:
        return None
    from covert_cli.own_physics.parcel import pack

    return pack(physics)
