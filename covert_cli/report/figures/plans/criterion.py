"""What the runs of a figure are compared by."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.objectives import OBJECTIVES, Wording, wording_of
from covert_cli.plan import Plan
from covert_cli.report.figures.plans.runs import Run

_PLAIN = "min-rate"
_LEAST_DIGITS, _MOST_DIGITS = 4, 6


class Criterion(NamedTuple):
    """The runs' objective. Runs with different ones are compared by their minimum average rate."""

    name: str
    objective: Wording
    shared: bool

    def value(self, plan: Plan) -> float:
        return plan.objective_value if self.shared else plan.min_rate_bps_hz

    def trail(self, plan: Plan) -> Floats:
        return plan.convergence_objective if self.shared else plan.convergence_bps_hz

    def bound(self, plan: Plan) -> float:
        return (self.shared and plan.upper_bound_bps_hz) or np.nan

    def best(self, runs: Sequence[Run]) -> Run:
        return max(runs, key=lambda run: self.objective.sign * self.value(run.plan))


def criterion_of(runs: Sequence[Run]) -> Criterion:
    scenarios = [run.plan.scenario for run in runs]
    if len({wording_of(scenario) for scenario in scenarios}) == 1:
        return Criterion(scenarios[0].objective, wording_of(scenarios[0]), shared=True)
    if len({scenario.objective for scenario in scenarios}) > 1:
        return Criterion(_PLAIN, OBJECTIVES[_PLAIN].qualified(secret=secret(runs)), shared=False)
    weighted = any(user.weight != 1 for scenario in scenarios for user in scenario.users)
    objective = OBJECTIVES[name := scenarios[0].objective]
    return Criterion(name, objective.qualified(secret=secret(runs), weighted=weighted), shared=True)


def secret(runs: Sequence[Run]) -> bool:
    """Whether every rate is a secrecy rate."""
    return all(run.plan.scenario.eavesdroppers for run in runs)


def told_apart(values: Sequence[float]) -> list[str]:
    """The values in few digits, but enough to show which is the greater."""
    for digits in range(_LEAST_DIGITS, _MOST_DIGITS + 1):
        texts = [f"{v:,.0f}" if abs(v) >= 1000 else f"{v:#.{digits}g}" for v in values]
        if len(set(texts)) == len({f"{value:.{_MOST_DIGITS}g}" for value in values}):
            break
    return texts
