"""What each objective is called, its unit, and whether more or less of it is better."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from covert_cli.scenario.schema import Scenario


class Wording(NamedTuple):
    """The words for one quantity, as figures, tables and messages use them."""

    label: str  # as it stands inside a sentence
    unit: str  # empty for a probability, a ratio or a count
    sign: int  # +1 where more is better, −1 where less is better, and 0 where neither is

    @property
    def heading(self) -> str:
        """The label as it begins a sentence. An abbreviation such as DEP keeps its capitals."""
        return self.label[0].upper() + self.label[1:]

    def qualified(self, *, secret: bool = False, weighted: bool = False) -> "Wording":
        """The same quantity, when it is made of secrecy rates or of weighted rates."""
        label = self.label
        if secret:
            label = label.replace("rate", "secrecy rate")
            label = label.replace("energy efficiency", "secrecy energy efficiency")
        if weighted and self.unit != "J":  # the users' weights do not change an energy
            label = f"weighted {label}"
        return self._replace(label=label)


OBJECTIVES = {
    "min-rate": Wording("minimum average rate", "bit/s/Hz", +1),
    "sum-rate": Wording("sum rate", "bit/s/Hz", +1),
    "energy-efficiency": Wording("energy efficiency", "bit/Hz/J", +1),
    "least-energy": Wording("propulsion energy", "J", -1),
}


def wording_of(scenario: Scenario, swept: Sequence[Mapping[str, Any]] = ()) -> Wording:
    """The full name of a scenario's objective, such as "weighted sum secrecy rate".

    For a sweep, `swept` has the swept values of some points that share one objective. The name
    then fits all of those points.
    """
    secret, weighted = has_secrecy_and_weights(scenario, swept)
    name = swept[0].get("objective", scenario.objective) if swept else scenario.objective
    return OBJECTIVES[name].qualified(secret=secret, weighted=weighted)


def has_secrecy_and_weights(
    base: Scenario | None, swept: Sequence[Mapping[str, Any]]
) -> tuple[bool, bool]:
    """Whether the scenario or any swept point has eavesdroppers, and whether any has weights."""
    secret = weighted = False
    if base is not None:
        secret = bool(base.eavesdroppers)
        weighted = any(user.weight != 1 for user in base.users)
    for point in swept:
        for key, value in point.items():
            if key.startswith(("eavesdroppers", "layout.eavesdroppers")):
                secret = True
            if key.startswith("users") and "weight" in f"{key} {value}":
                weighted = True
    return secret, weighted
