"""Starting, asking and ending the processes in which methods run."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covert_cli.errors import CovertError, Mistake, ScenarioError
from covert_cli.run.methods.method import Answer, Method

if TYPE_CHECKING:
    from covert_cli.scenario.schema import Scenario

IDLE_S = 300.0  # a cluster's worker outlives the sweep, and should not hold a method's memory

# It takes this very covert, and then this process's search path.
_START = """import json, os, sys
parent, home, folders = json.loads(sys.argv[1])
sys.path.insert(0, home)
import covert_cli
sys.path[:] = folders
from covert_cli.run.methods.host import serve
serve(parent); os._exit(0)"""


class Host:
    """One method's process, which is started again if it has died."""

    def __init__(self, method: Method) -> None:
        self.method, self._lock = method, threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        self._idle: threading.Timer | None = None
        self._defect: str | None = None  # of the process that runs; None until it has said
        self._has_loaded = False
        self._start()

    def defect(self) -> str:
        """Why the method cannot be loaded here. Empty if it ever has been."""
        with self._lock:
            return "" if self._has_loaded else self._ready()

    def answer(self, scenario: "Scenario") -> Answer:
        with self._lock:
            if defect := self._ready():
                return Answer(reason=defect)
            self._send(pickle.dumps(scenario))
            answer = self._received()
            return answer if isinstance(answer, Answer) else Answer(reason=answer)

    def close(self) -> None:
        """End the process, and any that the method has started."""
        with self._lock:
            process, self._process, self._defect = self._process, None, None
            if self._idle:
                self._idle.cancel()
            if process is not None:
                with suppress(OSError), process:
                    if os.name == "posix":
                        with suppress(OSError):
                            os.killpg(process.pid, signal.SIGKILL)
                    process.kill()

    def _retire(self) -> None:
        _HOSTS.pop(_key(self.method), None)
        self.close()

    def _start(self) -> None:
        here = os.path.realpath(os.curdir)  # a script there must not hide a module of Python's
        folders = sorted(map(os.path.realpath, sys.path), key=lambda folder: folder == here)
        facts = os.getpid(), str(Path(__file__).absolute().parents[3]), folders
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(facts)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is the command's to answer
        )
        self._send(self.method)

    def _ready(self) -> str:
        if self._process is None or (self._defect is not None and self._process.poll() is not None):
            self.close()
            self._start()
        if self._defect is None:
            if said := self._received(" as it loaded"):
                self.close()
                return str(said)
            self._defect, self._has_loaded = "", True
        return ""

    def _send(self, message: Any) -> None:
        assert self._process and self._process.stdin
        with suppress(OSError):  # it has died, which its silence will show
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def _received(self, when: str = "") -> Any:
        """What the process says next, or else how it died."""
        process = self._process
        assert process and process.stdout
        if self._idle:
            self._idle.cancel()
        try:
            message = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout=2)
            self.close()
            return f"its process died{when} ({_ending(process.returncode)})"
        self._idle = threading.Timer(IDLE_S, self._retire)
        self._idle.daemon = True
        self._idle.start()
        return message


class Guest:
    """In place of a `Host`, for a function that cannot leave this process."""

    def __init__(self, method: Method) -> None:
        self.method = method

    def defect(self) -> str:
        try:
            self.method.load()
        except CovertError as error:
            return str(error)
        return ""

    def answer(self, scenario: "Scenario") -> Answer:
        import numpy as np

        try:
            with redirect_stdout(sys.stderr), np.errstate():
                return self.method.call(self.method.load(), pickle.dumps(scenario), Exception)
        finally:
            with suppress(OSError):
                os.chdir(self.method.cwd)

    def close(self) -> None:
        pass


_HOSTS: dict[tuple[bytes, bool], Host | Guest] = {}


def host_of(method: Method) -> Host | Guest:
    """Where this process has the method run. A new host loads it while the caller goes on."""
    if not (host := _HOSTS.get(key := _key(method))):
        host = _HOSTS[key] = Guest(method) if callable(method.code) else Host(method)
    return host


def release(methods: Iterable[Method]) -> None:
    for method in methods:
        if host := _HOSTS.pop(_key(method), None):
            host.close()


@contextmanager
def hosted(methods: Collection[Method]) -> Iterator[None]:
    """The methods load while the block goes on, and their processes end with it."""
    try:
        for method in methods:
            host_of(method)
        yield
    finally:
        release(methods)


def check_loaded(methods: Iterable[Method]) -> None:
    """Refuse the methods that cannot be loaded."""
    defects = [Mistake("", host_of(method).defect(), method.where) for method in methods]
    if mistakes := [mistake for mistake in defects if mistake.cause]:
        raise ScenarioError(mistakes)


def _key(method: Method) -> tuple[bytes, bool]:
    return method.token, callable(method.code)


def _ending(code: int) -> str:
    with suppress(ValueError):
        name = signal.Signals(-code).name
        return name + "; it may need more memory" * (name == "SIGKILL")
    return f"exit code {code}"
