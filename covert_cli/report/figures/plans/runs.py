"""The plans that share a figure, each with its name and its line style."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from covert_cli.arrays import Floats
from covert_cli.plan import Plan, jammer_names, paths_by_node, uav_names
from covert_cli.report.comparison import captions
from covert_cli.report.comparison.means import SweepPoint
from covert_cli.report.comparison.naming import Naming
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, line_entry
from covert_cli.report.figures.drawing.style import LineStyle
from covert_cli.report.figures.drawing.text import fitted, text_width_in
from covert_cli.report.figures.drawing.theme import current_theme
from covert_cli.scenario.schema import Uav

SMALLEST_SHARE = 1e-3  # of a slot; a user with less is not served, and has only rounding errors
_FLAT = 1e-4  # values whose relative differences are smaller would be drawn as one level line


class Transmitter(NamedTuple):
    """The source, a jammer or a further UAV."""

    kind: str  # how its columns begin in a stored table: source, jammer, jammer2, uav1 and so on
    keys: Uav  # its section of the scenario
    path: Floats  # (slots, 3), in metres
    power_w: Floats | None  # (slots,); None for a further UAV, whose power is a System's variable


def role_of(kind: str) -> str:
    """A transmitter's kind without its number: "source", "jammer" or "uav"."""
    return kind.rstrip("0123456789")


def transmitter_name(kind: str, all_kinds: Iterable[str]) -> str:
    """Such as "source", "jammer 2" or "UAV 1". A jammer is numbered only if there are several."""
    role = role_of(kind)
    number = kind.removeprefix(role)
    if role == "uav":
        return f"UAV {number}"
    has_further_jammers = any(
        role_of(other) == "jammer" and other != "jammer" for other in all_kinds
    )
    if role == "jammer" and has_further_jammers:
        return f"jammer {number or 1}"
    return role


@dataclass(frozen=True)
class Run:
    """A plan in a figure. `name` is in the legend, and in the column `scheme` of the CSV file."""

    name: str
    plan: Plan
    style: LineStyle
    line_label: str = ""  # the label of its lines in Matplotlib, if that is not `name`

    @property
    def transmitters(self) -> list[Transmitter]:
        """The source, each jammer that has any power, and each further UAV."""
        plan, scenario = self.plan, self.plan.scenario
        paths = paths_by_node(plan)
        found = [Transmitter("source", scenario.source, paths["source"], plan.power_w)]
        jammers = zip(jammer_names(scenario), scenario.jammers, plan.jammer_power_w.T, strict=True)
        for name, jammer, power_w in jammers:
            if jammer.power_w > 0:
                found.append(Transmitter(name, jammer, paths[name], power_w))
        for name, uav in zip(uav_names(scenario), scenario.uavs, strict=True):
            found.append(Transmitter(name, uav, paths[name], None))
        return found

    @property
    def flying(self) -> list[Transmitter]:
        return [node for node in self.transmitters if node.keys.flies]

    @property
    def is_uplink(self) -> bool:
        return self.plan.scenario.channel.direction == "uplink"

    @property
    def is_violating(self) -> bool:
        return self.plan.status == "violating"

    @property
    def mark(self) -> str:
        """What follows its name wherever that is shown, such as " (violating)"."""
        return captions.mark([_as_point([self])], self.name)

    def title(self, width_in: float) -> str:
        """Its name and its mark, escaped. The name is shortened to fit, and the mark never is."""
        room_in = max(width_in - text_width_in(self.mark), 0.5)
        return fitted(self.name, room_in) + self.mark

    def line(self, **changes: Any) -> dict[str, Any]:
        """The keyword arguments of `plot` for one of its lines."""
        return self.style.options(label=self.line_label or self.name, **changes)


def as_runs(plans: Sequence[Plan], names: Sequence[str] | None = None) -> list[Run]:
    """The plans in the current theme. Each is named by its scheme, unless `names` are given."""
    theme, schemes = current_theme(), [plan.scheme for plan in plans]
    names = made_unique(names or list(map(theme.naming.name, schemes)), "{} ({})", str)
    return list(map(Run, names, plans, theme.styles_of(schemes)))


def made_unique(
    names: Sequence[str], pattern: str = "{}-{}", fold: Callable[[str], str] = str.casefold
) -> list[str]:
    """The names, with a number after each repeat. The defaults suit files on any disk."""
    taken: dict[str, str] = {}
    for name in names:
        unique, numbers = name, count(2)
        while fold(unique) in taken:
            unique = pattern.format(name, next(numbers))
        taken[fold(unique)] = unique
    return list(taken.values())


def distinct_runs(
    runs: Sequence[Run], *, by_convergence: bool = False
) -> tuple[list[Run], dict[str, str]]:
    """The runs to draw, and for each other one the name of the drawn run with the same plan.

    With no jammer, for example, `fixed-j` gives the plan of `proposed`. With `by_convergence`, two
    runs are the same only if they also reached their plan by the same steps.
    """
    drawn: list[Run] = []
    duplicates = {}
    for run in runs:
        twin = next((other for other in drawn if are_same(run, other, by_convergence)), None)
        if twin is None:
            drawn.append(run)
        else:
            duplicates[run.name] = twin.name
    return drawn, duplicates


def are_same(first: Run, second: Run, by_convergence: bool) -> bool:
    """Whether two different schemes gave the same plan."""
    if first.plan.scheme == second.plan.scheme or first.mark != second.mark:
        return False
    ours, theirs = _numbers(first), _numbers(second)
    if by_convergence:
        ours.append(first.plan.convergence_objective)
        theirs.append(second.plan.convergence_objective)
    return len(ours) == len(theirs) and all(
        np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-7, atol=0, equal_nan=True)
        for a, b in zip(ours, theirs, strict=True)
    )


def _numbers(run: Run) -> list[Any]:
    """All that the figures show of a plan, but for its convergence."""
    plan = run.plan
    numbers = [plan.objective_value, plan.scenario.covertness.epsilon, plan.time_s, plan.dep]
    numbers += [plan.user_power_w, plan.share, plan.rate_bps_hz, *plan.variables.values()]
    for node in run.transmitters:
        numbers += [node.path] if node.power_w is None else [node.path, node.power_w]
    return numbers


def remarks_on(runs: Sequence[Run]) -> list[str]:
    """A sentence for each violating plan, which says what it violates."""
    return captions.describe_violations([_as_point(runs)], Naming([run.name for run in runs]))


def with_remarks(chart: Chart, runs: Sequence[Run], duplicates: dict[str, str]) -> Chart:
    """The chart, with what a reader must know of these runs in the figure and in its caption."""
    remarks = [*remarks_on(runs), *captions.describe_duplicates(duplicates)]
    repairs = captions.describe_repairs([_as_point(runs)], Naming())
    # In the CSV file, a plan that is drawn once has its rows under each of its names.
    tables = [chart.data]
    for name, drawn in duplicates.items():
        tables.append(chart.data[chart.data["scheme"] == drawn].assign(scheme=name))
    table = pd.concat(tables, ignore_index=True)
    if violating := [run.name for run in runs if run.is_violating]:
        table["violating"] = table["scheme"].isin(violating).astype(int)
    return replace(chart, remarks=remarks, note=" ".join([*remarks, *repairs]), csv=table)


def _as_point(runs: Sequence[Run]) -> SweepPoint:
    """The runs as one point without layouts, so that they get the same captions as a sweep."""
    point = SweepPoint(())
    for run in runs:
        plan = run.plan
        point.add(run.name, None, plan.status, plan.objective_value, plan.message, plan.violated)
    return point


def legend_entries(runs: Sequence[Run]) -> list[LegendEntry]:
    return [line_entry(run.name, run.style, run.mark) for run in runs]


def table_of(runs: Sequence[Run], columns: Callable[[Plan], Mapping[str, Any]]) -> pd.DataFrame:
    """The columns of each run's plan, one run below the other, with its name under `scheme`."""
    frames = [pd.DataFrame({"scheme": run.name, **columns(run.plan)}) for run in runs]
    return pd.concat(frames, ignore_index=True)


def numbered_columns(pattern: str, values: Floats) -> dict[str, Floats]:
    """The columns of an array (slots, nodes), named by a pattern such as "user_{}" from 1."""
    return {pattern.format(number): column for number, column in enumerate(values.T, 1)}


def rows_by_run(runs: Sequence[Run], data: pd.DataFrame) -> Iterator[tuple[Run, pd.DataFrame]]:
    """Each run that has rows in the data, with those rows."""
    for run in runs:
        rows = data[data["scheme"] == run.name]
        if len(rows):
            yield run, rows


def draw_lines(
    axes: Axes, runs: Sequence[Run], data: pd.DataFrame, y: str, x: str = "time_s", **changes: Any
) -> None:
    """Draw column `y` against column `x`, with one line for each run and the first on top."""
    for index, (run, rows) in enumerate(rows_by_run(runs, data)):
        line = run.line(markevery=run.style.marked_points(len(rows)), **changes)
        axes.plot(rows[x], rows[y], zorder=3 if index == 0 else 2.5, gid=f"{run.name} {y}", **line)
    axes.margins(x=0.01)


def is_flat(values: Any) -> bool:
    """Whether a plot of these values would be one level line."""
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    return known.size == 0 or bool(np.ptp(known) <= _FLAT * np.abs(known).max())
