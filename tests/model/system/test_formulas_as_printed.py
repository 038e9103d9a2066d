"""Formulas as papers print them, with a 0/0 at single points or a rate that can be negative."""

import warnings

import numpy as np
import pytest

from covert_cli import PhysicsError, ScenarioWarning, System, Variable, load_scenario, solve, verify

# The source hovers right above its user and above the centre of the warden's disc.
OVERHEAD = {
    "flight.slot_s": 25,
    "solver.starts": 1,
    "source": {"start": [300, 100], "end": [300, 100]},
    "users": [[300, 100]],
    "wardens": [[300, 100, 0], {"position": [300, 100], "radius_m": 10}],
}


class Beam(System):
    """Eight antennas along x. The gain is a sum over them, which has no singular point."""

    def variables(self):
        return {"steering": Variable(-0.5, 0.5)}

    def array_gain(self, offset, steering):
        cosine = offset[..., 0] / np.linalg.norm(offset, axis=-1)
        phases = np.pi * (cosine - steering)[..., None] * np.arange(8)
        return np.abs(np.exp(1j * phases).sum(axis=-1)) ** 2 / 8

    def received_w(self, x, receiver):
        gain = 0.01 + self.array_gain(receiver - x.source, x.steering)
        return x.power_w * gain * self.link_gain(x.source, receiver)

    def rates(self, x):
        return [self.rate(self.received_w(x, x.users[0]) / self.noise_w)]

    def at_warden(self, x, warden):
        jamming_w = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return self.received_w(x, warden), jamming_w


class PrintedBeam(Beam):
    """The same gain from the azimuth and the Fejér kernel. Both are 0/0 somewhere."""

    def array_gain(self, offset, steering):
        ground_m = np.hypot(offset[..., 0], offset[..., 1])
        cos_azimuth = offset[..., 0] / ground_m
        sin_zenith = ground_m / np.linalg.norm(offset, axis=-1)
        half_phase = np.pi / 2 * (sin_zenith * cos_azimuth - steering)
        return (np.sin(8 * half_phase) / np.sin(half_phase)) ** 2 / 8


class AddingBeam(Beam):
    """The same system, in code that needs `x` and `warden` to have one shape."""

    def at_warden(self, x, warden):
        signal_w, jamming_w = super().at_warden(x, warden)
        total_w = np.zeros_like(x.power_w)
        total_w += jamming_w
        return signal_w, total_w


@pytest.mark.parametrize("physics", [PrintedBeam, AddingBeam])
def test_another_way_to_write_a_system_gives_the_same_rate(physics):
    scenario = load_scenario(None, OVERHEAD)
    plan = solve(scenario, "fixed-s", physics=physics)
    expected = solve(scenario, "fixed-s", physics=Beam)
    assert plan.objective_value == pytest.approx(expected.objective_value, rel=1e-3)
    assert verify(plan, physics=physics).passed


def test_certify_says_that_a_system_has_no_bound():
    with pytest.warns(ScenarioWarning, match="no upper bound for a System"):
        plan = solve(load_scenario(None, OVERHEAD), "fixed-s", physics=Beam, certify=True)
    assert plan.upper_bound_bps_hz is None


def test_loading_does_not_call_a_key_idle_that_a_system_may_use():
    keys = {"channel.ground_path_loss_exponent": 3, "channel.rician_k_db": 3}
    with pytest.warns(ScenarioWarning, match="unless your own System uses it"):
        load_scenario(None, keys)
    with warnings.catch_warnings(action="error"):
        load_scenario(None, keys | {"uavs": [{}], "jammer.power_control": True})


@pytest.mark.parametrize(
    ("unit", "elsewhere", "lowest"), [(1e-12, 0, 0.4), (1e-12, 1, 0.4), (1, 0, 0.5)]
)
def test_a_constraint_for_one_slot_holds_in_any_unit_and_on_a_bound(unit, elsewhere, lowest):
    class Steered(Beam):
        def constraints(self, x):
            return {"steered": np.where(x.time_s == 25, unit * (x.steering - lowest), elsewhere)}

    plan = solve(load_scenario(None, OVERHEAD), "fixed-s", physics=Steered)
    assert plan.variables["steering"][1] >= lowest - 1e-9


def test_a_leak_that_the_samples_miss_gives_no_plan(monkeypatch):
    class Leaking(Beam):
        def at_warden(self, x, warden):
            signal_w, jamming_w = super().at_warden(x, warden)
            return signal_w + 1e-9 * (x.time_s == 50), jamming_w

    monkeypatch.setattr("covert_cli.model.system.checks._check_scaling_rule", lambda *_: None)
    keys = OVERHEAD | {"wardens": [[300, 100, 0]], "solver.max_iterations": 1}
    with pytest.raises(PhysicsError, match=r"Leaking.at_warden leaves warden 1 .* in slot 3 "):
        solve(load_scenario(None, keys), "fixed-s", physics=Leaking)


class Secrecy(System):
    def rates(self, x):
        user, eavesdropper = (
            self.rate(x.power_w * self.link_gain(x.source, receiver) / self.noise_w)
            for receiver in (x.users[0], x.eavesdroppers[0])
        )
        return [user - eavesdropper]


def test_a_negative_rate_counts_as_zero_after_a_warning():
    keys = {"flight.slot_s": 25, "users": [[-100, 100]], "eavesdroppers": [[700, 100, 0]]}
    with pytest.warns(ScenarioWarning, match="A negative rate counts as 0"):
        plan = solve(load_scenario(None, keys), "fixed-s", physics=Secrecy)
    # The source flies from above the user to above the eavesdropper, 800 m away and 100 m lower.
    assert plan.rate_bps_hz[0, 0] == pytest.approx(np.log2(1 + 8**2), rel=1e-3)
    assert plan.rate_bps_hz[2:, 0].tolist() == [0, 0]
    assert verify(plan, physics=Secrecy).passed
