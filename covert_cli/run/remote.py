"""What runs on a Dask worker."""

import inspect
import pickle
import sys
import threading
from functools import cache, lru_cache
from typing import Any

from covert_cli import version
from covert_cli.run.worker import ATTEMPTS, deadly, defect, solve_point

Unfit = tuple[str, str]  # a worker's address, and what is wrong with it

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
# So that a death is blamed on one point, and no thread takes another's failed import for done.
_ONE_AT_A_TIME = threading.Lock()


def task(sweep: str, number: int, point: bytes | None) -> tuple[Any, ...]:
    """A function and its arguments, which give the pickled outcome of a pickled point.

    With no point, they only check the worker. `covert_point` travels as text, so that it runs
    where covert is missing, and on another Python, which our bytecode would crash.
    """
    given = {"sweep": sweep, "number": number, "point": point}
    given |= {"python": PYTHON, "wanted": version.__version__}
    call = "exec(text, names := {}) or names['covert_point'](**given)"
    return eval, call, {"text": _text(), "given": given}


@cache
def _text() -> str:
    return inspect.getsource(other_python) + inspect.getsource(covert_point)


def other_python(found: str, python: str) -> str:
    """Why a worker with the Python `found` cannot take our code. Empty if it can."""
    found = ".".join(found.split(".")[:2])
    cause = f"has Python {found}, and this machine has {python}; use the same on every worker"
    return cause * (found != python)


def covert_point(
    python: str, wanted: str, sweep: str, number: int, point: bytes | None
) -> "bytes | Unfit":
    """It may use no name of this module but `other_python`."""
    from platform import python_version

    from distributed import get_worker

    worker = get_worker().address
    if cause := other_python(python_version(), python):
        return worker, cause
    same = f", and this machine has covert {wanted}; install the same version on every worker"
    try:
        import covert_cli
    except Exception as error:
        return worker, f"has no covert installed ({type(error).__name__}: {error}){same}"
    if (found := getattr(covert_cli, "__version__", "unknown")) != wanted:
        return worker, f"has covert version {found}{same}"
    try:
        from covert_cli.run.remote import attempt
    except Exception as error:
        return worker, f"cannot import the solver ({type(error).__name__}: {error})"
    try:
        answer = attempt(sweep, number, point)
    except OSError:  # the connection's fault, not the worker's
        raise
    except Exception as error:
        answer = f"cannot take a point ({type(error).__name__}: {error})"
    return (worker, answer) if isinstance(answer, str) else answer


class Pythons:
    """For `run_on_scheduler`: the Python that each worker gave as its own when it joined."""

    def __reduce__(self) -> tuple[Any, ...]:
        """As text too, since the scheduler may have yet another."""
        told = "{n: w.versions['host']['python'] for n, w in dask_scheduler.workers.items()}"
        return eval, (f"lambda dask_scheduler: {told}", {})


def attempt(sweep: str, number: int, point: bytes | None) -> bytes | str:
    """Solve a point, unless it has killed enough workers. Text says why this worker cannot.

    The scheduler keeps the count. Dask's own blames every task that waited on the dead worker.
    """
    from distributed import get_client

    with _ONE_AT_A_TIME:
        client, key, parcel = get_client(), [sweep, str(number)], _parcel(sweep)
        if point is None:
            return defect(parcel) or b""
        if (deaths := client.get_metadata(key, 0)) >= ATTEMPTS:
            return pickle.dumps(deadly())
        client.set_metadata(key, deaths + 1)
        scenario, scheme = pickle.loads(point)
        answer = defect(parcel) or pickle.dumps(solve_point(scenario, scheme, parcel))
        client.set_metadata(key, deaths)
        return answer


@lru_cache(maxsize=4)
def _parcel(sweep: str) -> bytes | None:
    """The sweep's packed physics, which travels once to each worker and not with each point."""
    from distributed import get_client

    parcel = get_client().get_metadata([sweep, "physics"], None)
    return parcel and bytes(parcel)
