"""The record of which command made each row of a sweep, for methods and baselines.

A method may depend on files that we cannot see, such as the weights of a trained model. Two of its
rows are therefore comparable only if one command made both, or if `--resume` joined them. A
baseline's rows are comparable if its definition was the same.

The record is the file methods.json in the sweep's folder. Change it only under the folder's lock.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from covert_cli.errors import DamagedError
from covert_cli.store import atomic, formats

FILE = "methods.json"
METHOD = "method"  # the key in a run's provenance that names the function of a method
TABLE_HASH = "table_sha256"  # and the key of the hash of the table that a plan was read from
NO_COMMAND = 0  # stands for the command of a baseline's row, which every command solves alike

_SEED = "layout.seed"  # rows that differ only in this key go into one mean


class RowOrigin(NamedTuple):
    """Where one row came from."""

    command: int  # the number of the last command that was asked for it; later ones are higher
    code: str  # a hash of the method's code, or of the baseline's definition; empty if unknown
    pending: bool = False  # whether that command has yet to make it, so that an older row stands


RowOrigins = dict[str, dict[str, RowOrigin]]  # by label, and then by `point_key`


def point_key(swept_values: Iterable[Any]) -> str:
    """The text that identifies a point of the sweep in the record."""
    return json.dumps(list(swept_values))


def read_origins(folder: Path) -> RowOrigins:
    """Read the record of the sweep in `folder`. A missing or damaged record is empty."""
    try:
        note = formats.read_note(folder / FILE)
        if "rows" not in note:
            return _from_format_3(note)
        origins: RowOrigins = {}
        for label, points in note["rows"].items():
            origins[label] = {
                point: RowOrigin(int(entry["command"]), str(entry["code"]), bool(entry["pending"]))
                for point, entry in points.items()
            }
        return origins
    except (DamagedError, AttributeError, KeyError, TypeError, ValueError):
        return {}


def _from_format_3(note: Mapping[str, Any]) -> RowOrigins:
    """Convert the three separate tables that release 0.3 kept."""
    origins: RowOrigins = defaultdict(dict)
    for label, points in note["round"].items():
        for point, command in points.items():
            origins[label][point] = RowOrigin(int(command), str(note["code"][label][point]))
    for label, points in note["owed"].items():
        for point, command in points.items():
            origins[label][point] = RowOrigin(int(command), "", pending=True)
    return dict(origins)


def record_origins(folder: Path, new: RowOrigins) -> None:
    """Add to the record. A row stays pending for a later command, whoever makes it meanwhile."""
    before = read_origins(folder)
    origins = {label: dict(points) for label, points in before.items()}
    for label, points in new.items():
        recorded = origins.setdefault(label, {})
        for point, origin in points.items():
            old = recorded.get(point)
            if old and old.pending and old.command > origin.command > NO_COMMAND:
                continue
            recorded[point] = origin
    if origins == before:
        return
    rows = {}
    for label, points in origins.items():
        rows[label] = {point: origin._asdict() for point, origin in points.items()}
    atomic.write_file(folder / FILE, formats.note({"rows": rows}))


def mixed_rows(folder: Path, table: pa.Table, keys: Sequence[str]) -> list[str]:
    """Warn of each method or baseline whose rows in the sweep's `table` may not belong together.

    `keys` are the swept keys. Gives at most one sentence for each label.
    """
    warnings = []
    for label, origins in read_origins(folder).items():
        means = _origins_by_mean(table, keys, label, origins)
        of_rows = {origin for mean in means for origin in mean}
        versions = len({origin.code for origin in of_rows} - {""})
        commands = max((len({origin.command for origin in mean}) for mean in means), default=0)
        if any(origin.pending for origin in of_rows):
            warnings.append(
                f"the last sweep of {label} in {folder} was interrupted or still runs, so some "
                "rows may come from an earlier command; finish it with --resume"
            )
        elif versions > 1 and all(origin.command == NO_COMMAND for origin in of_rows):
            warnings.append(
                f"the rows of {label} in {folder} come from {versions} different definitions of "
                "this baseline; sweep all its points again"
            )
        elif versions > 1:
            warnings.append(
                f"the rows of {label} in {folder} come from {versions} versions of its code; "
                "sweep all its points again, without --resume"
            )
        elif commands > 1:
            warnings.append(
                f"a mean of {label} in {folder} mixes the rows of {commands} commands, and a model "
                "or another file that it uses may have changed between them; sweep all its layouts "
                "again, or add --resume if nothing has changed"
            )
    return warnings


def _origins_by_mean(
    table: pa.Table, keys: Sequence[str], label: str, origins: Mapping[str, RowOrigin]
) -> list[set[RowOrigin]]:
    """Group the origins of one label's rows by the mean over layouts that the rows go into."""
    means: dict[tuple[Any, ...], set[RowOrigin]] = defaultdict(set)
    columns = [table[name].to_pylist() for name in ("scheme", "status", "solve_time_s", *keys)]
    for scheme, status, solve_time_s, *values in zip(*columns, strict=True):
        if scheme != label or point_key(values) not in origins:
            continue
        origin = origins[point_key(values)]
        never_called = status == "infeasible" and solve_time_s is None
        if never_called and origin.command != NO_COMMAND:
            continue  # the scenario is impossible, whatever the method would have done
        mean = tuple(value for key, value in zip(keys, values, strict=True) if key != _SEED)
        means[mean].add(origin)
    return list(means.values())
