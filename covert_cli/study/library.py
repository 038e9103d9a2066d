"""`sweep`, for notebooks and scripts."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import read_schemes
from covert_cli.store.sweeps import sweep_table
from covert_cli.study.grid import Axis, Grid
from covert_cli.study.runner import Sweep, open_executor

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    scenario: Scenario,
    params: Mapping[str, str | Iterable[Any]],
    *,
    schemes: str | Iterable[str] = "all",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = "results",
    force: bool = False,
) -> "pd.DataFrame":
    """Solve a grid of scenarios, as `covert sweep` does, and give its rows of sweep.parquet.

    `params` maps each key or symbol to its values, or to text such as "10..60". Runs are stored
    under `out` and reused. A point that is impossible or fails has a row that says why.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"sweep takes what load_scenario returns, not {type(scenario).__name__}")
    axes = [Axis.read(name, values, "params") for name, values in params.items()]
    grid = Grid(scenario, axes, read_schemes(schemes))
    work = Sweep(grid, Path(out), force=force)
    work.run(open_executor(jobs, scheduler))
    return sweep_table(work.rows, grid.columns).to_pandas()
