"""The timed parts: speed, scaling, the cost of each option, and the certificate."""

import time

import numpy as np

from benchmarks.choice import Choice, table
from benchmarks.layouts import changed, crowd, fleet, layout
from benchmarks.measure import Measured, measure, median_seconds, rate_and_violations
from benchmarks.references import REFERENCES
from benchmarks.variants import FADING, MISSION, OBJECTIVES, PHYSICS, TDMA, UPLINK, Keys
from covert_cli import Scenario, load_scenario, solve

ONE_START = {"solver.starts": 1}
SCHEMES = ("proposed", "fixed-s", "fixed-j", "hover-j")
LONG = ("heights and acceleration", "all wardens together")  # are timed at 500 slots too
_HEADINGS = ["Slots", "Solver", "Time (s)", "Ours over it", "Peak (MB)", "Rate", "Violations"]


def _table_1(slots: int, keys: Keys) -> Scenario:
    """Table I with this many slots and these overrides."""
    return load_scenario(None, {"flight.slot_s": 100 / slots} | keys)


def _row(slots: int, name: str, m: Measured, ratio: str) -> list[object]:
    rate, broken = rate_and_violations(_table_1(slots, {}), *m.solution)
    return [slots, name, f"{m.seconds:.3g}", ratio, f"{m.peak_mb:.0f}", f"{rate:.4f}", broken]


def speed(choice: Choice) -> None:
    """One start on Table I, by our solver and by IPOPT."""
    sizes, rows = {"50 slots": (50, 31), "500 slots": (500, 7), "5000 slots": (5000, 3)}, []
    for slots, repeats in choice.named(sizes).values():
        cases = [(name, _table_1(slots, ONE_START)) for name in ("ours", "ipopt")]
        ours, peer = measure(cases, choice.repeats or repeats)
        rows.append(_row(slots, "ours", ours, ""))
        rows.append(_row(slots, "IPOPT", peer, f"{ours.seconds / peer.seconds:.2f}"))
    table(_HEADINGS, rows)


def paper(choice: Choice) -> None:
    """One start on Table I: Algorithm 1 as printed."""
    scenario = _table_1(50, ONE_START)
    (printed,) = measure([("paper", scenario)], choice.repeats or 1)
    (ours_s,) = median_seconds([("ours", scenario)], 31)
    ratio = f"1/{printed.seconds / ours_s:.0f}"
    table(_HEADINGS, [_row(50, "Algorithm 1 as printed", printed, ratio)])


def layouts(choice: Choice) -> None:
    """One start on random layouts: our time over IPOPT's."""
    scenarios = [changed(layout(seed), ONE_START) for seed in choice.seeds or range(60)]
    times = [
        median_seconds([("ours", one), ("ipopt", one)], choice.repeats or 1) for one in scenarios
    ]
    ratios = np.percentile(np.divide(*np.transpose(times)), [50, 10, 90, 100])
    headings = ["Layouts", "Median", "10th percentile", "90th percentile", "Worst"]
    table(headings, [[len(scenarios), *(f"{ratio:.2f}×" for ratio in ratios)]])


def search(choice: Choice) -> None:
    """The default search on configs/mission.yaml, over IPOPT's plain solve of Table I."""
    cases = [("ours", load_scenario("configs/mission.yaml")), ("ipopt", _table_1(50, {}))]
    ours, peer = median_seconds(cases, choice.repeats or 7)
    row = ["configs/mission.yaml", f"{ours:.2f}", f"{ours / peer:.1f}×"]
    table(["Scenario", "Time (s)", "Over IPOPT on Table I"], [row])


def scaling(choice: Choice) -> None:
    """Ten times the users, the wardens or the slots, with one start."""
    crowds = {"users": crowd(30, 3), "wardens": crowd(3, 30)}
    cases = {
        f"{name}, {slots} slots": (slots, {}, keys)
        for slots in (50, 500)
        for name, keys in crowds.items()
    }
    for name in ("uplink", "uplink, full duplex", "a jammer's budget"):
        cases[f"users, {name}"] = (50, TDMA | UPLINK[name], crowds["users"])
    for name in ("Rayleigh", "Rician", "random LoS", "random LoS and Rician"):
        cases[f"slots, {name}"] = (100, FADING[name], {"flight.slot_s": 0.1})
    rows = []
    for name, (slots, keys, more) in choice.named(cases).items():
        pair = [("ours", _table_1(slots, ONE_START | keys | size)) for size in ({}, more)]
        small, large = measure(pair, choice.repeats or 3)
        memory = [f"{m.peak_mb:.0f} ({m.added_mb:.0f})" for m in (small, large)]
        rows.append([name, f"{large.seconds / small.seconds:.1f}×", *memory])
    table(["Ten times the", "Time", "Peak (over imports), MB: before", "After"], rows)


def options(choice: Choice) -> None:
    """Each option's time over a plain solve."""
    cases = {name: (50, keys) for name, keys in (MISSION | PHYSICS).items()}
    cases |= {f"{name}, 500 slots": (500, PHYSICS[name]) for name in LONG}
    _over({}, cases, choice)


def fleets(choice: Choice) -> None:
    """Two, four and eight jammers over one, with default starts."""
    counts = choice.named({f"{count} jammers": count for count in (2, 4, 8)})
    cases = [("ours", _table_1(50, fleet(count))) for count in (1, *counts.values())]
    one, *others = median_seconds(cases, choice.repeats or 5)
    rows = [[name, f"{s:.2f}", f"{s / one:.1f}×"] for name, s in zip(counts, others, strict=True)]
    table(["Fleet", "Time (s)", "Over one jammer"], rows)


def uplink(choice: Choice) -> None:
    """The uplink and the jammers' power, over the TDMA downlink."""
    _over(TDMA, {name: (50, TDMA | keys) for name, keys in UPLINK.items()}, choice)


def objectives(choice: Choice) -> None:
    """Each objective, minimum rates and eavesdroppers, over a plain solve."""
    _over({}, {name: (50, keys) for name, keys in OBJECTIVES.items()}, choice)


def fading(choice: Choice) -> None:
    """Fading and random line of sight, over a plain solve."""
    _over({}, {name: (50, keys) for name, keys in FADING.items()}, choice)


def _over(plain: Keys, cases: dict[str, tuple[int, Keys]], choice: Choice) -> None:
    """Print each case's time over that of `plain`, with the default starts and with one."""
    rows = []
    for name, (slots, keys) in choice.named(cases).items():
        rows.append([name])
        for starts in ({}, ONE_START):
            pair = [("ours", _table_1(slots, starts | option)) for option in (keys, plain)]
            rows[-1].append(f"{np.divide(*median_seconds(pair, choice.repeats or 3)):.1f}×")
    table(["Option", "Default starts", "One start"], rows)


def certificate(choice: Choice) -> None:
    """The proven gap on both of the paper's scenarios, and the time that the proof adds."""
    rows, files = [], {name: f"configs/{name}.yaml" for name in ("scenario1", "scenario2")}
    for name, file in choice.named(files).items():
        rows.append([name, *(_gap(load_scenario(file), scheme) for scheme in SCHEMES)])
    table(["Scenario", *SCHEMES], rows)


def gaps(choice: Choice) -> None:
    """The proven gap of `proposed` on the cases with known values."""
    cases = choice.named({name: one for kind in REFERENCES.values() for name, one in kind.items()})
    rows = ([name, _gap(_table_1(50, one.keys), "proposed")] for name, one in cases.items())
    table(["Case", "Gap"], rows)


def _gap(scenario: Scenario, scheme: str) -> str:
    """The gap that the certificate proves, and the time that it adds."""
    began = time.perf_counter()
    plan = solve(scenario, scheme, certify=True)
    added_s = time.perf_counter() - began - plan.solve_time_s
    if plan.upper_bound_bps_hz is None:
        return "no bound"
    return f"{plan.upper_bound_bps_hz / plan.objective_value - 1:.2%} in {added_s:.1f} s"
