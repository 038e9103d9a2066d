"""The uplink with many users, wardens, jammers or slots: how its time and its memory grow."""

import warnings

from benchmarks.choice import Choice, table
from benchmarks.layouts import fleet
from benchmarks.measure import measure
from covert_cli import Scenario, ScenarioWarning, load_scenario

Keys = dict[str, object]

UPLINK: Keys = {"channel.direction": "uplink", "channel.access": "tdma", "solver.starts": 1}
RANDOM_LOS: Keys = {"channel.environment": "urban", "channel.line_of_sight": "random"}
CHANNELS: dict[str, Keys] = {
    "deterministic": {},
    "Rayleigh fading": {"channel.fading": "rayleigh"},
    "fading and random LoS": {"channel.fading": "rayleigh"} | RANDOM_LOS,
}
USUAL: Keys = {"layout.users": 3, "layout.wardens": 3}
LARGER: dict[str, Keys] = {
    "10× users": {"layout.users": 30},
    "10× wardens": {"layout.wardens": 30},
    "10× both": {"layout.users": 30, "layout.wardens": 30},
    "10× slots": {"flight.slot_s": 0.2},
    "8 jammers": fleet(8),
}
LARGEST: dict[str, Keys] = {
    "largest: 100 users, 200 wardens, 100 slots (the size limit)": {
        "layout.users": 100,
        "layout.wardens": 200,
        "flight.slot_s": 1,
    },
    "largest: 20 users, 200 wardens, 8 jammers, fading and random LoS": {
        "layout.users": 20,
        "layout.wardens": 200,
        **fleet(8),
        **CHANNELS["fading and random LoS"],
    },
}


def heavy(choice: Choice) -> None:
    """One start of large uplinks, over that of 3 users and 3 wardens: time, and added memory."""
    rows, largest_rows = [], []
    for name, keys in choice.named(CHANNELS | LARGEST).items():
        if name in LARGEST:
            (result,) = measure([("ours", _uplink(keys))], choice.repeats or 1)
            largest_rows.append([name, f"{result.seconds:.1f} s", f"{result.added_mb:.0f} MB"])
            continue
        cases = [("ours", _uplink(keys | larger)) for larger in ({}, *LARGER.values())]
        usual, *results = measure(cases, choice.repeats or 3)
        cells = [f"{each.seconds / usual.seconds:.1f}×, {each.added_mb:.0f} MB" for each in results]
        rows.append([name, f"{usual.seconds:.2f} s, {usual.added_mb:.0f} MB", *cells])
    if rows:
        table(["Channel", "Usual size", *LARGER], rows)
    if largest_rows:
        table(["Case", "Time", "Added memory"], largest_rows)


def _uplink(keys: Keys) -> Scenario:
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
        return load_scenario(None, UPLINK | USUAL | keys)
