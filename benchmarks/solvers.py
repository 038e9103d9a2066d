"""Speed, growth with size, the cost of each option, and the certificate."""

import time

from benchmarks.layouts import crowd
from benchmarks.measure import measure, table
from covert_cli import load_scenario

ONE_START = {"solver.starts": 1}
OPTIONS = {
    "exact bound, six antennas": {"K": 6, "covertness.bound": "exact"},
    "joint worst case": {"covertness.worst_case": "joint"},
    "one no-fly zone": {"flight.no_fly_zones": "[{center: [300, 270], radius_m: 80}]"},
    "two no-fly zones, on both straight lines": {
        "flight.no_fly_zones": [
            {"center": [600, 100], "radius_m": 60},
            {"center": [200, 0], "radius_m": 40},
        ]
    },
    "separation of 300 m, J's ends moved to make it bind": {
        "flight.min_separation_m": 300,
        "jammer": {"start": [0, -200], "end": [600, -200]},
    },
    "mean power, 3 mW": {"source.mean_power_w": 0.003},
    "source energy, 13 kJ": {"source.max_energy_j": 13000},
    "jammer energy, 12.5 kJ": {"jammer.max_energy_j": 12500},
    "TDMA": {"channel.access": "tdma"},
}


def speed() -> None:
    """One start on Table I: ours, IPOPT, and Algorithm 1 as printed."""
    rows, names = [], ("ours", "ipopt")
    for slots, repeats in ((50, 31), (500, 7), (5000, 3)):
        scenario = load_scenario(None, ONE_START | {"flight.slot_s": 100 / slots})
        results = dict(
            zip(names, measure([(name, scenario) for name in names], repeats), strict=True)
        )
        if slots == 50:
            results["paper"] = measure([("paper", scenario)], 1)[0]
        for name, m in results.items():
            ratio = results["ours"].seconds / m.seconds
            shown = (
                "" if name == "ours" else f"{ratio:.2f}" if ratio > 0.1 else f"1/{1 / ratio:.0f}"
            )
            rows.append(
                [
                    slots,
                    name,
                    f"{m.seconds:.3g}",
                    shown,
                    f"{m.peak_mb:.0f}",
                    f"{m.rate:.4f}",
                    m.broken,
                ]
            )
    table(["Slots", "Solver", "Time (s)", "Ours over it", "Peak (MB)", "Rate", "Broken"], rows)


def scaling() -> None:
    """Ten times the users, and ten times the wardens, with one start."""
    rows = []
    for slots in (50, 500):
        keys, sizes = ONE_START | {"flight.slot_s": 100 / slots}, ((3, 3), (30, 3), (3, 30))
        results = measure([("ours", load_scenario(None, keys | crowd(*size))) for size in sizes], 3)
        for (users, wardens), m in zip(sizes, results, strict=True):
            growth = f"{m.seconds / results[0].seconds:.1f}"
            rows.append(
                [
                    slots,
                    users,
                    wardens,
                    f"{m.seconds:.3g}",
                    growth,
                    f"{m.peak_mb:.0f}",
                    f"{m.added_mb:.0f}",
                ]
            )
    table(
        ["Slots", "Users", "Wardens", "Time (s)", "Ratio", "Peak (MB)", "Over imports (MB)"], rows
    )


def options() -> None:
    """Each option over a plain solve, at 50 slots."""

    columns = []
    for starts in ({}, ONE_START):
        cases = [("ours", load_scenario(None, keys | starts)) for keys in ({}, *OPTIONS.values())]
        plain, *others = measure(cases, 5)
        columns.append(
            [f"{plain.seconds:.2f} s", *(f"{m.seconds / plain.seconds:.1f}×" for m in others)]
        )
    rows = [list(row) for row in zip(["none", *OPTIONS], *columns, strict=True)]
    table(["Option", "Default starts", "One start"], rows)


def certificate() -> None:
    """The proven gap on both of the paper's scenarios."""
    from covert_cli.schemes import SCHEMES
    from covert_cli.solver.planning import certified, solve

    rows = []
    for name in ("scenario1", "scenario2"):
        cells = []
        for scheme in SCHEMES:
            plan, began = solve(load_scenario(f"configs/{name}.yaml"), scheme), time.perf_counter()
            gap = certified(plan).upper_bound_bps_hz / plan.min_rate_bps_hz - 1
            cells.append(f"{gap:.2%} in {time.perf_counter() - began:.1f} s")
        rows.append([name, *cells])
    table(["Scenario", *SCHEMES], rows)
