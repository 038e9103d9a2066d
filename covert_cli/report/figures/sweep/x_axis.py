"""The x axis of a sweep. Numbers lie on a line, and words and null have positions of their own."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from covert_cli.arrays import Floats
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.sweep import key_words
from covert_cli.report.figures.sweep.swept_keys import SweptKey

_NULL_GAP = 0.2  # between the last number and null, as a part of the range of the numbers
_MAX_TICKS = 7  # with so few values, the values themselves may be the ticks
_CHARACTERS_PER_COLUMN = 52  # of tick labels that fit side by side


def spans_decades(values: Any) -> bool:
    """Whether these values need a logarithmic axis."""
    return bool(len(values) > 2 and values.min() > 0 and values.max() >= 50 * values.min())


def _is_evenly_spaced(values: Floats) -> bool:
    return bool(np.allclose(np.diff(values, 2), 0, atol=1e-9 * np.ptp(values)))


class XAxis:
    """Where each value of a column stands on the x axis."""

    def __init__(
        self, column: str, values: Sequence[Any], ticks: Sequence[str], label: str = ""
    ) -> None:
        """An axis of words, which stand at 0, 1, 2 and so on. `ticks` and `label` are escaped."""
        self.column, self.values = column, list(values)
        self.positions: Floats = np.arange(len(values), dtype=float)
        self.numbers = 0  # so many values at the start are numbers, and are joined by lines
        self._ticks, self._label = list(ticks), label
        self._is_log = self._ticks_are_values = False

    @classmethod
    def of_key(cls, key: SweptKey) -> "XAxis":
        ticks = [key.tick(index) for index in range(len(key.values))]
        axis = cls(key.name, key.values, ticks, key.axis_label())
        numbers = np.array([v for v in key.values if key.is_numeric and not pd.isna(v)], float)
        has_null = len(numbers) < len(key.values)
        if len(numbers) > 1 or not has_null:  # one number beside null is shown as a word
            axis._put_on_a_line(numbers, has_null)
            axis._ticks_are_values = key.has_companions
        return axis

    @property
    def lines_of_text(self) -> int:
        """The label and each tick have a line for each of the keys that move together."""
        return self._label.count("\n") + 1

    def _put_on_a_line(self, numbers: Floats, has_null: bool) -> None:
        is_skewed = spans_decades(numbers) and np.median(numbers) < numbers[-1] / 5
        is_geometric = len(numbers) > 3 and numbers[0] > 0 and _is_evenly_spaced(np.log(numbers))
        is_in_decibels = self.column.endswith(("_db", "_dbm"))
        self._is_log = bool(is_skewed or is_geometric) and not is_in_decibels
        self.numbers, self.positions = len(numbers), numbers
        if has_null:
            first, last = self._on_page(numbers[[0, -1]])
            self.positions = np.append(numbers, self._from_page(last + _NULL_GAP * (last - first)))

    def _on_page(self, positions: Any) -> Any:
        """Coordinates in which equal steps look equal."""
        return np.log(positions) if self._is_log else positions

    def _from_page(self, coordinates: Any) -> Any:
        return np.exp(coordinates) if self._is_log else coordinates

    def column_along(self, rows: pd.DataFrame, column: str) -> Floats:
        """A column of the rows at each of the axis's values, with NaN where there is no row."""
        along = rows.set_index(self.column)[column].reindex(self.values)
        return np.asarray(along.to_numpy(dtype=float))

    def positions_of(self, index: int, count: int) -> Floats:
        """The positions for one of `count` schemes. At a word or null, they stand side by side."""
        side = (index + 0.5) / count - 0.5  # from −0.5 to 0.5
        if self.column == "scheme":
            return self.positions
        if not self.numbers:
            return self.positions + side / 2
        positions, on_page = self.positions.copy(), self._on_page(self.positions)
        if self.numbers < len(positions):
            positions[-1] = self._from_page(on_page[-1] + side * (on_page[-1] - on_page[-2]) / 2)
        return positions

    def set_scale(self, axes: Axes, margin: float) -> None:
        """Set the scale and the ticks. `margin` is the room beyond the first and the last word."""
        if not self.numbers:
            axes.set_xticks(self.positions, self._ticks)
            axes.set_xlim(-margin, len(self.values) - 1 + margin)
            return
        if self._is_log:
            axes.set_xscale("log")
        # The axis covers every value, even one at which no run has a plan.
        axes.update_datalim([(x, 1) for x in self.positions[[0, -1]]], updatey=False)
        numbers = self.positions[: self.numbers]
        are_whole = bool(np.all(numbers % 1 == 0))
        if self._ticks_are_values:  # a key that moves with this one has values only there
            step = math.ceil(len(self.values) / _MAX_TICKS)
            axes.set_xticks(self.positions[::step], self._ticks[::step])
            axes.set_xticks([], minor=True)
        elif self.numbers < len(self.values):
            self._set_ticks_with_null(axes, are_whole)
        elif 1 < len(numbers) <= _MAX_TICKS and _is_evenly_spaced(self._on_page(numbers)):
            axes.set_xticks(numbers, self._ticks if self._is_log and are_whole else None)
            axes.set_xticks([], minor=True)
        elif are_whole and not self._is_log:
            locator = MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
            axes.xaxis.set_major_locator(locator)

    def _set_ticks_with_null(self, axes: Axes, are_whole: bool) -> None:
        first, last, null = self.positions[[0, -2, -1]]
        locator = axes.xaxis.get_major_locator()
        if not self._is_log:
            locator = MaxNLocator(4, steps=[1, 2, 5, 10], integer=are_whole)
        ticks = [tick for tick in locator.tick_values(first, last) if first <= tick <= last]
        axes.set_xticks([*(ticks or [first, last]), null])
        axes.set_xticks([], minor=True)

        def text(position: float, _: int) -> str:
            return self._ticks[-1] if position == null else key_words.value_text("", position)

        axes.xaxis.set_major_formatter(FuncFormatter(text))

    def set_label(self, axes: Axes, columns: int) -> None:
        """Label the lowest panel of one of so many columns. Words that would touch are slanted."""
        axes.set_xlabel(self._label)
        axes.tick_params(labelbottom=True)
        lengths = [max(map(len, tick.split("\n"))) for tick in self._ticks]
        longest_pair = np.convolve(lengths, [0.5, 0.5]).max()  # the mean length of two neighbours
        room = _CHARACTERS_PER_COLUMN / max(1, columns / 1.7) / style.font_scale()
        if not self.numbers and len(lengths) * longest_pair > room:
            for tick in axes.get_xticklabels():
                tick.set(rotation=30, ha="right", rotation_mode="anchor")
