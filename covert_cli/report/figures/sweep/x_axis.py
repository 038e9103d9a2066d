"""The x axis of a sweep: numbers on a line, with words and null at places of their own."""

from contextlib import suppress
from typing import Any, get_args

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from covert_cli.errors import ScenarioError
from covert_cli.report.figures.sweep import words
from covert_cli.scenario.keys import resolve

_NULL_GAP = 0.2  # between the last number and null, as a part of the numbers' span
_NUDGE = 0.12  # the width of one number's whiskers, as a part of the same
_MOST_TICKS = 7  # so few evenly spaced values are the ticks themselves
_ROOM = 52  # characters of tick labels that fit side by side in a column


def is_number(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))


def spans_decades(values: Any) -> bool:
    return bool(len(values) > 2 and values.min() > 0 and values.max() >= 50 * values.min())


def _evenly_spaced(values: Any) -> bool:
    return bool(np.allclose(np.diff(values, 2), 0, atol=1e-9 * np.ptp(values)))


def ordered(key: str, column: pd.Series) -> list[Any]:
    """Each value once: numbers and counts rising, words as the schema lists them, and null last."""
    values = list(column.dropna().unique())
    choices: tuple[Any, ...] = ()
    with suppress(ScenarioError):
        choices = get_args(resolve(key).kind)
    if is_number(column):
        values.sort()
    elif (counted := words.counted(key, values))[0] != key:
        values.sort(key=counted[1].__getitem__)
    elif key != "scheme":
        values.sort(key=lambda v: (v == "null", choices.index(v) if v in choices else 0))
    return values + [np.nan] * bool(column.isna().any())


class XAxis:
    """`places` are where `values` stand. Only the first `joined` are joined by lines."""

    def __init__(self, key: str, column: pd.Series) -> None:
        self.key, self.values = key, ordered(key, column)
        self._said, shown = words.counted(key, self.values)
        self._names = [words.value_text(self._said, value) for value in shown.values()]
        numbers = np.array(self.values[: column.nunique()] if is_number(column) else [], float)
        self.joined = len(numbers) if len(numbers) > 1 or len(self.values) == len(numbers) else 0
        self.log = spans_decades(numbers) and np.median(numbers) < numbers[-1] / 5
        self.log |= len(numbers) > 3 and numbers[0] > 0 and _evenly_spaced(np.log(numbers))
        self.log &= not key.endswith(("_db", "_dbm"))  # a logarithm already
        self.whole = bool(np.all(numbers % 1 == 0))
        self.places: Any = numbers if self.joined else np.arange(len(self.values), dtype=float)
        if 0 < self.joined < len(self.values):
            first, last = numbers[[0, -1]]
            beyond = (
                last * (last / first) ** _NULL_GAP
                if self.log
                else last + _NULL_GAP * (last - first)
            )
            self.places = np.append(numbers, beyond)

    def along(self, rows: pd.DataFrame, column: str) -> Any:
        """The column at each of `values`, with NaN where there is no row."""
        return rows.set_index(self.key)[column].reindex(self.values).to_numpy(dtype=float)

    def beside(self, order: int, count: int) -> Any:
        """The places for one of `count` sets of markers. At a word they stand side by side."""
        shift, places = 0.5 * ((order + 0.5) / count - 0.5), self.places.copy()
        if not self.joined:
            return places + shift
        if self.joined < len(places):
            last, null = places[-2:]
            places[-1] = null * (null / last) ** shift if self.log else null + (null - last) * shift
        return places

    def nudged(self, places: Any, side: float) -> Any:
        """With the numbers moved a little, to a `side` from −0.5 to 0.5, but never past another."""
        line = np.log(places[: self.joined]) if self.log else places[: self.joined]
        line = line + side * min(_NUDGE * np.ptp(line), np.diff(line).min() / 2)
        return np.append(np.exp(line) if self.log else line, places[self.joined :])

    def scale(self, axes: Axes, margin: float) -> None:
        """`margin` is the room beyond the first and the last word, as a part of a place."""
        names = self._names
        if not self.joined:
            axes.set_xticks(self.places, names)
            axes.set_xlim(-margin, len(names) - 1 + margin)
            return
        if self.log:
            axes.set_xscale("log")
        numbers = self.places[: self.joined]
        on_the_page = np.log(numbers) if self.log else numbers
        if 1 < len(numbers) <= _MOST_TICKS and _evenly_spaced(on_the_page):
            axes.set_xticks(numbers, names[: self.joined] if self.log and self.whole else None)
            axes.set_xticks([], minor=True)
        elif self.whole and not self.log:
            whole = MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
            axes.xaxis.set_major_locator(whole)
        axes.update_datalim(
            [(place, 1) for place in self.places[[0, -1]]], updatey=False
        )  # gaps too
        if self.joined < len(names):
            first, last, null = self.places[[0, -2, -1]]
            locator = (
                axes.xaxis.get_major_locator()
                if self.log
                else MaxNLocator(4, steps=[1, 2, 5, 10], integer=self.whole)
            )
            ticks = [tick for tick in locator.tick_values(first, last) if first <= tick <= last]
            axes.set_xticks([*(ticks or [first, last]), null])
            axes.set_xticks([], minor=True)
            axes.xaxis.set_major_formatter(
                FuncFormatter(
                    lambda at, _: names[-1] if at == null else words.value_text(self.key, at)
                )
            )

    def label(self, axes: Axes, columns: int) -> None:
        """Words that would touch each other, in one of so many columns, are slanted."""
        if self.key != "scheme":
            axes.set_xlabel(words.axis_label(self._said))
        axes.tick_params(labelbottom=True)
        lengths = [len(name) for name in self._names]
        needed = len(lengths) * np.convolve(lengths, [0.5, 0.5]).max()
        if not self.joined and needed > _ROOM / max(1, columns / 1.7):
            for name in axes.get_xticklabels():
                name.set(rotation=30, ha="right", rotation_mode="anchor")
