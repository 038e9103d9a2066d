"""Custom physics is refused where it violates a requirement, with the input that shows it."""

import math
import re
import sys

import numpy as np
import pytest

from covert_cli import load_scenario
from covert_cli.errors import PhysicsError
from covert_cli.model.physics import Physics
from covert_cli.model.probe import probe

CLIMBING = {"source.altitude_range_m": [50, 150]}
NOISE = np.random.default_rng(0)


def own(method, function, keys=None):
    mine = type("Mine", (Physics,), {method: lambda self, *arguments: function(*arguments)})
    return mine(load_scenario(None, keys))


def refusal(*arguments):
    with pytest.raises(PhysicsError) as caught:
        probe(own(*arguments))
    return str(caught.value)


def free_space(r, h):
    return 1e-3 / (r**2 + h**2)


def masked(s, j):
    return 1 / (1 + s / (1e-15 + j))


def table_to_900_m(r, h):
    if (r > 900).any():
        raise LookupError("no measurement\nthat far " + "!" * 999)
    return free_space(r, h)


@pytest.mark.parametrize(
    ("method", "function", "fragment"),
    [
        ("gain", lambda r, h: [r, h], "returns 2 values"),
        ("gain", lambda r, h: 1e-3 / math.pow(r, 2), "ZeroDivisionError"),
        ("gain", lambda r, h: None, "returns None"),
        ("gain", lambda r, h: free_space(r, h) + 0j, "complex"),
        ("gain", lambda r, h: 1e-3 / r**2, "inf at ground_m=0, height_m=100"),
        ("gain", lambda r, h: 10 * np.log10(free_space(r, h)), "negative"),
        ("gain", lambda r, h: free_space(r, h) * np.sqrt(h - 80), "NaN at ground_m=0, height_m=70"),
        ("gain", lambda r, h: free_space(r, h) * np.where(abs(r - 700) < 3, 1.1, 1), "not rise"),
        ("gain", lambda r, h: 1e-7 * (1 + 1e-8 * r), "not rise"),
        ("gain", lambda r, h: free_space(r, h) * NOISE.exponential(size=r.shape), "chance"),
        ("gain", lambda r, h: free_space(r, h) / free_space(r, h).sum(), "rest of the array"),
        ("gain", table_to_900_m, "LookupError (no measurement that far"),
        ("gain", lambda r: r, "TypeError"),
        ("rate", lambda s: math.sqrt(100 - s) * 0, "ValueError"),
        ("rate", lambda s: s if s < 3 else None, "returns None"),
        ("rate", lambda s: np.where(s > 0.1, np.log2(1 + s), np.nan), "NaN at sinr=0.01"),
        ("rate", lambda s: sys.exit(3), "SystemExit"),
        ("rate", np.log2, "negative"),
        ("rate", lambda s: np.log2(1 + s) - 1, "-1 at sinr=0"),
        ("rate", lambda s: np.log2(1 + s) * (s < 1e7), "must not fall"),
        ("detection_error", lambda s, j: 1 - masked(s, j), "not rise with signal_w"),
        ("detection_error", lambda s, j: 1 / (1 + 1e16 * s * j), "not fall as jamming_w"),
        ("detection_error", lambda s, j: masked(s, j) / 2, "0.5 at signal_w=0"),
        ("detection_error", lambda s, j: 100 * masked(s, j), "at most 1"),
        ("detection_error", lambda s, j: 1 - s / j, "negative"),
        ("detection_error", lambda s, j: np.where(s < 0.01 * j, np.nan, masked(s, j)), "NaN"),
        ("detection_error", lambda s, j: np.where(s > j, np.nan, masked(s, j)), "NaN"),
    ],
)
def test_refusals(method, function, fragment):
    message = refusal(method, function)
    assert message.startswith(f"Mine.{method} ")
    assert fragment in message
    assert re.search(r"(ground_m|sinr|signal_w)=\d", message)
    assert len(message) < 300
    assert "\n" not in message


def test_the_inputs_named_show_the_mistake():
    def side_lobe(r, h):
        return free_space(r, h) * (1.05 + np.cos(r / 100))

    named = re.findall(r"ground_m=([\d.]+), height_m=(\d+)", refusal("gain", side_lobe))
    near, far = np.array(named, float)
    assert near[0] < far[0]
    assert side_lobe(*near) < side_lobe(*far)
    assert 900 < float(re.search(r"ground_m=([\d.]+)", refusal("gain", table_to_900_m))[1]) < 905


@pytest.mark.parametrize(
    ("method", "function"),
    [
        ("gain", lambda r, h: free_space(r, h) * (r < 2 * h)),
        ("gain", lambda r, h: np.zeros_like(r)),
        ("gain", lambda r, h: np.exp(np.log(1e-7 * (1 + r))).astype("float32") / (1 + r)),
        ("gain", lambda r, h: np.where(r > 1, 1e-3 / r**2, 1e-3)),
        ("gain", lambda r, h: free_space(np.multiply(r, 2, out=r), h)),
        ("rate", lambda s: np.minimum(np.log2(1 + s), 6)),
        ("rate", lambda s: np.digitize(s, [1, 10, 100])),
        ("rate", lambda s: (0.1 + s) - s),
        ("detection_error", lambda s, j: np.maximum(1 - s / j, 0)),
        ("detection_error", lambda s, j: 1.0 * (s < 1e-12)),
        ("detection_error", lambda s, j: masked(s, j) + 1e-12 * np.sin(1e20 * s)),
    ],
)
def test_kinks_flat_stretches_zeros_and_rounding_pass(method, function):
    assert probe(own(method, function, CLIMBING)) == []


@pytest.mark.parametrize(
    "keys",
    [
        {"channel.environment": "high-rise", "covertness.between_slots": True} | CLIMBING,
        {"channel.decoding_error": 1e-5, "I": 10**9, "jammer.power_w": 0},
        {"channel.decoding_error": 0.5, "I": 1, "channel.path_loss_exponent": 10},
        {"covertness.detector": "noise-uncertainty", "wardens": []},
        {"covertness.detector": "random-jamming", "channel.environment": "suburban"},
    ],
)
@pytest.mark.filterwarnings("ignore:.*no effect without wardens")
def test_the_built_in_physics_meets_its_own_requirements(keys):
    built_in = Physics(load_scenario(None, keys))
    for method in ("gain", "rate", "detection_error"):
        assert probe(own(method, getattr(built_in, method), keys)) == []


def test_only_the_scenarios_own_range_counts():
    def from_80_m_up(r, h):
        return free_space(r, h) * np.sqrt(h - 80)

    assert probe(own("gain", from_80_m_up, {"jammer.power_w": 0})) == []
    assert "height_m=50" in refusal("gain", from_80_m_up, {"jammer.power_w": 0} | CLIMBING)


def nowhere_but(low, high):
    """A factor that is no number for a first argument outside these limits."""
    return lambda value: np.where((low <= value) & (value <= high), 1, np.nan)


MAST = {"source.position": [0, 0], "source.altitude_m": 80}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}
PEAK_W = 0.1 * 1e-3 / 70**2  # of Table I's jammer, from overhead


@pytest.mark.parametrize(
    ("method", "function", "keys"),
    [
        ("gain", lambda r, h: free_space(r, h) * nowhere_but(2, 200)(h), keys)
        for keys in (
            {"wardens.1.altitude_m": 100},
            {"wardens.1.altitude_m": 121.3, "source.altitude_range_m": [100, 190]},
            {"eavesdroppers": [{"position": [0, 0], "radius_m": 0, "altitude_m": 400}]},
            {"jammers": [{}, {"position": [9, 9]}]},
            {"jammer.carried": True, "channel.jamming_cancellation_db": 90} | UPLINK,
            UPLINK,
        )
    ]
    + [
        ("gain", lambda r, h: free_space(r, h) * nowhere_but(0, 9000)(r), keys)
        for keys in (
            {"users": [{"track": [[0, 0, 0], [90, 9000, 0]]}]},
            {"jammers": [{}, {"position": [9000, 0], "altitude_m": 70}]},
        )
    ]
    + [
        ("rate", lambda s: np.log2(1 + s) * nowhere_but(0, 1e8)(s), keys)
        for keys in ({"channel.fading": "rayleigh"}, {"users.1.noise_dbm": -150})
    ]
    + [
        ("detection_error", lambda s, j, to=limits: masked(s, j) * nowhere_but(*to)(j), keys)
        for limits, keys in (
            ((0, 1.5 * PEAK_W), {"jammers": [{}, {"start": [0, 50], "end": [600, 50]}]}),
            ((0, 1.5 * PEAK_W), {"channel.fading": "rician"}),
            ((1e-18, 1), {"channel.fading": "rayleigh"}),
            ((1e-300, 1), {"jammer.power_control": True, "channel.jamming_cancellation_db": 30}),
        )
    ],
)
def test_every_key_that_widens_the_range_is_followed(method, function, keys):
    assert probe(own(method, function)) == []
    assert "NaN" in refusal(method, function, keys)


def test_the_ground_gain_is_tried_on_ground_links_alone():
    def rises(r, h):
        return 1e-9 * (1 + r)

    assert "Mine.ground_gain must not rise" in refusal("ground_gain", rises, MAST)
    assert "no effect" in probe(own("ground_gain", rises))[0]
    keys = {"jammer.position": [0, 0], "channel.ground_path_loss_exponent": 3}
    assert probe(own("gain", lambda r, h: free_space(r, h) * nowhere_but(2, 200)(h), keys)) == []


def test_a_gain_that_rises_along_a_ray_matters_only_between_slots_with_a_height_range():
    def clears_the_roofs(r, h):
        return free_space(r, h) * np.where(h > 120, 10, 1)

    between = {"covertness.between_slots": True}
    for keys in (CLIMBING, between):
        assert probe(own("gain", clears_the_roofs, keys)) == []
    assert "along a ray" in refusal("gain", clears_the_roofs, CLIMBING | between)
