"""How much of its covert limit one watt takes from each warden along a flight, and the DEPs."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from covert_cli.arrays import Floats, dot, length
from covert_cli.model import discs
from covert_cli.model.radio import Radio
from covert_cli.model.whole_flight import flight_dep
from covert_cli.scenario.schema import Scenario

# Under `between_slots`, a part of a step is at most this long, in heights, up to _MOST_PARTS. The
# bound then costs about 1% of the power, and each halving of that would double its work.
_PART_LENGTH, _MOST_PARTS = 0.025, 16


@dataclass(frozen=True, eq=False)
class Exposure:
    """Each warden's worst gains in each part of each slot: (slots, parts, wardens).

    Between slots, `times` says when in the step each UAV reaches its own, from 0 to 1.
    """

    radio: Radio
    source_gain: Floats
    jammer_gain: Floats
    times: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, radio: Radio, source: Floats, jammer: Floats, parts: int) -> "Exposure":
        """At the slots' positions, or with `parts`, over each step that leaves them."""
        if not parts:
            return cls(radio, *radio.worst_gains(source[:, None], jammer[:, None]))
        marks = np.linspace(0, 1, parts + 1)[:, None]
        first, last = marks[:-1], marks[1:]
        offset, step, low, high = _steps(source, radio, marks)
        passing = -dot(offset, step) / np.maximum(dot(step, step), 1e-200)
        source_time = np.clip(passing, first, last)
        near = discs.nearest(length(offset + source_time[..., None] * step), radio.radii)
        # Where the elevation matters, a gain still falls along each ray from the warden. So the
        # ends of the rays through the part's corners bound it.
        loud = radio.gain(near if radio.free_space else near * low / high, low)
        offset, step, low, high = _steps(jammer, radio, marks)
        distance = length(offset + marks[..., None] * step)
        jammer_time = np.where(distance[:, 1:] > distance[:, :-1], last, first)
        far = discs.farthest(np.maximum(distance[:, 1:], distance[:, :-1]), radio.radii)
        faint = radio.gain(far if radio.free_space else far * high / low, high)
        return cls(radio, loud, faint, {"source": source_time, "jammer": jammer_time})

    @cached_property
    def part_loads(self) -> Floats:
        """(slots, parts, wardens)."""
        return self.source_gain / self.radio.allowed_w(self.jammer_gain)

    def loads(self) -> Floats:
        """Each listener's load in its worst part: (slots, listeners)."""
        return np.asarray(self.radio.listeners(self.part_loads).max(axis=1))

    def warden_deps(self, power_w: Floats) -> Floats:
        """Each warden's own least DEP on one slot's samples: (slots, wardens)."""
        signal_w = power_w[:, None, None] * self.source_gain
        errors = self.radio.detection_error(signal_w, self.radio.jamming_w * self.jammer_gain)
        return np.asarray(errors.min(axis=1))

    def deps(self, power_w: Floats) -> Floats:
        """The least DEP of the warden that the scenario names, in each slot."""
        radio = self.radio
        if radio.scenario.covertness.horizon == "flight":
            return np.full(len(power_w), least_flight_dep(radio, power_w[:, None] * self.loads()))
        if radio.pooled:
            quiet = np.zeros(len(power_w))  # the pool hears as one unjammed warden at its SINR
            signal_w = power_w * self.loads()[:, 0] * radio.allowed_w(quiet)
            return np.asarray(radio.detection_error(signal_w, quiet))
        return np.asarray(self.warden_deps(power_w).min(axis=1, initial=1))


def least_flight_dep(radio: Radio, used: Floats) -> float:
    """The least exact DEP over the whole flight, from power × load: (slots, listeners)."""
    sinr, observations = radio.detector.limit * used, radio.scenario.covertness.observations
    return min((flight_dep(series, observations) for series in sinr.T), default=1.0)


def parts_of_a_step(scenario: Scenario) -> int:
    """Into how many parts a step is cut: a power of two, or 0 without `between_slots`."""
    if not scenario.covertness.between_slots:
        return 0
    speed = max(
        max(uav.max_speed_mps, uav.max_climb_mps if uav.altitude_range_m else 0)
        / (uav.altitude_range_m or [uav.altitude_m])[0]
        for uav in (scenario.source, scenario.jammer)
    )
    wanted = min(max(speed * scenario.flight.slot_s / _PART_LENGTH, 2), _MOST_PARTS)
    return int(2 ** math.ceil(math.log2(wanted)))


def _steps(path: Floats, radio: Radio, marks: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """A path's offsets from the wardens and its steps, and each part's least and most height."""
    step = np.diff(path, axis=0, append=path[-1:])[:, None, None]
    heights = path[:, None, None, 2] + marks * step[..., 2]
    ends = heights[:, :-1], heights[:, 1:]
    offset = path[:, None, None, :2] - radio.wardens
    return offset, step[..., :2], np.minimum(*ends), np.maximum(*ends)
