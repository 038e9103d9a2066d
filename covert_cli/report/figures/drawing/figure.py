"""A Matplotlib figure that carries its theme with it, so that the user's settings never change."""

import io
import re
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure, FigureBase

from covert_cli.report.figures.drawing.theme import Theme, current_theme

_SCREEN_DPI = 150
_EPS_DATE = re.compile(rb"%%CreationDate: .*\n")  # Matplotlib has no option that leaves it out


class StyledFigure(Figure):
    """Make it while a theme is applied. It applies that theme again whenever it is drawn.

    That is needed because Matplotlib makes ticks and embeds fonts only then.
    """

    missing_characters = ""  # those of its texts that no installed font has
    theme = Theme()

    def __init__(self, size_in: tuple[float, float], dpi: float = _SCREEN_DPI) -> None:
        super().__init__(figsize=size_in, dpi=dpi, layout="constrained")
        self.theme = current_theme()
        FigureCanvasAgg(self)

    def draw(self, renderer: RendererBase) -> None:
        with self.theme.applied():
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with self.theme.applied():
            return super().get_tightbbox(*arguments, **options)

    def savefig(self, fname: Any, **options: Any) -> None:
        # A PdfPages embeds its fonts when it is closed, under the user's settings.
        settings: Any = {} if isinstance(fname, PdfPages) else self.theme.file_settings()
        with matplotlib.rc_context(settings), self.theme.applied():
            super().savefig(fname, **options)

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, which shows it with the user's back end."""
        from matplotlib import pyplot

        def this_figure(*_: Any, **__: Any) -> Figure:
            return self

        if self.canvas.manager is None:
            pyplot.figure(FigureClass=this_figure)  # type: ignore[arg-type]
        pyplot.show()

    def as_bytes(self, extension: str, dpi: float | None = None) -> bytes:
        """The figure as a file. It holds no date, so the same data give the same file."""
        without_date = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
        file = io.BytesIO()
        self.savefig(file, format=extension, dpi=dpi, metadata=without_date.get(extension))
        data = file.getvalue()
        return _EPS_DATE.sub(b"", data, count=1) if extension == "eps" else data

    def as_files(self, name: str, extensions: list[str]) -> dict[str, bytes]:
        """The figure in each format, by file name. It is laid out only once, for all of them."""
        with self.theme.applied():
            if engine := self.get_layout_engine():
                engine.execute(self)
            self.set_layout_engine(None)
        return {f"{name}.{extension}": self.as_bytes(extension) for extension in extensions}

    def _repr_png_(self) -> bytes:
        """A notebook shows this, even where pyplot was never imported."""
        return self.as_bytes("png", _SCREEN_DPI)


def all_parts(figure: FigureBase) -> list[FigureBase]:
    """A figure or a subfigure, and every subfigure within it."""
    return [figure, *(part for inner in figure.subfigs for part in all_parts(inner))]


def all_axes(figure: FigureBase) -> list[Axes]:
    """All its axes. A subfigure's own list leaves out those of the subfigures within it."""
    parts: list[Any] = all_parts(figure)
    return list(dict.fromkeys(axes for part in parts for axes in part.axes))
