"""Times solvers, including model building. The cases alternate, so that drift cancels in ratios."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.formulas import Array, dep, min_rate, unit_sinr_power_w
from benchmarks.peer_starts import straight_lines
from covert_cli import Scenario, load_scenario

Solution = tuple[Array, Array, Array]
Case = tuple[str, Scenario]  # a solver's name, and the scenario that it solves


@dataclass(frozen=True)
class Measured:
    """The median time, the memory and the solution of one case."""

    seconds: float
    peak_mb: float
    added_mb: float  # the peak, less what the imports take
    solution: Solution


def solver(name: str) -> Callable[[Scenario], Solution]:
    """The solver of this name. Only that one is imported, and each call builds its model anew."""
    if name == "ipopt":
        from benchmarks.ipopt_peer import Ipopt

        return lambda scenario: Ipopt(scenario).solve(*straight_lines(scenario))
    if name == "paper":
        from benchmarks.paper_peer import algorithm_1

        return lambda scenario: algorithm_1(scenario, *straight_lines(scenario))
    from covert_cli import solve

    def ours(scenario: Scenario) -> Solution:
        plan = solve(scenario)
        return plan.source_path, plan.jammer_path, plan.power_w

    return ours


def rate_and_violations(
    scenario: Scenario, source: Array, jammer: Array, power: Array
) -> tuple[float, str]:
    """A solution's minimum average rate, and what it violates at our promised tolerances."""
    counts = {"ends": 0, "steps": 0}
    for path, uav in ((source, scenario.source), (jammer, scenario.jammer)):
        counts["ends"] += (np.hypot(*(path[[0, -1]] - [uav.start, uav.end]).T) > 1e-6).sum()
        limit = uav.max_speed_mps * scenario.flight.slot_s
        counts["steps"] += (np.hypot(*np.diff(path, axis=0).T) > limit + 1e-6).sum()
    errors = dep(
        power / unit_sinr_power_w(scenario, source, jammer), scenario.covertness.observations
    )
    counts["DEPs"] = (errors < 1 - scenario.covertness.epsilon - 1e-9).sum()
    counts["powers"] = (power > scenario.source.max_power_w).sum()
    broken = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return min_rate(scenario, source, power), broken or "none"


def _peak_mb() -> float:
    """The peak resident memory of this process."""
    if sys.platform == "linux":  # there, ru_maxrss starts at the parent's size
        status = Path("/proc/self/status").read_text()
        if "VmHWM:" in status:
            return int(status.partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


@cache
def _loaded(name: str) -> float:
    """Warm up a solver, so that lazy imports are not timed. Returns the memory in use then."""
    solver(name)(load_scenario(None, {"flight.slot_s": 20}))
    return _peak_mb()


def _once(name: str, scenario: Scenario) -> tuple[float, float, float, Solution]:
    """One solve: its seconds, the peak memory, the imports' memory, and the solution."""
    run, imports_mb, began = solver(name), _loaded(name), time.perf_counter()
    found = run(scenario)
    return time.perf_counter() - began, _peak_mb(), imports_mb, found


def measure(cases: list[Case], repeats: int) -> list[Measured]:
    """Time each case in a process of its own, so that the peak memory is that case's alone."""
    with ExitStack() as stack:
        pools = [stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"))) for _ in cases]
        rounds = [
            [pool.submit(_once, *case).result() for pool, case in zip(pools, cases, strict=True)]
            for _ in range(repeats)
        ]
    results = []
    for runs in zip(*rounds, strict=True):
        (_, peak, imports, solution), seconds = runs[-1], statistics.median(run[0] for run in runs)
        results.append(Measured(seconds, peak, peak - imports, solution))
    return results


def median_seconds(cases: list[Case], repeats: int) -> list[float]:
    """The median time of each case, measured in this process."""
    rounds = [[_once(*case)[0] for case in cases] for _ in range(repeats)]
    return np.median(rounds, axis=0).tolist()
