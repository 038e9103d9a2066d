"""What a sweep's figures are of: its objective, its minimum average rate and its mean power."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from covert_cli.objectives import OBJECTIVES, Wording

_PLAIN, _RATE, _VALUE = "min-rate", "min_rate_bps_hz", "objective_value"
_UNWEIGHTED = {_PLAIN: _RATE, "sum-rate": "sum_rate_bps_hz"}
_NO_PLAN = ("infeasible", "failed")


class Quantity(NamedTuple):
    """`runs` has the swept keys, the scheme, the status, and `column`, null if there is no plan."""

    name: str  # of its figure
    quantity: Wording
    column: str
    runs: pd.DataFrame


def measures(
    table: pd.DataFrame, keys: Sequence[str], *, secret: bool, weighted: bool
) -> Iterator[Quantity]:
    """The objective is first, unless it is the minimum average rate."""

    def measure(name: str, quantity: Wording, column: str, values: pd.Series) -> Quantity:
        runs = table.loc[values.index, list(dict.fromkeys([*keys, "scheme", "status"]))]
        values = values.astype(float).where(~runs["status"].isin(_NO_PLAN))
        return Quantity(name, quantity, column, runs.assign(**{column: values}))

    goals, own = _goals(table), []
    for goal, rows in table.groupby(goals, sort=False) if _VALUE in table else ():
        differs = _differs(rows, _UNWEIGHTED[goal]) if goal in _UNWEIGHTED else weighted
        if goal != _PLAIN or differs:
            name = f"objective-{goal}" if goals.nunique() > 1 else "objective"
            quantity = OBJECTIVES[goal].qualified(secret=secret, weighted=differs)
            own.append(measure(name, quantity, _VALUE, rows[_VALUE]))
    rate = measure("rate", OBJECTIVES[_PLAIN].qualified(secret=secret), _RATE, table[_RATE])
    yield from [*own, rate] if goals.nunique() == 1 else [rate, *own]
    power = Wording("mean power", "mW", 0)
    yield measure("power", power, "mean_power_mw", 1e3 * table["mean_power_w"].astype(float))


def _goals(table: pd.DataFrame) -> pd.Series:
    """Each row's objective. An older table has none, nor has a row that the user added."""
    given = table.reindex(columns=["objective"])["objective"].astype(object)
    known = given.dropna().unique()
    return given.where(given.notna(), known[0] if len(known) == 1 else _PLAIN)


def _differs(rows: pd.DataFrame, column: str) -> bool:
    """Whether weights have set the objective apart from this column."""
    both = rows.reindex(columns=[_VALUE, column]).astype(float).dropna()
    return not np.allclose(both[_VALUE], both[column], rtol=1e-7, atol=0)
