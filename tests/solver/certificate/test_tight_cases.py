"""Scenarios whose best rate has a closed form. A bound that is slightly too low fails here."""

import numpy as np
import pytest
from helpers import zone
from scipy import optimize, special, stats

from covert_cli import Physics, load_scenario, solve

ALONE = {"users": [[0, 0]], "wardens": [], "solver.starts": 1}
NOISE_W, LIMIT = 1e-15, 0.023226685416162  # of Table I: σ², and γ_max at I = 30 and ε = 0.05
FLIGHT = {"covertness.horizon": "flight"}


def gain(ground_m, height_m=100, exponent=2):
    return 1e-3 / np.hypot(ground_m, height_m) ** exponent


def urban(ground_m, height_m=100):
    clear = 1 / (1 + 9.61 * np.exp(-0.16 * (np.degrees(np.arctan2(height_m, ground_m)) - 9.61)))
    return gain(ground_m, height_m) / 10 ** ((clear + 20 * (1 - clear)) / 10)


def shannon(signal_w, noise_w=NOISE_W):
    return np.log2(1 + signal_w / noise_w)


def short_blocks(sinr):
    penalty = stats.norm.isf(1e-5) * np.sqrt((1 - (1 + sinr) ** -2) / 30) / np.log(2)
    return np.maximum(np.log2(1 + sinr) - penalty, 0)


def parked(x, y, uav="source"):
    return {f"{uav}.start": [x, y], f"{uav}.end": [x, y], f"{uav}.max_speed_mps": 0}


def warden(x, y, radius):
    return {"position": [x, y], "radius_m": radius}


def assert_tight(best, within, keys, scheme="proposed", physics=None):
    plan = solve(load_scenario(None, ALONE | keys), scheme, certify=True, physics=physics)
    assert best <= plan.upper_bound_bps_hz <= best * (1 + within)


@pytest.mark.parametrize("access", ["broadcast", "tdma"])
def test_a_fixed_source_with_no_warden(access):
    best = shannon(0.2 * gain(np.hypot(np.linspace(-100, 700, 50), 100))).mean()
    assert_tight(best, 1e-6, {"channel.access": access}, "fixed-s")


@pytest.mark.parametrize("scheme", ["proposed", "fixed-s", "fixed-j", "hover-j"])
def test_a_parked_source(scheme):
    assert_tight(shannon(0.2 * gain(500)), 1e-6, parked(300, 400), scheme)


def test_two_users_share_the_slots():
    near, far = shannon(0.2 * gain(np.array([0, 3000])))
    keys = parked(0, 0) | {"users": [[0, 0], [3000, 0]]}
    assert_tight(far, 1e-6, keys)
    assert_tight(near * far / (near + far), 1e-6, keys | {"channel.access": "tdma"})


@pytest.mark.parametrize(("first", "last"), [("start", "end"), ("end", "start")])
def test_a_lopsided_dash_on_more_slots_than_groups(first, last):
    """Nearly the whole flight goes into reaching the user, or into leaving it."""
    keys = {f"source.{first}": [1900, 0], f"source.{last}": [0, 0], "flight.slot_s": 0.25}
    best = shannon(0.2 * gain(np.maximum(1900 - 5 * np.arange(400), 0))).mean()
    assert_tight(best, 0.004, keys)


def test_a_lopsided_fixed_path_on_uneven_groups():
    keys = {"source.start": [1900, 0], "source.end": [0, 0], "flight.slot_s": 0.4}
    best = shannon(0.2 * gain(np.linspace(1900, 0, 250))).mean()
    assert_tight(best, 0.004, keys, "fixed-s")


def test_a_free_end_need_not_come_back():
    keys = {"source.start": [900, 0], "source.end": [900, 0], "source.ends": "free-end"}
    best = shannon(0.2 * gain(np.maximum(900 - 40 * np.arange(50), 0))).mean()
    assert_tight(best, 0.002, keys)


def test_a_spot_that_no_sampling_would_find_at_the_edge_of_reach():
    class Spot(Physics):
        def gain(self, ground_m, height_m):
            return np.where(ground_m < 0.01, 1e-7, 1e-14)

    keys = {"source.start": [880, 0], "source.ends": "free-end"}
    best = (22 * shannon(0.2e-14) + 28 * shannon(0.2e-7)) / 50
    assert_tight(best, 1e-6, keys, physics=Spot)


def test_the_rim_of_a_zone_round_the_user():
    keys = {"source.start": [300, 0], "source.end": [300, 0], "jammer.power_w": 0}
    keys["flight.no_fly_zones"] = [zone(0, 0, 300)]
    assert_tight(shannon(0.2 * gain(300)), 0.0021, keys)


@pytest.mark.parametrize(
    ("ends", "slots", "within"),
    [("given", 50, 1e-4), ("free-end", 50, 1e-4), ("free-end", 400, 3e-3)],
)
def test_a_slow_descent_on_the_user(ends, slots, within):
    keys = {"source.altitude_range_m": [20, 150], "source.max_climb_mps": 1, "source.ends": ends}
    seconds = np.arange(slots) * 100 / slots
    seconds = np.minimum(seconds, seconds[::-1]) if ends == "given" else seconds
    best = shannon(0.2 * gain(0, np.maximum(100 - seconds, 20))).mean()
    assert_tight(best, within, parked(0, 0) | keys | {"flight.slot_s": 100 / slots})


def test_the_best_height_in_a_city():
    keys = {"source.altitude_range_m": [20, 900], "source.max_climb_mps": 500}
    rates = shannon(0.2 * urban(400, np.array([100, *np.linspace(20, 900, 9000)])))
    best = (2 * rates[0] + 48 * rates.max()) / 50
    assert_tight(best, 0.0021, parked(400, 0) | keys | {"channel.environment": "urban"})


# One user under a parked source, and a warden that hears it from 180 m and the jammer from 120 m.
WATCHED = parked(0, 0) | parked(300, 0, "jammer") | {"wardens": [warden(200, 0, 20)]}
RESIDUAL, JAMMING_W = gain(180), 0.1 * gain(120, 70)
COVERT_W = LIMIT * (NOISE_W + JAMMING_W) / RESIDUAL
ARRAY = {"K": 4, "covertness.bound": "exact", "covertness.null_depth_db": 30}
ARRAY_W = LIMIT * (NOISE_W + JAMMING_W / 1000) / (4 * RESIDUAL)


@pytest.mark.parametrize(
    ("keys", "best"),
    [
        ({}, shannon(COVERT_W * gain(0))),
        ({"covertness.between_slots": True}, shannon(COVERT_W * gain(0))),
        (
            {"channel.path_loss_exponent": 3},
            shannon(LIMIT * (NOISE_W + 0.1 * gain(120, 70, 3)) / gain(180, 100, 3) * 1e-9),
        ),
        (
            {"channel.environment": "urban"},
            shannon(LIMIT * (NOISE_W + 0.1 * urban(120, 70)) / urban(180) * urban(0)),
        ),
        (
            {"channel.jamming_cancellation_db": 30},
            shannon(COVERT_W * gain(0), NOISE_W + 1e-4 * gain(300, 70)),
        ),
        ({"channel.decoding_error": 1e-5}, short_blocks(COVERT_W * gain(0) / NOISE_W)),
        (
            {"covertness.detector": "noise-uncertainty"},
            shannon((10**0.03 - 1) / 10**0.3 * NOISE_W / RESIDUAL * gain(0)),
        ),
        ({"covertness.detector": "random-jamming"}, shannon(0.05 * JAMMING_W / RESIDUAL * gain(0))),
        (ARRAY | {"covertness.receiver": "array"}, shannon(ARRAY_W * gain(0))),
        (
            ARRAY | {"covertness.receiver": "pooled", "wardens": 2 * WATCHED["wardens"]},
            shannon(ARRAY_W / 2 * gain(0)),
        ),
    ],
)
def test_each_built_in_physics(keys, best):
    assert_tight(best, 1e-6, WATCHED | keys)


def test_three_custom_functions():
    class CustomConstraint(Physics):
        def gain(self, ground_m, height_m):
            return super().gain(ground_m, height_m) * np.where(ground_m < 150, 1, 0.5)

        def rate(self, sinr):
            return np.sqrt(sinr)

        def detection_error(self, signal_w, jamming_w):
            return np.exp(-signal_w / np.sqrt(NOISE_W * (NOISE_W + jamming_w)))

    power_w = -np.log(0.95) * np.sqrt(NOISE_W * (NOISE_W + JAMMING_W)) / (RESIDUAL / 2)
    assert_tight(np.sqrt(power_w * gain(0) / NOISE_W), 2e-5, WATCHED, physics=CustomConstraint)


@pytest.mark.parametrize("noise_dbm", [-120, -55])
def test_the_joint_worst_case(noise_dbm):
    keys = parked(0, 0) | parked(150, 200, "jammer") | {"wardens": [warden(200, 0, 80)]}
    keys |= {"covertness.worst_case": "joint", "channel.noise_dbm": noise_dbm}
    noise_w, rim = (
        10 ** (noise_dbm / 10 - 3),
        200 + 80 * np.exp(2j * np.pi * np.arange(9000) / 9000),
    )
    ratio = (gain(abs(rim - 150 - 200j), 70) / gain(abs(rim))).min()
    best = shannon(LIMIT * (noise_w / gain(120) + 0.1 * ratio) * gain(0), noise_w)
    assert_tight(best * (1 - 1e-7), 1e-6, keys)


def test_a_jammer_hovers_low_over_the_warden_whatever_its_ends():
    keys = {"jammer.altitude_range_m": [30, 90], "jammer.ends": "free"}
    best = shannon(LIMIT * (NOISE_W + 0.1 * gain(20, 30)) / RESIDUAL * gain(0))
    assert_tight(best, 0.0021, WATCHED | keys, "hover-j")


def test_a_jammer_hovers_high_in_a_city_to_reach_the_whole_disc():
    keys = {"jammer.altitude_range_m": [20, 300], "channel.environment": "urban"}
    jamming_w = 0.1 * urban(100, np.linspace(20, 300, 3000)).max()
    best = shannon(LIMIT * (NOISE_W + jamming_w) / urban(100) * urban(0))
    assert_tight(best, 0.0021, WATCHED | keys | {"wardens": [warden(200, 0, 100)]}, "hover-j")


def test_under_joint_a_jammer_hovers_off_the_centre_of_the_disc():
    keys = {"wardens": [warden(200, 0, 80)], "covertness.worst_case": "joint"}
    x, rim = np.linspace(120, 280, 801)[:, None], 200 + 80 * np.exp(np.linspace(0, 1j * np.pi, 200))
    ratio = (gain(abs(rim - x), 70) / gain(abs(rim))).min(axis=1).max()
    best = shannon(LIMIT * (NOISE_W / gain(120) + 0.1 * ratio) * gain(0))
    assert_tight(best, 0.0022, WATCHED | keys, "hover-j")


def test_a_zone_over_the_warden_does_not_rule_out_hovering_beside_it():
    keys = {"flight.no_fly_zones": [zone(200, 0, 30)]}
    best = shannon(LIMIT * (NOISE_W + 0.1 * gain(50, 70)) / RESIDUAL * gain(0))
    assert_tight(best, 0.04, WATCHED | keys, "hover-j")


def test_a_jammer_that_reaches_the_users_hovers_beyond_the_warden():
    """Its best point is outside the hull of the users and wardens, and above its lowest height."""
    keys = {"channel.jamming_cancellation_db": 20, "jammer.altitude_range_m": [300, 400]}
    x = np.linspace(200, 2000, 20_000)
    power_w = LIMIT * (NOISE_W + 0.1 * gain(x - 180, 300)) / RESIDUAL
    rates = shannon(power_w * gain(0), NOISE_W + 1e-3 * gain(x, 300))
    assert x[rates.argmax()] > 400
    assert_tight(rates.max(), 0.0021, WATCHED | keys | {"jammer.altitude_m": 350}, "hover-j")


def test_a_jammer_that_only_does_harm_hovers_far_from_the_users():
    keys = parked(0, 0) | {"channel.jamming_cancellation_db": 0}
    keys["flight.no_fly_zones"] = [zone(2e5, 0, 1e5)]
    assert_tight(shannon(0.2 * gain(0)), 1e-6, keys, "hover-j")


def test_a_jammer_that_only_does_harm_climbs_away():
    keys = {"channel.jamming_cancellation_db": 30, "jammer.altitude_range_m": [20, 300]}
    heights = 70 + 10 * np.minimum(np.arange(50), np.arange(50)[::-1]).clip(max=23)
    best = shannon(0.2 * gain(0), NOISE_W + 1e-4 * gain(50, heights)).mean()
    assert_tight(best, 1e-6, parked(0, 0) | parked(50, 0, "jammer") | keys)


@pytest.mark.parametrize("ground_m", [0, 500])
def test_a_mean_power_budget_on_a_parked_source(ground_m):
    best = shannon(0.003 * gain(ground_m))
    assert_tight(best, 1e-4, parked(ground_m, 0) | {"source.mean_power_w": 0.003})


@pytest.mark.parametrize("access", ["broadcast", "tdma"])
def test_water_filling_along_a_fixed_path(access):
    floors_w = NOISE_W / gain(np.hypot(np.linspace(-100, 700, 50), 100))
    level_w = optimize.brentq(
        lambda w: np.maximum(w - floors_w, 0).mean() / 1e-8 - 1, 0, 1, xtol=1e-20
    )
    best = np.log2(np.maximum(level_w / floors_w, 1)).mean()
    assert_tight(best, 1e-3, {"source.mean_power_w": 1e-8, "channel.access": access}, "fixed-s")


def test_short_blocks_are_best_sent_in_bursts():
    """The mean power, spread evenly, gives a rate of 0."""
    assert short_blocks(0.5) == 0
    slots = np.arange(1, 51)
    best = (slots / 50 * short_blocks(0.5 * 50 / slots)).max()
    keys = {"source.mean_power_w": 0.5 * NOISE_W / gain(0), "channel.decoding_error": 1e-5}
    assert_tight(best, 0.01, parked(0, 0) | keys)


@pytest.mark.parametrize(("observations", "within"), [(30, 0.002), (1, 0.005)])
@pytest.mark.parametrize("rule", ["exact", "pinsker"])
def test_a_warden_that_keeps_the_whole_flight(rule, observations, within):
    samples = 50 * observations

    def excess(sinr):
        if rule == "pinsker":
            return samples * (np.log1p(sinr) - sinr / (1 + sinr)) - 2 * 0.05**2
        threshold = samples * np.log1p(sinr) / sinr
        return np.diff(stats.gamma.cdf([threshold, threshold * (1 + sinr)], samples))[0] - 0.05

    best = shannon(optimize.brentq(excess, 1e-6, 1) / LIMIT * COVERT_W * gain(0))
    keys = {"covertness.bound": rule, "I": observations}
    assert_tight(best, within, WATCHED | FLIGHT | keys)


def test_the_whole_flights_budget_along_a_fixed_path():
    """With a linear rate, Cauchy and Schwarz give the best: γ_n in proportion to its yield."""
    keys = FLIGHT | {"wardens": [warden(500, 0, 0)], "jammer.power_w": 0, "I": 10**8}
    x = np.linspace(-100, 700, 50)
    yields = gain(np.hypot(x, 100)) / gain(np.hypot(x - 500, 100))
    best = 2 * stats.norm.isf(0.475) / 1e4 * np.linalg.norm(yields) / 50 / np.log(2)
    assert_tight(best * (1 - 1e-4), 1e-3, keys, "fixed-s")


MAST = {"position": [300, 0], "altitude_m": 10}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}
SPY = {"eavesdroppers": [warden(0, 300, 50)]}
SPY_MASK_W = NOISE_W + 0.1 * gain(np.hypot(300, 300) + 50, 70)
# Under Rayleigh fading and random jamming, the mean DEP is 1 − r·ln(1 + 1/r).
FADED_W = optimize.brentq(lambda r: r * np.log1p(1 / r) - 0.05, 1e-6, 1) * JAMMING_W / RESIDUAL


def faded(sinr):
    return np.exp(1 / sinr) * special.exp1(1 / sinr) / np.log(2)


def covert_rate(jamming_w, heard=RESIDUAL, noise_w=NOISE_W):
    return shannon(LIMIT * (noise_w + jamming_w) / heard * gain(0))


@pytest.mark.parametrize(
    ("keys", "best", "within"),
    [
        (
            {"jammers": [MAST, {"carried": True}], "channel.ground_path_loss_exponent": 3},
            covert_rate(0.1 * gain(120, 10, 3) + 0.1 * gain(220)),
            1e-6,
        ),
        (
            {"wardens": [warden(200, 0, 20) | {"altitude_m": 90, "noise_dbm": -50}]},
            covert_rate(0.1 * gain(120, 20), gain(180, 10), 1e-8),
            1e-6,
        ),
        (
            {"users": [{"track": [[0, 0, 0], [98, 0, 490]]}]},
            shannon(COVERT_W * gain(10 * np.arange(50))).mean(),
            1e-6,
        ),
        (UPLINK, covert_rate(JAMMING_W, gain(180, 1)), 1e-6),
        ({"jammer.mean_power_w": 0.02}, covert_rate(JAMMING_W / 5), 0.003),
        (
            SPY,
            shannon(COVERT_W * gain(0)) - shannon(COVERT_W * gain(250), SPY_MASK_W),
            1e-6,
        ),
        (
            {"channel.fading": "rayleigh", "covertness.detector": "random-jamming"},
            faded(FADED_W * gain(0) / NOISE_W),
            1e-4,
        ),
    ],
)
def test_each_kind_of_network(keys, best, within):
    base = WATCHED.items()
    base = {key: value for key, value in base if "jammers" not in keys or "jammer." not in key}
    assert_tight(best, within, base | keys)


def test_power_control_jams_just_enough_for_the_sources_peak():
    jamming_w = (1e-4 * RESIDUAL / LIMIT - NOISE_W) / gain(120, 70)
    best = shannon(1e-4 * gain(0), NOISE_W + 1e-3 * jamming_w * gain(300, 70))
    keys = {"source.max_power_w": 1e-4, "channel.jamming_cancellation_db": 30}
    assert_tight(best, 0.0021, WATCHED | keys | {"jammer.power_control": True})


def test_weights_and_min_rates_share_the_slots():
    near, far = shannon(0.2 * gain(np.array([0, 3000])))
    users = [{"position": [0, 0], "weight": 2}, {"position": [3000, 0], "min_rate_bps_hz": 3}]
    keys = parked(0, 0) | {"users": users, "channel.access": "tdma"}
    assert_tight(1 / (2 / near + 1 / far), 1e-6, keys)
    assert_tight(2 * near * (1 - 3 / far) + 3, 0.002, keys | {"objective": "sum-rate"})


def test_a_jammer_hovers_over_an_eavesdropper_at_its_height():
    spy = {"eavesdroppers": [warden(0, 900, 0) | {"altitude_m": 50}]}
    keys = parked(0, 0) | spy | {"jammer.altitude_range_m": [30, 90]}
    best = shannon(0.2 * gain(0)) - shannon(0.2 * gain(900, 50), NOISE_W + 0.1 * gain(0, 1))
    assert_tight(best, 0.0021, keys, "hover-j")
