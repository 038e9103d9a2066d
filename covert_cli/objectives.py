"""What each objective is called, and which way is better."""

from typing import NamedTuple


class Objective(NamedTuple):
    """How to speak of an `objective_value`."""

    label: str
    unit: str
    sign: int  # +1 where more is better, −1 where less is


OBJECTIVES = {
    "min-rate": Objective("worst mean rate", "bit/s/Hz", +1),
    "sum-rate": Objective("sum rate", "bit/s/Hz", +1),
    "energy-efficiency": Objective("energy efficiency", "bit/Hz/J", +1),
    "least-energy": Objective("propulsion energy", "J", -1),
}
