"""The example systems: their speed, their scaling, and the quality of their plans."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.choice import Choice, table
from benchmarks.measure import measure, median_seconds
from benchmarks.system_cases import EXAMPLES, example_layout, example_scenario, example_system
from covert_cli import solve, verify

ONE_START = {"solver.starts": 1}
IPOPT_STARTS = 6
CLOSE = 0.02  # a plan within this fraction of the best counts as found


def system_speed(choice: Choice) -> None:
    """One start of each example system, over IPOPT's time with model building."""
    rows = []
    for example in choice.named(dict.fromkeys(EXAMPLES)):
        for noise_dbm in (-90, -120):
            scenario = example_scenario(example, ONE_START | {"channel.noise_dbm": noise_dbm})
            cases = [(f"{solver} {example}", scenario) for solver in ("ours", "ipopt")]
            ours_s, ipopt_s = median_seconds(cases, choice.repeats or 3)
            times = [f"{ours_s:.2f}", f"{ipopt_s:.2f}", f"{ours_s / ipopt_s:.2f}×"]
            rows.append([example, noise_dbm, *times])
    table(["System", "Noise (dBm)", "Ours (s)", "IPOPT (s)", "Ratio"], rows)


def system_scaling(choice: Choice) -> None:
    """Ten times the slots of each example system, with one start."""
    rows = []
    for example in choice.named(dict.fromkeys(EXAMPLES)):
        sizes = [ONE_START | {"flight.slot_s": 100 / slots} for slots in (50, 500, 5000)]
        cases = [(f"ours {example}", example_scenario(example, keys)) for keys in sizes]
        small, medium, large = measure(cases, choice.repeats or 1)
        rows.append([example])
        for before, after in ((small, medium), (medium, large)):
            memory = (
                f"{after.peak_mb / before.peak_mb:.1f}× (+{after.peak_mb - before.peak_mb:.0f} MB)"
            )
            rows[-1] += [f"{after.seconds / before.seconds:.1f}×", memory]
    table(["System", "50 to 500: time", "Peak memory", "500 to 5,000: time", "Peak memory"], rows)


def system_quality(choice: Choice) -> None:
    """The example systems on random layouts, against IPOPT and our own 20 starts."""
    seeds = choice.seeds or range(1000, 1030)
    cases = choice.named({f"{example_layout(seed)[0]} {seed}": seed for seed in seeds})
    with ProcessPoolExecutor(choice.jobs, get_context("spawn")) as pool:
        results = list(pool.map(_values, cases.values()))
    solvers = list(results[0])
    values = np.array([list(result.values()) for result in results])  # (cases, solvers)
    losses = 1 - values / values.max(axis=1, keepdims=True)

    rows = []
    for solver, loss in zip(solvers, losses.T, strict=True):
        within = f"{(loss <= CLOSE).sum()} of {len(loss)}"
        rows.append([solver, within, f"{loss.mean():.2%}", f"{loss.max():.2%}"])
    table(["Solver", f"Within {CLOSE:.0%} of the best", "Mean loss", "Worst loss"], rows)
    rows = [
        [name, *(f"{value:.5g}" for value in case_values), f"{case_losses[0]:.2%}"]
        for name, case_values, case_losses in zip(cases, values, losses, strict=True)
        if choice.each or case_losses[0] > CLOSE
    ]
    if rows:
        table(["Case", *solvers, "Default's loss"], rows)


def _values(seed: int) -> dict[str, float]:
    """Each solver's minimum average rate on one layout. It is 0 without a valid plan."""
    from benchmarks.system_peers import SystemIpopt

    example, keys = example_layout(seed)
    physics, values = example_system(example), {}
    for name, starts in (
        ("default", {}),
        ("1 start", ONE_START),
        ("20 starts", {"solver.starts": 20}),
    ):
        plan = solve(example_scenario(example, keys | starts), physics=physics)
        valid = not verify(plan, trials=20, physics=physics).failures
        values[f"ours, {name}"] = plan.objective_value if valid else 0.0
    peer = SystemIpopt(example, example_scenario(example, keys))
    found = [peer.value(peer.solve(peer.start(number))) or 0.0 for number in range(IPOPT_STARTS)]
    return values | {"IPOPT, 1 start": found[0], f"IPOPT, {IPOPT_STARTS} starts": max(found)}
