"""`covert table`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli import terminal
from covert_cli.cli.options import Rename, Results, command
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.report.comparison.gathering import gather
from covert_cli.report.comparison.naming import find_scheme, read_renames
from covert_cli.report.output import check_table_file, print_table, write_table
from covert_cli.report.tables import latex, plain
from covert_cli.report.tables.cells import format_table
from covert_cli.report.tables.records import Table, Tabulator
from covert_cli.scenario.values import choice
from covert_cli.store.layout import find

FORMATS = ("text", "latex", "markdown", "csv", "json")
_SUFFIXES = {"txt": "text", "tex": "latex", "md": "markdown"}


@command
def table(
    path: Results = Path("results"),
    against: Annotated[
        str | None,
        typer.Option(metavar="SCHEME", help="The baseline of the differences. Default: proposed."),
    ] = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="F", help="text, latex, markdown or csv. Default: text."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write this file, and print no table.")
    ] = None,
    rename: Rename = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON record for each point and scheme.")
    ] = False,
) -> None:
    """Print means over layouts, and each scheme's difference from a baseline."""
    _run(path, against, format_name, rename or [], as_json, out)


def _run(
    path: Path,
    against: str | None,
    format_name: str | None,
    rename: Sequence[str],
    as_json: bool,
    out: Path | None,
) -> None:
    form = _format(format_name, as_json)
    if out is not None:
        check_table_file(out)
    results = gather(find(path, inside_sweeps=False))
    blocks = []
    if schemes := results.schemes():
        renames = read_renames(rename, schemes)
        baseline = _baseline(against, schemes, renames)
        blocks = Tabulator(baseline, renames).blocks(results)
        results.warning_texts += [
            f"{block.title} has no {baseline}, so no differences; --against names the baseline"
            for block in blocks
            if block.against is None and len({line.record["scheme"] for line in block.lines}) > 1
        ]
    text = _written(blocks, form)
    if form == "latex" and (foreign := latex.foreign_text(text)):
        results.warning_texts.append(
            f"pdfLaTeX will show codes in place of {', '.join(foreign[:5])}; use XeLaTeX or "
            "LuaLaTeX with a font that has them, or --rename"
        )
    if out is None:
        print_table(text, is_csv=form == "csv")
    else:
        write_table(text, out, is_csv=form == "csv")
    for warning in results.warning_texts:
        terminal.say(f"Warning: {warning}", "yellow")
    for problem in results.problems:
        terminal.say(f"Skipped: {problem}", "yellow")
    if results.problems:
        raise typer.Exit(terminal.UNFINISHED)


def _format(name: str | None, as_json: bool) -> str:
    if name is None:
        return "json" if as_json else "text"
    try:
        form = choice(FORMATS)(_SUFFIXES.get(name.casefold(), name))
    except ValueError as error:
        raise ScenarioError([Mistake("--format", str(error))]) from None
    if as_json and form != "json":
        raise ScenarioError(f"--json and --format {form} ask for two outputs; keep one")
    return form


def _baseline(against: str | None, schemes: Sequence[str], renames: dict[str, str]) -> str:
    """The stored name of the scheme that `against` gives by its stored name or its new one."""
    if against is None:
        return "proposed"
    stored = {new: old for old, new in renames.items()} | {scheme: scheme for scheme in schemes}
    return stored[find_scheme(against, list(stored), "--against")]


def _written(blocks: Sequence[Table], form: str) -> str:
    records = [line.record for block in blocks for line in block.lines]
    if form == "json":  # a record a line: indenting them would take several times as long
        encode = json.JSONEncoder(allow_nan=False).encode
        return "[\n" + ",\n".join(f"  {encode(record)}" for record in records) + "\n]\n"
    if form == "csv":
        return plain.as_csv(records)
    sheets = [format_table(block) for block in blocks]
    if form == "latex":
        return latex.as_latex(sheets)
    return "\n".join(map(plain.as_text if form == "text" else plain.as_markdown, sheets))
