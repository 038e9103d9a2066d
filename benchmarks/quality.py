"""How near the default plan comes to the best that is known."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing import get_context
from typing import Any

import numpy as np

from benchmarks.choice import Choice, table
from benchmarks.judging import best_valid_rate, broken_rules, flown
from benchmarks.layouts import changed, layout
from benchmarks.missions import kind, mission, unobstructed
from benchmarks.variants import PHYSICS, variant
from covert_cli import NoStartError, Scenario, solve, verify

DEFAULT, ONE, MANY = "ours, default", "ours, 1 start", "ours, 20 starts"
STARTS = {ONE: {"solver.starts": 1}, DEFAULT: {}, MANY: {"solver.starts": 20}}


@dataclass
class Result:
    """One case. A solver that gives no valid plan has the rate 0."""

    rates: dict[str, float] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    status: str = "no plan"  # of the default
    binds: bool = False

    @property
    def best(self) -> float:
        return max(self.rates.values())

    def loss(self, solver: str = DEFAULT) -> float:
        return 1 - self.rates[solver] / self.best if self.best else 0.0


def _ours(scenario: Scenario, *names: str) -> Result:
    result = Result()
    for name in names:
        result.rates[name], result.seconds[name] = 0.0, np.nan
        with suppress(NoStartError):
            plan = solve(changed(scenario, STARTS[name]))
            failed = verify(plan, trials=100).failures
            result.rates[name] = 0.0 if failed else plan.min_rate_bps_hz
            result.seconds[name] = plan.solve_time_s
            if name == DEFAULT:
                result.status = str(failed[0]) if failed else plan.status
    return result


def _layout(seed: int) -> Result:
    from benchmarks.searches import twenty_starts

    scenario = layout(seed)
    result, answers = _ours(scenario, *STARTS), twenty_starts(scenario)
    result.rates["IPOPT, 1 start"] = best_valid_rate(scenario, answers[:1])
    result.rates["IPOPT, 20 starts"] = best_valid_rate(scenario, answers)
    return result


def _mission(seed: int) -> Result:
    from benchmarks.searches import from_the_free_plan

    scenario = mission(seed)
    result, answers = _ours(scenario, DEFAULT, MANY), from_the_free_plan(scenario)
    result.rates["IPOPT, from the free plan"] = best_valid_rate(scenario, answers[:1])
    result.rates["IPOPT, from two tours"] = best_valid_rate(scenario, answers[1:])
    free = solve(unobstructed(scenario))
    result.binds = bool(broken_rules(scenario, flown(free.source_path, free.jammer_path)))
    return result


def _variant(case: tuple[str, int]) -> Result:
    from benchmarks.searches import ten_starts

    scenario = variant(*case)
    result = _ours(scenario, DEFAULT)
    result.rates["IPOPT, 10 starts"] = best_valid_rate(scenario, ten_starts(scenario))
    return result


def _run(solved: Callable[[Any], Result], cases: dict[str, Any], jobs: int) -> dict[str, Result]:
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        return dict(zip(cases, pool.map(solved, cases.values()), strict=True))


def _losses(results: list[Result], solver: str, near: float) -> list[str]:
    losses = np.array([result.loss(solver) for result in results])
    within = f"{(losses <= near).sum()} of {len(losses)}"
    return [within, f"{losses.mean():.2%}", f"{losses.max():.2%}"]


def _by_solver(results: list[Result]) -> None:
    rows = [[solver, *_losses(results, solver, 0.01)] for solver in results[0].rates]
    table(["Solver", "Within 1% of the best", "Mean loss", "Worst loss"], rows)


def _conclude(results: dict[str, Result], choice: Choice, near: float, remark: str = "") -> None:
    """A line on all the cases, and the rates of those that the default misses."""
    best = np.array([result.best for result in results.values()])
    sound = sum(result.status == "converged" for result in results.values())
    print(
        f"Best rates run from {best.min():.2g} to {best.max():.3g} bit/s/Hz, and "
        f"{(best < 3).sum()} are below 3. {sound} of {len(best)} default plans converge and pass "
        f"the audit.{remark}\n"
    )
    rows = [
        [name, *(f"{rate:.5g}" for rate in one.rates.values()), f"{one.loss():.2%}", one.status]
        for name, one in results.items()
        if choice.each or one.loss() > near or one.status != "converged"
    ]
    if rows:
        table(["Case", *next(iter(results.values())).rates, "Default's loss", "Status"], rows)


def quality(choice: Choice) -> None:
    """Seeded random layouts, at rates from below 0.1 to above 15 bit/s/Hz."""
    results = _run(_layout, {f"layout {s}": s for s in choice.seeds or range(60)}, choice.jobs)
    _by_solver(list(results.values()))
    one, default = np.array([[r.seconds[ONE], r.seconds[DEFAULT]] for r in results.values()]).T
    cost = (
        f" The default costs {default.sum() / one.sum():.1f} times one start in total, and "
        f"{np.percentile(default / one, 90):.1f} at the 90th percentile."
    )
    _conclude(results, choice, 0.01, cost)


def missions(choice: Choice) -> None:
    """Seeded missions with zones, separation, TDMA and a mean-power budget."""
    cases = choice.named({f"{kind(s)} {s}": s for s in choice.seeds or range(50)})
    results = _run(_mission, cases, choice.jobs)
    _by_solver(list(results.values()))
    binding = sum(result.binds for result in results.values())
    _conclude(
        results, choice, 0.01, f" In {binding}, the free plan breaks a zone or the separation."
    )


def physics(choice: Choice) -> None:
    """Each channel, detector, freedom of flight and warden, on other layouts."""
    options, seeds = choice.named(PHYSICS), choice.seeds or range(3)
    cases = {f"{option} {seed}": (option, seed) for option in options for seed in seeds}
    results, rows = _run(_variant, cases, choice.jobs), []
    for option in options:
        rates = np.array([[*results[f"{option} {seed}"].rates.values()] for seed in seeds])
        ratios = np.divide(*np.maximum(rates, 1e-12).T)
        within = f"{(ratios >= 0.98).sum()} of {len(ratios)}"
        rows.append([option, within, f"{ratios.min():.4f}", f"{ratios.max():.4f}"])
    table(["Option", "Within 2% of IPOPT", "Ours over IPOPT's, least", "Most"], rows)
    _conclude(results, choice, 0.02)
