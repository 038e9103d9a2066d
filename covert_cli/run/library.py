"""`sweep`, for notebooks and scripts."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from covert_cli.errors import Mistake
from covert_cli.run.grid import Grid
from covert_cli.run.methods.reading import methods_from_functions
from covert_cli.run.request import Request, select_labels
from covert_cli.run.sweep import Sweep
from covert_cli.scenario.baselines import read_baselines
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.experiment import read_axis, scenario_and_experiment
from covert_cli.scenario.load import warn
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import squeezed
from covert_cli.scenario.text import user_path
from covert_cli.store.sweeps import sweep_table

if TYPE_CHECKING:
    import pandas as pd

    from covert_cli.model.physics import Physics


def sweep(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any],
    params: Mapping[str, str | Iterable[Any]] | None = None,
    *,
    schemes: str | Iterable[str] = "all",
    baselines: Mapping[str, Mapping[str, Any]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = "results",
    force: bool = False,
    physics: "type[Physics] | None" = None,
    methods: Mapping[str, Callable[[Scenario], Any]] | None = None,
    repair: bool = False,
    keep_violations: bool = False,
    resume: bool = False,
) -> "pd.DataFrame":
    """Solve a grid of scenarios, as `covert sweep` does, and store every run.

    Runs that are already stored are reused, so calling it again resumes an interrupted sweep.

    Args:
        scenario: A `Scenario`, a YAML file, or a mapping that is shaped like such a file. The
            sections `sweep` and `baselines` of a file or a mapping are run too.
        params: Maps each key or symbol to its values, or to text such as "10..60". Several keys
            make a grid. Keys with commas between them move together, as in
            `{"Pmax, source.mean_power_w": [[0.04, 0.01], [0.08, 0.02]]}`. Each entry adds a key to
            the file's `sweep`, or replaces that key's values.
        schemes: The built-in schemes and the baselines' labels to run. "all" is the four schemes
            and every baseline.
        baselines: Maps labels to baselines, as the file's section does:
            `{"No jammer": {"set": {"PJ": 0}}, "Non-robust": {"assume": {"radius": 0}}}`. They run
            beside `schemes`, unless that names some of them. One with the label of a baseline in
            the file replaces it.
        jobs: The number of runs at a time. By default, one on each core.
        scheduler: The address of a Dask scheduler, to solve on its cluster. Notices about the
            workers go to the logger `covert_cli`.
        out: The folder for the results.
        force: Solve again what is already stored.
        physics: Your subclass of `Physics` or `System`.
        methods: Maps labels to your functions from a scenario to any table that `score` takes.
            They run beside the schemes, and again in each call.
        repair: Replace a method's plan that violates a constraint with the nearest valid one.
        keep_violations: Store such a plan as it is, with the status "violating". With `repair`,
            this applies only to plans that cannot be repaired.
        resume: Keep the finished runs of the methods too.

    Returns:
        This call's rows of sweep.parquet: one for each point and scheme, with a column for each
        swept key and then the fields of the summary record. A run that is impossible or fails has a
        row too, whose `status` and `message` say why.

    Raises:
        ScenarioError: The input is wrong at some point of the grid. Nothing has been solved.
        CovertError: The results cannot be written, or the workers cannot be used.

    Example:
        table = sweep(load_scenario(), {"eps": [0.01, 0.05, 0.1]}, schemes="proposed")
    """
    if not isinstance(scenario, Scenario | Mapping | str | os.PathLike):
        given = type(scenario).__name__
        raise TypeError(f"sweep takes a YAML file, or what load_scenario returns, not {given}")
    draft = Draft.of(scenario)
    base, experiment = scenario_and_experiment(draft)
    if params is not None and not isinstance(params, Mapping):
        raise TypeError('params maps each key to its values, as in {"I": [10, 30, 60]}')
    given_axes = [read_axis(name, values, "params") for name, values in (params or {}).items()]

    given_baselines = {} if baselines is None else read_baselines(baselines, "baselines")
    replaced = {squeezed(label) for label in given_baselines}
    all_baselines = {
        label: baseline
        for label, baseline in experiment.baselines.items()
        if squeezed(label) not in replaced
    } | given_baselines
    by_label = {} if methods is None else methods_from_functions(methods)
    labels = select_labels(schemes, all_baselines, by_label)
    if given_baselines.keys().isdisjoint(labels):  # this call names them, as it does the methods
        labels += given_baselines
    request = Request(
        labels=labels,
        baselines=all_baselines,
        methods=by_label,
        physics=physics,
        force=force,
        resume=resume,
        repair=repair,
        keep_violations=keep_violations,
    )
    grid = Grid(base, experiment.axes_with(given_axes), baselines=all_baselines.values())
    warn([*draft.warning_texts(base, grid.warnings()), *request.unused_options(as_flags=False)])

    work = Sweep(grid, request, user_path(out))
    try:
        work.run(work.open_executor(jobs, scheduler, logging.getLogger("covert_cli").warning))
    except KeyboardInterrupt as interrupt:
        if request.methods:
            interrupt.add_note("Finished runs are stored; resume=True keeps those of your methods.")
        raise
    warn(Mistake("", warning) for warning in work.warnings)
    table = sweep_table(work.rows, grid.columns).to_pandas()
    table.attrs["secrecy"] = bool(base.eavesdroppers)  # `plot` names the rate by this
    return table
