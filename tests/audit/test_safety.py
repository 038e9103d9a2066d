"""Each argument of docs/internals/safety.md, against a warden that shares none of its steps."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from audit.simulated_warden import SimulatedWarden, track
from scipy import stats

from covert_cli import Physics, load_run, load_scenario, solve

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

EPSILON = 0.2
SAMPLING_ERROR = 0.015  # as a part of ε
BASE = {
    "flight.slot_s": 25,
    "solver.starts": 1,
    "eps": EPSILON,
    "Pmax": 100,
    "users": [[200, 200], [400, 200]],
    "wardens": [{"position": [300, 0], "radius_m": 40}],
}
RAYLEIGH, RICIAN = {"channel.fading": "rayleigh"}, {"channel.fading": "rician"}
CITY = {"channel.environment": "urban"}
RANDOM_LOS = CITY | {"channel.line_of_sight": "random"}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}
BETWEEN, FLIGHT = {"covertness.between_slots": True}, {"covertness.horizon": "flight"}
JOINT = {"covertness.worst_case": "joint"}
JAMMING = {"covertness.detector": "random-jamming"}
NOISE = {"covertness.detector": "noise-uncertainty"}
ARRAY = {"K": 3, "covertness.receiver": "array", "covertness.null_depth_db": 20}
POOLED = ARRAY | {"covertness.receiver": "pooled"}
POINT = {"radius": 0}
CROSSING = {"jammers": [{"start": [0, 0], "end": [600, 0]}, {"start": [600, 0], "end": [0, 0]}]}
CARRIED = {"jammers": [{"carried": True}]}
CLIMBING = {"source.altitude_range_m": [30, 200], "jammer.altitude_range_m": [30, 200]}
MOVING = {
    "wardens": [
        {"track": [[0, 600, 0], [75, 0, 300]], "radius_m": 30, "altitude_m": 8},
        {"position": [300, 0], "radius_m": 0, "noise_dbm": -70},
    ]
}


class Cone(Physics):
    def gain(self, ground_m, height_m):
        return super().gain(ground_m, height_m) * np.where(ground_m < 1.7 * height_m, 1, 0.05)


class Saturating(Physics):
    def detection_error(self, signal_w, jamming_w):
        return 1 / (1 + signal_w / (1e-13 + np.sqrt(1e-9 * jamming_w)))


CASES = {
    "disc": ({}, None),
    "disc, city, heights, tracks": (CITY | CLIMBING | MOVING, None),
    "disc, custom gain": (CROSSING, Cone),
    "disc, Rayleigh, two jammers": (RAYLEIGH | CROSSING | {"K": 3}, None),
    "disc, random LoS, Rician": (RANDOM_LOS | RICIAN | MOVING, None),
    "disc, random LoS, custom detector": (RANDOM_LOS | CROSSING, Saturating),
    "joint": (JOINT | {"channel.noise_dbm": -60, "channel.path_loss_exponent": 2.5}, None),
    "joint, custom detector": (JOINT, Saturating),
    "joint, pooled": (JOINT | POOLED, None),
    "Pinsker": ({"covertness.bound": "pinsker", "I": 1}, None),
    "between, city, heights, tracks": (BETWEEN | CITY | CLIMBING | MOVING, None),
    "between, custom gain, heights": (BETWEEN | CLIMBING, Cone),
    "between, Rayleigh, two jammers": (BETWEEN | RAYLEIGH | CROSSING | JAMMING | POINT, None),
    "between, Rician, noise": (BETWEEN | RICIAN | POINT | {"channel.noise_dbm": -50}, None),
    "between, random LoS": (BETWEEN | RANDOM_LOS | JAMMING | POINT, None),
    "between, Rayleigh, custom detector": (BETWEEN | RAYLEIGH | POINT, Saturating),
    "uplink": (UPLINK | MOVING | {"channel.ground_path_loss_exponent": 3}, None),
    "uplink, Rayleigh": (UPLINK | RAYLEIGH | POINT, None),
    "uplink, Rician, noise uncertainty": (UPLINK | RICIAN | NOISE, None),
    "uplink, random LoS, random jamming": (UPLINK | RANDOM_LOS | JAMMING | CROSSING, None),
    "uplink, between, Rayleigh": (UPLINK | BETWEEN | RAYLEIGH | CARRIED | POINT, None),
    "downlink TDMA, Rayleigh": (RAYLEIGH | {"channel.access": "tdma"}, None),
    "array, two jammers, uplink": (ARRAY | CROSSING | UPLINK, None),
    "pooled, between, tracks": (POOLED | BETWEEN | MOVING, None),
    "whole flight, pooled, between": (FLIGHT | POOLED | BETWEEN | MOVING, None),
    "whole flight, city": (FLIGHT | CITY | {"I": 1}, None),
}


def planned(keys, physics=None):
    return solve(load_scenario(None, BASE | keys), physics=physics)


def used(warden):
    """The part of ε that a warden reaches. Above 1, the plan is not covert."""
    return (1 - warden.lowest_dep()) / warden.rule.epsilon


@pytest.mark.parametrize(("keys", "physics"), CASES.values(), ids=CASES)
def test_a_simulated_warden_comes_near_the_limit_and_never_passes_it(keys, physics):
    warden = SimulatedWarden(planned(keys, physics), physics, draws=2048)
    exact = warden.draws == 1 and warden.rule.horizon == "slot"
    assert 0.3 < used(warden) <= 1 + (1e-8 if exact else SAMPLING_ERROR)


def test_the_simulated_warden_catches_a_released_run_with_shared_slots():
    plan = load_run(Path(__file__).parent / "shared_slots_0.3" / "random-jamming" / "proposed")
    assert SimulatedWarden(plan).lowest_dep() == pytest.approx(0.9288, abs=0.002)


def test_the_simulated_warden_catches_a_plan_that_is_covert_only_at_the_slots():
    keys = BASE | RAYLEIGH | CROSSING | JAMMING | POINT
    plan = solve(load_scenario(None, keys), "fixed-j")
    plan = replace(plan, scenario=load_scenario(None, keys | BETWEEN))
    assert used(SimulatedWarden(plan)) > 1.1


@pytest.mark.parametrize("keys", [RAYLEIGH | JAMMING, RANDOM_LOS, RANDOM_LOS | RICIAN], ids=str)
def test_a_carried_jammer_stays_safe_if_it_shares_the_draws_of_the_source(keys):
    class SameDraws(SimulatedWarden):
        def received_w(self, displacement, power_w, flies, uniforms):
            same = stats.qmc.Sobol(3, seed=0).random(len(uniforms))
            return super().received_w(displacement, power_w, flies, same)

    assert used(SameDraws(planned(keys | CARRIED), draws=256)) <= 1


@pytest.mark.parametrize("samples", [2, 30])
def test_a_mixture_of_sinrs_is_no_easier_to_detect_than_its_strongest_part(samples):
    random, strongest = np.random.default_rng(samples), 1 / np.sqrt(samples)
    energy = random.exponential(size=(20_000, samples))

    def dep(sinr):
        return np.minimum(np.exp(energy @ (sinr / (1 + sinr)) - np.log1p(sinr).sum()), 1).mean()

    for _ in range(10):
        mixture = strongest * random.choice([0, 0.5, 1], samples)
        assert dep(mixture) >= dep(np.full(samples, strongest))


def test_no_position_of_an_eavesdropper_lowers_a_stored_secrecy_rate():
    eavesdropper = {"position": [300, 350], "radius_m": 80}
    plan = planned(CROSSING | {"eavesdroppers": [eavesdropper], "channel.noise_dbm": -90})
    warden, scenario = SimulatedWarden(plan), plan.scenario
    for slot, power_w in enumerate(plan.power_w):
        signal, jamming, _, noise_w = warden.observe(scenario.eavesdroppers[0], slot)
        leaked = np.log2(1 + signal / (noise_w + jamming.sum(axis=0))).max()
        for user, stored in zip(scenario.users, plan.rate_bps_hz[slot], strict=True):
            offset = np.append(plan.source_path[slot], 100) - track(user, scenario)[slot]
            rate = np.log2(1 + power_w * 1e-3 / (offset @ offset) / noise_w)
            assert 0 < stored <= rate - leaked + 1e-9
