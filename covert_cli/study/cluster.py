"""Solving points on a Dask cluster. Plans come back to the client, so no disk is shared."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

from covert_cli import version
from covert_cli.errors import ClusterError
from covert_cli.scenario.schema import Scenario
from covert_cli.study.executor import PER_WORKER, WorkerLostError
from covert_cli.study.worker import Outcome

CONNECT_S = 4.0
FIRST_WORKER_S = 6.0
NEXT_WORKER_S = 60.0  # once running: time for a batch queue to replace the last worker


class DaskExecutor:
    """An `Executor` on a running scheduler. `jobs` caps the points in flight."""

    def __init__(self, address: str, jobs: int | None = None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ClusterError(
                "--scheduler needs Dask, which is the extra `cluster`; in covert's checkout, run "
                'pip install ".[cluster]"'
            ) from None
        self._address, self._jobs = address, jobs
        self._threads, self._counted, self._last_seen = 0, -1e9, time.monotonic()
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ClusterError(
                f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask "
                "scheduler` and give the address that it prints, such as tcp://HOST:8786"
            ) from None
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise
        self._pool = self._client.get_executor(pure=False)

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except TimeoutError:
            raise ClusterError(
                f"the scheduler has no workers; start some with `dask worker {self._address}`"
            ) from None
        answers = self._client.run(_remote(), version.__version__, None, on_error="return")
        for worker, answer in answers.items():
            if not isinstance(answer, OSError):  # a worker that is just leaving
                _check(answer, f"the worker at {worker}")

    def capacity(self) -> int:
        now = time.monotonic()
        if now - self._counted > 1:
            self._counted = now
            try:
                self._threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError, AttributeError):
                raise self._lost("its scheduler") from None
            if self._threads:
                self._last_seen = now
            elif now - self._last_seen > NEXT_WORKER_S:
                raise self._lost("every worker")
        return min(self._jobs or 10**9, PER_WORKER * max(self._threads, 1))

    def submit(self, scenario: Scenario, scheme: str) -> Future[Any]:
        task = pickle.dumps((scenario, scheme))
        try:
            future: Future[Any] = self._pool.submit(_remote(), version.__version__, task)
        except Exception:  # Dask raises a bare Exception for a closed connection
            raise self._lost("its scheduler") from None
        return future

    def outcome(self, future: Future[Any]) -> Outcome:
        from distributed import KilledWorker

        try:
            answer = future.result()
        except (KilledWorker, CancelledError, OSError):
            raise WorkerLostError from None
        _check(answer, "a worker that joined later")
        outcome: Outcome = pickle.loads(answer)
        return outcome

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=2)

    def _lost(self, what: str) -> ClusterError:
        return ClusterError(
            f"the cluster at {self._address} lost {what}; finished points are kept, and the same "
            "command does the rest"
        )


def _check(answer: object, worker: str) -> None:
    if not isinstance(answer, bytes):
        raise ClusterError(
            f"{worker} has {answer}, and this machine has covert {version.__version__}; install "
            "the same version on every worker"
        )


def _remote() -> Callable[[str, bytes | None], bytes | str]:
    """The task. A nested function travels as code, so it runs even where covert is missing.

    It gives the pickled outcome, or says in words what the worker has instead of our version.
    """

    def solve_covert_point(wanted: str, task: bytes | None) -> bytes | str:
        import pickle

        try:
            import covert_cli
        except ImportError:
            return "no covert installed"
        if covert_cli.__version__ != wanted:
            return f"covert version {covert_cli.__version__}"
        from covert_cli.study.worker import solve_point

        return pickle.dumps(task and solve_point(*pickle.loads(task)))

    return solve_covert_point
