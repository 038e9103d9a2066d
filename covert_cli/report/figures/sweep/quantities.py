"""What a sweep's figures show: its objective, its rate, its power, and any `--metric`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from covert_cli.objectives import OBJECTIVES, Wording, has_secrecy_and_weights
from covert_cli.report.comparison.means import WITHOUT_PLAN
from covert_cli.report.comparison.metrics import OBJECTIVE_VALUE, metric_wording
from covert_cli.scenario.schema import Scenario

_RATE = "min_rate_bps_hz"
_WITHOUT_WEIGHTS = {"min-rate": _RATE, "sum-rate": "sum_rate_bps_hz"}  # each objective's column


class Quantity(NamedTuple):
    name: str  # of its figure
    wording: Wording
    column: str
    runs: pd.DataFrame  # the rows that its figure shows; `column` is NaN where there is no plan


def quantities_of(
    table: pd.DataFrame, keys: Sequence[str], base: Scenario | None, metrics: Sequence[str]
) -> list[Quantity]:
    """The quantities of a sweep's table. The first is the one to show by default.

    `base` is the sweep's scenario. It is None for a table that a user has given.
    """
    swept = table[list(keys)].drop_duplicates().to_dict("records")
    secret, weighted = has_secrecy_and_weights(base, swept)
    secret = secret or bool(table.attrs.get("secrecy"))  # `sweep` sets this on its table

    rate = _quantity("rate", OBJECTIVES["min-rate"].qualified(secret=secret), _RATE, table)
    in_mw = table.assign(mean_power_mw=1e3 * table["mean_power_w"].astype(float))
    power = _quantity("power", Wording("average transmit power", "mW", 0), "mean_power_mw", in_mw)
    objectives = _objectives(table, secret, weighted)
    has_one_objective = _objective_of_rows(table).nunique() == 1
    # The rate is the only figure of the plain max-min objective, and it can compare any two.
    separate = [each for each in objectives if each.wording != rate.wording]
    found = [*separate, rate, power] if has_one_objective else [rate, *separate, power]

    if (table["status"] == "violating").any():  # a reader will ask how far from covert they are
        metrics = list(dict.fromkeys([*metrics, "min_dep"]))
    for metric in metrics:
        if metric == OBJECTIVE_VALUE:  # if there are several objectives, this is the first
            found += [each._replace(name=metric) for each in objectives[:1]]
        elif metric in table and table[metric].notna().any():
            has_value = table[metric].notna() | table["status"].isin(WITHOUT_PLAN)
            wording = metric_wording(metric, None).qualified(secret=secret)
            found.append(_quantity(metric, wording, metric, table[has_value]))
    return found


def _quantity(name: str, wording: Wording, column: str, rows: pd.DataFrame) -> Quantity:
    values = rows[column].astype(float).where(~rows["status"].isin(WITHOUT_PLAN))
    return Quantity(name, wording, column, rows.assign(**{column: values}))


def _objectives(table: pd.DataFrame, secret: bool, weighted: bool) -> list[Quantity]:
    """One quantity for each objective in the table, since two cannot share an axis."""
    if OBJECTIVE_VALUE not in table:
        return []
    objective_of_rows = _objective_of_rows(table)
    found = []
    for objective, rows in table.groupby(objective_of_rows, sort=False):
        has_weights = weighted
        if objective in _WITHOUT_WEIGHTS:  # the values themselves show whether there are weights
            pairs = rows.reindex(columns=[OBJECTIVE_VALUE, _WITHOUT_WEIGHTS[objective]])
            with_weights, without = pairs.astype(float).dropna().to_numpy().T
            has_weights = not np.allclose(with_weights, without, rtol=1e-7, atol=0)
        name = f"objective-{objective}" if objective_of_rows.nunique() > 1 else "objective"
        wording = OBJECTIVES[objective].qualified(secret=secret, weighted=has_weights)
        found.append(_quantity(name, wording, OBJECTIVE_VALUE, rows))
    return found


def _objective_of_rows(table: pd.DataFrame) -> pd.Series:
    """Each row's objective. An older table does not name it, nor may a row that a user added."""
    given = table.reindex(columns=["objective"])["objective"].astype(object)
    named = given.dropna().unique()
    return given.where(given.notna(), named[0] if len(named) == 1 else "min-rate")
