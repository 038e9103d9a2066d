"""`sweep`, for notebooks and scripts."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from covert_cli.errors import Mistake
from covert_cli.run.grid import Axis, Grid
from covert_cli.run.methods.reading import methods_from_functions
from covert_cli.run.request import Request, select_labels
from covert_cli.run.sweep import Sweep
from covert_cli.scenario.load import warn
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import user_path
from covert_cli.store.sweeps import sweep_table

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
    methods: Mapping[str, Callable[[Scenario], Any]] | None = None,
    repair: bool = False,
    resume: bool = False,
) -> "pd.DataFrame":
    """Solve a grid of scenarios, as `covert sweep` does, and give its rows of sweep.parquet.

    `params` maps each key or symbol to its values, or to text such as "10..60". Runs are stored
    under `out` and reused. A point that is impossible or fails has a row that says why. Notices
    about workers go to the logger `covert_cli`.

    `methods` maps labels to functions from a scenario to any table that `score` takes. They run
    beside the schemes, and again in each call unless `resume` keeps their finished runs. With
    `repair`, a plan of theirs that breaks a rule gives way to the nearest valid one.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"sweep takes what load_scenario returns, not {type(scenario).__name__}")
    axes = [Axis.read(name, values, "params") for name, values in params.items()]
    by_label = {} if methods is None else methods_from_functions(methods)
    labels = select_labels(schemes, by_label)
    request = Request(labels, by_label, physics, force=force, resume=resume, repair=repair)
    grid = Grid(scenario, axes, labels)
    warn([*grid.new_doubts(), *request.unused_options(as_flags=False)])
    work = Sweep(grid, request, user_path(out))
    try:
        work.run(work.open_executor(jobs, scheduler, logging.getLogger("covert_cli").warning))
    except KeyboardInterrupt as interrupt:
        if by_label:
            interrupt.add_note("Finished runs are stored; resume=True keeps those of your methods.")
        raise
    warn(Mistake("", warning) for warning in work.warnings)
    table = sweep_table(work.rows, grid.columns).to_pandas()
    table.attrs["secrecy"] = bool(scenario.eavesdroppers)  # for the words of `plot`
    return table
