"""Solves a sweep's tasks in worker processes on this machine."""

from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import loky

from covert_cli.errors import CovertError
from covert_cli.run.process import ChildProcess
from covert_cli.run.task import MAX_ATTEMPTS, TASKS_PER_WORKER, Outcome, Task, WorkerLostError
from covert_cli.run.worker import Worker

# Each worker has one core, so the numerical libraries should start no threads of their own.
_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "RAYON_NUM")
}


@dataclass(eq=False)
class _LocalWorker:
    """Each worker has its own queue, so that its death touches only the tasks in that queue."""

    process: ChildProcess
    queue: list[Future[Outcome]] = field(default_factory=list)  # in the order of solving
    ending: str = ""  # how it died, once it has


class LocalExecutor:
    """An `Executor` whose processes start as they are needed, up to `jobs` of them.

    `context` is a `WorkerContext` as bytes. Every process gets it as it starts.
    """

    def __init__(self, jobs: int | None, context: bytes) -> None:
        self._jobs = jobs or int(loky.cpu_count())
        self._make_worker = partial(Worker.from_bytes, context)
        self._workers: list[_LocalWorker] = []
        self._worker_of: dict[Future[Outcome], _LocalWorker] = {}
        self._failed_starts = 0  # in a row
        self._add_worker()

    def _add_worker(self) -> None:
        self._workers.append(_LocalWorker(ChildProcess(self._make_worker, environment=_ONE_THREAD)))

    def capacity(self) -> int:
        return TASKS_PER_WORKER * self._jobs

    def submit(self, task: Task) -> Future[Outcome]:
        all_are_busy = all(worker.queue for worker in self._workers)
        if all_are_busy and len(self._workers) < self._jobs:
            self._add_worker()
        worker = min(self._workers, key=lambda each: len(each.queue))
        future = worker.process.submit(Worker.attempt, task)
        worker.queue.append(future)
        self._worker_of[future] = worker
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        worker = self._worker_of.pop(future)
        if not _is_lost(future):
            self._failed_starts = 0
            worker.queue.remove(future)
            return future.result()
        if worker in self._workers:
            self._remove_dead(worker)
        was_being_solved = future is next(filter(_is_lost, worker.queue))
        raise WorkerLostError(was_being_solved, worker.ending)

    def _remove_dead(self, worker: _LocalWorker) -> None:
        """Raises `CovertError` if one worker after another dies before it has started."""
        self._workers.remove(worker)
        worker.ending = worker.process.close()
        if not worker.process.has_started:
            self._failed_starts += 1
        if self._failed_starts >= MAX_ATTEMPTS:
            hint = "try fewer --jobs" if "KILL" in worker.ending else "what they printed is above"
            raise CovertError(f"worker processes die as they start ({worker.ending}); {hint}")

    def close(self) -> None:
        for worker in self._workers:
            worker.process.close()


def _is_lost(future: Future[Any]) -> bool:
    return future.done() and isinstance(future.exception(), BrokenExecutor)
