"""The experiment in a file: its sections `sweep` and `baselines`.

Neither is part of the `Scenario` or its hash, so adding one reuses every stored run.

    sweep:
      layout.seed: 1..100
      eps: [0.01, 0.05, 0.1]
      Pmax, source.mean_power_w: [[0.04, 0.01], [0.08, 0.02]]     # keys that move together
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario import keys
from covert_cli.scenario.baselines import Baseline, read_baselines
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.keys import Key
from covert_cli.scenario.reading import ranges
from covert_cli.scenario.reading.document import line_of, parse
from covert_cli.scenario.reading.overrides import read_value
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import KeyPath, shown
from covert_cli.scenario.values import unwrap


@dataclass(frozen=True)
class Axis:
    """One dimension of a sweep: a key, or several keys that move together, with their values."""

    keys: tuple[Key, ...]
    rows: tuple[tuple[Any, ...], ...]  # one for each point, with an unchecked value for each key
    where: str  # the line or the flag that gave it


@dataclass(frozen=True)
class Experiment:
    """What a file asks for beyond its scenario."""

    baselines: dict[str, Baseline] = field(default_factory=dict)
    axes: tuple[Axis, ...] = ()

    def axes_with(self, given: Iterable[Axis]) -> list[Axis]:
        """The file's axes with those of `--param`, each of which adds a key or replaces values."""
        axes, added = list(self.axes), []
        replaced: set[str] = set()
        for new in given:
            targets = _targets(new)
            overlapping = [axis for axis in axes if _targets(axis) & (targets - replaced)]
            if not overlapping:
                added.append(new)  # if it repeats another --param, the grid refuses that
                continue
            if any(_targets(axis) - targets for axis in overlapping):
                new = _with_column_replaced(overlapping, new)
            position = [_targets(axis) for axis in axes].index(_targets(overlapping[0]))
            axes = [axis for axis in axes if not _targets(axis) & _targets(new)]
            axes.insert(position, new)
            replaced |= targets
        return axes + added


def _targets(axis: Axis) -> set[str]:
    """The scenario's keys that an axis sets."""
    return {key.target for key in axis.keys}


def _with_column_replaced(overlapping: Sequence[Axis], new: Axis) -> Axis:
    """The file's axis of keys that move together, with new values for one of those keys."""
    old = max(overlapping, key=lambda axis: len(axis.keys))
    if len(new.keys) > 1 or len(new.rows) != len(old.rows):
        names = ", ".join(key.name for key in old.keys)
        cause = (
            f"the keys {names} move together ({old.where}); give {len(old.rows)} values for one of "
            "them, or name all of them in one --param with commas between them"
        )
        raise ScenarioError([Mistake("", cause, new.where)])
    column = [key.target for key in old.keys].index(new.keys[0].target)
    rows = [
        (*row[:column], *value, *row[column + 1 :])
        for row, value in zip(old.rows, new.rows, strict=True)
    ]
    all_keys = (*old.keys[:column], *new.keys, *old.keys[column + 1 :])
    return Axis(all_keys, tuple(rows), f"{old.where}, with {new.where}")


def scenario_and_experiment(draft: Draft) -> tuple[Scenario, Experiment]:
    """Both parts of a draft. Raises one `ScenarioError` with the mistakes in either."""
    try:
        experiment = read_experiment(draft)
    except ScenarioError as error:
        replace(draft, mistakes=draft.mistakes + error.mistakes).scenario()
        raise
    return draft.scenario(), experiment


def read_experiment(draft: Draft) -> Experiment:
    """The two sections. Raises `ScenarioError` with every mistake in their form or their keys."""
    baselines: dict[str, Baseline] = {}
    axes: list[Axis] = []
    mistakes: list[Mistake] = []
    try:
        baselines = read_baselines(draft.experiment.get("baselines", {}), lines=draft.lines)
    except ScenarioError as error:
        mistakes += error.mistakes

    for path, values in _entries(draft.experiment.get("sweep", {})):
        name = ".".join(map(str, path))
        line = line_of(draft.lines, ("sweep", *path))
        where = f"{line}: sweep" if line else "sweep"
        try:
            if not path:
                cause = "must hold one `key: values` line for each key, as in `I: [10, 30, 60]`"
                raise ScenarioError([Mistake("", cause, where)])
            if [key.name for key in _read_keys(name, where)] != [name]:
                where += f".{shown(name)}"  # a message should show a symbol as it was typed
            axis = read_axis(name, values, where)
            _check_new(axis, axes)
            axes.append(axis)
        except ScenarioError as error:
            mistakes += error.mistakes
    if mistakes:
        raise ScenarioError(mistakes)
    return Experiment(baselines, tuple(axes))


def _entries(section: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Each key of `sweep` with its values. A key may be nested, as `seed` under `layout`."""
    if not isinstance(section, Mapping) or (path and not section):
        yield path, section
        return
    for word, inner in section.items():
        yield from _entries(inner, (*path, str(word)))


def _check_new(axis: Axis, earlier: Sequence[Axis]) -> None:
    """Refuse a key that is swept twice, as `eps` and as `covertness.epsilon` for example."""
    for other in earlier:
        for target in sorted(_targets(axis) & _targets(other)):
            cause = f"is given twice, here and in {other.where}; keep one"
            raise ScenarioError([Mistake(target, cause, axis.where)])


def read_axis(names: str, values: Any, where: str) -> Axis:
    """One axis, from a line of `sweep`, from `--param` and `--values`, or from Python.

    `names` is a key, or several with commas between them. `values` is text such as "10..60", or a
    list. For several keys, each of its entries is a list with one value for each key.
    """
    swept = _read_keys(names, where)
    listed = _listed(values)
    if not listed:
        cause = "has no values; give at least one, as in [10, 30, 60] or 10..60"
        raise ScenarioError([Mistake(swept[0].name, cause, where)])
    if len(swept) > 1:
        rows = [_read_row(swept, row, where) for row in _rows_of(values, listed, where)]
    elif isinstance(values, str):
        rows = [(value,) for value in ranges.read_values(swept[0], values, where)]
    else:
        rows = [(value,) for value in ranges.read_list(swept[0], listed, where)]
    return Axis(swept, tuple(rows), where)


def _read_keys(names: str, where: str) -> tuple[Key, ...]:
    return tuple(keys.resolve(name.strip(), where) for name in re.split("[,，、]", str(names)))


def _listed(values: Any) -> list[Any]:
    """The values as a list. An endless iterator is cut just above the limit of a sweep's size."""
    if values is None or (isinstance(values, Mapping) and not values):
        return []
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(islice(values, ranges.MAX_POINTS + 1))


def _rows_of(values: Any, listed: list[Any], where: str) -> list[Any]:
    """The rows of keys that move together. The text of `--values` is like `[1, 2],[3, 4]`."""
    if not isinstance(values, str):
        return listed
    rows: list[Any] = parse(f"[{values}]", where, numbered=False).data
    is_one_list_of_rows = len(rows) == 1 and values.replace(" ", "").startswith("[[")
    return rows[0] if is_one_list_of_rows else rows


def _read_row(swept: Sequence[Key], row: Any, where: str) -> tuple[Any, ...]:
    """One point of keys that move together."""
    row = unwrap(row)
    if not isinstance(row, list | tuple) or len(row) != len(swept):
        cause = (
            f"{len(swept)} keys move together, so each point must be a list of {len(swept)} "
            f"values, not `{shown(row)}`; for two keys, write [[0.04, 0.01], [0.08, 0.02]]"
        )
        raise ScenarioError([Mistake("", cause, where)])
    return tuple(
        read_value(key, value, where) if isinstance(value, str) else value
        for key, value in zip(swept, row, strict=True)
    )
