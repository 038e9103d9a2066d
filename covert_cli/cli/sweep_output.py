"""What `covert sweep` prints: its progress, a table of its values, and what went wrong."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

import rich.progress
from rich import box
from rich.table import Table

from covert_cli import progress
from covert_cli.cli import summary, terminal
from covert_cli.objectives import wording_of
from covert_cli.plan import FINISHED, REPAIRED, Record, plain_names, violated_names
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import printable, shown

if TYPE_CHECKING:
    from covert_cli.report.comparison.means import SweepPoint
    from covert_cli.run.sweep import Sweep

_MAX_POINTS = 12  # a longer sweep shows 11 of its points, evenly spread
_MAX_PROBLEMS = 5
_VIOLATING = "†"  # a short mark, since a narrow column would break a word


class _Tally:
    """Counts a sweep's rows as they come."""

    def __init__(self, total: int) -> None:
        self.total, self.done, self.solved = total, 0, 0
        self._failed = self._infeasible = 0
        self._first_solved_at = 0.0

    def add(self, row: Record) -> None:
        self.done += 1
        if not row["cached"]:  # a reused run says nothing of the time that the rest will take
            self.solved += 1
            if self.solved == 1:  # nor does the first run, which waits for the workers to start
                self._first_solved_at = monotonic()
        if row["status"] == "infeasible":
            self._infeasible += 1
        elif row["status"] not in FINISHED:
            self._failed += 1

    def passed_a_tenth(self) -> bool:
        """Whether the last row completed another tenth of the sweep."""
        return 10 * self.done // self.total > 10 * (self.done - 1) // self.total

    def state(self) -> str:
        """Such as `0 failed, 1:30 left`."""
        parts = [f"{self._failed} failed"]
        if self._infeasible:
            parts.append(f"{self._infeasible} infeasible")
        if self.solved > 1 and self.done < self.total:
            each_s = (monotonic() - self._first_solved_at) / (self.solved - 1)
            minutes, seconds = divmod(round(each_s * (self.total - self.done)), 60)
            parts.append(f"{minutes}:{seconds:02} left")
        return ", ".join(parts)


@contextmanager
def show_progress(total: int) -> Iterator[Callable[[Record], None]]:
    """Give a function to call with each row. It moves a bar, or logs a line at each tenth."""
    console, tally = terminal.console(stderr=True), _Tally(total)
    bar = rich.progress.Progress(
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TextColumn("runs, {task.description}"),
        rich.progress.TimeElapsedColumn(),
        console=console,
        refresh_per_second=4,
    )
    bar_task = bar.add_task(tally.state(), total=total)
    progress.report(f"0/{total} runs")

    def on_row(row: Record) -> None:
        tally.add(row)
        line = f"{tally.done}/{total} runs, {tally.state()}"
        progress.report(line)
        if console.is_terminal:
            bar.update(bar_task, completed=tally.done, description=tally.state())
        elif tally.solved and tally.passed_a_tenth():
            terminal.say(line)

    if console.is_terminal:
        with bar, progress.displayed():
            yield on_row
    else:
        yield on_row


def print_values(sweep: "Sweep") -> None:
    """Print the objective at each point and under each scheme. Layouts are averaged."""
    from covert_cli.report.comparison.captions import describe_means
    from covert_cli.report.comparison.means import SEED, points_of
    from covert_cli.report.comparison.naming import Naming
    from covert_cli.store.sweeps import sweep_table

    rows, labels = sweep.rows, sweep.request.labels
    is_averaged = len({row.get(SEED) for row in rows}) > 1
    keys = [key for key in sweep.grid.columns if key != SEED or not is_averaged]
    points = points_of(sweep_table(rows, sweep.grid.columns), keys, "objective_value")
    title, listed = _title(sweep.grid.base, keys, rows), points
    if len(points) > _MAX_POINTS:
        listed = [points[round(tenth * (len(points) - 1) / 10)] for tenth in range(11)]
        title += f", at {len(listed)} of {len(points)} points"

    console = terminal.console()
    table = _values_table(listed, keys, labels, is_averaged, scheme_columns=True)
    if console.measure(table, options=console.options.update_width(10_000)).maximum > console.width:
        table = _values_table(listed, keys, labels, is_averaged, scheme_columns=False)
    console.print(title, style="bold")
    console.print(table)
    if is_averaged:
        sentences = describe_means(points, Naming(), sweep.request.baselines)
        console.print(printable(" ".join(sentences)))
    if any(row["status"] == "violating" for row in rows):
        console.print(f"{_VIOLATING} violating: not valid, since a constraint does not hold.")


def _values_table(
    points: Sequence["SweepPoint"],
    keys: Sequence[str],
    labels: Sequence[str],
    is_averaged: bool,
    *,
    scheme_columns: bool,
) -> Table:
    """A table in which each scheme has a column, or else a row at each point."""
    headings = [*keys, *labels] if scheme_columns else [*keys, "scheme", "value"]
    if is_averaged:
        headings.append("layouts")
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(printable(heading), justify="right", overflow="fold")
    for point in points:
        swept = [_swept_value(value) for value in point.cells]
        values = [_mean(point, label) if is_averaged else _value(point, label) for label in labels]
        layouts = [f"{len(point.shared)} of {len(point.layouts)}"] if is_averaged else []
        if scheme_columns:
            table.add_row(*swept, *values, *layouts)
        else:
            for label, value in zip(labels, values, strict=True):
                table.add_row(*swept, printable(label), value, *layouts)
    return table


def _title(base: Scenario, keys: Sequence[str], rows: Sequence[Record]) -> str:
    """The objective with its unit, or each of them where the objective is swept."""
    points_by_objective: dict[str, list[Record]] = {}
    for row in rows:
        swept = {key: row[key] for key in keys} | {"objective": row["objective"]}
        points_by_objective.setdefault(row["objective"], []).append(swept)
    names = []
    for points in points_by_objective.values():
        objective = wording_of(base, points)
        direction = " (less is better)" if objective.sign < 0 else ""
        names.append(f"{objective.label} in {objective.unit}{direction}")
    title = ", or ".join(names)
    return title[0].upper() + title[1:]


def _swept_value(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return shown("null" if value is None else value)


def _value(point: "SweepPoint", label: str) -> str:
    """The objective of the point's one run, or its status if it did not finish."""
    ((layout, status),) = point.statuses[label].items()
    if status not in FINISHED:
        return status
    text = f"{point.values[label][layout]:#.6g}"
    return text + _VIOLATING if status == "violating" else text


def _mean(point: "SweepPoint", label: str) -> str:
    """The mean over the layouts, with the digits of `covert table`."""
    from covert_cli.report.tables.cells import mean_at

    return mean_at(point, label).replace(" (violating)", _VIOLATING) or "no plan"


def report_outcome(sweep: "Sweep") -> None:
    """Give the warnings, some of the runs that did not finish, a count, and what to do next."""
    terminal.show_warnings(sweep.warnings[:_MAX_PROBLEMS])
    _report_unfinished(sweep)
    _report_violations(sweep.rows)
    counts = Counter(
        "repaired" if row["message"].startswith(REPAIRED) else row["status"] for row in sweep.rows
    )
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    reused = sum(row["cached"] for row in sweep.rows)
    terminal.say(f"{len(sweep.rows)} runs: {tally}; {reused} reused")
    terminal.say(f"Stored in {sweep.table_file}")
    terminal.say(f"Draw it with: {terminal.command('plot', sweep.folder)}")
    terminal.say(f"Tabulate it with: {terminal.command('table', sweep.folder)}")


def _report_violations(rows: Sequence[Record]) -> None:
    """For each scheme with violating plans, say how many violate which constraint."""
    totals = Counter(row["scheme"] for row in rows)
    violated: dict[str, Counter[str]] = {}
    for row in rows:
        if names := plain_names(violated_names(row["violated"])):
            violated.setdefault(row["scheme"], Counter()).update(names)
    for label, counts in violated.items():
        parts = [f"{name} in {count} of {totals[label]} runs" for name, count in counts.items()]
        terminal.say(f"{label} is not valid. It violates: {'; '.join(parts)}.", "yellow")


def _report_unfinished(sweep: "Sweep") -> None:
    """List a few such runs: first one of each scheme and status, so that none hides another."""
    first_of_kind: dict[tuple[str, str], Record] = {}
    others = []
    for row in sweep.rows:
        if row["status"] in FINISHED:
            continue
        if first_of_kind.setdefault((row["scheme"], row["status"]), row) is not row:
            others.append(row)
    room = max(_MAX_PROBLEMS - len(first_of_kind), 0)
    for row in [*first_of_kind.values(), *others[:room]]:
        point = ", ".join(f"{key}={_swept_value(row[key])}" for key in sweep.grid.columns)
        terminal.say(f"{point}, {row['scheme']}: {row['status']}: {row['message']}", "yellow")
    if others[room:]:
        terminal.say(f"and {len(others[room:])} more; see the column `message`")
    if any("breaches" in row for row in [*first_of_kind.values(), *others]):
        terminal.say(summary.violation_hint(sweep.request.repair))
