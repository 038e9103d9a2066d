"""The public function `verify`, for notebooks and scripts."""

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
    """Check a plan with code that is independent of the planner, as `covert verify` does.

    It checks every constraint of the plan's scenario and recomputes every stored value. It then
    simulates each warden's detector, and measures the detection error probability (DEP) against
    some stronger wardens. Nothing is written.

    Args:
        plan: A `Plan`, or the folder of one stored run.
        physics: The subclass of `Physics` or `System` that the plan was made with. Such a plan
            fails without it, because its rates and DEPs cannot be checked.
        trials: The number of simulated tests, with the signal and without it.
        seed: The seed of the simulation.

    Returns:
        A report. A plan that fails raises no error, so read these attributes:

        - `passed`: whether the plan meets every constraint and every stored value is right.
        - `failures`: one message for each failed check.
        - `verdict`: "pass", "fail", or "violating" for a plan that was stored with its violations
          on request, and has no other fault. Such a plan never passes.
        - `confirmed`: the violations that such a plan records, and the audit finds too.
        - `checks`: each check, with `name`, `passed`, `detail`, `slots`, `size` and `unit`.
        - `simulation`: each warden's simulated `false_alarm` and `miss`, beside their formulas.
        - `beyond`: each stronger warden's `name` and `dep`, and the `settings` to plan against it.
        - `chance_below_target`: under a random channel, the highest probability that the DEP of
          one draw is below 1 − ε.
        - `notes`: what the audit could not do. For a `System`, it searches each warden's disc,
          which is no proof, and it cannot judge the class's equations.

    Raises:
        CovertError: The folder holds no run that can be read.
        PhysicsError: `physics` is not a subclass of `Physics`.
        TypeError: `plan` is neither a plan nor a path.
        ValueError: `trials` or `seed` is not a whole number in its range.

    Example:
        >>> report = verify(solve(load_scenario(None)))
        >>> assert report.passed, report.failures
    """
    if not isinstance(plan, Plan | str | os.PathLike):
        raise TypeError(f"verify takes a Plan or a run's folder, not {type(plan).__name__}")
    if physics is not None:
        physics = checked(physics)
    for name, value, minimum in (("trials", trials, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or int(value) < minimum:
            raise ValueError(f"{name} takes a whole number from {minimum} up, not {value!r}")
    if not isinstance(plan, Plan):
        plan = load_run(plan)
    return audit(plan, int(trials), int(seed), physics)
