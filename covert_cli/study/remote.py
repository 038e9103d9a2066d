"""What runs on a Dask worker."""

import pickle
import threading
from collections.abc import Callable
from functools import lru_cache

from covert_cli.study.worker import ATTEMPTS, deadly, defect, solve_point

Unfit = tuple[str, str]  # a worker's address, and what is wrong with it

_ONE_AT_A_TIME = threading.Lock()  # so that a death is blamed on one point


def task() -> Callable[[str, str, int, bytes | None], bytes | Unfit]:
    """A nested function travels as code, so it runs even where covert is missing.

    It gives the pickled outcome of a pickled point. With no point, it only checks the worker.
    """

    def covert_point(wanted: str, sweep: str, number: int, point: bytes | None) -> bytes | Unfit:
        from distributed import get_worker

        worker = get_worker().address
        same = f", and this machine has covert {wanted}; install the same version on every worker"
        try:
            import covert_cli
        except Exception as error:
            return worker, f"has no covert installed ({type(error).__name__}: {error}){same}"
        if (found := getattr(covert_cli, "__version__", "unknown")) != wanted:
            return worker, f"has covert version {found}{same}"
        try:
            from covert_cli.study.remote import attempt
        except Exception as error:
            return worker, f"cannot import the solver ({type(error).__name__}: {error})"
        try:
            answer = attempt(sweep, number, point)
        except OSError:  # the connection's fault, not the worker's
            raise
        except Exception as error:
            answer = f"cannot take a point ({type(error).__name__}: {error})"
        return (worker, answer) if isinstance(answer, str) else answer

    return covert_point


def attempt(sweep: str, number: int, point: bytes | None) -> bytes | str:
    """Solve a point, unless it has killed enough workers. Text says why this worker cannot.

    The scheduler keeps the count. Dask's own blames every task that waited on the dead worker.
    """
    from distributed import get_client

    client, key = get_client(), [sweep, str(number)]
    parcel = _parcel(sweep)
    if point is None:
        return defect(parcel) or b""
    with _ONE_AT_A_TIME:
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
