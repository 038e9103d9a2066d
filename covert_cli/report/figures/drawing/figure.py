"""A Matplotlib figure that carries our style with it, so the user's own is never changed."""

import io
import re
from typing import Any

import matplotlib
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from covert_cli.report.figures.drawing import style

_SCREEN_DPI = 150
_EPS_DATE = re.compile(rb"%%CreationDate: .*\n")  # Matplotlib has no option that leaves it out


class StyledFigure(Figure):
    """Ticks are made and fonts are embedded only when a figure is drawn, so the style is needed
    then too. Make it inside `style.styled()`."""

    missing_characters = ""  # of its texts, those that no installed font has

    def __init__(self, size_in: tuple[float, float], dpi: float = _SCREEN_DPI) -> None:
        super().__init__(figsize=size_in, dpi=dpi, layout="constrained")
        FigureCanvasAgg(self)

    def draw(self, renderer: RendererBase) -> None:
        with style.styled():
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with style.styled():
            return super().get_tightbbox(*arguments, **options)

    def savefig(self, fname: Any, **options: Any) -> None:
        # A PdfPages embeds its fonts when it is closed, under the user's settings.
        settings: Any = {} if isinstance(fname, PdfPages) else style.FILE_SETTINGS
        with matplotlib.rc_context(settings), style.styled():
            super().savefig(fname, **options)

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, which shows it with the user's back end."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            adopt: Any = lambda *_, **__: self  # noqa: E731
            pyplot.figure(FigureClass=adopt)
        pyplot.show()

    def as_bytes(self, extension: str, dpi: float = style.DPI) -> bytes:
        """The figure as a file. It holds no date, so the same data give the same file."""
        undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
        file = io.BytesIO()
        self.savefig(file, format=extension, dpi=dpi, metadata=undated.get(extension))
        data = file.getvalue()
        return _EPS_DATE.sub(b"", data, count=1) if extension == "eps" else data

    def _repr_png_(self) -> bytes:
        """A notebook shows this, even where pyplot was never imported."""
        return self.as_bytes("png", _SCREEN_DPI)
