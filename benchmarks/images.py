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
from covert_cli.scenario.schemes import SCHEMES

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


def _follow_tutorial(folder: Path) -> Path:
    """Take the tutorial's steps up to its first picture, in a folder. Returns their results."""
    page = (_ROOT / "docs/getting-started/tutorial.md").read_text(encoding="utf-8")
    steps = page.partition("<img")[0]
    scenario_file = folder / re.findall(r"covert init (\S+)", steps)[0]
    for language, block in re.findall(r"```(\w+)\n(.*?)```", steps, re.DOTALL):
        if language == "yaml":  # the block replaces one line of the scenario
            key, text = block.partition(":")[0], scenario_file.read_text(encoding="utf-8")
            scenario_file.write_text(re.sub(f"{key}:.*\n", block, text), encoding="utf-8")
        elif language == "python":
            subprocess.run([sys.executable, "-c", block], cwd=folder, check=True)
        for line in re.findall(r"^\$ covert ((?:init|solve|score) .*)", block, re.MULTILINE):
            command = [sys.executable, "-m", "covert_cli", *shlex.split(line)]
            subprocess.run(command, cwd=folder, capture_output=True)  # one is meant to fail
    return folder / "results"


def pictures(out: Path) -> dict[str, Callable[[], Figure]]:
    """A function that draws each picture, by its name. Runs are stored under `out`."""
    table_i = load_scenario(_CONFIGS / "scenario1.yaml")
    with_layouts = load_scenario({"layout": {"users": 3, "wardens": 3}})
    layouts = {"layout.seed": "1..30:1", "PJ_dbm": "10..25:5"}
    return {
        "map": lambda: plot(_solved("scenario1.yaml"), "map"),
        "mission-map": lambda: plot(_solved("mission.yaml"), "map"),
        "fleet-map": lambda: plot(_solved("fleet.yaml", ["proposed"]), "map"),
        "collection-map": lambda: plot(_solved("collection.yaml", ["proposed", "fixed-s"]), "map"),
        "map3d": lambda: plot(solve(load_scenario(None, _CITY)), "map3d"),
        "tutorial": lambda: plot(_follow_tutorial(out), "map"),
        "sweep": lambda: plot(sweep(table_i, {"I": "10..60:5"}, out=out)),
        "layouts": lambda: plot(sweep(with_layouts, layouts, out=out)),
        price.NAME: lambda: price.chart().figure(),
    }


if __name__ == "__main__":
    with TemporaryDirectory() as results:
        functions = pictures(Path(results))
        for name in sys.argv[2:] or functions:
            functions[name]().savefig(file := Path(sys.argv[1]) / f"{name}.png", dpi=_DPI)
            print(f"Drew {file}")
