"""Solving points on a Dask cluster. Plans come back to the client, so no disk is shared."""

import asyncio
import pickle
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError, wait
from contextlib import suppress
from itertools import count
from typing import Any

from covert_cli.errors import ClusterError
from covert_cli.run import remote
from covert_cli.run.worker import PER_WORKER, Notify, Outcome, WorkerLostError
from covert_cli.scenario.schema import Scenario

CONNECT_S = 4.0
FIRST_WORKER_S = 3600.0  # time for a batch queue to start a job
NEXT_WORKER_S = 3600.0  # and to replace the last one
REMIND_S = 60.0  # between two notices of that wait
SILENT_S = 10.0  # a scheduler that has not answered for this long is reported
FROZEN_S = 40.0  # and for this long, given up
CHECK_S = 20.0  # for the first workers to show that they can solve; slower ones are tried anyway
POLL_S = 0.5
# An adaptive cluster grows with the work that it sees waiting, so far more is sent than is running.
BACKLOG, BACKLOG_PER_THREAD = 1000, 50

Point = tuple[Scenario, str]  # and its scheme


class DaskExecutor:
    """An `Executor` on a running scheduler. `jobs` caps the points in flight."""

    def __init__(
        self, address: str, jobs: int | None, parcel: bytes | None, notify: Notify
    ) -> None:
        self._address, self._jobs, self._notify = address, jobs, notify
        self._client = _connected(address)
        self._sweep = f"covert-{uuid.uuid4().hex}"  # our corner of the scheduler's metadata
        self._fit: dict[str, int] = {}  # the threads of each worker that is not known to be unfit
        self._unfit: dict[str, str] = {}
        self._pythons: dict[str, str] = {}
        self._numbers, self._unfinished = count(), dict[Point, int]()
        self._flying: dict[Future[Any], tuple[Point | None, set[str]]] = {}  # and where it may run
        self._started = False
        self._silent_s = self._alone_s = self._reminded_s = 0.0
        try:
            self._census = _aside(lambda: self._first_census(parcel))
            self._asked = self._ticked = time.monotonic()
            self._await_workers()
        except BaseException:
            self.close()
            raise

    def _first_census(self, parcel: bytes | None) -> Any:
        self._client.set_metadata([self._sweep, "physics"], parcel)
        return self._count()

    def _count(self) -> Any:
        """Each worker's threads. The scheduler is asked about a newcomer's Python."""
        workers = self._client.nthreads()
        if not workers.keys() <= self._pythons.keys():
            told = dict.fromkeys(workers, remote.PYTHON)
            with suppress(Exception):  # it may forbid the question, and then the worker will say
                told |= self._client.run_on_scheduler(remote.Pythons())
            self._pythons |= told
        return workers

    def _await_workers(self) -> None:
        """Wait for one worker that can solve, and refuse a cluster in which none can."""
        wanted = self._send(None, set())  # an adaptive cluster starts nothing until it has a task
        while not self._fit and not self._unfit:
            wait([self._census], POLL_S / 10)
            self._watch()
            time.sleep(POLL_S / 10)
        checks = {self._send(None, {worker}) for worker in self._fit}
        deadline, answered = time.monotonic() + CHECK_S, False
        while checks and time.monotonic() < deadline:
            self._watch()
            done, checks = wait(checks, POLL_S / 10)
            for check in done:
                with suppress(WorkerLostError):
                    self._answer(check)
                    deadline, answered = min(deadline, time.monotonic() + 1), True
        for check in (wanted, *checks):
            del self._flying[check]
        if self._unfit and not self._fit and not answered:
            worker, why = next(iter(self._unfit.items()))
            raise ClusterError(f"no worker can solve: the worker at {worker} {why}")
        self._started = True
        for worker in self._unfit:
            self._name(worker)

    def capacity(self) -> int:
        self._watch()
        threads = sum(self._fit.values())
        if self._unfit and not threads:
            return 0
        if self._unfit:  # points are tied to today's workers, so leave some for tomorrow's
            return min(self._jobs or 10**9, (PER_WORKER + BACKLOG_PER_THREAD) * threads)
        return self._jobs or max(BACKLOG, BACKLOG_PER_THREAD * threads)

    def _watch(self) -> None:
        """Follow the scheduler and its workers, and never wait for either."""
        now = time.monotonic()
        passed_s = min(now - self._ticked, 2 * POLL_S)  # more means that we were the ones asleep
        self._ticked = now
        if not self._census.done():
            self._wait_for_scheduler(passed_s)
            return
        if self._census.exception() or self._client.status != "running":
            raise self._lost("lost its scheduler")
        self._silent_s = 0.0
        workers = self._census.result()
        for worker in workers:
            if why := remote.other_python(self._pythons[worker], remote.PYTHON):
                self._leave_out(worker, why)
        self._fit = {worker: n for worker, n in workers.items() if worker not in self._unfit}
        if self._fit or (workers and not self._started):
            self._alone_s = self._reminded_s = 0.0
        else:
            self._wait_for_worker(passed_s)
        if now - self._asked > POLL_S:
            self._census, self._asked = _aside(self._count), now
            for future, (_, allowed) in self._flying.items():
                if allowed and allowed.isdisjoint(workers) and not future.done():
                    future.set_exception(WorkerLostError(while_solving=False))

    def _wait_for_scheduler(self, passed_s: float) -> None:
        before, self._silent_s = self._silent_s, self._silent_s + passed_s
        if self._silent_s > FROZEN_S:
            raise self._lost(f"lost its scheduler, which has not answered for {FROZEN_S:g} s")
        if before <= SILENT_S < self._silent_s:
            self._notify(
                f"Warning: the scheduler at {self._address} has not answered for {SILENT_S:g} s; "
                f"the sweep stops at {FROZEN_S:g} s"
            )

    def _wait_for_worker(self, passed_s: float) -> None:
        self._alone_s += passed_s
        limit_s = NEXT_WORKER_S if self._started else FIRST_WORKER_S
        advice = f"start some with `dask worker {self._address}`"
        if self._alone_s > limit_s:
            if self._started:
                raise self._lost("lost every worker")
            raise ClusterError(f"the scheduler has no workers; {advice}")
        if self._alone_s > self._reminded_s:
            self._reminded_s += REMIND_S
            self._notify(
                f"Waiting for a worker: {self._alone_s // 60:.0f} of at most {limit_s / 60:.0f} "
                f"min. The scheduler has no workers{' that can solve' * bool(self._unfit)}; "
                f"unless a queue is starting them, {advice}"
            )

    def submit(self, scenario: Scenario, scheme: str) -> Future[Any]:
        return self._send((scenario, scheme), set(self._fit if self._unfit else ()))

    def _send(self, point: Point | None, allowed: set[str]) -> Future[Any]:
        number = self._unfinished.setdefault(point, next(self._numbers)) if point else 0
        pickled = pickle.dumps(point) if point else None
        task = remote.task(self._sweep, number, pickled)
        try:
            sent = self._client.submit(*task, pure=False, workers=sorted(allowed) or None)
        except Exception:  # Dask raises a bare Exception for a closed connection
            raise self._lost("lost its scheduler") from None
        future: Future[Any] = Future()  # our own, which we can end when its workers are gone
        self._client.loop.add_callback(_fetch, sent, future)
        self._flying[future] = point, allowed
        return future

    def outcome(self, future: Future[Any]) -> Outcome:
        outcome: Outcome = pickle.loads(self._answer(future))
        return outcome

    def _answer(self, future: Future[Any]) -> bytes:
        from distributed import KilledWorker

        point, _ = self._flying.pop(future)
        try:
            answer = future.result()
        except KilledWorker:  # perhaps by a neighbour: `remote.attempt` knows
            raise WorkerLostError(while_solving=False) from None
        except (CancelledError, OSError):
            if self._client.status != "running":
                raise self._lost("lost its scheduler") from None
            raise WorkerLostError from None
        if isinstance(answer, bytes):
            if point:
                self._unfinished.pop(point, None)
            return answer
        self._leave_out(*answer)
        raise WorkerLostError(while_solving=False)

    def _leave_out(self, worker: str, why: str) -> None:
        if worker not in self._unfit:
            self._unfit[worker] = why
            self._fit.pop(worker, None)
            if self._started:
                self._name(worker)

    def _name(self, worker: str) -> None:
        self._notify(f"Warning: the worker at {worker} is left out: it {self._unfit[worker]}")

    def close(self) -> None:
        wait([_aside(lambda: self._client.set_metadata([self._sweep], None))], 1)
        wait([_aside(lambda: self._client.close(timeout=2))], 3)

    def _lost(self, what: str) -> ClusterError:
        return ClusterError(
            f"the cluster at {self._address} {what}; finished points are kept, and the same "
            "command does the rest"
        )


def _connected(address: str) -> Any:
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


async def _fetch(sent: Any, future: Future[Any]) -> None:
    """Dask's own executor would never answer, if a task failed while its result was being fetched.

    A result that is let go is not computed again when its worker dies.
    """
    with suppress(InvalidStateError):  # it was given up
        try:
            result = await sent
        except asyncio.CancelledError:
            future.set_exception(CancelledError())
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(result)
        finally:
            sent.release()


def _aside(call: Callable[[], Any]) -> Future[Any]:
    """Make a call that a frozen scheduler would never let return, nor a pool's thread end."""
    future: Future[Any] = Future()
    threading.Thread(target=_settle, args=(future, call), daemon=True).start()
    return future


def _settle(future: Future[Any], call: Callable[[], Any]) -> None:
    with suppress(InvalidStateError):  # it was given up
        try:
            result = call()
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(result)
