"""A figure as data plus a way to draw it, so that its CSV is exactly what it shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.figure import StyledFigure
from covert_cli.report.figures.drawing.fonts import fit_fonts
from covert_cli.report.figures.drawing.legend import LegendEntry, add_legend, legend_height_in
from covert_cli.report.output import csv_bytes
from covert_cli.scenario.text import spreadsheet_text


@dataclass(frozen=True)
class Chart:
    """`draw` takes everything that it plots from `data`. `size_in` leaves out the legend."""

    name: str
    caption: str
    data: pd.DataFrame
    draw: Callable[[FigureBase, pd.DataFrame], None]
    size_in: tuple[float, float] = (style.COLUMN_IN, 2.15)
    lines: Sequence[LegendEntry] = ()  # the schemes, which charts on one sheet share
    keys: Sequence[LegendEntry] = ()  # the rest of the legend
    note: str = ""  # what the reader must know, such as runs that are left out
    listed: bool = True  # on the page; if not, it says nothing, and is drawn for scripts alone

    def figure(self) -> StyledFigure:
        (width, height), keys = self.size_in, [*self.lines, *self.keys]
        with style.styled():
            figure = StyledFigure((width, height + legend_height_in(keys, width)))
            self.draw(figure, self.data)
            add_legend(figure, keys, width)
            figure.missing_characters = fit_fonts(figure)
        return figure


def as_files(figure: StyledFigure, name: str, formats: Sequence[str]) -> dict[str, bytes]:
    """The figure in each format, by file name. It is laid out once, for all of them."""
    with style.styled():
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
    return {f"{name}.{extension}": figure.as_bytes(extension) for extension in formats}


def as_csv(data: pd.DataFrame) -> bytes:
    texts = data.select_dtypes(exclude="number")
    safe = data.assign(**{column: texts[column].map(spreadsheet_text) for column in texts})
    return csv_bytes(safe.to_csv(index=False))
