"""A user's `Constraint` joins the default step through CVXPY."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from helpers import SMALL, assert_valid, planned, zone

from covert_cli import Constraint


class Ceiling(Constraint):
    """The source's x stays below a limit."""

    def __init__(self, limit_m):
        self.limit_m = limit_m

    def margin(self, at):
        assert at.source.shape == at.jammer.shape == (at.scenario.flight.slots, 2)
        return (self.limit_m - at.source[:, 0]) / at.unit_m

    def coefficients(self, at):
        return {"room": self.margin(at)}

    def approximate(self, step, c, floor):
        assert step.source.shape == step.jammer.shape == (floor.size, 2)
        return [c["room"] - step.source[:, 0] >= floor]


class MeanPower(Constraint):
    """Written as for the first release, with `step.power`."""

    def margin(self, at):
        return np.array([1 - at.power_w.mean() / 0.003])

    def coefficients(self, at):
        return {"spent": at.power_w / (0.003 * len(at.power_w))}

    def approximate(self, step, c, floor):
        power = cp.Variable(step.power.shape)
        return [step.power <= power, 1 - c["spent"] @ power >= floor]


class Above(Constraint):
    """The source stays 25 m above the jammer."""

    def margin(self, at):
        return (at.source_altitude_m - at.jammer_altitude_m - 25) / at.unit_m

    def coefficients(self, at):
        return {"room": self.margin(at)}

    def approximate(self, step, c, floor):
        return [c["room"] + step.source_altitude - step.jammer_altitude >= floor]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"channel.access": "tdma", "source.mean_power_w": 0.003},
        {"flight.no_fly_zones": [zone(300, 100, 80)], "source.max_energy_j": 13_000},
    ],
    ids=str,
)
def test_the_step_gives_the_same_plan_directly_and_through_cvxpy(keys):
    keys = SMALL | keys | {"solver.tolerance": 1e-6}
    direct, modelled = planned(keys), planned(keys, constraints=[Ceiling(5000)])
    assert modelled.min_rate_bps_hz == pytest.approx(direct.min_rate_bps_hz, abs=2e-4)
    assert modelled.source_path == pytest.approx(direct.source_path, abs=1)
    assert modelled.power_w == pytest.approx(direct.power_w, rel=0.01)
    needed = direct.limiting_warden > 0  # elsewhere, any position is as good for the jammer
    assert modelled.jammer_path[needed] == pytest.approx(direct.jammer_path[needed], abs=1)


@pytest.mark.parametrize("formulation", ["socp", "sdp"])
def test_a_constraint_on_the_power_does_as_well_as_our_own_key(formulation):
    one, many = (
        planned(SMALL | {"source.mean_power_w": 0.003, "solver.starts": n}) for n in (1, 4)
    )
    theirs = planned(SMALL | {"solver.formulation": formulation}, constraints=[MeanPower()])
    assert theirs.mean_power_w <= 0.003
    assert one.min_rate_bps_hz - 0.002 < theirs.min_rate_bps_hz < many.min_rate_bps_hz + 0.002


def test_a_constraint_on_the_heights():
    keys = SMALL | {"source.altitude_range_m": [50, 150], "jammer.altitude_range_m": [50, 150]}
    free, held = planned(keys), planned(keys, constraints=[Above()])
    assert (free.source_altitude_m - free.jammer_altitude_m).min() < 20
    assert 25 <= (held.source_altitude_m - held.jammer_altitude_m).min() < 25.1


def test_a_suggestion_is_taken_for_a_start_that_violates_the_constraint():
    asked = []

    class Suggesting(Ceiling):
        def suggest(self, at, movable):
            asked.append(sorted(movable))
            return replace(at, source=np.minimum(at.source, [self.limit_m - 1, np.inf]))

    plan = planned(SMALL | {"source.ends": "free-end"}, constraints=[Suggesting(200)])
    assert asked == [["jammer", "source"]]
    assert 199 < plan.source_path[:, 0].max() <= 200
    assert_valid(plan)
