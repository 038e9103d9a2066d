"""The price of covertness: the best rate under each warden model, and the paper's plan's DEP.

`python -m benchmarks.price FOLDER` draws it there. It needs only the plain install.
"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli import load_scenario, solve
from covert_cli.audit.constraints import lowest_dep
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart, as_csv
from covert_cli.report.figures.gallery.ownership import FigureFolder

NAME = "price-of-covertness"

_BETWEEN, _FLIGHT = {"covertness.between_slots": True}, {"covertness.horizon": "flight"}
_ARRAY = {"covertness.antennas": 6, "covertness.bound": "exact", "covertness.receiver": "array"}
_POOLED, _NULL = {"covertness.receiver": "pooled"}, {"covertness.null_depth_db": 30}
_BLOCKED = {"channel.line_of_sight": "random"}
WARDENS: dict[str, dict[str, dict[str, Any]]] = {  # in each environment, the keys over scenario 1
    "free-space": {
        "The paper's warden": {},
        "Observes between slots": _BETWEEN,
        "Observes the whole flight": _FLIGHT,
        "Pooled, 30 dB null": _POOLED | _NULL,
        "These three together": _POOLED | _NULL | _BETWEEN | _FLIGHT,
        "6-antenna array, 30 dB null": _ARRAY | _NULL,
        "Pooled, unlimited null": _POOLED,
        "6-antenna array, unlimited null": _ARRAY,
        "Rician fading, K = 10 dB": {"channel.fading": "rician"},
        "Rayleigh fading": {"channel.fading": "rayleigh"},
    },
    "suburban": {"Suburban, mean loss": {}, "Suburban, random blockage": _BLOCKED},
    "urban": {"Urban, mean loss": {}, "Urban, random blockage": _BLOCKED},
}


def measure(overrides: dict[str, object] | None = None) -> pd.DataFrame:
    """A row for each warden. Both DEPs are the audit's, which shares no code with the solver.

    The paper's plan is the best against the paper's warden in the same environment.
    """
    rows = []
    for environment, wardens in WARDENS.items():
        shared = {"channel.environment": environment} | (overrides or {})
        papers_plan = solve(load_scenario(None, shared))
        for warden, keys in wardens.items():
            scenario = load_scenario(None, shared | keys)
            best = solve(scenario) if keys else papers_plan
            rows.append(
                {
                    "warden": warden,
                    "best_rate_bps_hz": best.min_rate_bps_hz,
                    "best_plan_dep": lowest_dep(best),
                    "papers_plan_dep": lowest_dep(replace(papers_plan, scenario=scenario)),
                    "required_dep": 1 - scenario.covertness.epsilon,
                    "environment": environment,
                }
            )
    return pd.DataFrame(rows)


def draw(figure: FigureBase, data: pd.DataFrame) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    positions, required = np.arange(len(data)), data["required_dep"].iloc[0]
    bars = left.barh(positions, data["best_rate_bps_hz"], 0.6, color="#0072B2")
    left.bar_label(bars, fmt="%#.4g", padding=2, fontsize=7)
    right.barh(positions, data["papers_plan_dep"], 0.6, color="#D55E00")
    # The values stand in a column, to the right of the limit's line.
    for position, dep in enumerate(data["papers_plan_dep"]):
        right.text(required + 0.015, position, f"{dep:.4f}", va="center", fontsize=7)
    for axes in (left, right):
        axes.grid(False)
        axes.tick_params(axis="y", length=0)
        for first in data.drop_duplicates("environment").index[1:]:
            axes.axhline(first - 0.5, color="0.8", linewidth=0.5)
    left.set_yticks(positions, data["warden"])
    left.set_ylim(len(data) - 0.4, -0.6)
    left.margins(x=0.12)
    left.set(title="The best plan against this warden", xlabel="Minimum average rate (bit/s/Hz)")
    right.set(title="The paper's plan against this warden", xlim=(0, 1.11))
    right.set_xlabel("Minimum detection error probability")
    right.axvline(required, **style.LIMIT_LINE)
    shortest = data["papers_plan_dep"].argmin()  # the row with the shortest bar
    right.text(
        required - 0.015, shortest, f"covert: $1 - ε$ = {required:g}", ha="right", va="center"
    )


def chart(overrides: dict[str, object] | None = None) -> Chart:
    return Chart(NAME, "The price of covertness", measure(overrides), draw, (style.PAGE_IN, 3.4))


def main(folder: Path) -> None:
    price = chart()
    files = price.figure().as_files(NAME, ["png", "pdf"]) | {f"{NAME}.csv": as_csv(price.data)}
    FigureFolder(folder).write(files, Path(__file__), data_digest=NAME)
    print(price.data.to_string(index=False))
    print(f"Drew {folder / NAME}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else f"results/figures/{NAME}"))
