"""The plans that share a figure: each one's name and look, and its line on the axes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from covert_cli.arrays import Floats
from covert_cli.plan import Plan
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.legend import LegendEntry, line_entry
from covert_cli.scenario.schema import Uav
from covert_cli.store.tables import jammer_name

SERVED = 1e-3  # a smaller share of a slot is rounding
_FLAT = 1e-4  # values that differ by a smaller part than this differ by rounding only


class Transmitter(NamedTuple):
    """The source or one jammer. `kind` begins its columns in a stored table, such as `jammer2`."""

    kind: str
    keys: Uav
    path: Floats  # (slots, 3)
    power_w: Floats


def transmitter_name(kind: str, kinds: Iterable[str]) -> str:
    """A jammer is numbered only where there are several."""
    several = any(other.removeprefix("jammer").isdigit() for other in kinds)
    return f"jammer {kind[6:] or 1}" if several and kind != "source" else kind


@dataclass(frozen=True)
class Run:
    """`name` stands in the legend, and in the CSV's column `scheme`."""

    name: str
    plan: Plan
    look: style.LineStyle

    @property
    def fleet(self) -> list[Transmitter]:
        """The source, and each jammer that has any power."""
        plan = self.plan
        path = np.column_stack([plan.source_path, plan.source_altitude_m])
        return [Transmitter("source", plan.scenario.source, path, plan.power_w)] + [
            Transmitter(jammer_name(n), keys, plan.jammer_paths[n], power_w)
            for n, (keys, power_w) in enumerate(
                zip(plan.scenario.jammers, plan.jammer_power_w.T, strict=True)
            )
            if keys.power_w > 0
        ]

    @property
    def is_uplink(self) -> bool:
        return self.plan.scenario.channel.direction == "uplink"

    @property
    def flying(self) -> list[Transmitter]:
        return [node for node in self.fleet if node.keys.flies]


def as_runs(plans: Sequence[Plan], names: Sequence[str] | None = None) -> list[Run]:
    """Each plan under its scheme, unless it is given a name. A name that repeats is numbered."""
    schemes = [plan.scheme for plan in plans]
    unique, looks = numbered(names or schemes, "{} ({})", str), style.looks(schemes)
    return list(map(Run, unique, plans, looks))


def numbered(
    names: Sequence[str], pattern: str = "{}-{}", fold: Callable[[str], str] = str.casefold
) -> list[str]:
    """The names, made to differ. By default they suit files, on disks that ignore letter case."""
    taken: dict[str, str] = {}
    for name in names:
        tries = (pattern.format(name, n) if n > 1 else name for n in range(1, len(taken) + 2))
        free = next(each for each in tries if fold(each) not in taken)
        taken[fold(free)] = free
    return list(taken.values())


def legend_entries(runs: Sequence[Run]) -> list[LegendEntry]:
    return [line_entry(run.name, run.look) for run in runs]


def table(runs: Sequence[Run], columns: Callable[[Plan], Mapping[str, Any]]) -> pd.DataFrame:
    """The columns of each run, one run below the other."""
    frames = (pd.DataFrame({"scheme": run.name, **columns(run.plan)}) for run in runs)
    return pd.concat(frames, ignore_index=True)


def each(pattern: str, values: Any) -> dict[str, Any]:
    """A column for each user or warden, numbered from 1."""
    return {pattern.format(number): column for number, column in enumerate(values.T, 1)}


def by_run(runs: Sequence[Run], data: pd.DataFrame) -> Iterator[tuple[Run, pd.DataFrame]]:
    for run in runs:
        if len(rows := data[data["scheme"] == run.name]):
            yield run, rows


def overlay(
    axes: Axes, runs: Sequence[Run], data: pd.DataFrame, y: str, x: str = "time_s", **changes: Any
) -> None:
    """One line for each run, with the first on top."""
    for order, (run, rows) in enumerate(by_run(runs, data)):
        line = run.look.line(markevery=run.look.marks(len(rows)), **changes)
        axes.plot(rows[x], rows[y], zorder=3 if order == 0 else 2.5, gid=f"{run.name} {y}", **line)
    axes.margins(x=0.01)


def is_flat(values: Any) -> bool:
    """Whether a plot of these would be one level line."""
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    return not known.size or bool(np.ptp(known) <= _FLAT * np.abs(known).max())
