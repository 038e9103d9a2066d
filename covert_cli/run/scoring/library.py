"""`score`, for notebooks and scripts."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from covert_cli.model.physics import Physics
from covert_cli.plan import Plan
from covert_cli.plugins import checked
from covert_cli.readers.table import read_table
from covert_cli.run.scoring.judging import judge
from covert_cli.run.scoring.label import read_label
from covert_cli.run.scoring.storing import Place
from covert_cli.scenario.load import warn
from covert_cli.scenario.schema import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


def score(
    scenario: Scenario,
    table: "str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | ArrayLike | Plan",
    label: str | None = None,
    *,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    repair: bool = False,
    physics: type[Physics] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Plan:
    """Judge paths that were made elsewhere by the scenario's rules, as `covert score` does.

    `table` is a file, a run's folder, a DataFrame, a mapping of columns or arrays, or a `Plan`.
    `columns` maps our names to its own, as `--column` does. A plan that breaks a rule raises
    `CovertError`, whose `breaches` lists each one, unless `repair` finds a valid plan near it.
    With `out`, the plan is stored under that folder too.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"score takes what load_scenario returns, not {type(scenario).__name__}")
    physics = None if physics is None else checked(physics)
    label, read = read_label(label, table), read_table(table, scenario, columns)
    warn(read.warnings_under(physics))
    plan = judge(scenario, read, label, repair=repair, physics=physics)
    if out is not None:
        warn(Place.of(out, scenario, label, physics).store(plan, read))
    return plan
