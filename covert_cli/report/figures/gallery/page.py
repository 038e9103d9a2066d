"""Drawing every figure of the results into a folder, and the web page that shows them."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from covert_cli import progress
from covert_cli.objectives import wording_of
from covert_cli.plan import RECORD_FIELDS
from covert_cli.report.comparison.gathering import ScenarioRuns, StoredResults, SweepRuns
from covert_cli.report.figures.drawing import fonts, style
from covert_cli.report.figures.drawing.chart import Chart, as_csv
from covert_cli.report.figures.drawing.theme import Theme
from covert_cli.report.figures.gallery import ownership
from covert_cli.report.figures.plans.charts import scenario_charts
from covert_cli.report.figures.plans.maps.animation import animation
from covert_cli.report.figures.plans.runs import Run, as_runs, made_unique, remarks_on
from covert_cli.report.figures.sweep.charts import charts_of_stored_sweep
from covert_cli.report.figures.sweep.overlays import overlay_charts
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import printable
from covert_cli.store.layout import run_name
from covert_cli.version import __version__

_MAX_ROWS = 2_000  # of a summary on the page; summary.csv has them all
_BROWSER_FORMATS = ("png", "svg", "gif")


@dataclass(frozen=True)
class PageFigure:
    """A figure on the page. `files` are names in its section's folder."""

    caption: str
    files: list[str]
    width_in: float
    note: str = ""

    @property
    def image(self) -> str:
        return next(file for file in self.files if file.endswith(_BROWSER_FORMATS))


@dataclass
class PageSection:
    """The part of the page, and the folder, of one scenario or one sweep."""

    title: str
    source: Path  # the folder of its results
    objective: str  # in words; empty if the objective is swept
    summary: pd.DataFrame
    charts: Sequence[Chart]
    flights: dict[str, Run] = field(default_factory=dict)  # to animate, by the name of the GIF
    folder: str = ""
    figures: list[PageFigure] = field(default_factory=list)  # known once it is drawn


class Gallery:
    """A folder of figures: one subfolder for each scenario and each sweep, and index.html."""

    def __init__(
        self,
        results: StoredResults,
        out: Path,
        formats: Sequence[str],
        theme: Theme,
        *,
        metrics: Sequence[str] = (),
        animate: bool = False,
    ) -> None:
        """This writes nothing. It refuses if a file of the user's is in the way.

        The gallery adds its own warnings to those of `results`.
        """
        self._results, self._out, self._theme = results, out, theme
        self._metrics, self._animate = metrics, animate
        self._formats = list(formats)
        if not set(formats) & set(_BROWSER_FORMATS):
            self._formats.append("png")  # for the page
        with theme.applied():
            self.sections = [
                *map(self._scenario_section, results.scenarios, results.scenario_titles()),
                *map(self._sweep_section, results.sweeps, results.sweep_titles()),
            ]
        folders = made_unique([section.source.name or "results" for section in self.sections])
        for section, folder in zip(self.sections, folders, strict=True):
            section.folder = folder
        self._check_nothing_is_in_the_way()
        self._warn_of_figures_not_drawn()

    def draw(self) -> Iterator[PageSection]:
        """Write each section's folder, and yield the section when that is done."""
        missing_characters = ""
        for section in self.sections:
            files = {"summary.csv": as_csv(section.summary)}
            files |= {f"{chart.name}.csv": as_csv(chart.table()) for chart in section.charts}
            appearance = ascii([__version__, section.title, self._theme]).encode()
            digest = hashlib.sha256(b"".join([appearance, *files.values()])).hexdigest()
            for chart in section.charts:
                progress.report(f"drawing {chart.name} of {section.title}")
                figure = chart.figure()
                missing_characters += figure.missing_characters
                files |= figure.as_files(chart.name, self._formats)
            if self._animate:
                with self._theme.applied():
                    files |= {name: animation(run) for name, run in section.flights.items()}
            folder = ownership.FigureFolder(self._out / section.folder)
            folder.write(files, section.source, digest)
            section.figures = _page_figures(section, list(dict.fromkeys([*files, *folder.ours])))
            yield section
        if missing_characters:
            self._results.warnings.append(fonts.missing_font_warning(missing_characters))

    def clear_stale(self, below: Path) -> None:
        """Delete our figures of results that lay below this path and were not drawn now.

        Release 0.1 did not record what its figures are of. They are taken to be of this path if
        they lie in it.
        """
        drawn = {section.folder.casefold() for section in self.sections}  # some disks ignore case
        for path in sorted(self._out.iterdir()):
            if os.path.islink(path) or path.name.casefold() in drawn:  # noqa: PTH114
                continue
            folder = ownership.FigureFolder(path)
            source = folder.source or path.resolve()
            if folder.ours and source.is_relative_to(below.resolve()) and not _is_locked(source):
                folder.clear()

    def write_index(self) -> Path:
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
        )
        environment.filters["cell"] = _cell_text
        template = resources.files(__package__).joinpath("index.html.jinja").read_text("utf-8")
        page = environment.from_string(template).render(
            sections=self.sections,
            problems=self._results.problems,
            warnings=self._results.warnings,
            most_rows=_MAX_ROWS,
        )
        file = self._out / "index.html"
        ownership.write_page(file, page.encode(errors="backslashreplace"))
        return file

    def _scenario_section(self, stored: ScenarioRuns, title: str) -> PageSection:
        by_scheme = {plan.scheme: plan for plan in stored.plans}
        plans = [by_scheme[scheme] for scheme in self._theme.naming.ordered(by_scheme)]
        runs = as_runs(plans)
        summary = pd.DataFrame([plan.summary() for plan in plans], columns=list(RECORD_FIELDS))
        stems = made_unique([f"flight-{run_name(plan.scheme)}" for plan in plans])
        return PageSection(
            title,
            stored.folder,
            _describe_objective(stored.origin.scenario),
            self._renamed(summary),
            scenario_charts(runs, title, self._metrics),
            {f"{stem}.gif": run for stem, run in zip(stems, runs, strict=True)},
        )

    def _sweep_section(self, sweep: SweepRuns, title: str) -> PageSection:
        objective = "" if "objective" in sweep.keys else _describe_objective(sweep.origin.scenario)
        charts = charts_of_stored_sweep(sweep, self._metrics) + overlay_charts(sweep)
        return PageSection(title, sweep.folder, objective, self._renamed(sweep.table), charts)

    def _renamed(self, summary: pd.DataFrame) -> pd.DataFrame:
        return summary.assign(scheme=list(map(self._theme.naming.name, summary["scheme"])))

    def _check_nothing_is_in_the_way(self) -> None:
        users_files = []
        for section in self.sections:
            names = ["summary.csv"]
            for chart in section.charts:
                names += [f"{chart.name}.{extension}" for extension in (*self._formats, "csv")]
            if self._animate:
                names += section.flights
            users_files += ownership.FigureFolder(self._out / section.folder).in_the_way(names)
        if users_files:
            raise ownership.refusal(users_files)

    def _warn_of_figures_not_drawn(self) -> None:
        drawn = {chart.name for section in self.sections for chart in section.charts}
        drawn |= {name.rstrip("0123456789").removesuffix("-") for name in drawn}  # as of `rate-2`
        warnings = self._results.warnings
        for metric in self._metrics:
            if metric not in drawn:
                warnings.append(f"--metric: no figure of {metric}, since no run here has a value")
        for name in self._theme.figures:
            if name not in drawn:
                warnings.append(f"--style: figures.{name} has no effect; no such figure is drawn")


def _is_locked(folder: Path) -> bool:
    """Results that cannot be read just now may still be what their figures show."""
    try:
        next(folder.iterdir(), None)
    except OSError as error:
        return not isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _describe_objective(scenario: Scenario) -> str:
    objective = wording_of(scenario)
    better = "more" if objective.sign > 0 else "less"
    return f"{objective.label} ({objective.unit}), {better} is better"


def _page_figures(section: PageSection, file_names: Sequence[str]) -> list[PageFigure]:
    """Each figure with its files, including those of earlier commands that were kept."""
    figures = []
    for chart in section.charts:
        if chart.is_on_page:
            files = [name for name in file_names if name.rpartition(".")[0] == chart.name]
            files.sort(key=lambda name: name.endswith(".csv"))
            figures.append(PageFigure(chart.caption, files, chart.size_in[0], chart.note))
    for name, run in section.flights.items():
        if name in file_names:
            caption, note = f"The flight under {run.name}", " ".join(remarks_on([run]))
            figures.append(PageFigure(caption, [name], style.COLUMN_IN, note))
    return figures


def _cell_text(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))
