"""What users receive and wardens hear in a scenario, from the three functions of its `Physics`.

Positions are (..., 3): x, y and height in metres. A *listener* is one warden, or all of them when
they pool their samples. Its *load* is the part of its covert limit that one watt uses up.
"""

import numpy as np

from covert_cli.arrays import Floats, Points, length
from covert_cli.model import discs
from covert_cli.model.channels import noise_w
from covert_cli.model.detectors import detector_of
from covert_cli.model.flight import Uav
from covert_cli.model.guarded import guarded
from covert_cli.model.own_detector import SignalSearch
from covert_cli.model.physics import Physics, overrides

TINY = 1e-200  # stands in for a gain or a power of 0, wherever it would divide


class Radio:
    """One scenario's users and wardens, under one physics."""

    def __init__(self, physics: Physics) -> None:
        self.physics, self.scenario = physics, physics.scenario
        scenario, rule = self.scenario, self.scenario.covertness
        self.users = np.array(scenario.users)
        self.wardens, self.radii = discs.discs(scenario)
        self.noise_w, self.jamming_w = noise_w(scenario), scenario.jammer.power_w
        cancelled_db = scenario.channel.jamming_cancellation_db
        # What is left of the jammer's power once a user has cancelled it.
        self.residual_w = 0 if cancelled_db is None else self.jamming_w / 10 ** (cancelled_db / 10)
        self.gain, self.rate, self.detection_error = (
            guarded(physics, name) for name in ("gain", "rate", "detection_error")
        )
        self.free_space = scenario.channel.environment == "free-space"
        self.free_space &= not overrides(physics, "gain")
        self.pooled = rule.receiver == "pooled" and bool(scenario.wardens)
        self.joint = rule.worst_case == "joint" and scenario.has_jammer
        self.detector = detector_of(scenario)
        self.search: SignalSearch | None = None  # for the user's own detector
        if overrides(physics, "detection_error"):
            signal_w = scenario.source.max_power_w * self.highest_gain(scenario.source)
            jamming_w = self.jamming_w and self.jamming_w * self.highest_gain(scenario.jammer)
            self.search = SignalSearch(self.detection_error, 1 - rule.epsilon, signal_w, jamming_w)
            self.joint &= self.search.is_scale_safe()
        unjammed_w, jammed_w = self.rough_allowed_w(np.array([0.0, 1e50]))
        self.jamming_hides = bool(scenario.wardens and jammed_w > unjammed_w)

    def highest_gain(self, uav: Uav) -> float:
        """From straight overhead, at the best of a few dozen heights."""
        heights = np.linspace(*(uav.altitude_range_m or (uav.altitude_m, uav.altitude_m)))
        return float(self.gain(0 * heights, heights).max())

    def gains(self, uav: Floats, ground: Points) -> Floats:
        """From each position to each of (K, 2) points on the ground: (..., K)."""
        return np.asarray(self.gain(length(uav[..., None, :2] - ground), uav[..., 2:]))

    def user_sinr(self, signal_w: Floats | float, jammer_gain: Floats | float) -> Floats:
        """The SINR of a user who receives this signal, and hears the jammer with this gain."""
        return np.asarray(signal_w / (self.noise_w + self.residual_w * jammer_gain))

    def sinrs(self, source: Floats, jammer: Floats, power_w: Floats) -> Floats:
        """Each user's SINR: (..., users)."""
        jammer_gain = self.gains(jammer, self.users) if self.residual_w else 0.0
        return self.user_sinr(power_w[..., None] * self.gains(source, self.users), jammer_gain)

    def allowed_w(self, jammer_gain: Floats, *, ceiling: bool = False) -> Floats:
        """The strongest signal that a warden may hear; with `ceiling`, never less than that.

        Over a whole flight, it is the signal that would be covert if it were heard in every slot.
        """
        jamming_w = self.jamming_w * jammer_gain
        if self.search:
            return np.maximum(self.search.allowed_w(jamming_w, ceiling=ceiling), TINY)
        return np.asarray(
            np.maximum(self.detector.limit * self.detector.masking_w(jamming_w), TINY)
        )

    def rough_allowed_w(self, jammer_gain: Floats) -> Floats:
        """`allowed_w` without its proof, for slopes and for ranking guesses."""
        if self.search:
            return np.maximum(self.search.estimate_w(self.jamming_w * jammer_gain), TINY)
        return self.allowed_w(jammer_gain)

    def listeners(self, loads: Floats, axis: int = -1) -> Floats:
        """The listeners' loads from the wardens', which lie along `axis`."""
        return loads.sum(axis=axis, keepdims=True) if self.pooled else loads

    def worst_gains(self, source: Floats, jammer: Floats) -> tuple[Floats, Floats]:
        """Gains from both UAVs that no place in a disc can better: each (..., wardens).

        The paper takes the source's nearest point and the jammer's farthest. Under `joint`, the
        jammer's gain is the source's over the highest ratio of the two that one place can have.
        """
        near = discs.nearest(length(source[..., None, :2] - self.wardens), self.radii)
        far = discs.farthest(length(jammer[..., None, :2] - self.wardens), self.radii)
        loud, faint = self.gain(near, source[..., 2:]), self.gain(far, jammer[..., 2:])
        if self.joint:
            ratio = discs.least_ratio(source, jammer, self.wardens, self.radii)[0]
            faint = np.maximum(
                faint, loud * ratio ** (self.scenario.channel.path_loss_exponent / 2)
            )
        return loud, faint
