"""The optional constraints: one small unit each, which the step knows only as a `Rule`."""

from covert_cli.arrays import Points
from covert_cli.model.flight import horizontal_separation
from covert_cli.scenario.schema import Scenario, Zone
from covert_cli.solver.constraints.base import Constraint, Rule
from covert_cli.solver.constraints.energy import Energy
from covert_cli.solver.constraints.keep_out import NoFly, Separation
from covert_cli.solver.constraints.mean_power import MeanPower

__all__ = ["Constraint", "Rule", "rules_of"]


def rules_of(scenario: Scenario, parked_at: Points | None = None) -> list[Rule]:
    """The rules that the scenario switches on. None applies to a jammer that is absent.

    The separation from a jammer that is `parked_at` one point is one more zone for the source, so
    that detours lead round both at once.
    """
    found: list[Rule] = []
    own: dict[str, tuple[Zone, ...]] = {"source": (), "jammer": ()}
    if scenario.has_jammer and scenario.flight.min_separation_m:
        level = not (scenario.source.altitude_range_m or scenario.jammer.altitude_range_m)
        apart_m = horizontal_separation(scenario)
        if level and apart_m and parked_at is not None:
            own["source"] = (Zone.model_construct(center=tuple(parked_at), radius_m=apart_m),)
        elif apart_m or not level:
            found.append(Separation(level))
    for uav in ("source", "jammer") if scenario.has_jammer else ("source",):
        if (budget_j := getattr(scenario, uav).max_energy_j) is not None:
            found.append(Energy(uav, budget_j))
        if scenario.flight.no_fly_zones or own[uav]:
            found.append(NoFly(uav, own[uav]))
    if scenario.source.mean_power_w is not None:
        found.append(MeanPower(scenario.source.mean_power_w))
    return found
