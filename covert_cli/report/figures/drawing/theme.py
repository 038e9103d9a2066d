"""A theme is all that the user chose about the figures: names, line styles, axes and fonts."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import matplotlib.style

from covert_cli.report.comparison.naming import Naming
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.style import LineStyle

ABOVE, NOWHERE = "above", "none"  # where a legend can be, besides Matplotlib's places in the axes


@dataclass(frozen=True)
class FigureOptions:
    """A style file's entry for one figure. None keeps the default, also as one end of a range."""

    xlabel: str | None = None
    ylabel: str | None = None
    xlim: tuple[float | None, float | None] | None = None
    ylim: tuple[float | None, float | None] | None = None
    legend: str = ABOVE


@dataclass(frozen=True)
class Theme:
    naming: Naming = field(default_factory=Naming)
    line_styles: Mapping[str, LineStyle] = field(default_factory=dict)  # by a scheme's stored name
    figures: Mapping[str, FigureOptions] = field(default_factory=dict)  # by a figure's name
    rc: Mapping[str, Any] = field(default_factory=dict)  # Matplotlib's settings, over ours

    def styles_of(self, schemes: Sequence[str]) -> list[LineStyle]:
        """The style of each of these schemes. One that is listed again gets a spare style."""
        known = {**style.default_styles(schemes), **self.line_styles}
        taken = [known[scheme] for scheme in schemes]
        spare = (each for each in map(style.spare_style, count()) if each not in taken)
        return [
            next(spare) if scheme in schemes[:index] else known[scheme]
            for index, scheme in enumerate(schemes)
        ]

    def options_of(self, figure: str) -> FigureOptions:
        """A figure's options. Those of `rate` hold for its parts `rate-1` and `rate-2` too."""
        stem, _, number = figure.rpartition("-")
        if figure not in self.figures and number.isdigit():
            figure = stem
        return self.figures.get(figure, FigureOptions())

    def file_settings(self) -> dict[str, Any]:
        """The settings that decide how a figure is written to a file."""
        return {key: self.rc.get(key, value) for key, value in style.FILE_SETTINGS.items()}

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Make this the current theme, and set Matplotlib's settings from its defaults upwards.

        The settings for files stay as they are, because whoever saves a figure has chosen them.
        """
        settings: Any = matplotlib.rcParams
        for_files = {key: settings[key] for key in style.FILE_SETTINGS}
        layers: list[Any] = ["default", style.SETTINGS, dict(self.rc), for_files]
        token = _CURRENT.set(self)
        try:
            with matplotlib.style.context(layers), warnings.catch_warnings():
                # `fonts.fit_fonts` gives one warning for all the characters that no font has.
                warnings.filterwarnings(
                    "ignore", "(Glyph .* missing|Matplotlib currently does not)"
                )
                yield
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[Theme] = ContextVar("theme")


def current_theme() -> Theme:
    """The theme that is being applied, or else the default one."""
    return _CURRENT.get(None) or Theme()
