"""`covert table`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from covert_cli.cli import terminal
from covert_cli.cli.options import Results, command
from covert_cli.cli.plot import ChosenSchemes, Math, Rename, report_warnings
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.report.comparison.metrics import OBJECTIVE_VALUE, read_metric
from covert_cli.report.comparison.naming import (
    Naming,
    find_scheme,
    formulas_in,
    read_choice,
    read_renames,
)
from covert_cli.report.output import check_table_file, print_table, write_table
from covert_cli.scenario.text import user_path
from covert_cli.scenario.values import read_option
from covert_cli.store.layout import find

if TYPE_CHECKING:
    from covert_cli.report.comparison.gathering import StoredResults
    from covert_cli.report.tables.records import Comparison

FORMATS = ("text", "latex", "markdown", "csv", "json")
_FORMAT_OF_SUFFIX = {"txt": "text", "tex": "latex", "md": "markdown", "csv": "csv", "json": "json"}


@command
def table(
    path: Results = Path("results"),
    schemes: ChosenSchemes = None,
    metrics: Annotated[
        list[str] | None,
        typer.Option(
            "--metric",
            metavar="COLUMN",
            help="A numeric field of the summary, such as min_dep. Default: objective_value.",
        ),
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="SCHEME", help="What the differences are from. Default: proposed."),
    ] = None,
    wide: Annotated[bool, typer.Option("--wide", help="Give each scheme a column.")] = False,
    format_name: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="F",
            help="text, latex, markdown or csv. Default: as the name of --out says, or text.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write this file, and print no table.")
    ] = None,
    rename: Rename = None,
    math: Math = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON record for each point and scheme.")
    ] = False,
) -> None:
    """Print each scheme's mean over layouts, and its difference from a reference scheme."""
    form = _read_format(format_name, as_json, out)
    if wide and form == "json":
        raise ScenarioError("JSON always has a record for each point and scheme; leave out --wide")
    columns = list(dict.fromkeys(map(read_metric, metrics or [OBJECTIVE_VALUE])))
    found = find(path, inside_sweeps=False)
    if out is not None:
        out = user_path(out)
        check_table_file(out)

    from covert_cli.report.comparison.gathering import gather

    results = gather(found)
    naming, tables = Naming(), []
    if stored := results.schemes():
        renames = read_renames(rename or [], stored)
        chosen = read_choice(schemes or [], stored, renames, "--scheme")
        formulas = formulas_in(renames.values()) if math else []
        naming = Naming(chosen, renames, formulas, default_order=stored)
        tables = _tabulate(results, naming, against, columns)
        results.warnings += _comparison_warnings(tables, against, wide)
    text = _as_text(tables, form, naming, wide)
    if form == "latex":
        results.warnings += _font_warnings(text)

    if out is None:
        print_table(text, is_csv=form == "csv")
    elif tables:
        write_table(text, out, is_csv=form == "csv")
        terminal.say(f"Wrote {out}")
    report_warnings(results)
    if results.problems:
        raise typer.Exit(terminal.UNFINISHED)


def _read_format(name: str | None, as_json: bool, out: Path | None) -> str:
    """The format that `--format` or `--json` names, or else the one of the file's suffix."""
    if name is None:
        if as_json:
            return "json"
        if out is None or not out.suffix:
            return "text"
        if (suffix := out.suffix[1:].casefold()) in _FORMAT_OF_SUFFIX:
            return _FORMAT_OF_SUFFIX[suffix]
        cause = f"no format ends in {out.suffix}; use .tex, .csv, .md, .txt or .json, or --format"
        raise ScenarioError([Mistake("--out", cause)])
    form = read_option(FORMATS, _FORMAT_OF_SUFFIX.get(name.casefold(), name), "--format")
    if as_json and form != "json":
        raise ScenarioError(f"--json and --format {form} ask for two outputs; keep one")
    return form


def _tabulate(
    results: "StoredResults", naming: Naming, against: str | None, metrics: Sequence[str]
) -> "list[Comparison]":
    """The tables of each metric. A reference scheme that is not shown still counts in the pairs."""
    from covert_cli.report.tables.records import Tabulator

    if against is not None:
        reference = find_scheme(against, results.schemes(), naming.renames, "--against")
    else:
        reference = "proposed" if naming.shows("proposed") else naming.chosen[0]
    if naming.chosen:
        results = results.only([*naming.chosen, reference])
    tables = []
    for metric in metrics:
        of_metric = [t for t in Tabulator(naming, reference, metric).tables(results) if t.points]
        if not of_metric:
            hint = "; `covert solve --certify` gives it" if metric == "upper_bound_bps_hz" else ""
            raise ScenarioError([Mistake("--metric", f"no run here has a value of {metric}{hint}")])
        tables += of_metric
    return tables


def _comparison_warnings(
    tables: "Sequence[Comparison]", against: str | None, wide: bool
) -> list[str]:
    if wide:
        return (
            ["--against has no effect with --wide, which shows no differences"] if against else []
        )
    return [
        f"{each.title} has no {against or 'proposed'}, so no differences; --against names the "
        "scheme that they are from"
        for each in tables
        if each.against is None and len(each.schemes) > 1
    ]


def _font_warnings(latex: str) -> list[str]:
    from covert_cli.report.tables.latex_text import unsupported_text

    if pieces := unsupported_text(latex):
        return [
            f"pdfLaTeX will show codes in place of {', '.join(pieces[:5])}; use XeLaTeX or "
            "LuaLaTeX with a font that has them, or --rename"
        ]
    return []


def _as_text(tables: "Sequence[Comparison]", form: str, naming: Naming, wide: bool) -> str:
    from covert_cli.report.tables import cells, latex, plain

    records = [record for each in tables for record in each.records]
    if form == "json":
        return plain.as_json(records)
    if form == "csv":
        return plain.as_wide_csv(tables) if wide else plain.as_csv(records)
    formatted = [cells.wide_table(each) if wide else cells.long_table(each) for each in tables]
    if form == "latex":
        return latex.as_latex(formatted, naming.formulas)
    if form == "markdown":
        return "\n".join(plain.as_markdown(each, naming.formulas) for each in formatted)
    return "\n".join(map(plain.as_text, formatted))
