"""A chart is a table of data and a way to draw it, so its CSV file is exactly what it shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.figure import StyledFigure, all_axes, all_parts
from covert_cli.report.figures.drawing.fonts import fit_fonts
from covert_cli.report.figures.drawing.legend import Legend, LegendEntry
from covert_cli.report.figures.drawing.text import literal
from covert_cli.report.figures.drawing.theme import FigureOptions, Theme, current_theme
from covert_cli.report.output import csv_bytes
from covert_cli.scenario.text import spreadsheet_text

SIDE_PANEL = "side panel"  # the label of axes that a style file's labels and ranges leave alone


@dataclass(frozen=True)
class Chart:
    """One figure, before it is drawn. Make it while its theme is applied."""

    name: str  # of its files
    caption: str
    data: pd.DataFrame
    draw: Callable[[FigureBase, pd.DataFrame], None]  # it takes all that it plots from `data`
    size_in: tuple[float, float] = (style.COLUMN_IN, 2.15)  # without the legend
    scheme_entries: Sequence[LegendEntry] = ()  # of the legend; the overview shows them only once
    other_entries: Sequence[LegendEntry] = ()
    remarks: Sequence[str] = ()  # sentences in the figure, without which it would mislead
    note: str = ""  # sentences for a caption, on the page and in the terminal
    is_on_page: bool = True  # if not, it shows nothing of use, and is drawn only for scripts
    csv: pd.DataFrame | None = None  # what the CSV file holds, if that is more than `data`
    theme: Theme = field(default_factory=current_theme)

    @property
    def legend(self) -> Legend:
        entries = [*self.scheme_entries, *self.other_entries]
        return Legend(entries, self.remarks, self.size_in[0], self._options.legend)

    @property
    def height_in(self) -> float:
        """The height with the legend."""
        return self.size_in[1] + self.legend.height_in

    @property
    def _options(self) -> FigureOptions:
        return self.theme.options_of(self.name)

    def figure(self) -> StyledFigure:
        with self.theme.applied():
            size_in = (self.size_in[0], self.height_in)
            if size_in[0] == style.COLUMN_IN:
                size_in = self.theme.rc.get("figure.figsize", size_in)
            figure = StyledFigure(size_in)
            self.draw_into(figure)
            figure.missing_characters = fit_fonts(figure)
        return figure

    def draw_into(self, figure: FigureBase) -> None:
        """Draw the chart with its legend, into a figure or into a part of one."""
        self.draw(figure, self.data)
        _apply_options(figure, self._options)
        self.legend.draw(figure)

    def table(self) -> pd.DataFrame:
        """What the CSV file holds."""
        return self.data if self.csv is None else self.csv


def side_by_side(name: str, caption: str, charts: Sequence[Chart]) -> Chart:
    """One chart that shows all of these, in rows of two. A wide one has a row to itself."""
    if len(charts) == 1:
        return charts[0]
    columns = 2 if all(chart.size_in[0] == style.COLUMN_IN for chart in charts) else 1
    rows = [charts[first : first + columns] for first in range(0, len(charts), columns)]
    heights = [max(chart.height_in for chart in row) for row in rows]

    def draw(figure: FigureBase, _: pd.DataFrame) -> None:
        parts = figure.subfigures(len(rows), columns, height_ratios=heights, squeeze=False)
        for part, chart in zip(parts.flat, charts, strict=False):
            chart.draw_into(part)

    data = pd.concat([chart.data for chart in charts], ignore_index=True)
    return Chart(name, caption, data, draw, (style.PAGE_IN, sum(heights)))


def as_csv(data: pd.DataFrame) -> bytes:
    """A CSV file in which a spreadsheet will take no text for a formula."""
    texts = data.select_dtypes(exclude="number")
    safe = data.assign(**{column: texts[column].map(spreadsheet_text) for column in texts})
    return csv_bytes(safe.to_csv(index=False))


def _apply_options(figure: FigureBase, options: FigureOptions) -> None:
    """Set the labels and the ranges that a style file gives, in every panel."""
    panels = [axes for axes in all_axes(figure) if axes.get_label() != SIDE_PANEL]
    for axes in panels:
        if options.xlim:
            axes.set_xlim(*options.xlim)
        if options.ylim:
            axes.set_ylim(*options.ylim)
        if options.xlim or options.ylim:
            for text in axes.texts:  # a map's labels must not stay behind outside the new range
                if text.get_gid() == "map label":
                    text.set_clip_on(True)
    for axis, label in (("x", options.xlabel), ("y", options.ylabel)):
        if label is not None:
            _replace_labels(figure, panels, axis, literal(label))


def _replace_labels(figure: FigureBase, panels: Sequence[Axes], axis: str, label: str) -> None:
    """Replace each label of the "x" or the "y" axis, be it of one panel or shared by several."""
    shared = [part for part in all_parts(figure) if getattr(part, f"get_sup{axis}label")()]
    for part in shared:
        getattr(part, f"sup{axis}label")(label)
    labelled = [axes for axes in panels if getattr(axes, f"get_{axis}label")()]
    if not shared and not labelled:
        labelled = [panels[-1]]
    for axes in labelled:
        axes.set(**{f"{axis}label": label})
