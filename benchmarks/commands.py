"""Whole commands, as a user runs them."""

import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

from benchmarks.measure import table


def _run(*arguments: str) -> tuple[float, float, float]:
    """Seconds, and the peak memory in MB of the command and of its largest worker."""
    began, own, worker = time.perf_counter(), 0, 0
    ticks = itertools.count(1)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([sys.executable, "-m", "covert_cli", *arguments], **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            own = max(own, process.memory_info().rss)
            if next(ticks) % 40 == 0:  # listing processes is slow, and would take a worker's core
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"covert {' '.join(arguments)} exited with {process.returncode}")
    return time.perf_counter() - began, own / 1e6, worker / 1e6


def commands() -> None:
    """Wall time and memory, imports included."""
    sweep = ["sweep", "--param", "I", "--values"]
    with tempfile.TemporaryDirectory() as out:
        runs = {
            "`--help`": ["--help"],
            "`solve` on Table I": ["solve", "configs/scenario1.yaml", "--out", f"{out}/a"],
            "`verify` of that run": ["verify", f"{out}/a"],
            "`plot` of that run": ["plot", f"{out}/a"],
            "`sweep --param I --values 10..60`, 2 jobs": [
                *sweep,
                "10..60",
                "--jobs=2",
                f"--out={out}/b",
            ],
            "`plot` of that sweep": ["plot", f"{out}/b"],
            "`sweep` of 50 points, `proposed`": [
                *sweep,
                "1..50",
                "--scheme=proposed",
                f"--out={out}/d",
            ],
            "`sweep` of 500 points, `proposed`": [
                *sweep,
                "1..500",
                "--scheme=proposed",
                f"--out={out}/e",
            ],
        }
        results = [_run(*arguments) for arguments in runs.values()]
    rows: list[list[object]] = [
        [name, f"{seconds:.1f}", f"{own:.0f}", f"{worker:.0f}" if "sweep" in arguments else ""]
        for (name, arguments), (seconds, own, worker) in zip(runs.items(), results, strict=True)
    ]
    table(["Command", "Time (s)", "Peak (MB)", "Each worker (MB)"], rows)


def jobs() -> None:
    """The sweep of I = 10..60 on one job and on two, in turns."""
    ratios = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as out:
            sweep = ["sweep", "--param=I", "--values=10..60"]
            one, two = (_run(*sweep, f"--jobs={n}", f"--out={out}/{n}")[0] for n in (1, 2))
        ratios.append(one / two)
    print(
        f"Two jobs are {statistics.median(ratios):.2f} times as fast as one: the median of five "
        f"pairs, which run from {min(ratios):.2f} to {max(ratios):.2f}.\n"
    )
