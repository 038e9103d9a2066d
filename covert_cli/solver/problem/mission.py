"""One scenario under one scheme, and the exact evaluation that every iterate passes through."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model import power
from covert_cli.model.detectors import is_exact
from covert_cli.model.exposure import Exposure, parts_of_a_step
from covert_cli.model.links import worst_mean
from covert_cli.model.radio import Radio
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import SCHEMES
from covert_cli.solver.constraints import Constraint, Rule, rules_of
from covert_cli.solver.problem import shares
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.paths import Path

_UNITS_ACROSS = 10  # a scene is at most this many units wide, so that useful moves are near 1


@dataclass(frozen=True, eq=False)
class Mission:
    """What is to be optimised, under which constraints, on which slots."""

    scenario: Scenario  # its slots may be coarser than those of `radio.scenario`
    scheme: str
    radio: Radio
    paths: dict[str, Path]
    rules: tuple[Rule, ...]
    extra: tuple[Constraint, ...]  # the caller's own
    unit_m: float
    rate: Callable[[Floats], Floats]  # the radio's, or a stand-in for it
    schedule: Floats | None = None  # TDMA shares that are given, and not to be optimised

    @classmethod
    def of(
        cls,
        radio: Radio,
        scheme: str,
        extra: Sequence[Constraint] = (),
        scenario: Scenario | None = None,
    ) -> "Mission":
        scenario = scenario or radio.scenario
        source = Path.of(scenario, scenario.source, SCHEMES[scheme].source)
        if scenario.has_jammer:
            jammer = Path.of(scenario, scenario.jammer, SCHEMES[scheme].jammer)
        else:
            jammer = Path.of(
                scenario, scenario.jammer.model_copy(update={"waypoints": ()}), "fixed"
            )
        parked = not jammer.movable and not np.ptp(jammer.first, axis=0).any()
        rules = tuple(rules_of(scenario, jammer.first[0, :2] if parked else None))
        scene = np.vstack([source.first[[0, -1], :2], scenario.users])
        reach_m = scenario.source.max_speed_mps * scenario.flight.duration_s
        span_m = min(float(np.ptp(scene, axis=0).max()), reach_m)
        unit_m = max(scenario.source.altitude_m, span_m / _UNITS_ACROSS)
        paths = {"source": source, "jammer": jammer}
        return cls(scenario, scheme, radio, paths, rules, tuple(extra), unit_m, radio.rate)

    def simplified(self) -> "Mission":
        """With the jammer on its first guess, if nothing depends on where it is."""
        if self.rules or self.extra or self.radio.residual_w or self.radio.jamming_hides:
            return self
        return replace(self, paths=self.paths | {"jammer": Path(self.paths["jammer"].first)})

    @property
    def slots(self) -> int:
        return self.scenario.flight.slots

    @property
    def tdma(self) -> bool:
        return self.scenario.channel.access == "tdma"

    @property
    def whole_flight(self) -> bool:
        return self.scenario.covertness.horizon == "flight" and bool(self.scenario.wardens)

    @property
    def budgeted(self) -> bool:
        return self.scenario.source.mean_power_w is not None

    @property
    def linear_power(self) -> bool:
        """Whether a step's variable is P, in which a budget is linear, and not ln P."""
        return self.budgeted or self.scenario.solver.formulation == "sdp"

    @property
    def movable(self) -> bool:
        return any(path.movable for path in self.paths.values())

    @cached_property
    def parts(self) -> int:
        return parts_of_a_step(self.scenario) if self.scenario.wardens else 0

    def coarsened(self, slots: int) -> "Mission":
        """The same flying time in fewer, longer steps, which are covert at their ends only."""
        flight = self.scenario.flight
        slot_s = flight.slot_s * (self.slots - 1) / (slots - 1)
        sections = {
            "flight": flight.model_copy(update={"slot_s": slot_s, "duration_s": slots * slot_s}),
            "covertness": self.scenario.covertness.model_copy(update={"between_slots": False}),
        }
        scenario = self.scenario.model_copy(update=sections)
        coarse = Mission.of(self.radio, self.scheme, self.extra, scenario)
        return replace(coarse.simplified(), rate=self.rate)

    def guess(self, source: Floats | None = None, jammer: Floats | None = None) -> Iterate:
        """A flight on these (slots, 3) paths, by default straight lines, that is not evaluated."""
        source = self.paths["source"].first if source is None else source
        jammer = self.paths["jammer"].first if jammer is None else jammer
        power_w: Floats = np.ones(self.slots)
        if self.whole_flight:
            power_w = power.even_power(
                self.radio, Exposure.of(self.radio, source, jammer, 0).loads()
            )
        share = np.ones((self.slots, len(self.scenario.users)))
        grounds, heights = (source[:, :2], jammer[:, :2]), (source[:, 2], jammer[:, 2])
        return Iterate(self.scenario, self.unit_m, *grounds, power_w, share, *heights)

    def exposure(self, at: Iterate) -> Exposure:
        return Exposure.of(self.radio, at.positions["source"], at.positions["jammer"], self.parts)

    def sinrs(self, at: Iterate) -> Floats:
        return self.radio.sinrs(at.positions["source"], at.positions["jammer"], at.power_w)

    def project(self, guess: Iterate) -> Iterate:
        """The guess, made exactly flyable."""
        paths = {uav: self.paths[uav].project(path) for uav, path in guess.positions.items()}
        return guess.with_paths(paths)

    def evaluate(self, guess: Iterate, *, reschedule: bool = True, final: bool = False) -> Iterate:
        """The guess's paths as they are, with covert power, their true rate and their violation.

        The guess's power says how to spread a budget. Only a `final` evaluation holds a whole
        flight to its exact DEP, and the others to the budget that stands in for it.
        """
        loads = self.exposure(guess).loads()
        power_w = cap_w = power.power_cap(self.radio, loads)
        if self.budgeted:
            power_w = power.within_mean(cap_w, guess.power_w, self.scenario.source.mean_power_w)
        if self.whole_flight:
            wish_w, exact = np.minimum(guess.power_w, cap_w), final and is_exact(self.scenario)
            power_w = power.within_flight(self.radio, loads, power_w, wish_w, exact=exact)
        at = self.rated(guess.but(power_w=power_w), reschedule=reschedule)
        if at.violation and self.extra:  # the caller's rule may be one that holds the power down
            held = guess.but(power_w=np.minimum(power_w, guess.power_w))
            return min(at, self.rated(held, reschedule=reschedule), key=lambda each: each.violation)
        return at

    def rated(self, at: Iterate, *, reschedule: bool) -> Iterate:
        """The flight with its power as it is: its shares, its rate and its violation."""
        rates, share, priorities = self.rate(self.sinrs(at)), at.share, at.priorities
        if self.schedule is not None:
            share = self.schedule
        elif self.tdma and reschedule:
            share, priorities = shares.best_shares(rates, share, priorities)
        elif self.tdma:
            share = shares.valid_shares(share)
        at = at.but(share=share, priorities=priorities, rate=worst_mean(rates, share))
        shortfalls = (np.maximum(-rule.margin(at), 0).sum() for rule in (*self.rules, *self.extra))
        return at.but(violation=float(sum(shortfalls)))
