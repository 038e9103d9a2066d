"""A figure as data plus a way to draw it, so that its CSV is exactly what it shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure, FigureBase

from covert_cli.plots import style


@dataclass(frozen=True)
class Chart:
    """`draw` takes everything that it plots from `data`."""

    name: str
    caption: str
    data: pd.DataFrame
    draw: Callable[[FigureBase, pd.DataFrame], None]
    size_in: tuple[float, float] = (style.COLUMN_IN, 2.4)

    def figure(self) -> Figure:
        """Call this inside `style.styled()`."""
        figure = Figure(figsize=self.size_in, layout="constrained")
        self.draw(figure, self.data)
        return figure

    def save(self, folder: Path, formats: Sequence[str]) -> None:
        write_csv(folder / f"{self.name}.csv", self.data)
        with style.styled():
            figure = self.figure()
            for extension in formats:
                figure.savefig(folder / f"{self.name}.{extension}", dpi=style.DPI)


def by_scheme(data: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each scheme, in the order in which schemes are always shown."""
    present = set(data["scheme"].dropna())
    return [(scheme, data[data["scheme"] == scheme]) for scheme in style.LOOKS if scheme in present]


def schemes_in(data: pd.DataFrame) -> list[str]:
    return [scheme for scheme, _ in by_scheme(data)]


def write_csv(path: Path, data: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def as_text(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    texts = data.select_dtypes(exclude="number")
    safe = data.assign(**{column: texts[column].map(as_text) for column in texts})
    safe.to_csv(path, index=False, encoding="utf-8")
