"""Drawing everything that was found, and the page that shows it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from covert_cli.errors import StoreError
from covert_cli.plan import Plan
from covert_cli.plots.animation import save_animation
from covert_cli.plots.chart import Chart, write_csv
from covert_cli.plots.overview import scenario_charts
from covert_cli.plots.sweeps import sweep_charts
from covert_cli.scenario.text import printable
from covert_cli.schemes import SCHEMES
from covert_cli.store.atomic import writing
from covert_cli.store.layout import Found
from covert_cli.store.runs import load_run
from covert_cli.store.sweeps import load_sweep

_MOST_ROWS = 2_000  # on the page; summary.csv has them all


@dataclass(frozen=True)
class Entry:
    """A figure on the page. `files` are names in its section's folder."""

    caption: str
    image: str
    files: list[str]
    width_in: float


@dataclass
class Section:
    """One scenario or one sweep."""

    title: str
    folder: str
    summary: pd.DataFrame
    figures: list[Entry] = field(default_factory=list)


class Gallery:
    """A folder of figures: one subfolder for each scenario and sweep, and index.html."""

    def __init__(self, out: Path, formats: Sequence[str], animate: bool = False) -> None:
        self.out, self.animate = out, animate
        # A browser cannot show a PDF as a picture, so PDF alone comes with PNG.
        self.formats = [*formats, "png"] if list(formats) == ["pdf"] else list(formats)
        self.sections: list[Section] = []
        self.problems: list[str] = []

    def draw(self, found: Found) -> Iterator[Section]:
        """Each section as it is finished. What cannot be read is added to `problems`."""
        homes: dict[Path, list[Path]] = {}
        for run in found.runs:
            homes.setdefault(run.resolve().parent, []).append(run)
        for home, runs in homes.items():
            if plans := self._load(runs):
                summary = pd.DataFrame([plan.summary() for plan in plans])
                section = self._section(plans[0].name, home, summary, scenario_charts(plans))
                for plan in plans if self.animate else ():
                    name = f"flight-{plan.scheme}.gif"
                    with writing(file := self.out / section.folder / name):
                        save_animation(plan, file)
                    section.figures.append(
                        Entry(f"The flight under {plan.scheme}", name, [name], 3.5)
                    )
                yield section
        for folder in found.sweeps:
            try:
                sweep = load_sweep(folder)
            except StoreError as error:
                self.problems.append(str(error))
                continue
            table = sweep.table.to_pandas()
            title = f"{sweep.base.name}: sweep of {', '.join(sweep.keys)}"
            yield self._section(title, folder.resolve(), table, sweep_charts(table, sweep.keys))

    def _load(self, runs: Sequence[Path]) -> list[Plan]:
        plans: dict[str, Plan] = {}
        for run in runs:
            try:
                plan = load_run(run)
            except StoreError as error:
                self.problems.append(str(error))
                continue
            if plans.setdefault(plan.scheme, plan) is not plan:
                self.problems.append(f"{run} is a second {plan.scheme} run of its scenario")
        return [plans[scheme] for scheme in SCHEMES if scheme in plans]

    def _section(
        self, title: str, home: Path, summary: pd.DataFrame, charts: Sequence[Chart]
    ) -> Section:
        taken = {section.folder for section in self.sections}
        names = (f"{home.name}-{n}" if n > 1 else home.name for n in range(1, len(taken) + 2))
        section = Section(title, next(name for name in names if name not in taken), summary)
        folder = self.out / section.folder
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            write_csv(folder / "summary.csv", summary)
            for chart in charts:
                chart.save(folder, self.formats)
                files = [f"{chart.name}.{extension}" for extension in (*self.formats, "csv")]
                image = next(file for file in files if not file.endswith(".pdf"))
                section.figures.append(Entry(chart.caption, image, files, chart.size_in[0]))
        self.sections.append(section)
        return section

    def write_index(self) -> Path:
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        environment.filters["cell"] = _cell
        template = resources.files(__package__).joinpath("index.html.jinja").read_text("utf-8")
        page = environment.from_string(template).render(
            sections=self.sections, problems=self.problems, most_rows=_MOST_ROWS
        )
        with writing(file := self.out / "index.html"):
            file.write_text(page, encoding="utf-8", errors="backslashreplace")
        return file


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))
