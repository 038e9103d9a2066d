"""Solves a sweep's tasks on a Dask cluster. Plans come back to the client, so no disk is shared."""

import asyncio
import pickle
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError, wait
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from covert_cli.errors import ClusterError
from covert_cli.run import remote
from covert_cli.run.task import TASKS_PER_WORKER, Notify, Outcome, Task, WorkerLostError

CONNECT_S = 4.0
FIRST_WORKER_S = 3600.0  # the time for a batch queue to start a job
NEXT_WORKER_S = 3600.0  # and to replace the last one
REMIND_S = 60.0  # between two notices of that wait
SILENT_S = 10.0  # a scheduler that has not answered for this long is reported
FROZEN_S = 40.0  # and after this long it is given up
CHECK_S = 20.0  # for the first workers to show that they can solve; slower ones are tried anyway
POLL_S = 0.5
# An adaptive cluster grows with the work that it sees waiting, so far more is sent than is running.
BACKLOG, BACKLOG_PER_THREAD = 1000, 50


class _Sent(NamedTuple):
    """A task that is under way."""

    task: Task | None  # None for the check of a worker
    workers: set[str]  # the only ones that may run it; empty if any may


class DaskExecutor:
    """An `Executor` on a running scheduler. `jobs` limits the tasks that are under way.

    `context` is a `WorkerContext` as bytes. The scheduler keeps it, and each worker fetches it.
    """

    def __init__(self, address: str, jobs: int | None, context: bytes, notify: Notify) -> None:
        self._address, self._jobs, self._notify = address, jobs, notify
        self._client = _connect(address)
        self._sweep = f"covert-{uuid.uuid4().hex}"  # our key in the scheduler's metadata
        self._fit: dict[str, int] = {}  # the threads of each worker that is not known to be unfit
        self._unfit: dict[str, str] = {}  # why each other worker cannot solve
        self._asked_for_python: set[str] = set()
        self._python_poll: Future[Any] | None = None
        self._numbers = count()
        self._number_of: dict[Task, int] = {}  # a task keeps its number when it is sent again
        self._sent: dict[Future[Any], _Sent] = {}
        self._started = False
        self._silent_s = 0.0  # for how long the scheduler has not answered
        self._without_workers_s = 0.0
        self._next_reminder_s = 0.0
        try:
            self._worker_poll = _in_background(partial(self._send_context, context))
            self._polled_at = self._watched_at = time.monotonic()
            self._await_first_worker()
        except BaseException:
            self.close()
            raise

    def capacity(self) -> int:
        self._watch()
        threads = sum(self._fit.values())
        if self._unfit:  # tasks are then tied to the present workers, so leave some for later ones
            most = (TASKS_PER_WORKER + BACKLOG_PER_THREAD) * threads
            return min(self._jobs or most, most)
        return self._jobs or max(BACKLOG, BACKLOG_PER_THREAD * threads)

    def submit(self, task: Task) -> Future[Any]:
        return self._send(task, set(self._fit) if self._unfit else set())

    def outcome(self, future: Future[Any]) -> Outcome:
        outcome: Outcome = pickle.loads(self._answer(future))
        return outcome

    def close(self) -> None:
        wait([_in_background(lambda: self._client.set_metadata([self._sweep], None))], 1)
        wait([_in_background(lambda: self._client.close(timeout=2))], 3)

    def _send_context(self, context: bytes) -> Any:
        """Leave the context with the scheduler. Gives the threads of each worker."""
        self._client.set_metadata([self._sweep, remote.CONTEXT], context)
        return self._client.nthreads()

    def _await_first_worker(self) -> None:
        """Wait for one worker that can solve, and refuse a cluster in which none can."""
        wake_up = self._send(None, set())  # an adaptive cluster starts nothing until it has a task
        while not self._fit and not self._unfit:
            wait([self._worker_poll], POLL_S / 10)
            self._watch()
            time.sleep(POLL_S / 10)
        if self._python_poll:
            wait([self._python_poll], CONNECT_S)
            self._watch()
        checks = {self._send(None, {worker}) for worker in self._fit}
        deadline, one_can_solve = time.monotonic() + CHECK_S, False
        while checks and time.monotonic() < deadline:
            self._watch()
            done, checks = wait(checks, POLL_S / 10)
            for check in done:
                with suppress(WorkerLostError):
                    self._answer(check)
                    one_can_solve = True
                    deadline = min(deadline, time.monotonic() + 1)
        for check in (wake_up, *checks):
            del self._sent[check]
        if self._unfit and not self._fit and not one_can_solve:
            worker, cause = next(iter(self._unfit.items()))
            raise ClusterError(f"no worker can solve: the worker at {worker} {cause}")
        self._started = True
        for worker in self._unfit:
            self._report_unfit(worker)

    def _watch(self) -> None:
        """Follow the scheduler and its workers, without ever waiting for either."""
        now = time.monotonic()
        passed_s = min(now - self._watched_at, 2 * POLL_S)  # more means that we were asleep
        self._watched_at = now
        if not self._worker_poll.done():
            self._note_silence(passed_s)
            return
        if self._worker_poll.exception() or self._client.status != "running":
            raise self._stopped("lost its scheduler")
        self._silent_s = 0.0
        threads = self._worker_poll.result()
        self._check_pythons(set(threads))
        self._fit = {worker: n for worker, n in threads.items() if worker not in self._unfit}
        if self._fit or (threads and not self._started):
            self._without_workers_s = self._next_reminder_s = 0.0
        else:
            self._note_lack_of_workers(passed_s)
        if now - self._polled_at > POLL_S:
            self._worker_poll, self._polled_at = _in_background(self._client.nthreads), now
            for future, sent in self._sent.items():
                if sent.workers and sent.workers.isdisjoint(threads) and not future.done():
                    future.set_exception(WorkerLostError(while_solving=False))

    def _check_pythons(self, workers: set[str]) -> None:
        """Leave out the workers that have another Python, as soon as Dask has told their versions.

        A worker that gets a task before then reports the mismatch itself.
        """
        poll = self._python_poll
        if poll and not poll.done():
            return
        self._python_poll = None
        if poll and not poll.exception():
            for worker, versions in poll.result()["workers"].items():
                if cause := remote.python_mismatch(versions["host"]["python"], remote.PYTHON):
                    self._leave_out(worker, cause)
        if not workers <= self._asked_for_python:
            self._asked_for_python |= workers
            self._python_poll = _in_background(self._client.get_versions)

    def _note_silence(self, passed_s: float) -> None:
        before_s = self._silent_s
        self._silent_s += passed_s
        if self._silent_s > FROZEN_S:
            raise self._stopped(f"lost its scheduler, which has not answered for {FROZEN_S:g} s")
        if before_s <= SILENT_S < self._silent_s:
            self._notify(
                f"Warning: the scheduler at {self._address} has not answered for {SILENT_S:g} s; "
                f"the sweep stops at {FROZEN_S:g} s"
            )

    def _note_lack_of_workers(self, passed_s: float) -> None:
        self._without_workers_s += passed_s
        limit_s = NEXT_WORKER_S if self._started else FIRST_WORKER_S
        hint = f"start some with `dask worker {self._address}`"
        if self._without_workers_s > limit_s:
            if self._started:
                raise self._stopped("lost every worker")
            raise ClusterError(f"the scheduler has no workers; {hint}")
        if self._without_workers_s > self._next_reminder_s:
            self._next_reminder_s += REMIND_S
            lacking = "workers that can solve" if self._unfit else "workers"
            self._notify(
                f"Waiting for a worker: {self._without_workers_s // 60:.0f} of at most "
                f"{limit_s / 60:.0f} min. The scheduler has no {lacking}; unless a queue is "
                f"starting them, {hint}"
            )

    def _send(self, task: Task | None, workers: set[str]) -> Future[Any]:
        """Send a task to one of the `workers`, or to any if that set is empty."""
        if task is None:
            call = remote.dask_call(self._sweep, 0, None)
        else:
            number = self._number_of.setdefault(task, next(self._numbers))
            call = remote.dask_call(self._sweep, number, pickle.dumps(task))
        try:
            dask_future = self._client.submit(*call, pure=False, workers=sorted(workers) or None)
        except Exception:  # Dask raises a bare Exception for a closed connection
            raise self._stopped("lost its scheduler") from None
        future: Future[Any] = Future()  # our own, which we can end when its workers are gone
        self._client.loop.add_callback(_fetch, dask_future, future)
        self._sent[future] = _Sent(task, workers)
        return future

    def _answer(self, future: Future[Any]) -> bytes:
        """The pickled outcome of a finished future. Raises `WorkerLostError` if it has none."""
        from distributed import KilledWorker

        task = self._sent.pop(future).task
        try:
            answer = future.result()
        except KilledWorker:  # perhaps by another task; `remote.solve_task` keeps the true count
            raise WorkerLostError(while_solving=False) from None
        except (CancelledError, OSError):
            if self._client.status != "running":
                raise self._stopped("lost its scheduler") from None
            raise WorkerLostError from None
        if not isinstance(answer, bytes):
            self._leave_out(*answer)
            raise WorkerLostError(while_solving=False)
        if task is not None:
            self._number_of.pop(task, None)
        return answer

    def _leave_out(self, worker: str, cause: str) -> None:
        if worker in self._unfit:
            return
        self._unfit[worker] = cause
        self._fit.pop(worker, None)
        if self._started:
            self._report_unfit(worker)

    def _report_unfit(self, worker: str) -> None:
        self._notify(f"Warning: the worker at {worker} is left out: it {self._unfit[worker]}")

    def _stopped(self, what: str) -> ClusterError:
        return ClusterError(
            f"the cluster at {self._address} {what}; finished points are kept, and the same "
            "command does the rest"
        )


def _connect(address: str) -> Any:
    """A Dask client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            "--scheduler needs Dask, which is the extra `cluster`; in covert's checkout, run "
            'pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask "
            "scheduler` and give the address that it prints, such as tcp://HOST:8786"
        ) from None


async def _fetch(dask_future: Any, future: Future[Any]) -> None:
    """Pass the result of Dask's future on to ours.

    Dask's own executor would never answer if a task failed while its result was being fetched.
    """
    with suppress(InvalidStateError):  # we have given the task up
        try:
            result = await dask_future
        except asyncio.CancelledError:
            future.set_exception(CancelledError())
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(result)
        finally:
            dask_future.release()  # or Dask would compute it again when its worker dies


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Make a call in a daemon thread, since a frozen scheduler would never let it return."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
