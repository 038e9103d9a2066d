"""Keeps an executor busy, and sends a task again when its worker has died."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any

from covert_cli.run.executor import Executor
from covert_cli.run.storing import PlannedRun
from covert_cli.run.task import MAX_ATTEMPTS, Outcome, WorkerLostError

_BATCH = 50  # tasks sent before the next result is stored, which a long backlog must not delay
_WAIT_S = 0.25


def solve_all(
    runs: Iterator[PlannedRun], executor: Executor, when_idle: Callable[[], None]
) -> Iterator[tuple[PlannedRun, Outcome]]:
    """Give each run with its outcome, in the order in which they finish.

    `runs` is read only as far as the executor has room. `when_idle` is called a few times a second
    while nothing finishes.
    """
    queue = _TaskQueue(runs, executor)
    finished = None
    while True:
        # The workers get new tasks first, so that they are busy while the caller stores a run.
        try:
            has_more_room = queue.fill()
        except Exception:
            if finished:
                yield finished
            raise
        if finished:
            yield finished
        if queue.is_empty():
            return
        finished = queue.next_finished(0.001 if has_more_room else _WAIT_S)
        if not finished:
            when_idle()


class _TaskQueue:
    """The runs that wait for the executor, and those that it is solving."""

    def __init__(self, runs: Iterator[PlannedRun], executor: Executor) -> None:
        self._unread, self._executor = runs, executor
        self._waiting: deque[PlannedRun] = deque()
        self._under_way: dict[Future[Any], PlannedRun] = {}
        self._done: SimpleQueue[Future[Any]] = SimpleQueue()
        self._deaths: Counter[PlannedRun] = Counter()

    def is_empty(self) -> bool:
        return not self._under_way and not self._has_waiting()

    def fill(self) -> bool:
        """Send up to a batch of tasks. Gives whether the executor has room for yet more."""
        room = self._executor.capacity() - len(self._under_way)
        for _ in range(min(room, _BATCH)):
            if not self._has_waiting():
                return False
            run = self._waiting.popleft()
            future = self._executor.submit(run.task)
            self._under_way[future] = run
            future.add_done_callback(self._done.put)
        return room > _BATCH

    def next_finished(self, timeout_s: float) -> tuple[PlannedRun, Outcome] | None:
        """Wait for a task to end. Gives None if none does, or if that one must be sent again."""
        try:
            future = self._done.get(timeout=timeout_s)
        except Empty:
            return None
        run = self._under_way.pop(future)
        try:
            return run, self._executor.outcome(future)
        except WorkerLostError as loss:
            if loss.while_solving:
                self._deaths[run] += 1
            if self._deaths[run] >= MAX_ATTEMPTS:
                return run, Outcome.after_deaths(loss.ending)
            self._waiting.appendleft(run)
            return None

    def _has_waiting(self) -> bool:
        if not self._waiting and (run := next(self._unread, None)):
            self._waiting.append(run)
        return bool(self._waiting)
