"""Reading `--style`, `--scheme`, `--rename` and `--math` into a theme."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import matplotlib

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.objectives import OBJECTIVES
from covert_cli.report.comparison.metrics import METRICS
from covert_cli.report.comparison.naming import (
    Naming,
    formulas_in,
    match_scheme,
    read_choice,
    read_renames,
    unknown_scheme,
)
from covert_cli.report.figures.drawing import style, style_values
from covert_cli.report.figures.drawing.theme import FigureOptions, Theme
from covert_cli.scenario.reading.document import Document, parse
from covert_cli.scenario.reading.files import read_text
from covert_cli.scenario.schemes import SCHEMES
from covert_cli.scenario.text import KeyPath, dotted, keyword, shown, user_path

StyleSource = str | os.PathLike[str] | Mapping[str, Any]
Reader = Callable[[Any], Any]  # raises ValueError with the cause

_FIGURES = (
    *("map", "map3d", "power", "rate", "users", "dep", "convergence", "schedule", "height"),
    *("acceleration", "variables", "overview", "power-time", "objective"),
    *(f"objective-{name}" for name in OBJECTIVES),
    *METRICS,
)
_FIGURE_NAME = re.compile(r"(.+?)(_layouts|_\d+)?")  # as a keyword; it may be one of a series
_SECTION_EXAMPLES = {
    "schemes": "proposed: {label: Ours, color: red}",
    "figures": "rate: {ylim: [0, 20]}",
    "rc": "font.size: 9",
}


def read_theme(
    schemes: Sequence[str],
    chosen: str | Iterable[str] = (),
    rename: Mapping[str, str] | Iterable[str] = (),
    style_source: StyleSource | None = None,
    math: bool = False,
) -> tuple[Theme, list[str]]:
    """The theme for results that hold these schemes, and warnings about what has no effect.

    Line styles are given out among all the `schemes`, so that choosing some changes no colour.
    """
    if not schemes:  # nothing could be read, so nothing will be drawn
        return Theme(), []
    file = _StyleFile(_read_document(style_source), schemes, math)
    labels = {scheme: keys.pop("label") for scheme, keys in file.schemes.items() if "label" in keys}
    renames = read_renames(rename, schemes, labels)
    axis_labels = [
        label
        for options in file.figures.values()
        for label in (options.xlabel, options.ylabel)
        if label
    ]
    formulas = formulas_in([*renames.values(), *axis_labels]) if math else []
    if math:
        try:
            for name in renames.values():
                style_values.check_formulas(name)
        except ValueError as error:
            raise ScenarioError([Mistake("", str(error), "--rename")]) from None
    chosen = read_choice(chosen, schemes, renames, "--scheme")
    naming = Naming(chosen, renames, formulas, default_order=schemes)
    line_styles = style.default_styles(schemes)
    for scheme, keys in file.schemes.items():
        line_styles[scheme] = replace(line_styles[scheme], **keys)
    return Theme(naming, line_styles, file.figures, file.rc), list(map(str, file.warnings))


def _read_document(source: StyleSource | None) -> Document:
    if source is None or isinstance(source, Mapping):
        return Document(source)
    path = user_path(source)
    if not os.path.isfile(path):  # noqa: PTH113 (Path's own raises without permission)
        raise ScenarioError([Mistake("", "no such file; give a YAML style file", str(path))])
    text, _ = read_text(path)
    document = parse(text, str(path))
    if document.data is None:
        cause = f"is empty; a style file has the sections {', '.join(_SECTION_EXAMPLES)}"
        raise ScenarioError([Mistake("", cause, str(path))])
    return document


class _StyleFile:
    """The three sections of a style file. Making one raises an error that lists every mistake."""

    def __init__(self, document: Document, stored: Sequence[str], math: bool) -> None:
        self._document, self._stored = document, stored
        self._label = style_values.label_with_formulas if math else style_values.label
        self._mistakes = list(document.mistakes)
        self.warnings: list[Mistake] = []
        self.schemes: dict[str, dict[str, Any]] = {}  # each scheme's label and line style
        self.figures: dict[str, FigureOptions] = {}
        self.rc: dict[str, Any] = {}

        readers = {"schemes": self._scheme, "figures": self._figure, "rc": self._setting}
        for section, entries in self._entries((), document.data, "schemes: {proposed: {…}}"):
            if keyword(section) not in readers:
                self._unknown((section,), list(readers), "a style file")
                continue
            example = _SECTION_EXAMPLES[keyword(section)]
            for name, value in self._entries((section,), entries, example):
                readers[keyword(section)]((section, name), value)
        if self._mistakes:
            raise ScenarioError(self._mistakes)

    def _scheme(self, path: KeyPath, given: Any) -> None:
        readers = {
            "label": lambda value: self._label(style_values.not_empty(value)),
            "color": style_values.color,
            "linestyle": style_values.linestyle,
            "marker": style_values.marker,
        }
        keys, name = self._read_keys(path, given, readers, "a scheme"), str(path[-1])
        if scheme := match_scheme(name, self._stored):
            self.schemes[scheme] = keys
            return
        # One file may serve several folders of results, so only a sure misspelling is refused.
        built_in = list(map(keyword, SCHEMES))
        mistake = self._mistake(path, unknown_scheme(name, self._stored, "").cause)
        if keyword(name) not in built_in and get_close_matches(name, built_in, 1, 0.8):
            self._mistakes.append(mistake)
        else:
            self.warnings.append(mistake)

    def _figure(self, path: KeyPath, given: Any) -> None:
        readers = {
            "xlabel": self._label,
            "ylabel": self._label,
            "xlim": style_values.limits,
            "ylim": style_values.limits,
            "legend": style_values.legend,
        }
        options = FigureOptions(**self._read_keys(path, given, readers, "a figure"))
        known = {keyword(name): name for name in _FIGURES}
        found = _FIGURE_NAME.fullmatch(keyword(str(path[-1])))
        if found and found[1] in known:
            self.figures[known[found[1]] + (found[2] or "").replace("_", "-")] = options
        else:
            self._unknown(path, _FIGURES, "the section figures")

    def _setting(self, path: KeyPath, given: Any) -> None:
        """One of Matplotlib's settings. Its name may be dotted, or nested as `font: {size: 9}`."""
        name = ".".join(map(str, path[1:]))
        if isinstance(given, Mapping) and name not in matplotlib.rcParams:
            for part, value in given.items():
                self._setting((*path, part), value)
            return
        try:
            self.rc[name] = style_values.setting(name, given)
        except ValueError as error:
            self._mistakes.append(self._mistake(path, str(error)))

    def _read_keys(
        self, path: KeyPath, given: Any, readers: Mapping[str, Reader], what: str
    ) -> dict[str, Any]:
        """The valid keys of one scheme or one figure."""
        keys = {}
        for key, value in self._entries(path, given, f"{{{next(iter(readers))}: …}}"):
            name = keyword(key).replace("colour", "color")
            if name not in readers:
                self._unknown((*path, key), list(readers), what)
                continue
            try:
                keys[name] = readers[name](value)
            except ValueError as error:
                self._mistakes.append(self._mistake((*path, key), str(error)))
        return keys

    def _entries(self, path: KeyPath, given: Any, example: str) -> Iterator[tuple[str, Any]]:
        if isinstance(given, Mapping):
            yield from ((str(key), value) for key, value in given.items())
        elif given is not None:
            cause = f"must be a set of keys, as in `{example}`, not `{shown(given)}`"
            self._mistakes.append(self._mistake(path, cause))

    def _unknown(self, path: KeyPath, known: Sequence[str], what: str) -> None:
        close = get_close_matches(str(path[-1]), known, 1)
        hint = f"did you mean {close[0]}?" if close else f"it takes {', '.join(known)}"
        self._mistakes.append(self._mistake(path, f"is not a key of {what}; {hint}"))

    def _mistake(self, path: KeyPath, cause: str) -> Mistake:
        return Mistake(dotted(path), cause, self._document.locations.get(path, "style"))
