"""How close the default plan comes to the best known plan."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing import get_context
from typing import Any

import numpy as np

from benchmarks.choice import Choice, table
from benchmarks.judging import best, best_valid_value, path_columns, violated_constraints
from benchmarks.layouts import changed, layout
from benchmarks.missions import kind, mission, unobstructed
from benchmarks.mixes import FAMILIES, REPORTED, mix
from benchmarks.references import REFERENCES
from benchmarks.variants import PHYSICS, variant
from covert_cli import InfeasibleError, NoStartError, Plan, Scenario, load_scenario, solve, verify

DEFAULT, ONE, MANY = "ours, default", "ours, 1 start", "ours, 20 starts"
STARTS = {ONE: {"solver.starts": 1}, DEFAULT: {}, MANY: {"solver.starts": 20}}


@dataclass
class Result:
    """Each solver's objective value on one case. It is None where there is no valid plan."""

    scenario: Scenario
    values: dict[str, float | None] = field(default_factory=dict)
    plans: dict[str, Plan] = field(default_factory=dict)
    status: str = "no plan"  # of the default
    binds: bool = False  # whether the free plan violates a zone or the separation

    @property
    def best(self) -> float | None:
        return best(self.scenario, self.values.values())

    def loss(self, solver: str = DEFAULT) -> float:
        """The solver's relative gap to the best value. It is 1 if the solver has no plan."""
        value = self.values[solver]
        if value is None:
            return float(self.best is not None)
        return abs(1 - value / self.best) if self.best else 0.0


def _ours(scenario: Scenario, *names: str) -> Result:
    """Solve and audit a scenario with each of these numbers of starts."""
    result = Result(scenario)
    for name in names:
        result.values[name] = None
        with suppress(NoStartError, InfeasibleError):
            plan = result.plans[name] = solve(changed(scenario, STARTS[name]))
            failed = verify(plan, trials=100).failures
            result.values[name] = None if failed else plan.objective_value
            if name == DEFAULT:
                result.status = failed[0] if failed else plan.status
    return result


def _layout(seed: int) -> Result:
    from benchmarks.peer_searches import twenty_starts

    scenario = layout(seed)
    result, answers = _ours(scenario, *STARTS), twenty_starts(scenario)
    result.values["IPOPT, 1 start"] = best_valid_value(scenario, answers[:1])
    result.values["IPOPT, 20 starts"] = best_valid_value(scenario, answers)
    return result


def _mission(seed: int) -> Result:
    from benchmarks.peer_searches import from_the_free_plan

    scenario = mission(seed)
    result, answers = _ours(scenario, DEFAULT, MANY), from_the_free_plan(scenario)
    result.values["IPOPT, from the free plan"] = best_valid_value(scenario, answers[:1])
    result.values["IPOPT, from two tours"] = best_valid_value(scenario, answers[1:])
    free = solve(unobstructed(scenario))
    result.binds = bool(
        violated_constraints(scenario, path_columns(scenario, [free.source_path, free.jammer_path]))
    )
    return result


def _variant(case: tuple[str, int]) -> Result:
    from benchmarks.peer_searches import ten_starts

    scenario = variant(*case)
    result = _ours(scenario, DEFAULT)
    result.values["IPOPT, 10 starts"] = best_valid_value(scenario, ten_starts(scenario))
    return result


def _mix(case: tuple[str, int]) -> Result:
    from benchmarks.peer_searches import MIX_STARTS, from_our_plan, mixed_starts

    scenario = mix(*case)
    result = _ours(scenario, DEFAULT, MANY)
    ours = from_our_plan(result.plans[DEFAULT]) if DEFAULT in result.plans else []
    result.values[f"IPOPT, {MIX_STARTS} starts"] = best_valid_value(
        scenario, mixed_starts(scenario)
    )
    result.values["IPOPT, from our plan"] = best_valid_value(scenario, ours)
    return result


def _known(keys: dict[str, Any]) -> Result:
    return _ours(load_scenario(None, keys), DEFAULT)


def _run(solved: Callable[[Any], Result], cases: dict[str, Any], jobs: int) -> dict[str, Result]:
    """Solve the cases in parallel."""
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        return dict(zip(cases, pool.map(solved, cases.values()), strict=True))


def _losses(results: list[Result], solver: str, near: float) -> list[str]:
    losses = np.array([result.loss(solver) for result in results if result.best is not None])
    within = f"{(losses <= near).sum()} of {len(losses)}"
    return [within, f"{losses.mean():.2%}", f"{losses.max():.2%}"]


def _by_solver(results: list[Result]) -> None:
    rows = [[solver, *_losses(results, solver, 0.01)] for solver in results[0].values]
    table(["Solver", "Within 1% of the best", "Mean loss", "Worst loss"], rows)


def _shown(value: float | None) -> str:
    return "none" if value is None else f"{value:.5g}"


def _conclude(results: dict[str, Result], choice: Choice, near: float, remark: str = "") -> None:
    """Print a summary of the cases, and the values of those that lose more than `near`."""
    plans = [one.plans[DEFAULT] for one in results.values() if DEFAULT in one.plans]
    low = sum(plan.sum_rate_bps_hz < 3 * plan.share.sum(axis=1).mean() for plan in plans)
    converged = sum(result.status == "converged" for result in results.values())
    known = sum(result.best is not None for result in results.values())
    print(
        f"Of {len(results)} cases, {known} have a known plan, and {converged} a default plan that "
        f"converges and passes the audit. In {low} the mean link is below 3 bit/s/Hz.{remark}\n"
    )
    rows = [
        [name, *map(_shown, one.values.values()), f"{one.loss():.2%}", one.status]
        for name, one in results.items()
        if choice.each or one.loss() > near or one.status != "converged"
    ]
    if rows:
        table(["Case", *next(iter(results.values())).values, "Default's loss", "Status"], rows)


def _reported(count: int) -> range:
    """The seeds of the report, on which the search is not tuned."""
    return range(REPORTED, REPORTED + count)


def quality(choice: Choice) -> None:
    """Seeded random layouts, at rates from below 0.1 to above 15 bit/s/Hz."""
    results = _run(_layout, {f"layout {s}": s for s in choice.seeds or _reported(60)}, choice.jobs)
    _by_solver(list(results.values()))
    one, default = (
        np.array([r.plans[name].solve_time_s for r in results.values()]) for name in (ONE, DEFAULT)
    )
    cost = (
        f" The default costs {default.sum() / one.sum():.1f} times one start in total, and "
        f"{np.percentile(default / one, 90):.1f} at the 90th percentile."
    )
    _conclude(results, choice, 0.01, cost)


def missions(choice: Choice) -> None:
    """Seeded missions with zones, separation, TDMA and an average power budget."""
    cases = choice.named({f"{kind(s)} {s}": s for s in choice.seeds or _reported(50)})
    results = _run(_mission, cases, choice.jobs)
    _by_solver(list(results.values()))
    binding = sum(result.binds for result in results.values())
    _conclude(
        results, choice, 0.01, f" In {binding}, the free plan violates a zone or the separation."
    )


def physics(choice: Choice) -> None:
    """Each option of the channel, the flight and the wardens, on random layouts."""
    options, seeds = choice.named(PHYSICS), choice.seeds or _reported(3)
    cases = {f"{option} {seed}": (option, seed) for option in options for seed in seeds}
    results, rows = _run(_variant, cases, choice.jobs), []
    for option in options:
        rates = [[v or 0 for v in results[f"{option} {seed}"].values.values()] for seed in seeds]
        ratios = np.divide(*np.maximum(rates, 1e-12).T)
        within = f"{(ratios >= 0.98).sum()} of {len(ratios)}"
        rows.append([option, within, f"{ratios.min():.4f}", f"{ratios.max():.4f}"])
    table(["Option", "Within 2% of IPOPT", "Ours over IPOPT's, least", "Most"], rows)
    _conclude(results, choice, 0.02)


def mixes(choice: Choice) -> None:
    """Seeded mixes of fleets, of the uplink and the jammers' power, and of the objectives."""
    for family, count in choice.named(FAMILIES).items():
        cases = {f"{family} {seed}": (family, seed) for seed in choice.seeds or _reported(count)}
        results = _run(_mix, cases, choice.jobs)
        print(f"### {family}\n")
        _by_solver(list(results.values()))
        _conclude(results, choice, 0.01)


def known(choice: Choice) -> None:
    """Table I with each option, beside the best value that an independent model found."""
    cases = {
        f"{kind}: {name}": one for kind in REFERENCES for name, one in REFERENCES[kind].items()
    }
    keys, rows = {name: one.keys for name, one in choice.named(cases).items()}, []
    for name, result in _run(_known, keys, choice.jobs).items():
        ours, theirs = result.values[DEFAULT], cases[name].value
        rows.append([name, theirs, _shown(ours), f"{(ours or 0) / theirs:.4f}", result.status])
    table(["Case", "Known", "Ours", "Ours over it", "Status"], rows)
