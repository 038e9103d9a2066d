import ctypes
import io
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from covert_cli import ScenarioWarning, load_scenario, solve
from covert_cli.audit.report import audit
from covert_cli.objectives import OBJECTIVES

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
COMMAND = [sys.executable, "-m", "covert_cli"]
UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")
SMALL = {"flight.slot_s": 10, "solver.starts": 1}
QUICK = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]


def manual_page(name):
    """The text of one page of the manual, whichever folder it is in."""
    (path,) = (ROOT / "docs").rglob(f"{name}.md")
    return path.read_text(encoding="utf-8")


def planned(overrides=None, scheme="proposed", **options):
    """A plan for Table I with these overrides, which has converged and passed the audit."""
    plan = solve(load_scenario(None, overrides), scheme, **options)
    assert plan.status == "converged", plan.message
    assert_valid(plan)
    return plan


def assert_valid(plan):
    assert audit(plan, trials=50).failures == []
    assert (OBJECTIVES[plan.objective].sign * np.diff(plan.convergence_objective) >= 0).all()
    assert plan.convergence_objective[-1] == plan.objective_value
    assert plan.convergence_bps_hz[-1] == plan.min_rate_bps_hz
    least = [user.min_rate_bps_hz for user in plan.scenario.users]
    assert ((plan.share * plan.rate_bps_hz).mean(axis=0) >= least).all()


def zone(x, y, radius):
    return {"center": [x, y], "radius_m": radius}


def random_layout(seed, options=False):
    """Overrides for a random layout, at a high or a low rate, with a random mix of the options."""
    random = np.random.default_rng(seed)

    def points(count):
        return random.uniform((-100, -200), (700, 400), (count, 2))

    keys = {
        "flight.slot_s": random.choice([5, 10]),
        "users": points(random.integers(1, 6)),
        "wardens": [
            {"position": point, "radius_m": random.choice([0, 20, 60, 200])}
            for point in points(random.integers(1, 5))
        ],
        "channel.reference_gain_db": random.choice([-30, -60, -85]),
        "channel.noise_dbm": random.choice([-120, -90]),
        "K": random.choice([1, 4]),
    }
    extras = {
        "flight.no_fly_zones": [zone(*point, random.uniform(20, 90)) for point in points(3)],
        "flight.min_separation_m": random.uniform(40, 130),
        "source.mean_power_w": 10 ** random.uniform(-4, -2),
        "source.max_energy_j": random.uniform(12_500, 15_000),
        "jammer.max_energy_j": random.uniform(13_000, 17_500),
        "channel.access": "tdma",
        "covertness.worst_case": "joint",
        "covertness.bound": "exact",
    }
    return keys | {key: value for key, value in extras.items() if options and random.random() < 0.5}


def random_mix(seed):
    """A scenario: a random layout with a random mix of every option that may go together."""
    keys, random = random_layout(seed, options=seed % 3 > 0), np.random.default_rng([seed, 1])
    extras = {
        "channel.path_loss_exponent": random.uniform(2, 3),
        "channel.environment": random.choice(["suburban", "urban", "dense-urban", "high-rise"]),
        "channel.jamming_cancellation_db": random.uniform(0, 60),
        "channel.decoding_error": random.choice([1e-2, 1e-5]),
        "covertness.detector": random.choice(["noise-uncertainty", "random-jamming"]),
        "covertness.between_slots": True,
        "covertness.horizon": "flight",
        "covertness.receiver": random.choice(["array", "pooled"]),
    }
    for uav in ("source", "jammer"):
        extras[f"{uav}.altitude_range_m"] = [random.uniform(20, 70), random.uniform(100, 250)]
        extras[f"{uav}.max_accel_mps2"] = random.uniform(0.2, 3)
        extras[f"{uav}.ends"] = random.choice(["free-end", "free", "loop"])
    keys |= {key: value for key, value in extras.items() if random.random() < 0.3}
    if keys.keys() & {"channel.environment", "covertness.between_slots"}:
        keys.pop("covertness.worst_case", None)
    if keys.keys() & {"covertness.horizon", "covertness.receiver"}:
        keys.pop("covertness.detector", None)
    if "covertness.receiver" in keys and random.random() < 0.8:
        keys["covertness.null_depth_db"] = random.uniform(10, 50)
    with warnings.catch_warnings():  # some of the keys have no effect beside others
        warnings.simplefilter("ignore", ScenarioWarning)
        return load_scenario(None, keys)


def run(*arguments, **options):
    """The command, in a process of its own."""
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=300, **options)


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def stored_runs(out):
    return sorted(path.parent for path in Path(out).glob("*/points/*/[!.]*/summary.parquet"))


def sweep_table(out):
    """The one sweep below `out`, without the column that differs from run to run.

    It may be running. Given a path, pandas opens the file twice, and may meet two tables.
    """
    (path,) = Path(out).glob("*/sweep.parquet")
    return pd.read_parquet(io.BytesIO(path.read_bytes())).drop(columns="solve_time_s")


def edit_table(run_folder, table, column, row, change):
    path = run_folder / f"{table}.parquet"
    data = pd.read_parquet(path)
    data.loc[row, column] = change(data.loc[row, column])
    data.to_parquet(path)
