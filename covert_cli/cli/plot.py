"""`covert plot`, with the flags that it shares with `covert table`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from covert_cli.cli import terminal
from covert_cli.cli.options import Results, command
from covert_cli.report.comparison.metrics import read_metric
from covert_cli.scenario.text import user_path
from covert_cli.scenario.values import read_option
from covert_cli.store.layout import check_writable, find

if TYPE_CHECKING:
    from covert_cli.report.comparison.gathering import StoredResults

FORMATS = ("png", "pdf", "svg", "eps")

ChosenSchemes = Annotated[
    list[str] | None,
    typer.Option(
        "--scheme",
        metavar="S",
        help="Show only these schemes or labels, in this order. Repeatable.",
    ),
]
Rename = Annotated[
    list[str] | None,
    typer.Option("--rename", metavar="OLD=NEW", help="Call a scheme by another name. Repeatable."),
]
Math = Annotated[
    bool, typer.Option("--math", help="Typeset $...$ in your own labels as a formula.")
]


@command
def plot(
    path: Results,
    schemes: ChosenSchemes = None,
    metrics: Annotated[
        list[str] | None,
        typer.Option(
            "--metric",
            metavar="COLUMN",
            help="Also draw a numeric field of the summary, such as min_dep. Repeatable.",
        ),
    ] = None,
    style: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A YAML file of labels, colours, axes and fonts."),
    ] = None,
    format_names: Annotated[
        list[str] | None,
        typer.Option(
            "--format", metavar="F", help="png, pdf, svg or eps. Repeatable. Default: png."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where to draw. Default: PATH/figures.")
    ] = None,
    animate: Annotated[bool, typer.Option("--animate", help="Add a GIF of each flight.")] = False,
    rename: Rename = None,
    math: Math = False,
) -> None:
    """Draw every stored run and sweep, with CSV files and an index.html."""
    formats = _read_formats(format_names or ["png"])
    columns = list(dict.fromkeys(map(read_metric, metrics or [])))
    path = user_path(path)
    found = find(path, inside_sweeps=False)
    root = path if path.is_dir() else path.parent
    out = user_path(out) if out else root / "figures"
    check_writable(out)

    from covert_cli.report.comparison.gathering import gather
    from covert_cli.report.figures.gallery.ownership import check_page

    check_page(out / "index.html")  # before the slow imports
    results = gather(found)

    from covert_cli.report.figures.drawing.style_file import read_theme
    from covert_cli.report.figures.gallery.page import Gallery

    theme, warnings = read_theme(results.schemes(), schemes or [], rename or [], style, math)
    if theme.naming.chosen:
        results = results.only(theme.naming.chosen)
    results.warnings += warnings
    gallery = Gallery(results, out, formats, theme, metrics=columns, animate=animate)
    with terminal.working():
        for section in gallery.draw():
            count, folder = len(section.figures), out / section.folder
            terminal.say(f"Drew {count} figures of {section.title} in {folder}")
            for note in dict.fromkeys(figure.note for figure in section.figures if figure.note):
                terminal.say(f"  {note}")
        report_warnings(results)
        if gallery.sections:
            gallery.clear_stale(root)
            terminal.say(f"Open {gallery.write_index()}")
    if results.problems:
        raise typer.Exit(terminal.UNFINISHED)


def report_warnings(results: "StoredResults") -> None:
    """Say what may mislead in the results, and what could not be read."""
    terminal.show_warnings(results.warnings)
    for problem in results.problems:
        terminal.say(f"Skipped: {problem}", "yellow")


def _read_formats(texts: Sequence[str]) -> list[str]:
    """Each format once. A text may list several, with commas."""
    names = [name for text in texts for name in text.split(",")]
    return list(dict.fromkeys(read_option(FORMATS, name, "--format") for name in names))
