"""`score`, for notebooks and scripts."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from covert_cli.model.physics import Physics
from covert_cli.plan import Plan
from covert_cli.plugins import checked
from covert_cli.readers.hints import Caller
from covert_cli.readers.table import read_table
from covert_cli.run.scoring.judging import judge, variable_names
from covert_cli.run.scoring.label import read_label
from covert_cli.run.scoring.storing import ScoredRun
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
    keep_violations: bool = False,
    physics: type[Physics] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Plan:
    """Judge your own plan under the scenario's constraints, as `covert score` does.

    The table needs the path of each UAV that flies, with one row for each slot. Any power, share
    or variable that it leaves out gets the best covert value for those paths. Rounding errors of
    the size of float32's are corrected, and the plan's `message` says so.

    Args:
        scenario: What `load_scenario` returns.
        table: A file (CSV, Parquet, a workbook, .mat, .npy or .npz), a run's folder, a DataFrame,
            a `Plan`, or a mapping with any of these names:

            source, jammer, jammer2, …, uav1, …: (slots, 2) or (slots, 3), in metres. Single
                columns such as source_x_m, source_y_m and source_altitude_m do as well.
            jammers, uav_paths: (nodes, slots, 2 or 3), all such paths at once.
            power_w: (slots,) in watts. On the uplink it is (slots, users).
            jammer_power_w: (slots,) or (slots, jammers), each at most that jammer's `power_w`.
            share: (slots, users), under TDMA.
            variables: A `System`'s variables by name, each (slots,). Each may also stand alone.
            convergence: Your objective in each iteration, which is stored and drawn.

            One slot's values, such as `"share": [0.2, 0.3, 0.5]`, hold for every slot.
        label: The plan's `scheme`. By default it is the file's stem, or "yours".
        columns: From our names to the table's own, as in `{"source": "q"}`.
        repair: If the plan violates a constraint, return the nearest valid plan that is found.
        keep_violations: If it violates a constraint and is not repaired, return it as it is, with
            the status "violating" and its `breaches`.
        physics: A subclass of `Physics` or of `System` to judge with.
        out: A results folder in which to store the plan. By default nothing is stored.

    Returns:
        The `Plan`, with its true rates and DEPs. A valid one has the status "scored".

    Raises:
        ScenarioError: The table cannot be read. The message gives the place and the cause.
        CovertError: The plan violates a constraint. The error's `breaches` each have a `name`,
            `slots`, `size` and `unit`.

    Example:
        >>> scenario = load_scenario({"jammer": None})
        >>> path = numpy.linspace([-100, 100], [700, 100], 50)
        >>> plan = score(scenario, {"source": path}, label="straight")
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"score takes what load_scenario returns, not {type(scenario).__name__}")
    if physics is not None:
        physics = checked(physics)
    label = read_label(label, table)
    variables = variable_names(scenario, physics)
    given = read_table(table, scenario, columns, variables=variables, caller=Caller.PYTHON)
    warn(given.warnings_under(physics))
    plan = judge(
        scenario, given, label, repair=repair, keep_violations=keep_violations, physics=physics
    )
    if out is not None:
        warn(ScoredRun.under(out, scenario, label, physics).store(plan, given))
    return plan
