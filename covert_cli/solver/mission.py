"""One scenario under one scheme, and the exact evaluation that every iterate passes through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from covert_cli.model import channel
from covert_cli.model.covertness import covert_power
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import SCHEMES
from covert_cli.solver import resources
from covert_cli.solver.constraints import Constraint, constraints_of
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.paths import Fixed, Free, PathKind, path_kind


@dataclass(frozen=True, eq=False)
class Mission:
    """What is to be optimised, under which constraints, on which slots."""

    scenario: Scenario
    scheme: str
    source: PathKind
    jammer: PathKind
    constraints: tuple[Constraint, ...]
    extra: tuple[Constraint, ...]  # those of `constraints` that the caller added
    unit_m: float

    @classmethod
    def of(cls, scenario: Scenario, scheme: str, extra: Sequence[Constraint] = ()) -> "Mission":
        constraints = (*constraints_of(scenario), *extra)
        source = path_kind(scenario, scenario.source, SCHEMES[scheme].source)
        jammer = path_kind(scenario, scenario.jammer, SCHEMES[scheme].jammer)
        if not constraints and not (scenario.wardens and scenario.jammer.power_w):
            jammer = Fixed(jammer.first)  # nothing depends on where it is
        scene = np.array([scenario.source.start, scenario.source.end, *scenario.users])
        reach_m = scenario.source.max_speed_mps * scenario.flight.duration_s
        span_m = min(float(np.ptp(scene, axis=0).max()), reach_m)
        unit_m = max(scenario.source.altitude_m, span_m / 10)
        return cls(scenario, scheme, source, jammer, constraints, tuple(extra), unit_m)

    @property
    def slots(self) -> int:
        return self.scenario.flight.slots

    @property
    def tdma(self) -> bool:
        return self.scenario.channel.access == "tdma"

    def coarsened(self, slots: int) -> "Mission":
        """The same flying time in fewer, longer steps."""
        flight = self.scenario.flight
        slot_s = flight.slot_s * (self.slots - 1) / (slots - 1)
        flight = flight.model_copy(update={"slot_s": slot_s, "duration_s": slots * slot_s})
        scenario = self.scenario.model_copy(update={"flight": flight})
        return Mission.of(scenario, self.scheme, self.extra)

    def straight(self) -> Iterate:
        """The first guess: straight lines at constant speed."""
        power, share = np.ones(self.slots), np.ones((self.slots, len(self.scenario.users)))
        paths = self.source.first, self.jammer.first
        return Iterate(self.scenario, self.unit_m, *paths, power, share)

    def settle(self, guess: Iterate, *, reschedule: bool = True) -> Iterate:
        """The guess made exactly flyable and covert, with its true rate and violation."""
        source, jammer = self.source.repair(guess.source), self.jammer.repair(guess.jammer)
        return self.evaluate(replace(guess, source=source, jammer=jammer), reschedule=reschedule)

    def evaluate(self, guess: Iterate, *, reschedule: bool = True) -> Iterate:
        """The guess's paths as they are, with covert power and the best shares."""
        scenario = self.scenario
        cap_w = covert_power(scenario, guess.source, guess.jammer)
        power_w = resources.within_budget(cap_w, guess.power_w, scenario.source.mean_power_w)
        rates = channel.rate(channel.user_snr(scenario, guess.source, power_w))
        if not self.tdma:
            share = np.ones_like(rates)
        elif reschedule:
            share = resources.best_shares(rates, guess.share)
        else:
            share = resources.valid_shares(guess.share)
        at = replace(guess, power_w=power_w, share=share, rate=channel.min_rate(rates, share))
        shortfall = sum(np.maximum(-rule.margin(at), 0).sum() for rule in self.constraints)
        return replace(at, violation=float(shortfall))

    def free_paths(self) -> dict[str, Free]:
        """The paths that may bend, by UAV."""
        kinds = {"source": self.source, "jammer": self.jammer}
        return {uav: kind for uav, kind in kinds.items() if isinstance(kind, Free)}
