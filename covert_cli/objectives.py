"""What each objective is called, and which way is better."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from covert_cli.scenario.schema import Scenario


class Wording(NamedTuple):
    """How to speak of an `objective_value`."""

    label: str
    unit: str
    sign: int  # +1 where more is better, −1 where less is

    def qualified(self, *, secret: bool = False, weighted: bool = False) -> "Wording":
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
    "min-rate": Wording("worst mean rate", "bit/s/Hz", +1),
    "sum-rate": Wording("sum rate", "bit/s/Hz", +1),
    "energy-efficiency": Wording("energy efficiency", "bit/Hz/J", +1),
    "least-energy": Wording("propulsion energy", "J", -1),
}


def wording_of(scenario: Scenario, swept: Sequence[Mapping[str, Any]] = ()) -> Wording:
    """A scenario's objective, under its full name, such as "weighted sum secrecy rate".

    `swept` has the keys of a sweep's points that share an objective. The name then fits them all.
    """
    secret, weighted = qualities(scenario, swept)
    name = swept[0].get("objective", scenario.objective) if swept else scenario.objective
    return OBJECTIVES[name].qualified(secret=secret, weighted=weighted)


def qualities(base: Scenario | None, swept: Sequence[Mapping[str, Any]]) -> tuple[bool, bool]:
    """Whether the scenario or a point of its sweep has eavesdroppers, and whether weights."""
    secret = bool(base and base.eavesdroppers)
    weighted = bool(base and any(user.weight != 1 for user in base.users))
    for key, value in (pair for point in swept for pair in point.items()):
        secret |= key.startswith(("eavesdroppers", "layout.eavesdroppers"))
        weighted |= key.startswith("users") and "weight" in f"{key} {value}"
    return secret, weighted
