"""The audit of a `System`: its own inputs, its search of each disc, and the class's constraints."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, zone
from scipy import optimize, special

from covert_cli import Power, System, Variable, load_scenario, solve, verify
from covert_cli.audit.constraints import violations
from covert_cli.audit.dense_search import highest_points
from covert_cli.solver.given import as_plan
from covert_cli.store.runs import save_run

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

SINR_LIMIT, NOISE_W = 0.023226685416162, 1e-15  # of Table I
RELAY = SMALL | {
    "source": {"position": [0, 300], "altitude_m": 0},
    "users": [[600, 300]],
    "uavs": [{"start": [0, 200], "end": [600, 200]}],
    "channel.noise_dbm": -90,
}


class Relay(System):
    def variables(self):
        return {"relay_w": Power(0.2), "first_hop": Variable(0, 1)}

    def rates(self, x):
        up = self.rate(x.power_w * self.link_gain(x.source, x.uavs[0]) / self.noise_w)
        down = self.rate(x.relay_w * self.link_gain(x.uavs[0], x.users[0]) / self.noise_w)
        return [(x.first_hop * up, (1 - x.first_hop) * down)]

    def at_warden(self, x, warden):
        jamming = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return [
            (x.power_w * self.link_gain(x.source, warden), jamming),
            (x.relay_w * self.link_gain(x.uavs[0], warden), jamming),
        ]


@pytest.fixture(scope="module")
def relay():
    return solve(load_scenario(None, RELAY), physics=Relay)


def found(plan, physics=Relay):
    return [(check.name, check.slots) for check in violations(plan, physics)]


def changed(plan, name, slot, value):
    values = plan.variables[name].copy()
    values[slot - 1] = value(values[slot - 1])
    return replace(plan, variables={**plan.variables, name: values})


def test_a_solved_system_passes_and_the_report_says_that_it_is_a_search(covert, relay):
    report = verify(relay, physics=Relay, trials=2000)
    assert (report.failures, len(report.simulation), report.beyond) == ([], 3, [])
    Path("relay.py").write_text(Path(__file__).read_text(encoding="utf-8"), encoding="utf-8")
    save_run(Path("results", "relay", "proposed"), relay)
    result = covert("verify", "results", "--physics", "relay.py:Relay", "--trials", 10)
    words = " ".join(result.stdout.split())
    assert (result.exit_code, "a dense search, which is not a proof" in words) == (0, True)
    assert "cannot tell whether your equations are right" in words
    assert "give --physics FILE.py:Relay" in covert("verify", "results").stdout


def test_each_phase_must_be_covert(relay):
    assert found(changed(relay, "relay_w", 4, lambda w: 1.001 * w)) == [
        ("DEP over each disc", (4,))
    ]
    louder = replace(relay, power_w=relay.power_w * np.where(np.arange(10) == 6, 1.001, 1))
    assert found(louder) == [("DEP over each disc", (7,))]


def test_a_variable_keeps_its_bounds(relay):
    assert found(changed(relay, "first_hop", 2, lambda _: 1 + 1e-8)) == [
        ("bounds of first_hop", (2,))
    ]
    assert found(changed(relay, "relay_w", 3, lambda _: -1e-6)) == [("bounds of relay_w", (3,))]
    assert ("bounds of first_hop", (5,)) in found(changed(relay, "first_hop", 5, lambda _: np.nan))


def test_stored_values_follow_from_the_variables_and_the_class(relay):
    def failed(plan):
        report = verify(plan, physics=Relay, trials=10)
        return [check.name for check in report.checks if not check.passed]

    assert failed(changed(relay, "first_hop", 2, lambda t: t + 1e-6))[0] == "stored rates"
    for shift in (2e-4, -0.01):
        assert failed(replace(relay, warden_dep=relay.warden_dep + shift))[0] == (
            "stored DEP of each warden"
        )
    missing = replace(relay, variables={"relay_w": relay.variables["relay_w"]})
    assert "the plan has ['relay_w']" in verify(missing, physics=Relay).failures[0]


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"uavs.1.max_speed_mps": 6.7}, "UAV 1 speed"),
        ({"uavs.1.end": [600, 201]}, "UAV 1 endpoints"),
        ({"uavs.1.altitude_m": 99}, "UAV 1 height"),
        ({"uavs.1.max_accel_mps2": 0}, "UAV 1 acceleration"),
        ({"uavs.1.max_energy_j": 11_400}, "UAV 1 energy"),
        ({"flight.no_fly_zones": [zone(0, 205, 10)]}, "UAV 1 no-fly zones"),
        ({"flight.min_separation_m": 250}, "separation"),
        ({"source.constant_power": True}, "constant relay_w"),
    ],
)
def test_a_further_uav_keeps_every_constraint(relay, keys, name):
    assert name in dict(found(replace(relay, scenario=load_scenario(None, RELAY | keys))))


def test_fixed_s_fixes_the_further_uavs(relay):
    assert [name for name, _ in found(replace(relay, scheme="fixed-s"))] == ["UAV 1 fixed path"]


@pytest.mark.parametrize(("below", "violated"), [(5e-10, False), (2e-9, True)])
def test_the_constraints_of_the_class_hold_to_a_billionth(relay, below, violated):
    class Constrained(Relay):
        def constraints(self, x):
            return {"sensing": np.abs(x.time_s - 30) - below}

        def mean_constraints(self, x):
            return {"harvest": x.time_s - 45 - below}

    expected = [("constraint sensing", (4,)), ("mean constraint harvest", ())]
    assert found(relay, Constrained) == (expected if violated else [])


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ({"rates": lambda self, x: [1, 2]}, "Relay.rates does not give a list of 1 rates"),
        ({"rates": lambda self, x: [x.missing]}, "Relay.rates raised AttributeError"),
        ({"at_warden": lambda self, x, w: 1.0}, "Relay.at_warden does not give pairs"),
        ({"at_warden": lambda self, x, w: (1j, 1)}, "Relay.at_warden does not give real numbers"),
        ({"at_warden": lambda self, x, w: (np.nan, 1)}, "DEP over each disc"),
        ({"constraints": lambda self, x: [0]}, "Relay.constraints does not give a dict"),
    ],
)
def test_a_class_that_has_gone_wrong_fails_the_run(relay, body, failure):
    assert failure in verify(relay, physics=type("Relay", (Relay,), body), trials=10).failures[0]


def test_what_a_system_does_not_override_is_the_audits_own(monkeypatch):
    class Plain(System):
        def constraints(self, x):
            return {"north": x.source[..., 1]}

    plan = solve(load_scenario(None, SMALL), physics=Plain)
    for name in ("rates", "at_warden", "link_gain"):
        monkeypatch.setattr(System, name, lambda *_: 1 / 0)
    assert verify(plan, physics=Plain, trials=10).failures == []


# A source hovers at 100 m and steers 64 antennas along x. There is no jammer.
BEAM = {
    "flight": {"duration_s": 20, "slot_s": 10},
    "source": {"position": [0, 0], "altitude_m": 100},
    "jammers": [{"power_w": 0}],
    "users": [[-300, 200]],
    "wardens": [{"position": [60, 10], "radius_m": 40}],
}


def beam_gain(x, y, steering):
    """The free-space gain on the ground, times the Dirichlet kernel's square."""
    squared_m = x**2 + y**2 + 100**2
    return 1e-3 / squared_m * 64 * special.diric(np.pi * (x / squared_m**0.5 - steering), 64) ** 2


def beam_system(steering):
    class Beam(System):
        def at_warden(self, x, warden):
            towards = warden - x.source
            cosine = towards[..., 0] / np.linalg.norm(towards, axis=-1)
            phases = np.pi * np.arange(64) * (cosine[..., None] - steering)
            pattern = np.abs(np.exp(1j * phases).sum(axis=-1)) ** 2 / 64
            return x.power_w * self.link_gain(x.source, warden) * pattern, 0.0

    return Beam


@pytest.mark.parametrize("steering", [0.3117, 0.4873])
def test_a_beam_of_64_antennas_is_caught_inside_the_disc_and_between_grid_points(steering):
    """The main lobe crosses the disc, and is strongest where it passes y = 0."""
    middle = 100 * steering / np.sqrt(1 - steering**2)
    peak = optimize.minimize_scalar(
        lambda x: -1e6 * beam_gain(x, 0, steering), (middle - 1, middle, middle + 1)
    )
    assert 5 < abs(complex(peak.x, 0) - (60 + 10j)) < 35
    limit_w = SINR_LIMIT * NOISE_W / beam_gain(peak.x, 0, steering)

    physics, scenario = beam_system(steering), load_scenario(BEAM)
    paths = np.array([[[0, 0, 100]] * 2, [[0, 0, 70]] * 2], float)
    plan = as_plan(scenario, "mine", paths, physics=physics)
    assert plan.power_w == pytest.approx(limit_w, rel=1e-6)
    assert verify(plan, physics=physics, trials=10).failures == []

    # A planner that trusted its densest grid, with a spacing of 1 m, would send too much.
    x, y = np.meshgrid(np.linspace(20, 100, 81), np.linspace(-30, 50, 81))
    on_grid_w = SINR_LIMIT * NOISE_W / beam_gain(x, y, steering).max()
    louder = replace(plan, power_w=np.array([on_grid_w, limit_w * (1 + 5e-5)]))
    (violation,) = violations(louder, physics)
    assert (violation.name, violation.slots) == ("DEP over each disc", (1, 2))
    assert f"warden 1 at ({peak.x:.1f}, 0.0)" in violation.detail.replace("-0.0", "0.0")


@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_finer_grid_beats_the_search_among_side_lobes(seed):
    random = np.random.default_rng(seed)
    centres = random.uniform(-150, 150, (4, 2)) @ [1, 1j]
    radii, steering = random.uniform(5, 60, 4), random.uniform(-0.8, 0.8, 4)

    def gain(discs, points):
        ground = centres[discs, None] + radii[discs, None] * points
        return beam_gain(ground.real, ground.imag, steering[discs, None])

    best = highest_points(gain, 100 / 160 / radii, np.zeros((4, 1), complex))
    polar = np.outer(np.linspace(0, 1, 150) ** 0.5, np.exp(2j * np.pi * np.arange(900) / 900))
    sampled = gain(np.arange(4), polar.reshape(1, -1)).max(axis=1)
    assert (np.abs(best) <= 1).all()
    assert (gain(np.arange(4), best[:, None])[:, 0] >= sampled * (1 - 1e-8)).all()


@pytest.mark.parametrize("seed", [3, 4])
def test_the_planner_hides_no_edge_of_a_sector_antenna_between_its_points_of_the_rim(seed):
    """The optimiser pushes the sector as near to each disc as the planner's search allows."""

    class Sector(System):
        def variables(self):
            return {"tilt": Variable(-1, 1)}

        def at_warden(self, x, warden):
            towards = warden - x.source
            cosine = towards[..., 0] / np.linalg.norm(towards, axis=-1)
            pattern = np.where(np.abs(cosine - x.tilt) < 0.3, 4, 0.1)
            jamming_w = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
            return x.power_w * self.link_gain(x.source, warden) * pattern, jamming_w

    layout = {"users": 3, "wardens": 3, "seed": seed}
    scenario = load_scenario(None, {"solver.starts": 1, "flight.slot_s": 4, "layout": layout})
    assert verify(solve(scenario, physics=Sector), physics=Sector, trials=10).failures == []
