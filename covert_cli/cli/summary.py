"""Summary records as a table, and the words that say what its numbers hold for."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.table import Table

from covert_cli.cli import terminal
from covert_cli.plan import Record, certificate, rounded_up
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import printable

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

# Each field's heading, the factor to the heading's unit, and its format.
COLUMNS = {
    "min_rate_bps_hz": ("rate\nbit/s/Hz", 1, "#.6g"),
    "mean_power_w": ("power\nmW", 1e3, ".4g"),
    "min_dep": ("least\nDEP", 1, ".4f"),
    "source_energy_j": ("S energy\nkJ", 1e-3, ".2f"),
    "jammer_energy_j": ("J energy\nkJ", 1e-3, ".2f"),
    "solve_time_s": ("time\ns", 1, ".2f"),
}


def new_table(*headings: str) -> Table:
    return Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def cell(record: Record, field: str) -> str:
    _, factor, style = COLUMNS[field]
    return "-" if record[field] is None else format(record[field] * factor, style)


def print_summary(
    title: str, scenario: Scenario, records: Sequence[Record], physics: "type[Physics] | None"
) -> None:
    """The runs of one scenario."""
    fields = [field for field in COLUMNS if scenario.has_jammer or field != "jammer_energy_j"]
    table = new_table("scheme", "status")
    for field in fields:
        table.add_column(COLUMNS[field][0], justify="right", overflow="fold")
    for record in records:
        cells = (cell(record, field) for field in fields)
        table.add_row(printable(record["scheme"]), record["status"], *cells)
    console = terminal.console()
    console.print(printable(title), style="bold", soft_wrap=True)
    console.print(table)
    console.print(printable(_against(scenario, physics)), soft_wrap=True)
    covertness = scenario.covertness
    for record in records:
        if (bound := record["upper_bound_bps_hz"]) is not None:
            console.print(
                f"{record['scheme']}: {certificate(record['min_rate_bps_hz'], bound)}; no plan "
                f"exceeds {rounded_up(bound)} bit/s/Hz under this scenario's own worst_case "
                f"({covertness.worst_case}) and bound ({covertness.bound})",
                soft_wrap=True,
            )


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
    if not traits:
        return "The DEP is against the paper's warden: an energy detector, one slot at a time."
    return f"The DEP is against this warden: {'; '.join(traits)}."


def _has_detector(physics: "type[Physics]") -> bool:
    from covert_cli.model.physics import Physics

    return physics.detection_error is not Physics.detection_error


def why_unbounded(scenario: Scenario) -> str:
    """The keys under which `--certify` can prove nothing."""
    uavs = {"source": scenario.source} | (
        {"jammer": scenario.jammer} if scenario.has_jammer else {}
    )
    free = [f"{key}.ends: {uav.ends}" for key, uav in uavs.items() if uav.ends in ("free", "loop")]
    if free:
        return f"for --certify with {' and '.join(free)}; it needs a given start"
    varying = [f"{key}.altitude_range_m" for key, uav in uavs.items() if uav.altitude_range_m]
    return f"for --certify with your own gain and {' and '.join(varying)}; it needs a fixed height"
