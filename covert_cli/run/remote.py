"""What runs on a Dask worker."""

import inspect
import pickle
import sys
import threading
from functools import cache, lru_cache
from typing import Any

from covert_cli import version
from covert_cli.run.task import MAX_ATTEMPTS, Outcome
from covert_cli.run.worker import Worker

Unfit = tuple[str, str]  # the address of a worker that cannot solve, and the reason

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
CONTEXT = "context"  # the key of a sweep's `WorkerContext` in the scheduler's metadata

# One task at a time in each process, so that a death is blamed on the right one.
_LOCK = threading.Lock()


def dask_call(sweep: str, number: int, pickled_task: bytes | None) -> tuple[Any, ...]:
    """A function and its arguments, for Dask to run `check_and_solve` on a worker.

    That function travels as source text. A worker could not unpickle it without covert, and its
    bytecode would crash another version of Python, and those are the cases that it must report.
    """
    arguments = {
        "python": PYTHON,
        "release": version.__version__,
        "sweep": sweep,
        "number": number,
        "pickled_task": pickled_task,
    }
    call = "exec(source, names := {}) or names['check_and_solve'](**arguments)"
    return eval, call, {"source": _source(), "arguments": arguments}


@cache
def _source() -> str:
    return inspect.getsource(python_mismatch) + inspect.getsource(check_and_solve)


def python_mismatch(found: str, wanted: str) -> str:
    """Why a worker with this version of Python cannot take our code. Empty if it can."""
    found = ".".join(found.split(".")[:2])
    if found == wanted:
        return ""
    return f"has Python {found}, and this machine has {wanted}; use the same on every worker"


def check_and_solve(
    python: str, release: str, sweep: str, number: int, pickled_task: bytes | None
) -> "bytes | Unfit":
    """Give the task's pickled `Outcome`, or say why this worker cannot solve.

    With no task, it only checks the worker. It may use no name of this module but
    `python_mismatch`, since it runs as text.
    """
    from platform import python_version

    from distributed import get_worker

    address = get_worker().address
    if cause := python_mismatch(python_version(), python):
        return address, cause
    hint = f", and this machine has covert {release}; install the same version on every worker"
    try:
        import covert_cli
    except Exception as error:
        return address, f"has no covert installed ({type(error).__name__}: {error}){hint}"
    if (found := getattr(covert_cli, "__version__", "unknown")) != release:
        return address, f"has covert version {found}{hint}"
    try:
        from covert_cli.run.remote import solve_task
    except Exception as error:
        return address, f"cannot import the solver ({type(error).__name__}: {error})"
    try:
        answer = solve_task(sweep, number, pickled_task)
    except OSError:  # the connection's fault, not the worker's
        raise
    except Exception as error:
        answer = f"cannot take a point ({type(error).__name__}: {error})"
    return (address, answer) if isinstance(answer, str) else answer


def solve_task(sweep: str, number: int, pickled_task: bytes | None) -> bytes | str:
    """Solve a task, unless it has killed too many workers. A text says why this worker cannot.

    The count of deaths is kept in the scheduler's metadata: it is raised before the solve, and
    lowered again after it. Dask's own count would blame every task that waited on a dead worker.
    """
    from distributed import get_client

    with _LOCK:
        worker, load_error = _worker_for(sweep)
        if load_error:
            return load_error
        if pickled_task is None:
            return b""
        client, key = get_client(), [sweep, str(number)]
        deaths = client.get_metadata(key, 0)
        if deaths >= MAX_ATTEMPTS:
            return pickle.dumps(Outcome.after_deaths())
        client.set_metadata(key, deaths + 1)
        answer = pickle.dumps(worker.attempt(pickle.loads(pickled_task)))
        client.set_metadata(key, deaths)
        return answer


@lru_cache(maxsize=4)
def _worker_for(sweep: str) -> tuple[Worker, str]:
    """This process's `Worker` for a sweep, and the reason if it cannot solve.

    The context is fetched from the scheduler at the first task. So a Dask worker that joins late or
    restarts has it too.
    """
    from distributed import get_client

    context = get_client().get_metadata([sweep, CONTEXT], None)
    if not context:
        raise LookupError("the scheduler no longer has this sweep's physics and methods")
    worker = Worker(pickle.loads(context))
    if load_error := worker.load_error():
        return worker, load_error
    for label, runner in worker.methods.items():
        if cause := runner.load_error():
            return worker, f"cannot load {label} ({cause})"
    return worker, ""
