"""Means over random layouts, with their confidence intervals and what was left out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from covert_cli.schemes import SCHEMES

SEED = "layout.seed"
CONFIDENCE = 0.95


def paired(runs: pd.DataFrame, keys: Sequence[str], y: str) -> pd.Series:
    """Which runs count: at each point, those of the layouts that every scheme has a plan for.

    A scheme with no plan at all at a point is a gap there, and takes nothing from the others.
    """
    has_plan = runs[y].notna()
    point = runs.groupby(list(keys), dropna=False).ngroup() if keys else 0 * has_plan
    schemes = runs["scheme"].where(has_plan).groupby(point).transform("nunique")
    return has_plan & (has_plan.groupby([point, runs[SEED]]).transform("sum") == schemes)


def averaged(runs: pd.DataFrame, keys: Sequence[str], y: str) -> pd.DataFrame:
    """A row for each point and scheme. The interval is Student's, so it takes two layouts.

    Of a point's `layouts`, `count` are averaged. The rest are `impossible` or `failed` under this
    scheme, `unpaired` as another scheme has no plan for them, or `not_run`.
    """
    has_plan, counted = runs[y].notna(), paired(runs, keys, y)
    impossible = runs["status"] == "infeasible"
    point = [runs[key] for key in keys] or 0 * has_plan
    marked = runs.assign(
        value=runs[y].where(counted),
        layouts=runs[SEED].groupby(point, dropna=False).transform("nunique"),
        impossible=impossible,
        failed=~has_plan & ~impossible,
        unpaired=has_plan & ~counted,
    )
    groups = marked.groupby([*keys, "scheme"], sort=False, dropna=False)
    mean, count = groups["value"].mean(), groups["value"].count()
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * groups["value"].sem()
    numbers = {f"{y}_mean": mean, f"{y}_ci_low": mean - half, f"{y}_ci_high": mean + half}
    layouts = groups["layouts"].first()
    table = pd.DataFrame(numbers | {"count": count, "layouts": layouts})
    reasons = ["impossible", "failed", "unpaired"]
    table[reasons] = groups[reasons].sum().to_numpy()
    return table.assign(not_run=(layouts - groups.size()).to_numpy()).reset_index()


def account(runs: pd.DataFrame, means: pd.DataFrame) -> str:
    """What the means are of, and how many layouts had no plan somewhere, in words."""
    layouts, counts = runs[SEED].nunique(), means["count"][means["count"] > 0]
    if counts.empty:
        words = f"None of the {layouts} layouts has a plan under every scheme."
    else:
        some = " to ".join(map(str, dict.fromkeys([counts.min(), counts.max()])))
        over = f"{layouts}" if counts.min() == layouts else f"{some} of {layouts}"
        same = ", the same for each scheme" * (means["scheme"].nunique() > 1)
        words = f"Mean and {CONFIDENCE:.0%} confidence interval over {over} layouts{same}."
    lost = []
    for status, word in (("infeasible", "impossible"), ("failed", "failed")):
        if len(rows := runs[runs["status"] == status]):
            seeds, schemes = rows[SEED].nunique(), [s for s in SCHEMES if s in set(rows["scheme"])]
            under = f" under {', '.join(schemes)}" * (len(schemes) < runs["scheme"].nunique())
            somewhere = " at some points" * (len(rows) < seeds * len(schemes) * _points(means))
            lost.append(f"{seeds} {word}{under}{somewhere * (_points(means) > 1)}")
    if missing := int(np.max(means["not_run"])):
        lost.append(f"up to {missing} not run under every scheme")
    return words + f" Layouts with no plan: {'; '.join(lost)}." * bool(lost)


def _points(means: pd.DataFrame) -> int:
    return int(means["scheme"].value_counts().max())
