"""Whole commands, as a user runs them."""

import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

from benchmarks.choice import Choice, table

COVERT = (sys.executable, "-m", "covert_cli")
IMPORTS = "import numpy, scipy.sparse, pyarrow.parquet, typer, pydantic"
_HEADINGS = ["Command", "Time (s)", "Peak (MB)", "Each worker (MB)"]


def _run(*arguments: str) -> tuple[float, float, float]:
    """Seconds, and the peak memory in MB of the command and of its largest worker."""
    began, own, worker = time.perf_counter(), 0, 0
    ticks = itertools.count(1)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([*COVERT, *arguments], **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            own = max(own, process.memory_info().rss)
            if next(ticks) % 40 == 0:  # listing processes is slow, and would take a worker's core
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"covert {' '.join(arguments)} exited with {process.returncode}")
    return time.perf_counter() - began, own / 1e6, worker / 1e6


def _row(name: str, seconds: float, own_mb: float, worker_mb: float) -> list[str]:
    return [name, f"{seconds:.1f}", f"{own_mb:.0f}", f"{worker_mb:.0f}" if worker_mb else ""]


def _seconds(*command: str) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def startup(choice: Choice) -> None:
    """The whole `covert solve`, over importing the libraries that it cannot do without."""
    pairs = []
    for _ in range(choice.repeats or 7):
        with tempfile.TemporaryDirectory() as out:
            whole = _seconds(*COVERT, "solve", "configs/scenario1.yaml", "--out", out)
        pairs.append((whole, _seconds(sys.executable, "-c", IMPORTS)))
    whole, imports = map(statistics.median, zip(*pairs, strict=True))
    row = [f"{whole:.2f}", f"{imports:.2f}", f"{whole / imports:.2f}×"]
    table(["`covert solve` (s)", "The imports (s)", "Ratio"], [row])


def commands(choice: Choice) -> None:
    """Wall time and memory, imports included."""
    with tempfile.TemporaryDirectory() as out:
        sweep = ["sweep", "--param=I", "--scheme=proposed", "--jobs=2"]
        runs = {  # the commands of a group need what its first one stores
            "help": {"`--help`": ["--help"]},
            "solve, verify and plot": {
                "`solve --scheme all`": ["solve", "--scheme=all", f"--out={out}/a"],
                "`verify` of those runs": ["verify", f"{out}/a"],
                "`plot` of those runs": ["plot", f"{out}/a"],
            },
            "short sweep": {
                "`sweep` of 50 points, `proposed`": [*sweep, "--values=1..50", f"--out={out}/b"],
                "`plot` of that sweep": ["plot", f"{out}/b"],
            },
            "long sweep": {
                "`sweep` of 500 points, `proposed`": [*sweep, "--values=1..500", f"--out={out}/c"]
            },
        }
        groups = choice.named(runs).values()
        table(_HEADINGS, [_row(name, *_run(*run)) for g in groups for name, run in g.items()])


def study(choice: Choice) -> None:
    """A sweep of random layouts under all four schemes, on two jobs."""
    seeds = choice.seeds or range(1, 101)
    drawn = ["--set=layout.users=3", "--set=layout.wardens=3", "--param=layout.seed"]
    with tempfile.TemporaryDirectory() as out:
        values = f"--values={','.join(map(str, seeds))}"
        measured = _run("sweep", *drawn, values, "--scheme=all", "--jobs=2", f"--out={out}")
    table(_HEADINGS, [_row(f"`sweep` of {len(seeds)} layouts × 4 schemes", *measured)])
