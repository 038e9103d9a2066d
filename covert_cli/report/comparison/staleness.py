"""A method's rows that different commands made, and whether they belong in one mean."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from covert_cli.plan import FINISHED
from covert_cli.report.comparison.means import SEED, column
from covert_cli.store import rounds


class _Row(NamedTuple):
    number: int
    point: str  # its `point_key`
    planned: bool


def current(folder: Path, table: pa.Table, keys: Sequence[str]) -> tuple[pa.Table, list[str]]:
    """The sweep's rows that count, and why those of a method may yet not belong together.

    A plan that a stopped command was to replace counts, but not in a mean where it has failed.
    """
    note, dropped = rounds.read(folder), set[int]()
    warning_texts = []
    for label in dict.fromkeys([*note["owed"], *note["round"]]):
        owed, made = note["owed"].get(label, {}), note["round"].get(label, {})
        if not owed and len(set(made.values())) < 2:
            continue
        means, before, outlived = _means(table, label, keys), len(dropped), False
        for rows in means:
            lost = (r.point for r in rows if not r.planned and r.point not in owed)
            failed = max((made.get(point, 0) for point in lost), default=0)
            earlier = [r for r in rows if r.planned and made.get(r.point, 0) < failed]
            dropped.update(row.number for row in earlier if row.point in owed)
            outlived |= any(row.point in made and row.point not in owed for row in earlier)
        if any(row.point in owed for rows in means for row in rows):
            count = len(dropped) - before
            left = f", and {count} beside a newer failure are left out" * bool(count)
            warning_texts.append(
                f"the last sweep of {label} in {folder} was interrupted or still runs, so some "
                f"rows may be an earlier command's{left}; finish it with --resume"
            )
        if outlived:
            warning_texts.append(
                f"{label} in {folder} has failed since some layouts of the same mean were run; "
                "sweep all its layouts again, or keep those with --resume"
            )
    if dropped:
        table = table.filter([number not in dropped for number in range(len(table))])
    return table, [*warning_texts, *_versions(folder, note["code"])]


def _means(table: pa.Table, label: str, keys: Sequence[str]) -> list[list[_Row]]:
    """The label's rows, by the mean that they go into. An impossible layout is no failure."""
    means: dict[tuple[Any, ...], list[_Row]] = {}
    columns = (column(table, name) for name in ("scheme", "status", "solve_time_s", *keys))
    for number, (scheme, status, seconds, *cells) in enumerate(zip(*columns, strict=True)):
        if scheme == label and (status != "infeasible" or seconds is not None):
            mean = tuple(cell for key, cell in zip(keys, cells, strict=True) if key != SEED)
            row = _Row(number, rounds.point_key(cells), status in FINISHED)
            means.setdefault(mean, []).append(row)
    return list(means.values())


def _versions(folder: Path, code: rounds.ByPoint) -> Iterator[str]:
    for label, digests in code.items():
        if (versions := len(set(digests.values()) - {""})) > 1:
            yield (
                f"the rows of {label} in {folder} come from {versions} versions of its code; "
                "sweep all its points again, without --resume"
            )
