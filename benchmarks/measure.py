"""Timing solvers, model building included. Cases take turns, so that drift cancels in ratios."""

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

from benchmarks.formulas import Array, dep, headroom, min_rate
from benchmarks.starts import lines
from covert_cli import Scenario, load_scenario

Flight = tuple[Array, Array, Array]
Case = tuple[str, Scenario]  # a solver's name, and what it solves


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_mb: float
    added_mb: float  # over what the imports take
    flight: Flight


def solver(name: str) -> Callable[[Scenario], Flight]:
    """Imports one solver only. Each call of it builds its model anew."""
    if name == "ipopt":
        from benchmarks.ipopt_peer import Ipopt

        return lambda scenario: Ipopt(scenario).solve(*lines(scenario))
    if name == "paper":
        from benchmarks.paper_peer import algorithm_1

        return lambda scenario: algorithm_1(scenario, *lines(scenario))
    from covert_cli import solve

    def ours(scenario: Scenario) -> Flight:
        plan = solve(scenario)
        return plan.source_path, plan.jammer_path, plan.power_w

    return ours


def judged(scenario: Scenario, source: Array, jammer: Array, power: Array) -> tuple[float, str]:
    """A flight's rate in the paper's problem, and what it breaks at the promised tolerances."""
    counts = {"ends": 0, "steps": 0}
    for path, uav in ((source, scenario.source), (jammer, scenario.jammer)):
        counts["ends"] += (np.hypot(*(path[[0, -1]] - [uav.start, uav.end]).T) > 1e-6).sum()
        limit = uav.max_speed_mps * scenario.flight.slot_s
        counts["steps"] += (np.hypot(*np.diff(path, axis=0).T) > limit + 1e-6).sum()
    errors = dep(power / headroom(scenario, source, jammer), scenario.covertness.observations)
    counts["DEPs"] = (errors < 1 - scenario.covertness.epsilon - 1e-9).sum()
    counts["powers"] = (power > scenario.source.max_power_w).sum()
    broken = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return min_rate(scenario, source, power), broken or "none"


def _peak_mb() -> float:
    if sys.platform == "linux":  # there, ru_maxrss starts at the parent's size
        status = Path("/proc/self/status").read_text()
        if "VmHWM:" in status:
            return int(status.partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


@cache
def _loaded(name: str) -> float:
    """Loads what the libraries import lazily, and gives the memory that this takes."""
    solver(name)(load_scenario(None, {"flight.slot_s": 20}))
    return _peak_mb()


def _once(name: str, scenario: Scenario) -> tuple[float, float, float, Flight]:
    run, imports_mb, began = solver(name), _loaded(name), time.perf_counter()
    flown = run(scenario)
    return time.perf_counter() - began, _peak_mb(), imports_mb, flown


def measure(cases: list[Case], repeats: int) -> list[Measured]:
    """Each case in a process of its own, so that its peak memory is its own."""
    with ExitStack() as stack:
        pools = [stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"))) for _ in cases]
        rounds = [
            [pool.submit(_once, *case).result() for pool, case in zip(pools, cases, strict=True)]
            for _ in range(repeats)
        ]
    results = []
    for runs in zip(*rounds, strict=True):
        (_, peak, imports, flight), seconds = runs[-1], statistics.median(run[0] for run in runs)
        results.append(Measured(seconds, peak, peak - imports, flight))
    return results


def race(cases: list[Case], repeats: int) -> list[float]:
    """Only the median seconds, in this process."""
    rounds = [[_once(*case)[0] for case in cases] for _ in range(repeats)]
    return np.median(rounds, axis=0).tolist()
