"""The optional constraints: one small unit each, which the SCA loop knows only as `Constraint`."""

from covert_cli.model.flight import horizontal_separation
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.constraints.base import Constraint
from covert_cli.solver.constraints.energy import Energy
from covert_cli.solver.constraints.keep_out import NoFly, Separation
from covert_cli.solver.constraints.mean_power import MeanPower

__all__ = ["Constraint", "constraints_of"]


def constraints_of(scenario: Scenario) -> list[Constraint]:
    """The constraints that the scenario switches on."""
    found: list[Constraint] = []
    for uav in ("source", "jammer"):
        if (budget_j := getattr(scenario, uav).max_energy_j) is not None:
            found.append(Energy(uav, budget_j))
        if scenario.flight.no_fly_zones:
            found.append(NoFly(uav))
    if horizontal_separation(scenario):
        found.append(Separation())
    if scenario.source.mean_power_w is not None:
        found.append(MeanPower(scenario.source.mean_power_w))
    return found
