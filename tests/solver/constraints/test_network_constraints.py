"""A `Constraint` written for one source and one jammer keeps working, on the first jammer."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import SMALL, planned

from covert_cli import Constraint
from covert_cli.scenario.schemes import SCHEMES

SECOND = {"start": [0, -150], "end": [600, -150]}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}


class Tether(Constraint):
    """The manual's example."""

    def __init__(self, range_m):
        self.range_m = range_m

    def margin(self, at):
        return (self.range_m - np.linalg.norm(at.source - at.jammer, axis=1)) / at.unit_m

    def coefficients(self, at):
        return {"offset": (at.source - at.jammer) / at.unit_m, "range": self.range_m / at.unit_m}

    def approximate(self, step, c, floor):
        return [c["range"] - cp.norm(c["offset"] + step.source - step.jammer, axis=1) >= floor]


class MeanPower(Constraint):
    def margin(self, at):
        return np.array([1 - at.power_w.mean() / 0.001])

    def coefficients(self, at):
        return {"spent": at.power_w / (0.001 * len(at.power_w))}

    def approximate(self, step, c, floor):
        return [1 - cp.sum(cp.multiply(cp.pos(c["spent"]), step.power)) >= floor]


def farthest_m(plan):
    """Of each jammer from the source, over the ground."""
    return np.linalg.norm(plan.jammer_paths[..., :2] - plan.source_path, axis=2).max(axis=1)


@pytest.mark.parametrize(
    ("keys", "scheme", "range_m"),
    [
        *(({"jammers": [{}, SECOND]}, scheme, 150) for scheme in ("proposed", "fixed-j")),
        ({"jammers": [{"start": [-50, 50], "end": [650, 50]}, SECOND]}, "fixed-s", 80),
        ({"jammers": [{}, SECOND], "source.ends": "free"}, "hover-j", 100),
        ({"jammers": [{"position": [300, -300, 10]}, SECOND]}, "proposed", 566),
        (
            {"jammers": [{}, SECOND], "source.position": [300, -200, 10], "jammer.ends": "free"},
            "proposed",
            100,
        ),
        ({"jammers": [{"mean_power_w": 0.02}, SECOND], **UPLINK}, "proposed", 150),
    ],
    ids=str,
)
def test_a_tether_holds_the_first_jammer_and_no_other(keys, scheme, range_m):
    free = planned(SMALL | keys, scheme)
    held = planned(SMALL | keys, scheme, constraints=[Tether(range_m)])
    assert farthest_m(held)[0] <= range_m < farthest_m(free)[0]
    assert farthest_m(held)[1] > range_m or held.scenario.jammer.position


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_carried_jammer_is_seen_where_the_source_is(scheme):
    keys = SMALL | {"jammers": [{"carried": True}, SECOND], "solver.tolerance": 1e-5}
    free, held = planned(keys, scheme), planned(keys, scheme, constraints=[Tether(1)])
    assert farthest_m(held)[0] == 0 < 100 < farthest_m(held)[1]
    assert held.min_rate_bps_hz > 0.999 * free.min_rate_bps_hz  # the constraint costs nothing


@pytest.mark.parametrize(
    "keys", [UPLINK, UPLINK | {"users": [[300, 300]]}, {"jammers": [{}, SECOND]}], ids=str
)
def test_a_constraint_on_the_power_holds_what_is_sent(keys):
    free, held = planned(SMALL | keys), planned(SMALL | keys, constraints=[MeanPower()])
    sent = held.share * held.user_power_w if "channel.direction" in keys else held.power_w[:, None]
    assert 0.00099 < sent.sum(axis=1).mean() <= 0.001 * (1 + 1e-12) < free.mean_power_w
