"""The point that the search moves: a whole flight, in metres and watts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from covert_cli.arrays import Floats, Points, resample
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class Iterate:
    """A flight on the slots of `scenario`, which may be coarser than the user's own."""

    scenario: Scenario
    unit_m: float  # the length that counts as 1 in the convex problem
    source: Points  # (slots, 2)
    jammer: Points  # (slots, 2)
    power_w: Floats  # (slots,)
    share: Floats  # (slots, users)
    rate: float = 0.0  # the true objective
    violation: float = 0.0  # the constraints' negative margins, summed

    def towards(self, other: "Iterate", stride: float) -> "Iterate":
        """A guess on the line through both flights: this one at 0, the other at 1."""
        return replace(
            other,
            source=self.source + stride * (other.source - self.source),
            jammer=self.jammer + stride * (other.jammer - self.jammer),
            power_w=self.power_w * (other.power_w / self.power_w) ** stride,
            share=self.share + stride * (other.share - self.share),
        )

    def on(self, scenario: Scenario) -> "Iterate":
        """A guess: the same flight on the slots of another scenario."""
        source, jammer, power_w, share = (
            resample(values, scenario.flight.slots)
            for values in (self.source, self.jammer, self.power_w, self.share)
        )
        return Iterate(scenario, self.unit_m, source, jammer, power_w, share)

    def with_paths(self, paths: Mapping[str, Points]) -> "Iterate":
        """A guess: this flight with other paths for "source", "jammer" or both."""
        source, jammer = paths.get("source", self.source), paths.get("jammer", self.jammer)
        return replace(self, source=source, jammer=jammer)
