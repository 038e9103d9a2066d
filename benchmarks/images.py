"""The manual's pictures: `python -m benchmarks.images docs/images`, or `make images`.

Names after the folder, such as `map tutorial`, draw only those.
"""

import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

from benchmarks import price
from covert_cli import Plan, load_scenario, plot, solve, sweep
from covert_cli.schemes import SCHEMES

_ROOT = Path(__file__).parent.parent
_CONFIGS = _ROOT / "configs"
_DPI = 200
_CITY = {
    "channel.environment": "urban",
    "source.altitude_range_m": [50, 150],
    "jammer.altitude_range_m": [50, 150],
}


def _solved(config: str, schemes: Iterable[str] = SCHEMES) -> list[Plan]:
    return [solve(load_scenario(_CONFIGS / config), scheme) for scheme in schemes]


def _tutorial(folder: Path) -> Path:
    """Follow the tutorial up to its picture. Gives its results."""
    page = (
        (_ROOT / "docs/getting-started/tutorial.md")
        .read_text(encoding="utf-8")
        .partition("<img")[0]
    )
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if kind == "yaml":
            file, key = folder / "study.yaml", block.partition(":")[0]
            file.write_text(re.sub(f"{key}:.*\n", block, file.read_text("utf-8")), "utf-8")
        typed = re.findall(r"^\$ covert ((?:init|solve|score) .*)", block, re.MULTILINE)
        commands = [["-m", "covert_cli", *shlex.split(line)] for line in typed]
        for words in [["-c", block]] if kind == "python" else commands:  # one is meant to fail
            subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, check=False)
    return folder / "results"


def pictures(out: Path) -> dict[str, Callable[[], Figure]]:
    """How to draw each. Runs are stored under `out`."""
    table_i = load_scenario(_CONFIGS / "scenario1.yaml")
    drawn = load_scenario({"layout": {"users": 3, "wardens": 3}})
    layouts = {"layout.seed": "1..30:1", "PJ_dbm": "10..25:5"}
    return {
        "map": lambda: plot(_solved("scenario1.yaml"), "map"),
        "mission-map": lambda: plot(_solved("mission.yaml"), "map"),
        "fleet-map": lambda: plot(_solved("fleet.yaml", ["proposed"]), "map"),
        "collection-map": lambda: plot(_solved("collection.yaml", ["proposed", "fixed-s"]), "map"),
        "map3d": lambda: plot(solve(load_scenario(None, _CITY)), "map3d"),
        "tutorial": lambda: plot(_tutorial(out), "map"),
        "sweep": lambda: plot(sweep(table_i, {"I": "10..60:5"}, out=out)),
        "layouts": lambda: plot(sweep(drawn, layouts, out=out)),
        price.NAME: lambda: price.chart().figure(),
    }


if __name__ == "__main__":
    with TemporaryDirectory() as results:
        ways = pictures(Path(results))
        for name in sys.argv[2:] or ways:
            ways[name]().savefig(file := Path(sys.argv[1]) / f"{name}.png", dpi=_DPI)
            print(f"Drew {file}")
