"""The manual's pictures: `python -m benchmarks.images docs/images`, or `make images`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

from benchmarks import price
from covert_cli import Plan, load_scenario, plot, solve, sweep
from covert_cli.schemes import SCHEMES

_CONFIGS = Path(__file__).parent.parent / "configs"
_DPI = 200
_CITY = {
    "channel.environment": "urban",
    "source.altitude_range_m": [50, 150],
    "jammer.altitude_range_m": [50, 150],
}


def _every_scheme(config: str) -> list[Plan]:
    return [solve(load_scenario(_CONFIGS / config), scheme) for scheme in SCHEMES]


def pictures(out: str) -> Iterator[tuple[str, Figure]]:
    plans = _every_scheme("scenario1.yaml")
    yield "map", plot(plans, "map")
    yield "mission-map", plot(_every_scheme("mission.yaml"), "map")
    yield "collection-map", plot(solve(load_scenario(_CONFIGS / "collection.yaml")), "map")
    yield "map3d", plot(solve(load_scenario(None, _CITY)), "map3d")
    yield "sweep", plot(sweep(plans[0].scenario, {"I": "10..60:5"}, out=out))
    drawn = load_scenario({"layout": {"users": 3, "wardens": 3}})
    yield "layouts", plot(sweep(drawn, {"layout.seed": "1..30:1", "PJ_dbm": "10..25:5"}, out=out))
    yield price.NAME, price.chart().figure()


if __name__ == "__main__":
    with TemporaryDirectory() as results:
        for name, figure in pictures(results):
            figure.savefig(file := Path(sys.argv[1]) / f"{name}.png", dpi=_DPI)
            print(f"Drew {file}")
