"""What each objective is called, and which way is better."""

from typing import NamedTuple

from covert_cli.scenario.schema import Scenario


class Objective(NamedTuple):
    """How to speak of an `objective_value`."""

    label: str
    unit: str
    sign: int  # +1 where more is better, −1 where less is

    def qualified(self, *, secret: bool = False, weighted: bool = False) -> "Objective":
        """Its label says so where it is of secrecy rates, or of rates with weights."""
        label = self.label
        if secret:
            label = label.replace("rate", "secrecy rate").replace(
                "energy eff", "secrecy energy eff"
            )
        if weighted and self.unit != "J":
            label = f"weighted {label}"
        return self._replace(label=label)


OBJECTIVES = {
    "min-rate": Objective("worst mean rate", "bit/s/Hz", +1),
    "sum-rate": Objective("sum rate", "bit/s/Hz", +1),
    "energy-efficiency": Objective("energy efficiency", "bit/Hz/J", +1),
    "least-energy": Objective("propulsion energy", "J", -1),
}


def objective_of(scenario: Scenario) -> Objective:
    """A scenario's objective, under its full name, such as "weighted sum secrecy rate"."""
    weighted = any(user.weight != 1 for user in scenario.users)
    return OBJECTIVES[scenario.objective].qualified(
        secret=bool(scenario.eavesdroppers), weighted=weighted
    )
