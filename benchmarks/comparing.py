"""What a comparison costs beyond its solves: a user's method, `table`, and the workers."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.choice import Choice, table

COVERT = (sys.executable, "-m", "covert_cli")
LAYOUTS, ROWS = 100, 10_000
STRAIGHT = """
import numpy as np

def plan(scenario):
    uavs = {"source": scenario.source, "jammer": scenario.jammer}
    return {n: np.linspace(u.start, u.end, scenario.flight.slots) for n, u in uavs.items()}
"""


def _seconds(*arguments: object) -> float:
    began = time.perf_counter()
    subprocess.run([*COVERT, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - began


def _medians(rounds: list[list[float]]) -> list[float]:
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def comparing(choice: Choice) -> None:
    """A method that returns at once, and `table` over 10,000 rows."""
    with tempfile.TemporaryDirectory() as name:
        top, repeats = Path(name), choice.repeats or 3
        (top / "straight.py").write_text(STRAIGHT)
        sweep = ["sweep", "--set=layout.users=3", "--param=layout.seed", f"--values=1..{LAYOUTS}"]
        sweep += ["--scheme=fixed-s", f"--out={top / 'swept'}"]
        _seconds(*sweep)  # ours are stored from now on, so the workers start for the method alone
        rounds = []
        for number in range(repeats):
            methods = (f"--method=run {number}.{n}={top}/straight.py:plan" for n in (1, 2))
            timed = [_seconds(*sweep, m, f"--jobs={n}") for n, m in enumerate(methods, 1)]
            rounds.append([_seconds(*sweep), *timed])
        without, *slower = _medians(rounds)
        added = (f"{1e3 * (seconds - without) / LAYOUTS:.1f}" for seconds in slower)
        table(["Layouts", "One job (ms a point)", "Two jobs (ms a point)"], [[LAYOUTS, *added]])
        _tables(top, repeats)


def _tables(top: Path, repeats: int) -> None:
    """Start-up is the same command over two rows."""
    (folder,) = (top / "swept").iterdir()
    real = pd.read_parquet(folder / "sweep.parquet").query("scheme == 'fixed-s'")
    for count in (2, ROWS):
        rows = real.iloc[np.arange(count) % len(real)].copy()
        rows["layout.seed"], at = divmod(np.arange(count), 5)
        rows["scheme"] = np.array(["proposed", "fixed-s", "fixed-j", "hover-j", "Ours"])[at]
        rows.loc[at == 4, "status"] = "scored"
        shutil.copytree(folder, top / str(count), ignore=shutil.ignore_patterns("points"))
        rows.to_parquet(top / str(count) / "sweep.parquet", index=False)
    commands = [["table", top / "2"], ["table", top / str(ROWS)], ["table", "--help"]]
    start, whole, helped = _medians([[_seconds(*c) for c in commands] for _ in range(2 * repeats)])
    row = [f"{whole:.2f}", f"{start:.2f}", f"{whole / start:.2f}×", f"{helped:.2f}"]
    table([f"{ROWS:,} rows (s)", "2 rows (s)", "Ratio", "`--help` (s)"], [row])


def jobs(choice: Choice) -> None:
    """The sweep of I = 10..60 on one job and on two, in turns, with the CPU time of all of it."""
    rounds = []
    for _ in range(choice.repeats or 1):
        with tempfile.TemporaryDirectory() as out:
            rounds.append([])
            for count in (1, 2):
                before = sum(os.times()[2:4])  # of the children that have ended
                words = ["--param=I", "--values=10..60", f"--jobs={count}", f"--out={out}/{count}"]
                rounds[-1] += [_seconds("sweep", *words), sum(os.times()[2:4]) - before]
    one, one_cpu, two, two_cpu = _medians(rounds)
    rows = [
        [count, f"{wall:.1f}", f"{cpu:.1f}", f"{cpu / wall:.2f}", f"{one / wall:.2f}×"]
        for count, wall, cpu in ((1, one, one_cpu), (2, two, two_cpu))
    ]
    table(["Jobs", "Time (s)", "CPU (s)", "Cores busy", "Speed-up"], rows)
