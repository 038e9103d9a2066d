"""What each heuristic of the search gains, and what it costs: every case is solved without it."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pkgutil import resolve_name
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.choice import Choice, table
from benchmarks.judging import sign
from benchmarks.missions import mission
from benchmarks.mixes import FAMILIES, REPORTED, mix
from benchmarks.system_cases import example_layout, example_scenario, example_system
from covert_cli import InfeasibleError, NoStartError, Scenario, solve

# The cases of each family. Every mission, and some of the mixes, has zones or separation.
CASES = {"mission": 24, **dict.fromkeys(FAMILIES, 12), "system": 6}
_STARTS = "covert_cli.solver.starts"

# Each heuristic is a function that returns guesses. Without it, that function returns none.
HEURISTICS = {
    "Screening": f"{_STARTS}.multistart.promising_starts",
    "The other side of an obstacle": "covert_cli.solver.constraints.keep_out.KeepOut.alternatives",
    "Other tours": f"{_STARTS}.neighbours.other_tours",
    "Other stops of a tour": f"{_STARTS}.tours._Tours.other_stops",
    "Other jammer routes": f"{_STARTS}.neighbours.other_jammer_routes",
    "Other loitering": f"{_STARTS}.neighbours.other_loitering",
    "Other values of variables": f"{_STARTS}.multistart.other_variables",
    "Fallback guesses": f"{_STARTS}.multistart.fallback_guesses",
}


class Effect(NamedTuple):
    """One case without one heuristic."""

    loss: float  # of the objective value, as a fraction; 1 if no plan was found
    saved_s: float
    full_s: float  # the time with every heuristic


def ablation(choice: Choice) -> None:
    """The loss of objective value, and the time saved, without each heuristic of the search."""
    cases = {
        f"{family} {seed}": (family, seed)
        for family, count in CASES.items()
        for seed in choice.seeds or range(REPORTED, REPORTED + count)
    }
    cases = choice.named(cases)
    with ProcessPoolExecutor(choice.jobs, get_context("spawn")) as pool:
        results = dict(zip(cases, pool.map(_effects_of_case, cases.values()), strict=True))

    rows = []
    for name in HEURISTICS:
        effects = {case: found[name] for case, found in results.items() if name in found}
        if not effects:
            rows.append([name, 0, "", "", ""])
            continue
        loss, saved_s, full_s = np.transpose(list(effects.values()))
        worst = f"{loss.max():.2%} ({list(effects)[loss.argmax()]})"
        saved = f"{saved_s.sum() / full_s.sum():.0%}"
        rows.append([name, len(effects), f"{loss.mean():.2%}", worst, saved])
    print(f"Each row counts those of the {len(cases)} cases in which the heuristic made a guess.\n")
    table(["Without", "Cases", "Mean loss", "Worst loss", "Time saved"], rows)


def effects(scenario: Scenario, physics: type | None = None) -> dict[str, Effect]:
    """The effect of leaving out each heuristic that makes a guess for this scenario."""
    used: set[str] = set()
    with ExitStack() as stack:
        for name, target in HEURISTICS.items():
            stack.enter_context(patch(target, _recording(resolve_name(target), name, used)))
        full_value, full_s = _timed_solve(scenario, physics)

    found = {}
    for name in used if full_value else ():
        with patch(HEURISTICS[name], return_value=[]):
            value, seconds = _timed_solve(scenario, physics)
        loss = 1.0 if value is None else sign(scenario) * (1 - value / full_value)
        found[name] = Effect(loss, full_s - seconds, full_s)
    return found


def _effects_of_case(case: tuple[str, int]) -> dict[str, Effect]:
    family, seed = case
    if family == "system":
        example, keys = example_layout(seed)
        return effects(example_scenario(example, keys), example_system(example))
    return effects(mission(seed) if family == "mission" else mix(family, seed))


def _recording(heuristic: Callable[..., Iterable[Any]], name: str, used: set[str]) -> Callable:
    """The same heuristic, which also adds its name to `used` when it makes a guess."""

    def recorded(*arguments: Any) -> list[Any]:
        guesses = list(heuristic(*arguments))
        if guesses:
            used.add(name)
        return guesses

    return recorded


def _timed_solve(scenario: Scenario, physics: type | None) -> tuple[float | None, float]:
    """The objective value, which is None without a plan, and the CPU seconds."""
    began = time.process_time()
    try:
        value = solve(scenario, physics=physics).objective_value
    except (NoStartError, InfeasibleError):
        value = None
    return value, time.process_time() - began
