"""The table of one scenario's runs, and the lines that say what its numbers mean."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rich import box
from rich.table import Table

from covert_cli.cli import terminal
from covert_cli.objectives import wording_of
from covert_cli.plan import (
    Record,
    certificate,
    maximises_min_rate,
    plain_names,
    rounded_up,
    violated_names,
)
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import printable

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics


class Column(NamedTuple):
    """How one field of the summary record is shown."""

    heading: str
    factor: float  # from the field's unit to the heading's
    format: str


COLUMNS = {
    "objective_value": Column("objective", 1, "#.6g"),
    "min_rate_bps_hz": Column("rate\nbit/s/Hz", 1, "#.6g"),
    "mean_power_w": Column("power\nmW", 1e3, ".4g"),
    "min_dep": Column("min.\nDEP", 1, ".4f"),
    "source_energy_j": Column("S energy\nkJ", 1e-3, ".2f"),
    "jammer_energy_j": Column("J energy\nkJ", 1e-3, ".2f"),
    "solve_time_s": Column("time\ns", 1, ".2f"),
}
MIN_RATE_HEADING = "min.\nrate\nbit/s/Hz"  # the rate's heading beside another objective


def new_table(*headings: str) -> Table:
    """An empty table in the style of the summary."""
    return Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def cell(record: Record, field: str) -> str:
    """One field of a record, in its column's unit."""
    if record[field] is None:
        return "-"
    return format(record[field] * COLUMNS[field].factor, COLUMNS[field].format)


def violation_hint(repair: bool) -> str:
    """What to do about a method's plan that violates a constraint, and so was not stored."""
    keep = "--keep-violations stores such a plan as it is, marked as violating."
    return keep if repair else f"--repair finds the nearest valid plan. {keep}"


def print_summary(
    title: str,
    scenario: Scenario,
    records: Sequence[Record],
    physics: "type[Physics] | None",
    judged_under: Mapping[str, Scenario] | None = None,
) -> None:
    """Print the runs of one scenario. `judged_under` has each baseline's own scenario, by label."""
    headings = _headings(scenario)
    table = new_table("scheme", "status")
    for heading in headings.values():
        table.add_column(heading, justify="right", overflow="fold")
    for record in records:
        cells = [cell(record, field) for field in headings]
        style = "yellow" if record["violated"] else None
        table.add_row(printable(record["scheme"]), record["status"], *cells, style=style)
    console = terminal.console()
    console.print(printable(title), style="bold", soft_wrap=True)
    console.print(table)

    lines = [_objective_line(scenario), _sums_line(scenario), _warden_line(scenario, physics)]
    for record in records:
        label = record["scheme"]
        judged = (judged_under or {}).get(label, scenario)
        objective = wording_of(judged)
        if objective != wording_of(scenario):
            lines.append(f"{label}: The objective is the {objective.label}, in {objective.unit}.")
        if _warden_line(judged, physics) != _warden_line(scenario, physics):
            lines.append(f"{label}: {_warden_line(judged, physics)}")
        lines += [_violation_line(record), _bound_line(judged, record)]
    for line in filter(None, lines):
        console.print(printable(line), soft_wrap=True)


def _headings(scenario: Scenario) -> dict[str, str]:
    """The heading of each field that says something about this scenario."""
    headings = {field: column.heading for field, column in COLUMNS.items()}
    if maximises_min_rate(scenario):
        del headings["objective_value"]
    else:
        headings["objective_value"] += f"\n{wording_of(scenario).unit}"
        headings["min_rate_bps_hz"] = MIN_RATE_HEADING
    if not scenario.wardens:
        del headings["min_dep"]
    if not scenario.source.flies:
        del headings["source_energy_j"]
    if not any(jammer.flies and jammer.power_w for jammer in scenario.jammers):
        del headings["jammer_energy_j"]
    if len(headings) == len(COLUMNS):  # taller headings, so that all fit into 80 characters
        return {field: text.replace(" energy", "\nenergy") for field, text in headings.items()}
    return headings


def _objective_line(scenario: Scenario) -> str:
    """Name the objective, unless it is the paper's."""
    objective = wording_of(scenario)
    if maximises_min_rate(scenario):
        return f"The rate is the {objective.label}." if scenario.eavesdroppers else ""
    better = "more" if objective.sign > 0 else "less"
    return f"The objective is the {objective.label}; {better} is better."


def _sums_line(scenario: Scenario) -> str:
    """Say what the columns of power and energy add up, where there are several transmitters."""
    sentences = []
    if scenario.channel.direction == "uplink":
        sentences.append("The power is the users', each weighted by its time share.")
    flying = sum(jammer.flies for jammer in scenario.jammers if jammer.power_w)
    if flying > 1:
        sentences.append(f"J energy is that of the {flying} jammers that fly.")
    return " ".join(sentences)


def _warden_line(scenario: Scenario, physics: "type[Physics] | None") -> str:
    """Say against which kind of warden the detection error probability (DEP) holds."""
    if not scenario.wardens:
        return "There are no wardens."
    random_effects = []
    if scenario.channel.fading != "none":
        random_effects.append(f"{scenario.channel.fading.title()} fading")
    if scenario.channel.line_of_sight == "random":
        random_effects.append("blockages")
    start = "The DEP is"
    if random_effects:
        start += f" the mean over {' and '.join(random_effects)},"
    if traits := _warden_traits(scenario, physics):
        return f"{start} against this warden: {'; '.join(traits)}."
    return f"{start} against the paper's warden: an energy detector, one slot at a time."


def _warden_traits(scenario: Scenario, physics: "type[Physics] | None") -> list[str]:
    """The ways in which the warden differs from the paper's."""
    covertness, traits = scenario.covertness, []
    if physics and _has_custom_detector(physics):
        traits.append(f"the detection_error of {physics.__name__}")
    elif covertness.detector != "energy":
        traits.append(f"the {covertness.detector} detector")
    if covertness.receiver != "aligned":
        depth = covertness.null_depth_db
        receiver = "an array" if covertness.receiver == "array" else "pooled antennas"
        null = "unlimited null depth" if depth is None else f"a null depth of {depth:g} dB"
        traits.append(f"{receiver} with {null}")
    if covertness.horizon == "flight":
        traits.append("the whole flight's samples")
    if covertness.between_slots:
        traits.append("listening between slots too")
    return traits


def _has_custom_detector(physics: "type[Physics]") -> bool:
    from covert_cli.model.physics import Physics

    return physics.detection_error is not Physics.detection_error


def _violation_line(record: Record) -> str:
    """Name the constraints that a stored plan violates, if there are any."""
    names = plain_names(violated_names(record["violated"]))
    if not names:
        return ""
    return f"{record['scheme']} is not a valid plan. It violates: {', '.join(names)}."


def _bound_line(scenario: Scenario, record: Record) -> str:
    """Say what the run's upper bound proves, if it has one."""
    bound = record["upper_bound_bps_hz"]
    if bound is None:
        return ""
    line = (
        f"{record['scheme']}: {certificate(record['objective_value'], bound)}; no plan exceeds "
        f"{rounded_up(bound)} {wording_of(scenario).unit}"
    )
    if scenario.wardens:
        covertness = scenario.covertness
        line += (
            f" under this scenario's own worst_case ({covertness.worst_case}) and bound "
            f"({covertness.bound})"
        )
    return line
