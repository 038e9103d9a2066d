"""What a baseline costs, over the same solve when it is run as a plain scheme."""

import tempfile
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.choice import Choice, table
from covert_cli import Scenario, ScenarioWarning, load_scenario
from covert_cli.run.executor import InlineExecutor
from covert_cli.run.grid import Grid
from covert_cli.run.request import Request
from covert_cli.run.sweep import Sweep
from covert_cli.run.worker import WorkerContext
from covert_cli.scenario.experiment import Baseline, read_axis, read_baselines

STUDY = {"layout": {"users": 4}, "source": {"altitude_range_m": [50, 150]}}
BASELINES = {
    "No jammer": {"set": {"PJ": 0}},
    "2-D": {"set": {"source.altitude_range_m": None}},
    "Constant power": {"set": {"source.constant_power": True}},
    "Straight, no jammer": {"scheme": "fixed-s", "set": {"PJ": 0}},
    "Non-robust": {"assume": {"radius": 0}},
}


def _cpu_seconds(
    base: Scenario, seeds: Sequence[int], label: str, baselines: dict[str, Baseline]
) -> float:
    """The CPU time of a sweep of layouts in this process: checking, solving and storing."""
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        grid = Grid(base, [read_axis("layout.seed", seeds, "")], baselines=baselines.values())
        request = Request(labels=[label], baselines=baselines)
        Sweep(grid, request, Path(out)).run(InlineExecutor(WorkerContext.of(request, base)))
        return time.process_time() - began


def baselines(choice: Choice) -> None:
    """Each baseline over the same solve by itself, on random layouts. The target is 1.1×."""
    base, seeds, rows = load_scenario(STUDY), choice.seeds or range(1, 11), []
    warnings.simplefilter("ignore", ScenarioWarning)
    for label, baseline in choice.named(read_baselines(BASELINES)).items():
        planned, _ = baseline.scenarios(base)
        cases = [(planned, baseline.scheme, {}), (base, label, {label: baseline})]
        # The two cases take turns, so that drift cancels. The median drops the first imports.
        rounds = [
            [_cpu_seconds(scenario, seeds, *request) for scenario, *request in cases]
            for _ in range(choice.repeats or 3)
        ]
        alone_ms, baseline_ms = 1e3 * np.median(rounds, axis=0) / len(seeds)
        ratio = baseline_ms / alone_ms
        rows.append([label, f"{alone_ms:.0f}", f"{baseline_ms:.0f}", f"{ratio:.2f}×"])
    table(["Baseline", "By itself (ms)", "As a baseline (ms)", "Ratio"], rows)
