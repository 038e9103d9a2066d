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

PER_WORKER = 2  # points in flight: one being solved and one waiting, so that no worker idles
ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "RAYON_NUM")
}


class WorkerLostError(Exception):
    """A point's worker died, while solving it or before it came to it."""

    def __init__(self, while_solving: bool = True) -> None:
        self.while_solving = while_solving


class Executor(Protocol):
    """Solves points, a bounded number at a time."""

    def capacity(self) -> int:
        """How many points may be in flight now. Raises `ClusterError` if none ever will be."""

    def submit(self, scenario: Scenario, scheme: str) -> Future[Outcome]: ...

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """The result of a finished future. Raises `WorkerLostError` if its worker died."""

    def close(self) -> None:
        """Abandon whatever is in flight."""


class _Worker:
    """A pool of one process, so that a death touches only the points that were sent to it."""

    def __init__(self) -> None:
        self.pool = loky.ProcessPoolExecutor(
            1, initializer=prepare_local_worker, initargs=(os.getpid(),), env=ONE_THREAD
        )
        self.queue: list[Future[Outcome]] = []  # in the order of solving


class LocalExecutor:
    """Processes on this machine, started as they are needed."""

    def __init__(self, jobs: int | None = None) -> None:
        self._jobs = jobs or int(loky.cpu_count())
        self._workers: list[_Worker] = []
        self._owners: dict[Future[Outcome], _Worker] = {}

    def capacity(self) -> int:
        return PER_WORKER * self._jobs

    def submit(self, scenario: Scenario, scheme: str) -> Future[Outcome]:
        if len(self._workers) < self._jobs and all(worker.queue for worker in self._workers):
            self._workers.append(_Worker())
        worker = min(self._workers, key=lambda each: len(each.queue))
        try:
            with _interrupts_held():
                future: Future[Outcome] = worker.pool.submit(solve_point, scenario, scheme)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        worker.queue.append(future)
        self._owners[future] = worker
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        worker = self._owners.pop(future)
        if not _lost(future):
            worker.queue.remove(future)
            return future.result()
        if worker in self._workers:
            self._workers.remove(worker)
            worker.pool.shutdown(kill_workers=True)
        raise WorkerLostError(while_solving=future is next(filter(_lost, worker.queue)))

    def close(self) -> None:
        for worker in self._workers:
            worker.pool.shutdown(kill_workers=True)


def _lost(future: Future[Outcome]) -> bool:
    return future.done() and isinstance(future.exception(), BrokenExecutor)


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
