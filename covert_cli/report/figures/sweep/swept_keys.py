"""The keys that a sweep varies: their values in order, and the words for each value."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
import yaml

from covert_cli.errors import ScenarioError
from covert_cli.report.figures.sweep import key_words
from covert_cli.scenario.keys import resolve

_LISTS = ("jammers", "uavs", "users", "wardens", "eavesdroppers", "flight.no_fly_zones")


class _Shown(NamedTuple):
    """A key and its values as a figure shows them. A swept list is shown by its length."""

    key: str
    values: list[Any]


@dataclass(frozen=True)
class SweptKey:
    """One dimension of a sweep: a key, with any other keys that move together with it."""

    name: str  # of its column
    values: list[Any]  # each once and in order; NaN stands for null
    is_numeric: bool
    shown: list[_Shown]  # the key itself, and then each that moves with it

    def rows_at(self, data: pd.DataFrame, index: int) -> pd.DataFrame:
        """The rows that have the key's value with this index."""
        value, cells = self.values[index], data[self.name]
        return data[cells.isna() if pd.isna(value) else cells == value]

    @property
    def has_companions(self) -> bool:
        return len(self.shown) > 1

    @property
    def has_short_settings(self) -> bool:
        return all(key_words.has_short_settings(key) for key, _ in self.shown)

    def axis_label(self, separator: str = "\n") -> str:
        return separator.join(key_words.axis_label(key) for key, _ in self.shown)

    def tick(self, index: int, separator: str = "\n") -> str:
        return separator.join(key_words.value_text(key, cells[index]) for key, cells in self.shown)

    def setting(self, index: int) -> str:
        return ", ".join(key_words.setting_text(key, cells[index]) for key, cells in self.shown)

    def plain_setting(self, index: int) -> str:
        texts = (key_words.plain_setting_text(key, cells[index]) for key, cells in self.shown)
        return ", ".join(texts)


def swept_keys(rows: pd.DataFrame, names: Sequence[str]) -> list[SweptKey]:
    """The dimensions of the sweep over these columns.

    Keys move together if each value of one occurs with exactly one value of the other. They then
    make one dimension, which the first numeric key among them leads.
    """
    groups: list[list[str]] = []
    for name in names:
        group = next((group for group in groups if _move_together(rows, group[0], name)), None)
        if group is None:
            groups.append([name])
        else:
            group.append(name)
    dimensions = []
    for group in groups:
        leader, *companions = sorted(group, key=lambda name: not _is_numeric(rows[name]))
        values = _ordered_values(leader, rows[leader])
        by_leader = rows.drop_duplicates(leader).set_index(leader, drop=False).reindex(values)
        shown = [_as_shown(name, list(by_leader[name])) for name in (leader, *companions)]
        dimensions.append(SweptKey(leader, values, _is_numeric(rows[leader]), shown))
    return dimensions


def _move_together(rows: pd.DataFrame, first: str, second: str) -> bool:
    pairs = len(rows[[first, second]].drop_duplicates())
    return pairs > 1 and all(rows[name].nunique(dropna=False) == pairs for name in (first, second))


def _is_numeric(cells: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells))


def _ordered_values(key: str, cells: pd.Series) -> list[Any]:
    """Each value once: numbers and lengths rising, words in the schema's order, and null last."""
    values = list(cells.dropna().unique())
    if _is_numeric(cells):
        values.sort()
    elif lengths := _distinct_lengths(key, values):
        values = [value for _, value in sorted(zip(lengths, values, strict=True))]
    else:
        choices: tuple[Any, ...] = ()
        with suppress(ScenarioError):
            choices = get_args(resolve(key).kind)
        values.sort(key=lambda v: (v == "null", choices.index(v) if v in choices else 0))
    return [*values, np.nan] if cells.isna().any() else values


def _as_shown(key: str, values: list[Any]) -> _Shown:
    if lengths := _distinct_lengths(key, values):
        return _Shown(f"number_of_{key.rpartition('.')[2]}", list(lengths))
    return _Shown(key, values)


def _distinct_lengths(key: str, values: Sequence[Any]) -> list[int]:
    """The lengths of the swept lists, if those alone tell the values apart. Otherwise it is empty.

    A jammer with no power does not count.
    """
    if key not in _LISTS or len(values) < 2:
        return []
    lengths = []
    for text in values:
        try:
            entries = yaml.safe_load(str(text))
        except yaml.YAMLError:
            return []
        if not isinstance(entries, list):
            return []
        silent = [
            entry for entry in entries if isinstance(entry, dict) and entry.get("power_w") == 0
        ]
        lengths.append(len(entries) - len(silent))
    return lengths if len(set(lengths)) == len(lengths) else []
