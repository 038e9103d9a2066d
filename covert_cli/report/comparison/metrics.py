"""The numeric fields of a run's summary, which `--metric` can show."""

from collections.abc import Mapping, Sequence
from typing import Any

from covert_cli.objectives import OBJECTIVES, Wording, has_secrecy_and_weights
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.values import read_option

OBJECTIVE_VALUE = "objective_value"  # the default; its wording depends on the scenario

_WORDINGS = {
    "min_rate_bps_hz": OBJECTIVES["min-rate"],
    "sum_rate_bps_hz": OBJECTIVES["sum-rate"],
    "mean_power_w": Wording("average transmit power", "W", 0),
    "min_dep": Wording("minimum DEP", "", +1),
    "sinr_limit": Wording("SINR limit at a warden", "", 0),
    "iterations": Wording("number of iterations", "", -1),
    "solve_time_s": Wording("solve time", "s", -1),
    "upper_bound_bps_hz": Wording("upper bound on the optimum", "bit/s/Hz", 0),
    "source_energy_j": Wording("propulsion energy of the source", "J", -1),
    "jammer_energy_j": Wording("propulsion energy of the jammers", "J", -1),
}
METRICS = (OBJECTIVE_VALUE, *_WORDINGS)


def read_metric(text: str) -> str:
    """The proper name of the field that the text of `--metric` gives."""
    return read_option(METRICS, text, "--metric")


def metric_wording(
    metric: str, scenario: Scenario | None, swept: Sequence[Mapping[str, Any]] = ()
) -> Wording:
    """The name, unit and direction of any metric but `OBJECTIVE_VALUE`.

    `swept` has the swept values of each point, since those may add eavesdroppers to the scenario.
    """
    secret, _ = has_secrecy_and_weights(scenario, swept)
    return _WORDINGS[metric].qualified(secret=secret)
