"""`verify`, for notebooks and scripts."""

import os
from numbers import Integral

from covert_cli.audit.report import Report, audit
from covert_cli.plan import Plan
from covert_cli.plugins import checked
from covert_cli.store.runs import load_run


def verify(
    plan: Plan | str | os.PathLike[str],
    *,
    physics: type | None = None,
    trials: int = 10_000,
    seed: int = 0,
) -> Report:
    """Audit a plan, or the run in a folder, as `covert verify` does. Nothing is written.

    The report has `passed`, `failures`, `checks`, `simulation` and `beyond`. A plan that was made
    with a `Physics` of your own passes only if `physics` is that class.
    """
    if not isinstance(plan, Plan | str | os.PathLike):
        raise TypeError(f"verify takes a Plan or a run's folder, not {type(plan).__name__}")
    physics = None if physics is None else checked(physics)
    for name, value, least in (("trials", trials, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or int(value) < least:
            raise ValueError(f"{name} takes a whole number from {least} up, not {value!r}")
    return audit(
        plan if isinstance(plan, Plan) else load_run(plan), int(trials), int(seed), physics
    )
