"""How near the default plan comes to the best that either solver finds from 20 starts."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np

from benchmarks.layouts import layout
from benchmarks.measure import table
from benchmarks.starts import peer_starts
from covert_cli.audit.report import audit

SEEDS = range(60)  # the search was tuned on seeds 100 to 308, and on none of these
STARTS = 20


def _compare(seed: int) -> list[float]:
    from benchmarks.ipopt_peer import Ipopt
    from covert_cli import solve
    from covert_cli.solver.mission import Mission

    scenario = layout(seed)
    one, default, many = (
        solve(scenario.model_copy(update={"solver": scenario.solver.model_copy(update=starts)}))
        for starts in ({"starts": 1}, {}, {"starts": STARTS})
    )
    mission, peer, found = Mission.of(scenario, "proposed"), Ipopt(scenario, 300), []
    for start in peer_starts(scenario, STARTS):
        source, jammer, _ = peer.solve(*start)  # made exactly valid before it is scored
        found.append(mission.settle(replace(mission.straight(), source=source, jammer=jammer)).rate)
    valid = default.status == "converged" and not audit(default, trials=100).failures
    rates = [plan.min_rate_bps_hz for plan in (one, default, many)]
    return [*rates, found[0], max(found), valid, one.solve_time_s, default.solve_time_s]


def quality() -> None:
    """Seeded random layouts, at rates from below 0.1 to above 15 bit/s/Hz."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        results = np.array(list(pool.map(_compare, SEEDS)))
    rates, (valid, one_s, default_s) = results[:, :5], results[:, 5:].T
    best = rates.max(axis=1)
    names = [
        "ours, 1 start",
        "ours, default",
        "ours, 20 starts",
        "IPOPT, 1 start",
        "IPOPT, 20 starts",
    ]
    rows: list[list[object]] = [
        [
            name,
            f"{(part >= 0.99).sum()} of {len(part)}",
            f"{1 - part.mean():.2%}",
            f"{1 - part.min():.2%}",
        ]
        for name, part in zip(names, rates.T / best, strict=True)
    ]
    table(["Solver", "Within 1% of the best", "Mean loss", "Worst loss"], rows)
    cost = default_s / one_s
    print(
        f"Best rates run from {best.min():.2f} to {best.max():.1f} bit/s/Hz, and "
        f"{(best < 3).sum()} are below 3. {valid.sum():.0f} default plans converged and pass the "
        f"audit. The default costs {default_s.sum() / one_s.sum():.1f} times one start in total, "
        f"{np.percentile(cost, 90):.1f} at the 90th percentile and {cost.max():.1f} at most.\n"
    )
