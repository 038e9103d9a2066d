"""The one way in which covert runs a process: an object that lives in a child process.

Workers and methods both run so. loky starts the process, since `multiprocessing` would run the
user's script or notebook again in it. loky also replaces a process that has grown too large, so
the object is made by the process's initializer, which every replacement runs too.
"""

import copy
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, TypeVar

import loky
from loky.backend import get_context

T = TypeVar("T")

_POLL_S = 0.3
# For the processes that a child needs, such as Python's resource trackers. The first entry keeps a
# signal.py in the working folder from hiding Python's. The second keeps the trackers from reporting
# the semaphores of a child that we have killed, which they remove all the same.
_START_ENVIRONMENT = {"PYTHONSAFEPATH": "1", "PYTHONWARNINGS": "ignore:resource_tracker"}


class ChildProcess:
    """A process that holds one object, and calls that object's methods one at a time.

    `make` builds the object in the child, and must not raise. A child that is idle for `idle_s`
    exits, and starts again when it is needed. A child never outlives this process. Raises `OSError`
    or `NotImplementedError` on a system that cannot start one.
    """

    def __init__(
        self,
        make: Callable[[], Any],
        *,
        environment: Mapping[str, str] | None = None,
        idle_s: float | None = None,
    ) -> None:
        processes: list[Any] = []  # holds the process that loky started last, for its exit code
        context = copy.copy(get_context("loky"))

        def new_process(**options: Any) -> Any:
            # Python ends a daemon as it exits, where it would wait for any other child.
            processes[:] = [get_context("loky").Process(daemon=True, **options)]
            return processes[0]

        context.Process = new_process
        self._processes = processes
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
        _keep_this_covert_importable()
        usual = {name: os.environ.get(name) for name in _START_ENVIRONMENT}
        with _environment(_START_ENVIRONMENT):
            self._pool = loky.ProcessPoolExecutor(
                max_workers=1,
                context=context,
                timeout=idle_s,
                initializer=_start_child,
                initargs=(os.getpid(), usual, pickle.dumps(make)),
                env={**_START_ENVIRONMENT, **(environment or {})},
            )
            with _interrupts_blocked():
                self._first_call = self.submit(id)  # so that the child starts now

    def submit(self, method: Callable[..., T], *arguments: Any) -> Future[T]:
        """Call `method(the_object, *arguments)` in the child.

        The future raises `BrokenExecutor` if the child dies first.
        """
        future: Future[T]
        try:
            with _children_allowed():
                future = self._pool.submit(_call_in_child, method, *arguments)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        return future

    def call(self, method: Callable[..., T], *arguments: Any) -> T:
        """As `submit`, but wait for the result."""
        future = self.submit(method, *arguments)
        while not wait([future], _POLL_S).done:
            self.end_orphans()
        return future.result()

    def end_orphans(self) -> None:
        """If the child has died, end the processes that it has left behind.

        Until then loky cannot see its death, because they hold its pipes open.
        """
        process = self._processes[0]
        if process.exitcode is not None:
            _kill_group(process.pid)

    @property
    def has_started(self) -> bool:
        """Whether the child has got as far as making its object."""
        return self._first_call.done() and self._first_call.exception() is None

    @property
    def has_crashed(self) -> bool:
        return self._processes[0].exitcode not in (None, 0)

    def close(self) -> str:
        """End the child and whatever it has started. Gives its exit code or signal, in words."""
        process = self._processes[0]
        was_idle = process.exitcode == 0  # long ago, perhaps, so its number may be another's
        self._pool.shutdown(kill_workers=True)
        if not was_idle:
            _kill_group(process.pid)
        return _describe_exit(process.exitcode)


def _keep_this_covert_importable() -> None:
    """A child gets our `sys.path`, on which another copy of covert may by now come first."""
    package = Path(__file__).parents[1]
    found = PathFinder.find_spec(package.name)
    if not found or not found.origin or Path(found.origin).parent != package:
        sys.path.insert(0, str(package.parent))


def _describe_exit(code: int | None) -> str:
    if code is None or code >= 0:
        return f"exit code {'unknown' if code is None else code}"
    try:
        name = signal.Signals(-code).name
    except ValueError:
        return f"signal {-code}"
    return f"{name}; it may need more memory" if name == "SIGKILL" else name


def _kill_group(leader: int | None) -> None:
    """On POSIX, each child leads a process group, which holds whatever it has started."""
    if sys.platform != "win32" and leader:
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    _set_environment(values)
    try:
        yield
    finally:
        _set_environment(before)


def _set_environment(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A child that starts in this block gets no Ctrl-C, even before it can ignore the signal."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it inside the block would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _children_allowed() -> Iterator[None]:
    """A daemon, such as a Dask worker, may start no process, lest that become an orphan.

    Our children end with their parent, so the reason does not apply to them.
    """
    this_process = multiprocessing.current_process()
    is_daemon, this_process.daemon = this_process.daemon, False
    try:
        yield
    finally:
        this_process.daemon = is_daemon


# The rest of this file runs in the child.

_the_object: list[Any] = []  # empty until the initializer has made it


def _start_child(parent: int, environment: Mapping[str, str | None], make: bytes) -> None:
    """Leave Ctrl-C and the standard streams to the command, and make the object."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setsid()
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()

    sys.stdout = sys.stderr  # standard output is for the command's results
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
    working_folder = os.path.realpath(os.curdir)  # a script there must not hide a library
    sys.path.sort(key=lambda folder: os.path.realpath(folder) == working_folder)
    # The user's code finds Python as it would be anywhere else.
    _set_environment(environment)
    multiprocessing.set_start_method(None, force=True)
    multiprocessing.current_process().daemon = False  # or it could start no processes
    _the_object.append(pickle.loads(make)())


def _call_in_child(method: Callable[..., T], *arguments: Any) -> T:
    return method(_the_object[0], *arguments)


def _exit_with_parent(parent: int) -> None:
    """Wait until the parent has ended, however it ends. Then end this process and its children."""
    if sys.platform == "win32":
        import psutil

        parent_process = multiprocessing.parent_process()
        assert parent_process is not None
        parent_process.join()
        with suppress(psutil.Error, OSError):
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        psutil.Process().kill()  # an ordinary exit may wait for a library that is being loaded
    else:
        while os.getppid() == parent:
            time.sleep(_POLL_S)
        _kill_group(os.getpid())
    os._exit(1)
