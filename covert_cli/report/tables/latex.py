"""Tables as LaTeX that needs only the package booktabs."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from covert_cli.report.tables.cells import Cell, FormattedTable, Number
from covert_cli.report.tables.latex_text import as_latex_text, definitions_for
from covert_cli.scenario.keys import SYMBOLS

_ROWS_PER_PAGE = 36  # a longer table is continued in another float
_LONGEST_LINE = 24  # characters; a column with longer text is wrapped
_FLOATS_AT_ONCE = 10  # LaTeX can hold back only so many floats
_COLUMN_CHARACTERS = 56  # about what fits one column of a two-column paper
_MAX_ON_ONE_LINE = 4  # with more schemes side by side, each interval goes below its mean
_EM_PER_CHARACTER = 0.5  # a generous mean width

_KEY_HEADINGS = {
    SYMBOLS["I"]: "$I$",
    SYMBOLS["K"]: "$K$",
    SYMBOLS["eps"]: r"$\varepsilon$",
    SYMBOLS["PJ"]: "$P_J$ (W)",
    SYMBOLS["Pmax"]: r"$P_{\max}$ (W)",
    SYMBOLS["T"]: "$T$ (s)",
    "PJ_dbm": "$P_J$ (dBm)",
    "Pmax_dbm": r"$P_{\max}$ (dBm)",
    "source.mean_power_w": r"$\bar{P}$ (W)",
}
# The commands that the tables use. \covertFit scales down a table that is too wide, if the document
# has loaded graphicx, and otherwise sets it in smaller type. \covertStack puts an interval below
# its mean.
_FIT, _STACK = r"\covertFit", r"\covertStack"
_DEFINITIONS = {
    _FIT: (
        r"[1]{\sbox0{#1}\ifdim\wd0>\linewidth\ifdefined\resizebox\resizebox{\linewidth}{!}{#1}"
        r"\else\footnotesize\setlength{\tabcolsep}{3pt}#1\fi\else#1\fi}"
    ),
    _STACK: r"[2]{\begin{tabular}[t]{@{}r@{}}#1\\[-2pt]\scriptsize#2\end{tabular}}",
}


def as_latex(tables: Sequence[FormattedTable], formulas: Sequence[str] = ()) -> str:
    """The floats of all the tables. All text is escaped, except the `formulas`."""
    floats: list[str] = []
    for table, label in zip(tables, _labels(tables), strict=True):
        floats += _Writer(table, formulas).floats(label)
    for index in range(_FLOATS_AT_ONCE - 1, len(floats) - 1, _FLOATS_AT_ONCE):
        floats[index] += "\\clearpage\n"
    body = "\n".join(floats)
    preamble = [r"% Needs \usepackage{booktabs}", *definitions_for(body)]
    for name, definition in _DEFINITIONS.items():
        if name in body:
            preamble.append(rf"\providecommand{{{name}}}{definition}")
    return "\n".join([*preamble, body])


def _labels(tables: Sequence[FormattedTable]) -> Iterator[str]:
    """A different label for each table, such as `tab:study-seed-epsilon`."""
    uses: Counter[str] = Counter()
    for table in tables:
        stem = "-".join(re.findall("[A-Za-z0-9]+", table.name)) or "results"
        uses[stem] += 1
        yield f"tab:{stem}" if uses[stem] == 1 else f"tab:{stem}:{uses[stem]}"


class _Writer:
    """Writes one table."""

    def __init__(self, table: FormattedTable, formulas: Sequence[str]) -> None:
        self.table, self.formulas = table, formulas
        rows = [row for group in table.groups for row in group]
        # The length of the longest cell in each column, in characters.
        self.widths = [max(len(str(cell)) for cell in cells) for cells in zip(*rows, strict=True)]
        numeric_columns = len(table.headings) - table.text_columns
        has_intervals = any(isinstance(c, Number) and c.half_width for row in rows for c in row)
        self.is_stacked = table.is_wide and has_intervals and numeric_columns > _MAX_ON_ONE_LINE

    def floats(self, label: str) -> Iterator[str]:
        """One float for each page. Only the first has the caption and the label."""
        table = self.table
        spans_page = table.is_wide and sum(self.widths) + 2 * len(self.widths) > _COLUMN_CHARACTERS
        environment = "table*" if spans_page else "table"
        for number, groups in enumerate(self._pages()):
            caption = table.caption if number == 0 else "Continued."
            lines = [rf"\caption{{{self._text(f'{caption} ({table.title})')}}}"]
            if number == 0:
                lines.append(rf"\label{{{label}}}")
            lines.append(r"\smallskip\small\setlength{\tabcolsep}{4pt}")
            tabular = [f"{_FIT}{{%", *self._tabular(groups)]
            tabular[-1] += "}"
            inside = "".join(f"  {line}\n" for line in [r"\centering", *lines, *tabular])
            yield f"\\begin{{{environment}}}\n{inside}\\end{{{environment}}}\n"

    def _pages(self) -> Iterator[Sequence[list[list[Cell]]]]:
        """The points of each page. A point's rows stay together, with half a row after them."""
        groups, first, page_height = self.table.groups, 0, 0.0
        for index, group in enumerate(groups):
            height: float = sum(map(self._height, group))
            if len(group) > 1:
                height += 0.5
            if page_height and page_height + height > _ROWS_PER_PAGE:
                yield groups[first:index]
                first, page_height = index, 0.0
            page_height += height
        yield groups[first:]

    def _height(self, row: Sequence[Cell]) -> int:
        """How many lines a row takes."""
        longest = max((len(cell) for cell in row if isinstance(cell, str)), default=1)
        return max(math.ceil(longest / _LONGEST_LINE), 2 if self.is_stacked else 1)

    def _tabular(self, groups: Sequence[list[list[Cell]]]) -> list[str]:
        columns = "".join(map(self._column_type, range(len(self.widths))))
        headings = [self._heading(index) for index in range(len(self.widths))]
        has_spaces = self.is_stacked or any(len(group) > 1 for group in self.table.groups)
        body = [r"\toprule", _line(headings), r"\midrule"]
        for number, group in enumerate(groups):
            if number and has_spaces:
                body.append(r"\addlinespace")
            for row in group:
                body.append(_line([self._cell(index, cell) for index, cell in enumerate(row)]))
        body.append(r"\bottomrule")
        return [rf"\begin{{tabular}}{{{columns}}}", *(f"  {x}" for x in body), r"\end{tabular}"]

    def _is_wrapped(self, index: int) -> bool:
        return index < self.table.text_columns and self.widths[index] > _LONGEST_LINE

    def _column_type(self, index: int) -> str:
        if self._is_wrapped(index):
            return r"p{0.24\linewidth}"
        return "l" if index < self.table.text_columns else "r"

    def _heading(self, index: int) -> str:
        """In a wide table, a scheme's name is wrapped, so that its column stays narrow."""
        heading = self.table.headings[index]
        if index < self.table.text_columns:
            return _KEY_HEADINGS.get(heading) or self._text(heading)
        has_formula = any(formula in heading for formula in self.formulas)
        if not self.table.is_wide or has_formula:
            return self._text(heading)
        room = self.widths[index] // 2 if self.is_stacked else self.widths[index]
        characters = max(room, len(heading) / 3, *map(len, heading.split()))
        if len(heading) <= characters + 1:
            return self._text(heading)
        width = f"{_EM_PER_CHARACTER * (characters + 1):.1f}em"
        return rf"\parbox[b]{{{width}}}{{\raggedleft\strut {self._text(heading)}\strut}}"

    def _cell(self, index: int, cell: Cell) -> str:
        text = self._number(cell) if isinstance(cell, Number) else self._text(cell)
        return rf"\raggedright {text}" if text and self._is_wrapped(index) else text

    def _number(self, number: Number) -> str:
        value = _with_power_of_ten(number.value)
        if number.is_best:
            value = rf"\mathbf{{{value}}}"
        mark = r"\rlap{$^\dagger$}" if number.is_violating else ""
        if not number.half_width:
            return f"${value}${mark}"
        interval = rf"\pm {_with_power_of_ten(number.half_width)}"
        if self.is_stacked:
            return f"{_STACK}{{${value}${mark}}}{{${interval}$}}"
        return f"${value} {interval}${mark}"

    def _text(self, text: str) -> str:
        return as_latex_text(text, self.formulas)


def _line(cells: Sequence[str]) -> str:
    text = " & ".join(cells)
    if text.lstrip().startswith(("[", "*")):  # the command before would take it as an option
        text = "{}" + text
    return rf"{text} \\"


def _with_power_of_ten(number: str) -> str:
    r"""`1.5e-08` as `1.5{\times}10^{-8}`."""
    return re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", number) if "e" in number else number
