"""Fleets, the uplink, secrecy and the objectives, on plans worked by hand and then spoiled.

Nothing here moves unless a test says so. At these keys, a watt arrives as 1e6/distance² noises.
"""

import json
import math
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import exp1

from covert_cli import Physics, Plan, load_scenario
from covert_cli.audit.constraints import lowest_dep, violations
from covert_cli.audit.links import Network
from covert_cli.audit.random_channel import radio_model
from covert_cli.audit.report import audit
from covert_cli.store.runs import save_run

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

HOVER_J = 3 * 10 * 168.49  # three steps of 10 s, at the published power
MAST = {"position": [300, 400], "altitude_m": 0}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}


def hovering(x, y, height, **keys):
    return {"start": [x, y], "end": [x, y], "altitude_m": height} | keys


BASE = {
    "flight": {"duration_s": 40, "slot_s": 10},
    "channel": {"noise_dbm": -60},
    "covertness": {"detector": "random-jamming"},  # the DEP is 1 − S/J
    "source": hovering(0, 0, 100),
    "jammers": [hovering(300, 0, 50)],
    "users": [[0, 0], [100, 0]],
    "wardens": [{"position": [300, 0], "radius_m": 0}],
}


def made(keys=(), watts=0.2, **fields):
    """Unless `fields` say otherwise, its values are those of BASE: S is 2 and J is 40."""
    scenario = load_scenario(BASE, dict(keys))
    rates = np.broadcast_to(fields.pop("rate_bps_hz", np.log2([21, 11])), (4, 2))
    share = np.full((4, 2), 0.5 if scenario.channel.access == "tdma" else 1.0)
    worst, dep = (share * rates).mean(axis=0).min(), np.broadcast_to(fields.pop("dep", 0.95), 4)
    usual = {
        "source_path": np.tile(scenario.source.position or scenario.source.start, (4, 1)),
        "power_w": np.full(4, watts),
        "limiting_warden": 1 * np.isclose(dep, 0.95),
        "warden_dep": np.outer(dep, np.ones(len(scenario.wardens))),
        "convergence_bps_hz": np.array([worst]),
        "elapsed_s": np.zeros(1),
        "mean_power_w": watts,
        "source_energy_j": HOVER_J,
        "jammer_energy_j": HOVER_J,
    }
    fixed = {
        "scheme": "mine",
        "status": "scored",
        "message": "",
        "iterations": 0,
        "solve_time_s": 0,
    }
    values = {"min_rate_bps_hz": worst, "min_dep": dep.min(), "sinr_limit": 0.05}
    tables = {"rate_bps_hz": rates, "share": share, "dep": dep}
    return Plan(scenario=scenario, **fixed | values | tables | usual | fields)


def found(plan):
    return [(check.name, check.slots, pytest.approx(check.size)) for check in violations(plan)]


def failed(plan, trials=20):
    return [check.name for check in audit(plan, trials).checks if not check.passed]


def rates(plan, physics=None):
    return Network.of(plan, radio_model(plan.scenario, physics)).rates()


def moved(plan, jammer, slot, by):
    paths = plan.jammer_paths.copy()
    paths[jammer - 1, np.subtract(slot, 1)] += by
    return replace(plan, jammer_paths=paths)


def test_the_plan_worked_by_hand_passes():
    assert failed(made()) == []


def test_jamming_adds_up_and_only_those_that_fly_spend_energy():
    jammers = [*BASE["jammers"], MAST | {"power_w": 1.6}, {"carried": True}, hovering(300, 0, 100)]
    keys, dep = (
        {"jammers": [*jammers, {"power_w": 0}]},
        1 - 2 / (40 + 1.6e6 / (400**2 + 1) + 1 + 10),
    )
    plan = made(keys, dep=dep, jammer_energy_j=2 * HOVER_J)
    assert failed(plan, 5000) == []
    assert failed(replace(plan, jammer_energy_j=3 * HOVER_J)) == ["stored jammer energy"]


@pytest.mark.parametrize("detector", ["energy", "random-jamming"])
def test_the_simulated_warden_receives_all_of_eight_jammers(detector):
    keys = {"jammers": [hovering(300, 0, 50, power_w=0.01)] * 8, "covertness.detector": detector}
    (trial,) = audit(made(keys), 4000).simulation
    assert trial.sinr == pytest.approx(2 / (32 + (detector == "energy")))
    assert (trial.false_alarm.agrees, trial.miss.agrees) == (True, True)


def test_each_jammer_has_its_own_farthest_point():
    keys = {"jammers": [hovering(300, y, 50) for y in (-20, 20)], "radius": 30}
    violation = violations(made(keys))[-1]
    assert violation.size == pytest.approx(2e5 / (270**2 + 100**2) / (2 * 1e5 / 5000) - 0.05)


def test_every_jammer_keeps_the_constraints_of_flight():
    plan = made({"jammers": [*BASE["jammers"], hovering(0, 300, 50, max_speed_mps=1)]}, 0)
    assert found(moved(plan, 2, 2, (11, 0, 0))) == [("jammer 2 speed", (2, 3), 0.1)]
    for scheme, rule in (("fixed-j", "fixed path"), ("hover-j", "hovers")):
        held = replace(moved(plan, 2, 2, (3, 4, 0)), status="converged", scheme=scheme)
        assert found(held) == [(f"jammer 2 {rule}", (2,), 5)]


def test_separation_holds_between_every_two_that_fly_and_no_others():
    near = [
        {"carried": True},
        {"position": [0, 0], "altitude_m": 99},
        hovering(0, 0, 99, power_w=0),
    ]
    keys = {"jammers": [*BASE["jammers"], *near, hovering(300, 30, 90)]}
    assert found(made(keys | {"flight.min_separation_m": 50})) == []
    (violation,) = violations(made(keys | {"flight.min_separation_m": 51}))
    assert "jammer and jammer 5 are 50 m apart" in violation.detail


def test_a_node_that_stays_or_is_carried_keeps_only_its_position():
    keys = {"source": MAST | {"max_energy_j": 1}, "jammers": [MAST, {"carried": True}]}
    plan = made(keys | {"flight.no_fly_zones": [{"center": [300, 400], "radius_m": 50}]}, 0)
    for scheme in ("proposed", "fixed-s", "fixed-j", "hover-j"):
        assert found(replace(plan, status="converged", scheme=scheme)) == []
    assert found(moved(plan, 1, 3, (0, 0, 2))) == [("jammer stays", (3,), 2)]
    assert found(moved(plan, 2, 4, (3, 0, 4))) == [("jammer 2 carried", (4,), 5)]
    shifted = replace(
        moved(plan, 2, 1, (1, 0, 0)), source_path=plan.source_path + np.outer([1, 0, 0, 0], [1, 0])
    )
    assert found(shifted) == [("source stays", (1,), 1)]


def test_heights_tracks_and_own_noise():
    walking = {"track": [[5, 0, 0], [25, 200, 0]], "noise_dbm": -50}  # at 0, 50, 150 and 200 m
    plan = made({"users": [walking, [0, 0, 100.5]]})
    expected = [2e4 / (100**2 + np.array([0, 50, 150, 200]) ** 2), np.full(4, 2e5)]
    assert rates(plan) == pytest.approx(np.log2(1 + np.transpose(expected)))
    above = {"position": [300, 0], "radius_m": 0, "altitude_m": 150}
    assert lowest_dep(made({"wardens": [above]})) == pytest.approx(1 - 2e5 / (300**2 + 50**2) / 10)


def test_a_wardens_own_noise_reaches_a_custom_detector():
    class Mine(Physics):
        def detection_error(self, signal_w, jamming_w):
            return 1 - signal_w / (jamming_w + 10 ** (self.scenario.channel.noise_dbm / 10 - 3))

    for noise_dbm, floor in ((None, 1), (-40, 100)):
        warden = BASE["wardens"][0] | {"noise_dbm": noise_dbm}
        keys = {"wardens": [warden, warden | {"noise_dbm": -10}], "covertness.detector": "energy"}
        assert lowest_dep(made(keys), Mine) == pytest.approx(1 - 2 / (40 + floor))
        assert audit(made(keys), 10).simulation[0].sinr == pytest.approx(2 / (40 + floor))


def test_between_slots_a_warden_moves_straight_through_the_step():
    """It rises to no corner of its track, and passes under the source from slot 2 to slot 3."""
    warden = {"track": [[10, 0, -900], [15, 5000, 0], [20, 0, 900]], "radius_m": 0}
    keys = {"wardens": [warden], "jammers": [{"power_w": 0}], "covertness.detector": "energy"}
    watts = 1.001 * 0.023226685416162 * 100**2 / 1e6
    assert found(made(keys, watts)) == []
    plan = made(keys | {"covertness.between_slots": True}, watts)
    assert [check.slots for check in violations(plan)] == [(2,), (2,)]
    assert "at (0.0, 0.0), 50% of the way to slot 3" in violations(plan)[0].detail


class Louder(Physics):
    def gain(self, ground_m, height_m):
        return 10 * super().gain(ground_m, height_m)


class Buried(Physics):
    def ground_gain(self, ground_m, height_m):
        return 1e-9 + 0 * ground_m


@pytest.mark.parametrize(
    ("exponent", "physics", "sinr"),
    [(None, None, 80), (3, None, 1.6), (None, Louder, 800), (3, Louder, 1.6), (3, Buried, 0.2)],
)
def test_only_a_link_with_no_flying_end_is_a_ground_link(exponent, physics, sinr):
    keys = {"channel.ground_path_loss_exponent": exponent, "users": [[40, 0]] * 2}
    mast = {"source": {"position": [0, 0], "altitude_m": 30}}
    for way in ({}, UPLINK):
        assert rates(made(keys | way | mast), physics) == pytest.approx(math.log2(1 + sinr))
        flying = rates(made(keys | way | {"source": hovering(0, 0, 30)}), physics)
        assert flying == pytest.approx(math.log2(801 if physics is Louder else 81))


def test_a_carried_jammer_flies_if_the_source_does():
    keys = {"jammers": [{"carried": True, "power_w": 8}], "channel.ground_path_loss_exponent": 3}
    for source in (BASE["source"], {"position": [0, 0], "altitude_m": 100}):
        assert lowest_dep(made(keys | {"source": source})) == pytest.approx(1 - 0.2 / 8)


def test_a_jammers_power_is_what_the_plan_says_and_keeps_its_constraint():
    def jamming(watts, **keys):
        scenario = {f"jammers.1.{key}": value for key, value in keys.items()}
        return made(scenario, jammer_power_w=np.array([[0.1], [watts], [0.1], [0.1]]))

    assert lowest_dep(jamming(0.01)) == pytest.approx(0.5)
    assert found(jamming(0.01))[0] == ("DEP over each disc", (2,), 0.45)  # a scored plan may
    solved = replace(jamming(0.01), status="converged", scheme="proposed")
    assert found(solved)[0] == ("jammer power", (2,), 0.09)
    assert found(jamming(0.11)) == [("jammer power", (2,), 0.01)]
    assert found(jamming(0.01, power_control=True))[0][0] == "DEP over each disc"
    assert found(jamming(0.11, power_control=True)) == [("jammer power", (2,), 0.01)]
    assert found(jamming(-0.01, power_control=True))[0] == ("jammer power", (2,), 0.01)
    assert found(jamming(0.3, power_w=1, mean_power_w=0.15)) == []
    assert found(jamming(0.3, power_w=1, mean_power_w=0.14)) == [("jammer mean power", (), 0.01)]


def uplink(second_w=0.04, keys=()):
    """The users are 300 and 200 m from the warden, and under the source and 100 m aside."""
    power = np.tile([0.09, second_w], (4, 1))
    dep = 1 - max(9e4 / (300**2 + 1), 1e6 * second_w / (200**2 + 1)) / 40
    values = {"rate_bps_hz": np.log2([1 + 9, 1 + 50 * second_w]), "dep": dep}
    return made(UPLINK | dict(keys), power[0].mean(), user_power_w=power, **values)


def test_on_the_uplink_each_user_is_checked_and_simulated_whatever_its_share():
    report = audit(uplink(), 2000)
    assert report.failures == []
    assert [(trial.user, round(40 * trial.sinr, 3)) for trial in report.simulation] == [
        (1, 1),
        (2, 1),
    ]
    loud = replace(uplink(0.16), share=np.tile([1.0, 0], (4, 1)))
    caught = [failure for failure in audit(loud, 5000).failures if "listening to user 2" in failure]
    assert [failure[:9] for failure in caught] == ["DEP over ", "covertnes", "simulated"]
    assert "user 2 sends 0.21 W" in violations(uplink(0.21))[0].detail
    assert failed(replace(uplink(), power_w=np.full(4, 0.13), mean_power_w=0.13)) == [
        "stored powers"
    ]


def test_on_the_uplink_the_source_has_the_channels_noise_and_a_carried_jammer_is_a_metre_away():
    keys = {
        "jammers": [{"carried": True}],
        "channel.jamming_cancellation_db": 50,
        "users.1.noise_dbm": 0,
    }
    assert rates(uplink(keys=keys))[0] == pytest.approx(np.log2([1 + 9 / 2, 1 + 2 / 2]))


def test_of_very_many_users_and_wardens_each_is_simulated_where_it_is_worst(covert):
    keys = {
        "users": [[n, 0] for n in range(21)],
        "wardens": [{"position": [300, n], "radius_m": 0} for n in range(10)],
    }
    tables = {key: np.full((4, 21), 0.01) for key in ("share", "user_power_w", "rate_bps_hz")}
    plan = replace(
        uplink(), scenario=load_scenario(BASE, UPLINK | keys), warden_dep=np.ones((4, 10)), **tables
    )
    pairs = {(trial.user, trial.warden) for trial in audit(plan, 10).simulation}
    assert pairs == {(n + 1, 10) for n in range(21)} | {(21, n + 1) for n in range(10)}
    save_run(Path("home", "mine"), plan)
    words = " ".join(covert("verify", "home", "--trials", 10).stdout.split())
    assert "--json has all 30 rows. user warden slot" in words
    assert all(f" 21 {warden} 1 " in words for warden in range(1, 11))


def test_a_secrecy_rate_is_less_the_best_eavesdroppers_and_never_below_nothing():
    spies = [{"position": [900, 0], "radius_m": 0}, {"position": [50, 0], "radius_m": 50}]
    keys = {
        "eavesdroppers": spies,
        "wardens": [],
        "covertness.detector": "energy",
        "users": [[0, 0], [200, 0]],
    }
    overheard = math.log2(1 + 20 / (1 + 1e5 / (300**2 + 50**2)))
    assert rates(made(keys))[0] == pytest.approx([math.log2(21) - overheard, 0])
    spy = math.log2(1 + 2e5 / (1 + 1e5 / (300**2 + 50**2)))  # it may stand beside the first user
    plan = made(keys | UPLINK | {"source": hovering(0, 0, 1), "users": [[0, 0], [0, 0]]})
    assert rates(plan) == pytest.approx(math.log2(1 + 2e5) - spy)


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("min-rate", math.log2(21) / 2),
        ("sum-rate", 2 * math.log2(21) + math.log2(11)),
        ("energy-efficiency", math.log2(21) / 2 * 40 / (2 * HOVER_J)),
        ("least-energy", 2 * HOVER_J),
    ],
)
def test_each_objective_is_recomputed_and_never_gets_worse(objective, value):
    better = 1 / 1.01 if objective == "least-energy" else 1.01

    def course(*parts, **fields):
        falling = np.append(np.full(len(parts) - 1, 99), math.log2(11))
        tables = {"convergence_objective": value * np.array(parts), "convergence_bps_hz": falling}
        return failed(
            made(
                {"objective": objective, "users.1.weight": 2},
                **{"objective_value": value} | tables | fields,
            )
        )

    assert course(1 / better, 1, upper_bound_bps_hz=value) == []
    assert course(better, 1) == course(1 / better) == ["stored convergence"]
    assert course(1, objective_value=value * (1 + 1e-7)) == ["stored objective"]
    assert course(1, objective="other") == ["stored objective"]
    assert course(1, upper_bound_bps_hz=value * (1 - 1e-7)) == ["rate under its bound"]
    assert course(1, sum_rate_bps_hz=math.log2(21 * 11) + 1e-7) == ["stored sum rate"]


def test_a_minimum_rate_is_kept_exactly():
    def asking(more):
        return made({"users.2.min_rate_bps_hz": math.log2(11) + more, "users.1.min_rate_bps_hz": 1})

    assert failed(asking(0)) == []
    assert failed(asking(1e-12)) == ["least rates in the table"]
    assert found(asking(0.25)) == [("least rates", (), 0.25)]
    assert violations(asking(0.25))[0].detail.startswith("user 2 has an average rate of 3.459")


def faded(watts):
    """Under Rayleigh fading, with r = S/J, the mean DEP is 1 − r·ln(1 + 1/r)."""
    r, snr = watts / 4, watts * np.array([100, 50])
    ergodic = np.exp(1 / snr) * exp1(1 / snr) / math.log(2)
    return made(
        {"channel.fading": "rayleigh"}, watts, dep=1 - r * math.log1p(1 / r), rate_bps_hz=ergodic
    )


def test_under_fading_the_constraint_and_the_values_are_means(covert):
    plan = faded(0.04)
    report = audit(plan, 20_000)
    assert report.failures == []
    assert report.chance_below_target == pytest.approx(1 / (1 + 0.05 / 0.01))
    json.dumps(asdict(report), allow_nan=False)
    for short, count in ((5e-7, 0), (2e-6, 2)):
        stricter = load_scenario(
            BASE, {"channel.fading": "rayleigh", "eps": 1 - plan.min_dep - short}
        )
        assert len(violations(replace(plan, scenario=stricter))) == count
    assert failed(
        replace(plan, rate_bps_hz=plan.rate_bps_hz * [1 + 2e-6, 1], sum_rate_bps_hz=math.nan)
    ) == ["stored rates"]
    assert failed(replace(plan, warden_dep=plan.warden_dep + 2e-6)) == ["stored DEP of each warden"]
    expected = ["DEP over each disc", "covertness rule (random-jamming, separate, rayleigh fading)"]
    assert failed(faded(0.2), 5000) == [*expected, "simulated detector"]
    save_run(Path("home", "mine"), plan)
    words = " ".join(covert("verify", "home", "--trials", 10).stdout.split())
    assert "below 1 − ε with a probability of up to 16.7%" in words


@pytest.mark.parametrize(
    "keys",
    [
        {"covertness.detector": "energy", "K": 2, "I": 5},
        {"covertness.detector": "energy", "I": 10**4, "Pmax": 1},
        {"covertness.detector": "noise-uncertainty"},
        {"channel.fading": "none"},
        {"channel.fading": "rician", "channel.rician_k_db": 3, "jammers": [hovering(400, 0, 50)]},
    ],
    ids=str,
)
def test_wardens_that_draw_the_channel_have_the_errors_that_the_means_say(keys):
    real = {
        "channel.environment": "urban",
        "channel.line_of_sight": "random",
        "channel.fading": "rayleigh",
    }
    plan = made(real | {"jammers": [hovering(400, 0, 50), hovering(300, 90, 60)]} | keys)
    (trial,) = audit(plan, 20_000).simulation
    for rate in (trial.false_alarm, trial.miss):
        assert rate.simulated == pytest.approx(rate.formula, abs=4 * math.sqrt(0.25 / 20_000))
    steady = {"channel.line_of_sight": "mean", "channel.fading": "none"}
    at_the_mean = lowest_dep(
        made(real | {"jammers": [hovering(400, 0, 50), hovering(300, 90, 60)]} | keys | steady)
    )
    assert abs(trial.false_alarm.formula + trial.miss.formula - at_the_mean) > 0.03


def test_a_key_that_the_scenario_would_refuse_is_not_offered():
    energy = {"covertness.detector": "energy", "eps": 0.2}
    for plan, name, clash in (
        (uplink(0.1, energy), "whole flight", "several users on the uplink"),
        (made(energy | {"eavesdroppers": BASE["wardens"]}), "Rayleigh fading", "eavesdroppers"),
    ):
        (finding,) = (finding for finding in audit(plan, 10).beyond if finding.name == name)
        assert (finding.dep < 0.8, finding.settings) == (True, ())
        assert finding.meaning.endswith(f"but not with {clash}.")
