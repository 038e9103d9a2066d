"""The quantity by which the runs of one figure are compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.objectives import OBJECTIVES, Wording, wording_of
from covert_cli.plan import Plan
from covert_cli.report.figures.plans.runs import Run

_MIN_DIGITS, _MAX_DIGITS = 4, 6


class Criterion(NamedTuple):
    """The runs' objective if they share one. Otherwise it is their minimum average rate."""

    name: str  # as the key `objective` has it
    wording: Wording
    is_objective: bool

    def value(self, plan: Plan) -> float:
        return plan.objective_value if self.is_objective else plan.min_rate_bps_hz

    def by_iteration(self, plan: Plan) -> Floats:
        return plan.convergence_objective if self.is_objective else plan.convergence_bps_hz

    def upper_bound(self, plan: Plan) -> float:
        """NaN if the plan has no bound on this quantity."""
        if self.is_objective and plan.upper_bound_bps_hz:
            return plan.upper_bound_bps_hz
        return np.nan

    def best(self, runs: Sequence[Run]) -> Run | None:
        """The best run whose plan is valid, if there is one."""
        valid = [run for run in runs if not run.is_violating]
        return max(valid, key=lambda run: self.wording.sign * self.value(run.plan), default=None)


def criterion_of(runs: Sequence[Run]) -> Criterion:
    scenarios = [run.plan.scenario for run in runs]
    name, secret = scenarios[0].objective, has_secrecy_rates(runs)
    if any(scenario.objective != name for scenario in scenarios):
        wording = OBJECTIVES["min-rate"].qualified(secret=secret)
        return Criterion("min-rate", wording, is_objective=False)
    if len({wording_of(scenario) for scenario in scenarios}) == 1:
        return Criterion(name, wording_of(scenarios[0]), is_objective=True)
    weighted = any(user.weight != 1 for scenario in scenarios for user in scenario.users)
    wording = OBJECTIVES[name].qualified(secret=secret, weighted=weighted)
    return Criterion(name, wording, is_objective=True)


def has_secrecy_rates(runs: Sequence[Run]) -> bool:
    """Whether every run has eavesdroppers, so that all the rates are secrecy rates."""
    return all(run.plan.scenario.eavesdroppers for run in runs)


def distinguishable_texts(values: Sequence[float]) -> list[str]:
    """The values in few digits, but in enough to show which is the greater."""
    different = len({f"{value:.{_MAX_DIGITS}g}" for value in values})
    for digits in range(_MIN_DIGITS, _MAX_DIGITS + 1):
        texts = [_text(value, digits) for value in values]
        if len(set(texts)) == different:
            break
    return texts


def _text(value: float, digits: int) -> str:
    if isinstance(value, int) or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}"
