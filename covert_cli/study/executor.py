"""Where points are solved: the interface, and the local processes behind it by default."""

import os
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Protocol

import loky

from covert_cli.scenario.schema import Scenario
from covert_cli.study.worker import Outcome, prepare_local_worker, solve_point

ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "RAYON_NUM")
}


class WorkerLostError(Exception):
    """The process that was solving a point died."""


class Executor(Protocol):
    """Solves points, a bounded number at a time."""

    def capacity(self) -> int:
        """How many points may be in flight now. Raises `ClusterError` if none ever will be."""

    def submit(self, scenario: Scenario, scheme: str) -> Future[Outcome]: ...

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """The result of a finished future. Raises `WorkerLostError` if its worker died."""

    def close(self) -> None:
        """Abandon whatever is in flight."""


class LocalExecutor:
    """One pool of one process for each job, so that a death costs only that process's point."""

    def __init__(self, jobs: int | None = None) -> None:
        self._jobs = jobs or int(loky.cpu_count())
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._busy: dict[Future[Outcome], loky.ProcessPoolExecutor] = {}

    def capacity(self) -> int:
        return self._jobs

    def submit(self, scenario: Scenario, scheme: str) -> Future[Outcome]:
        pool = self._idle.pop() if self._idle else _new_pool()
        future: Future[Outcome]
        try:
            with _interrupts_held():
                future = pool.submit(solve_point, scenario, scheme)
                self._busy[future] = pool
        except BrokenExecutor as error:  # it died while idle
            future = Future()
            future.set_exception(error)
            self._busy[future] = pool
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        pool = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            pool.shutdown(kill_workers=True)
            raise WorkerLostError
        self._idle.append(pool)
        return future.result()

    def close(self) -> None:
        for pool in (*self._busy.values(), *self._idle):
            pool.shutdown(kill_workers=True)


def _new_pool() -> loky.ProcessPoolExecutor:
    return loky.ProcessPoolExecutor(
        1, initializer=prepare_local_worker, initargs=(os.getpid(),), env=ONE_THREAD
    )


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started in here inherits the block, so Ctrl-C cannot catch it while it loads."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
