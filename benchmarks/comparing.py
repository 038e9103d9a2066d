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
LAYOUTS, ROWS = 200, 10_000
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
        top, rounds = Path(name), []
        (top / "straight.py").write_text(STRAIGHT)
        sweep = ["sweep", "--set=layout.users=3", "--param=layout.seed", f"--values=1..{LAYOUTS}"]
        sweep += ["--scheme=fixed-s", "--jobs=2"]
        for number in range(choice.repeats or 1):
            alone = [*sweep, f"--out={top}/alone-{number}"]
            beside = [*sweep, f"--out={top}/beside-{number}", f"--method={top}/straight.py:plan"]
            # The second time ours are stored: workers start for the method alone, and replace runs.
            rounds.append([_seconds(*words) for words in (alone, beside, alone, beside)])
        times = np.reshape(_medians(rounds), (2, 2))
        rows = [
            [case, f"{alone:.1f}", f"{beside:.1f}", f"{1e3 * (beside - alone) / LAYOUTS:.1f}"]
            for case, (alone, beside) in zip(("New", "Run again"), times, strict=True)
        ]
        table([f"{LAYOUTS} points", "Without (s)", "With it (s)", "Added (ms a point)"], rows)
        _tables(top, choice.repeats or 3)


def _tables(top: Path, repeats: int) -> None:
    """Start-up is the same command over five rows."""
    (folder,) = (top / "alone-0").iterdir()
    real = pd.read_parquet(folder / "sweep.parquet")
    cases = {"Start-up": (5, "layout.seed"), "2,000 layouts": (ROWS, "layout.seed")}
    cases["2,000 points"] = ROWS, "covertness.observations"
    for case, (count, key) in cases.items():
        rows = real.iloc[np.arange(count) % len(real)].rename(columns={"layout.seed": key})
        rows[key], at = divmod(np.arange(count) + 5, 5)
        rows["scheme"] = np.array(["proposed", "fixed-s", "fixed-j", "hover-j", "Ours"])[at]
        rows.loc[at == 4, "status"] = "scored"
        shutil.copytree(folder, top / case, ignore=shutil.ignore_patterns("points"))
        rows.to_parquet(top / case / "sweep.parquet", index=False)
        note = top / case / "sweep.json"
        note.write_text(note.read_text().replace("layout.seed", key))
    times = _medians([[_seconds("table", top / case) for case in cases] for _ in range(repeats)])
    rows = [[c, f"{t:.2f}", f"{t / times[0]:.2f}×"] for c, t in zip(cases, times, strict=True)]
    table(["`table`, five schemes", "Time (s)", "Over start-up"], rows)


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
                (file,) = Path(out).glob(f"{count}/*/sweep.parquet")
                rounds[-1].append(pd.read_parquet(file)["solve_time_s"].sum())
    times = np.reshape(_medians(rounds), (2, 3))
    rows = [
        [n, f"{t:.1f}", f"{cpu:.1f}", f"{solving:.1f}", f"{cpu / t:.2f}", f"{times[0, 0] / t:.2f}×"]
        for n, (t, cpu, solving) in enumerate(times, 1)
    ]
    table(["Jobs", "Time (s)", "CPU (s)", "Solving (s)", "Cores busy", "Speed-up"], rows)
