"""`sweep`, for notebooks and scripts."""

import logging
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from covert_cli.scenario.load import warn
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import read_schemes
from covert_cli.store.layout import user_path
from covert_cli.store.sweeps import sweep_table
from covert_cli.study.grid import Axis, Grid
from covert_cli.study.runner import Sweep

if TYPE_CHECKING:
    import pandas as pd

    from covert_cli.model.physics import Physics


def sweep(
    scenario: Scenario,
    params: Mapping[str, str | Iterable[Any]],
    *,
    schemes: str | Iterable[str] = "all",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = "results",
    force: bool = False,
    physics: "type[Physics] | None" = None,
) -> "pd.DataFrame":
    """Solve a grid of scenarios, as `covert sweep` does, and give its rows of sweep.parquet.

    `params` maps each key or symbol to its values, or to text such as "10..60". Runs are stored
    under `out` and reused. A point that is impossible or fails has a row that says why. Notices
    about workers go to the logger `covert_cli`.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"sweep takes what load_scenario returns, not {type(scenario).__name__}")
    axes = [Axis.read(name, values, "params") for name, values in params.items()]
    grid = Grid(scenario, axes, read_schemes(schemes))
    warn(grid.new_doubts())
    work = Sweep(grid, user_path(out), force=force, physics=physics)
    work.run(work.open_executor(jobs, scheduler, logging.getLogger("covert_cli").warning))
    return sweep_table(work.rows, grid.columns).to_pandas()
