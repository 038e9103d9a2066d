"""The price of covertness: what each warden costs, and what it does to the paper's plan.

`python -m benchmarks.price FOLDER` draws it there. It needs only the plain install.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli import load_scenario, solve
from covert_cli.audit.report import named_dep
from covert_cli.plots.drawing import style
from covert_cli.plots.drawing.chart import Chart, as_csv, as_files
from covert_cli.plots.gallery.ownership import Folder

NAME = "price-of-covertness"

_ARRAY = {"antennas": 6, "bound": "exact", "receiver": "array"}
_POOLED = {"receiver": "pooled", "null_depth_db": 30}
WARDENS = {  # each one's keys under `covertness`, over scenario 1
    "The paper's warden": {},
    "Listens between slots": {"between_slots": True},
    "Keeps the whole flight": {"horizon": "flight"},
    "Pooled, 30 dB null": _POOLED,
    "These three together": _POOLED | {"between_slots": True, "horizon": "flight"},
    "6-antenna array, 30 dB null": _ARRAY | {"null_depth_db": 30},
    "Pooled, unlimited null": {"receiver": "pooled"},
    "6-antenna array, unlimited null": _ARRAY,
}


def measure(overrides: dict[str, object] | None = None) -> pd.DataFrame:
    """A row for each warden. Both DEPs are the audit's, which shares no code with the planner."""
    papers, rows = solve(load_scenario(None, overrides)), []
    for warden, keys in WARDENS.items():
        scenario = load_scenario({"covertness": keys}, overrides)
        best = solve(scenario) if keys else papers
        rows.append(
            {
                "warden": warden,
                "best_rate_bps_hz": best.min_rate_bps_hz,
                "best_plan_dep": named_dep(best),
                "papers_plan_dep": named_dep(replace(papers, scenario=scenario)),
                "required_dep": 1 - scenario.covertness.epsilon,
            }
        )
    return pd.DataFrame(rows)


def draw(figure: FigureBase, data: pd.DataFrame) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    places, needed = np.arange(len(data)), data["required_dep"].iloc[0]
    for axes, column, colour, digits in (
        (left, "best_rate_bps_hz", "#0072B2", "%#.4g"),
        (right, "papers_plan_dep", "#D55E00", "%.4f"),
    ):
        bars = axes.barh(places, data[column], 0.6, color=colour)
        axes.bar_label(bars, fmt=digits, padding=2, fontsize=7)
        axes.grid(False)
        axes.tick_params(axis="y", length=0)
    left.set_yticks(places, data["warden"])
    left.invert_yaxis()
    left.margins(x=0.12)
    left.set(title="The best plan against this warden", xlabel=style.WORST_RATE)
    right.set(title="The paper's plan against this warden", xlim=(0, 1.11))
    right.set_xlabel("Least detection error probability")
    right.axvline(needed, **style.LIMIT)
    right.text(needed - 0.015, places[-1], f"covert: $1 - ε$ = {needed:g}", ha="right", va="center")


def chart(overrides: dict[str, object] | None = None) -> Chart:
    return Chart(NAME, "The price of covertness", measure(overrides), draw, (style.PAGE_IN, 2.4))


def main(folder: Path) -> None:
    price = chart()
    files = as_files(price.figure(), NAME, ["png", "pdf"]) | {f"{NAME}.csv": as_csv(price.data)}
    Folder(folder).write(files, Path(__file__), shows=NAME)
    print(price.data.to_string(index=False))
    print(f"Drew {folder / NAME}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else f"results/figures/{NAME}"))
