"""Drawing everything that was found, and the page that shows it."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from covert_cli.objectives import wording_of
from covert_cli.report.comparison.gathering import StoredResults
from covert_cli.report.figures.drawing.chart import Chart, as_csv, as_files
from covert_cli.report.figures.gallery import ownership
from covert_cli.report.figures.plans.maps.animation import animation
from covert_cli.report.figures.plans.overview import scenario_charts
from covert_cli.report.figures.plans.runs import Run, as_runs, numbered
from covert_cli.report.figures.sweep.charts import sweep_charts
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import printable
from covert_cli.store.layout import run_name
from covert_cli.version import __version__

_MOST_ROWS = 2_000  # on the page; summary.csv has them all
_IN_A_BROWSER = ("png", "svg", "gif")


@dataclass(frozen=True)
class Entry:
    """A figure on the page. `files` are names in its section's folder."""

    caption: str
    files: list[str]
    width_in: float
    note: str = ""

    @property
    def image(self) -> str:
        return next(file for file in self.files if file.endswith(_IN_A_BROWSER))


@dataclass
class Section:
    """One scenario or one sweep. `flights` has the runs to animate, by the stem of their file."""

    title: str
    source: Path
    objective: str  # in words; empty if it is swept
    summary: pd.DataFrame
    charts: Sequence[Chart]
    flights: dict[str, Run] = field(default_factory=dict)
    folder: str = ""
    figures: list[Entry] = field(default_factory=list)


class Gallery:
    """A folder of figures: one subfolder for each scenario and sweep, and index.html."""

    def __init__(
        self,
        results: StoredResults,
        out: Path,
        formats: Sequence[str],
        animate: bool = False,
        renames: Mapping[str, str] | None = None,
    ) -> None:
        """Writes nothing, and refuses if a file of the user's is in the way."""
        self.out, self.animate, self.problems = out, animate, results.problems
        self.formats = list(formats) if {*formats} & {*_IN_A_BROWSER} else [*formats, "png"]
        self.sections, self.warning_texts = (
            list(_sections(results, renames or {})),
            results.warning_texts,
        )
        self.missing_characters = ""
        theirs = []
        folders = numbered([section.source.name or "results" for section in self.sections])
        for section, folder in zip(self.sections, folders, strict=True):
            section.folder = folder
            names = [f"{c.name}.{kind}" for c in section.charts for kind in (*self.formats, "csv")]
            names += [f"{stem}.gif" for stem in section.flights if animate]
            theirs += ownership.Folder(out / folder).in_the_way(["summary.csv", *names])
        if theirs:
            raise ownership.refusal(theirs)

    def draw(self) -> Iterator[Section]:
        """Each section as it is finished."""
        for section in self.sections:
            files = {"summary.csv": as_csv(section.summary)}
            files |= {f"{chart.name}.csv": as_csv(chart.data) for chart in section.charts}
            shown = [ascii([__version__, section.title]).encode(), *files.values()]
            for chart in section.charts:
                figure = chart.figure()
                self.missing_characters += figure.missing_characters
                files |= as_files(figure, chart.name, self.formats)
            if self.animate:
                files |= {f"{stem}.gif": animation(run) for stem, run in section.flights.items()}
            folder = ownership.Folder(self.out / section.folder)
            folder.write(files, section.source, hashlib.sha256(b"".join(shown)).hexdigest())
            section.figures = list(_entries(section, list(dict.fromkeys([*files, *folder.ours]))))
            yield section

    def clear_stale(self, below: Path) -> None:
        """Delete our figures of results that lay below this path and were not drawn now.

        The first release did not note what its figures are of. They are taken to be of the path
        if they lie in it.
        """
        below, drawn = below.resolve(), [self.out / section.folder for section in self.sections]
        for path in sorted(self.out.iterdir()):
            if os.path.islink(path) or any(_same(path, other) for other in drawn):  # noqa: PTH114
                continue
            folder = ownership.Folder(path)
            source = folder.source or path.resolve()
            if folder.ours and source.is_relative_to(below) and not _is_closed(source):
                folder.clear()

    def write_index(self) -> Path:
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
        )
        environment.filters["cell"] = _cell
        template = resources.files(__package__).joinpath("index.html.jinja").read_text("utf-8")
        page = environment.from_string(template).render(
            sections=self.sections,
            problems=self.problems,
            warning_texts=self.warning_texts,
            most_rows=_MOST_ROWS,
        )
        ownership.write_page(
            file := self.out / "index.html", page.encode(errors="backslashreplace")
        )
        return file


def _is_closed(folder: Path) -> bool:
    """Results that cannot be read just now may still be what their figures show."""
    try:
        next(folder.iterdir(), None)
    except OSError as error:
        return not isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _same(first: Path, second: Path) -> bool:
    """Some disks ignore letter case."""
    return first.name.casefold() == second.name.casefold()


def _sections(results: StoredResults, renames: Mapping[str, str]) -> Iterator[Section]:
    def renamed(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(scheme=[renames.get(scheme, scheme) for scheme in table["scheme"]])

    for home, title in zip(results.groups, results.scenario_titles(), strict=True):
        summary = renamed(pd.DataFrame([plan.summary() for plan in home.plans]))
        runs, goal = as_runs(home.plans, list(summary["scheme"])), _goal(home.origin.scenario)
        stems = numbered([f"flight-{run_name(plan.scheme)}" for plan in home.plans])
        flights = dict(zip(stems, runs, strict=True))
        yield Section(title, home.folder, goal, summary, scenario_charts(runs, title), flights)
    for sweep, title in zip(results.sweeps, results.sweep_titles(), strict=True):
        base = sweep.origin.scenario
        charts = sweep_charts(sweep.table, sweep.keys, renames, base)
        goal = "" if "objective" in sweep.keys else _goal(base)
        yield Section(title, sweep.folder, goal, renamed(sweep.table), charts)


def _goal(scenario: Scenario) -> str:
    objective = wording_of(scenario)
    better = "more" if objective.sign > 0 else "less"
    return f"{objective.label} ({objective.unit}), {better} is better"


def _entries(section: Section, names: Sequence[str]) -> Iterator[Entry]:
    """They list the files of earlier commands too, where those were kept."""
    for chart in (chart for chart in section.charts if chart.listed):
        files = [name for name in names if name.rpartition(".")[0] == chart.name]
        files.sort(key=lambda name: name.endswith(".csv"))
        yield Entry(chart.caption, files, chart.size_in[0], chart.note)
    for stem, run in section.flights.items():
        if f"{stem}.gif" in names:
            yield Entry(f"The flight under {run.name}", [f"{stem}.gif"], 3.5)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))
