"""Times solvers, including model building.

The times are CPU times, and each solver has one thread. The cases alternate, so that any drift of
the machine's speed cancels in their ratios.
"""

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
from typing import Any

import numpy as np
import psutil

from benchmarks.formulas import Array, dep, min_rate, unit_sinr_power_w
from benchmarks.peer_starts import straight_lines
from benchmarks.system_cases import example_scenario, example_system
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


def solver(name: str) -> Callable[[Scenario], Any]:
    """The solver of this name. Only that one is imported, and each call builds its model anew.

    The name is `ours`, `ipopt` or `paper`. With an example system it is, for instance, `ours noma`.
    """
    name, _, example = name.partition(" ")
    if name == "ipopt" and not example:
        from benchmarks.ipopt_peer import Ipopt

        return lambda scenario: Ipopt(scenario).solve(*straight_lines(scenario))
    if name == "paper":
        from benchmarks.paper_peer import algorithm_1

        return lambda scenario: algorithm_1(scenario, *straight_lines(scenario))
    if name == "ipopt" and example:
        from benchmarks.system_peers import SystemIpopt

        def peer(scenario: Scenario) -> Any:
            ipopt = SystemIpopt(example, scenario)
            return ipopt.solve(ipopt.start(0))

        return peer
    from covert_cli import solve

    physics = example_system(example) if example else None

    def ours(scenario: Scenario) -> Solution:
        plan = solve(scenario, physics=physics)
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
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource  # Windows has no such module.

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


@cache
def _loaded(name: str) -> float:
    """Warm up a solver, so that lazy imports are not timed. Returns the memory in use then."""
    example, few_slots = name.partition(" ")[2], {"flight.slot_s": 20, "solver.starts": 1}
    solver(name)(
        example_scenario(example, few_slots) if example else load_scenario(None, few_slots)
    )
    return _peak_mb()


def _once(name: str, scenario: Scenario) -> tuple[float, float, float, Solution]:
    """One solve: its seconds, the peak memory, the imports' memory, and the solution."""
    run, imports_mb, began = solver(name), _loaded(name), time.process_time()
    found = run(scenario)
    return time.process_time() - began, _peak_mb(), imports_mb, found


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
