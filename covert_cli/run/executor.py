"""Where a sweep's tasks are solved: on a Dask cluster, in local processes, or in this process."""

import multiprocessing
from concurrent.futures import Future
from typing import Any, Protocol

from covert_cli.errors import ScenarioError
from covert_cli.run.task import Notify, Outcome, Task
from covert_cli.run.worker import Worker, WorkerContext


class Executor(Protocol):
    """Solves tasks, a bounded number at a time."""

    def capacity(self) -> int:
        """How many tasks may be under way now. Raises `ClusterError` if none ever will be."""

    def submit(self, task: Task, /) -> Future[Any]:
        """Begin a task. The future is only to be waited for, and then given to `outcome`."""

    def outcome(self, future: Future[Any], /) -> Outcome:
        """The result of a finished future. Raises `WorkerLostError` if its worker died."""

    def close(self) -> None:
        """Abandon whatever is under way."""


class InlineExecutor:
    """An `Executor` in this process, for code that cannot be sent to another."""

    def __init__(self, context: WorkerContext) -> None:
        self._context = context
        self._worker: Worker | None = None

    def capacity(self) -> int:
        return 1

    def submit(self, task: Task) -> Future[Task]:
        future: Future[Task] = Future()
        future.set_result(task)  # it is solved in `outcome`, once the last one has been stored
        return future

    def outcome(self, future: Future[Task]) -> Outcome:
        self._worker = self._worker or Worker(self._context)
        return self._worker.attempt(future.result())

    def close(self) -> None:
        if self._worker:
            self._worker.close()


def check_choice(jobs: int | None, scheduler: str | None) -> None:
    """Refuse a number of jobs or an address that cannot be meant."""
    if jobs is not None and jobs < 1:
        raise ScenarioError(f"jobs must be at least 1, not {jobs}")
    if scheduler is not None and not scheduler.strip():  # Dask would start a cluster of its own
        raise ScenarioError("the scheduler's address is empty; write tcp://HOST:8786")


def open_executor(
    jobs: int | None, scheduler: str | None, context: WorkerContext, notify: Notify
) -> Executor:
    """The Dask cluster at `scheduler`, or else local processes wherever those can be had."""
    from covert_cli.plugins.packing import PackError

    if scheduler is not None:
        from covert_cli.run.cluster import DaskExecutor

        return DaskExecutor(scheduler, jobs, context.to_bytes(), notify)
    if multiprocessing.current_process().daemon:  # the caller's own Pool already uses the cores
        return InlineExecutor(context)

    from covert_cli.run.local import LocalExecutor

    try:
        return LocalExecutor(jobs, context.to_bytes())
    except PackError as error:
        notify(f"Warning: {error}. Until then, points are solved one at a time")
    except (OSError, NotImplementedError):  # a system that has no semaphores
        pass
    return InlineExecutor(context)
