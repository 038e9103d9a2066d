"""Solving points in processes on this machine."""

import os
import re
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

import loky
from loky.backend import resource_tracker as loky_tracker

from covert_cli.errors import CovertError
from covert_cli.run.local_worker import equip, prepare_local_worker, solve_equipped
from covert_cli.run.worker import ATTEMPTS, PER_WORKER, Outcome, WorkerLostError
from covert_cli.scenario.schema import Scenario

ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "RAYON_NUM")
}


class _Worker:
    """A pool of one process, so that a death touches only the points that were sent to it."""

    def __init__(self, parcel: bytes | None) -> None:
        with _starting():
            self.pool = loky.ProcessPoolExecutor(
                1, initializer=prepare_local_worker, initargs=(os.getpid(),), env=ONE_THREAD
            )
            self.defect: Future[str] = self.pool.submit(equip, parcel)
        self.queue: list[Future[Outcome]] = []  # in the order of solving


class LocalExecutor:
    """An `Executor` whose processes start as they are needed. `parcel` is a pickled `Kit`."""

    def __init__(self, jobs: int | None = None, parcel: bytes | None = None) -> None:
        self._jobs, self._parcel = jobs or int(loky.cpu_count()), parcel
        self._workers = [_Worker(parcel)]
        self._owners: dict[Future[Outcome], _Worker] = {}
        self._false_starts = 0  # in a row

    def capacity(self) -> int:
        return PER_WORKER * self._jobs

    def submit(self, scenario: Scenario, scheme: str) -> Future[Outcome]:
        if len(self._workers) < self._jobs and all(worker.queue for worker in self._workers):
            self._workers.append(_Worker(self._parcel))
        worker = min(self._workers, key=lambda each: len(each.queue))
        future: Future[Outcome]
        try:
            future = worker.pool.submit(solve_equipped, scenario, scheme)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        worker.queue.append(future)
        self._owners[future] = worker
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        worker = self._owners.pop(future)
        if not _lost(future):
            if why := worker.defect.result():
                raise CovertError(f"a worker process {why}")
            self._false_starts = 0
            worker.queue.remove(future)
            return future.result()
        codes = re.search(r"exit codes of the workers are \{(.+?)\}", str(future.exception()))
        how = codes[1] if codes else ""
        if worker in self._workers:
            self._workers.remove(worker)
            worker.pool.shutdown(kill_workers=True)
            self._false_starts += _lost(worker.defect)
        if self._false_starts >= ATTEMPTS:
            hint = "try fewer --jobs" if "KILL" in how else "what they printed is above"
            raise CovertError(f"worker processes die as they start ({how or 'no code'}); {hint}")
        raise WorkerLostError(future is next(filter(_lost, worker.queue)), how)

    def close(self) -> None:
        for worker in self._workers:
            worker.pool.shutdown(kill_workers=True)


def _lost(future: Future[Any]) -> bool:
    return future.done() and isinstance(future.exception(), BrokenExecutor)


@contextmanager
def _starting() -> Iterator[None]:
    """A Python started in here takes no module from the working folder, and is deaf to Ctrl-C."""
    before = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"  # loky's `env` does not reach its resource trackers
    try:
        with _interrupts_held():
            yield
    finally:
        os.environ.pop("PYTHONSAFEPATH", None)
        if before is not None:
            os.environ["PYTHONSAFEPATH"] = before


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if os.name != "posix":
        yield
        return
    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()  # starting one later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
