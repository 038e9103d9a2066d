"""Summary records as a table, and the words that say what its numbers hold for."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.table import Table

from covert_cli.cli import terminal
from covert_cli.objectives import wording_of
from covert_cli.plan import Record, certificate, rounded_up
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import printable

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

# Each field's heading, the factor to the heading's unit, and its format.
COLUMNS = {
    "objective_value": ("objective", 1, "#.6g"),
    "min_rate_bps_hz": ("rate\nbit/s/Hz", 1, "#.6g"),
    "mean_power_w": ("power\nmW", 1e3, ".4g"),
    "min_dep": ("least\nDEP", 1, ".4f"),
    "source_energy_j": ("S energy\nkJ", 1e-3, ".2f"),
    "jammer_energy_j": ("J energy\nkJ", 1e-3, ".2f"),
    "solve_time_s": ("time\ns", 1, ".2f"),
}
WORST_RATE = "worst\nrate\nbit/s/Hz"  # its heading beside another objective


def new_table(*headings: str) -> Table:
    return Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def cell(record: Record, field: str) -> str:
    _, factor, style = COLUMNS[field]
    return "-" if record[field] is None else format(record[field] * factor, style)


def print_summary(
    title: str, scenario: Scenario, records: Sequence[Record], physics: "type[Physics] | None"
) -> None:
    """The runs of one scenario."""
    objective, headings = wording_of(scenario), _headings(scenario)
    fields, table = list(headings), new_table("scheme", "status")
    for heading in headings.values():
        table.add_column(heading, justify="right", overflow="fold")
    for record in records:
        cells = (cell(record, field) for field in fields)
        table.add_row(printable(record["scheme"]), record["status"], *cells)
    console = terminal.console()
    console.print(printable(title), style="bold", soft_wrap=True)
    console.print(table)
    for line in filter(None, (_objective(scenario), _fleet(scenario), _against(scenario, physics))):
        console.print(printable(line), soft_wrap=True)
    covertness = scenario.covertness
    rules = (
        f" under this scenario's own worst_case ({covertness.worst_case}) and bound "
        f"({covertness.bound})"
    ) * bool(scenario.wardens)
    for record in records:
        if (bound := record["upper_bound_bps_hz"]) is not None:
            console.print(
                f"{record['scheme']}: {certificate(record['objective_value'], bound)}; no plan "
                f"exceeds {rounded_up(bound)} {objective.unit}{rules}",
                soft_wrap=True,
            )


def is_worst_rate(scenario: Scenario) -> bool:
    """Whether the objective's value is `min_rate_bps_hz` itself."""
    return scenario.objective == "min-rate" and all(user.weight == 1 for user in scenario.users)


def _headings(scenario: Scenario) -> dict[str, str]:
    """The columns that say something about this scenario."""
    headings = {field: heading for field, (heading, _, _) in COLUMNS.items()}
    if is_worst_rate(scenario):
        del headings["objective_value"]
    else:
        headings["objective_value"] += f"\n{wording_of(scenario).unit}"
        headings["min_rate_bps_hz"] = WORST_RATE
    if not scenario.wardens:
        del headings["min_dep"]
    if not scenario.source.flies:
        del headings["source_energy_j"]
    if not any(jammer.flies and jammer.power_w for jammer in scenario.jammers):
        del headings["jammer_energy_j"]
    if len(headings) == len(COLUMNS):  # taller, to fit 80 columns
        return {field: text.replace(" energy", "\nenergy") for field, text in headings.items()}
    return headings


def _objective(scenario: Scenario) -> str:
    objective = wording_of(scenario)
    if is_worst_rate(scenario):
        return f"The rate is the {objective.label}." * bool(scenario.eavesdroppers)
    better = "more" if objective.sign > 0 else "less"
    return f"The objective is the {objective.label}; {better} is better."


def _fleet(scenario: Scenario) -> str:
    """What the columns of power and energy add up."""
    flying = sum(jammer.flies for jammer in scenario.jammers if jammer.power_w)
    jammers = f"J energy is that of the {flying} jammers that fly." * (flying > 1)
    users = "The power is the users', each by its share." * (scenario.channel.direction == "uplink")
    return f"{users} {jammers}".strip()


def _against(scenario: Scenario, physics: "type[Physics] | None") -> str:
    """Which warden the DEP speaks of."""
    covertness = scenario.covertness
    if not scenario.wardens:
        return "There are no wardens."
    traits = []
    if physics and _has_detector(physics):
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
    channel = scenario.channel
    draws = [f"{channel.fading.title()} fading"] * (channel.fading != "none")
    draws += ["blockages"] * (channel.line_of_sight == "random")
    dep = f"The DEP is the mean over {' and '.join(draws)}," if draws else "The DEP is"
    if not traits:
        return f"{dep} against the paper's warden: an energy detector, one slot at a time."
    return f"{dep} against this warden: {'; '.join(traits)}."


def _has_detector(physics: "type[Physics]") -> bool:
    from covert_cli.model.physics import Physics

    return physics.detection_error is not Physics.detection_error
