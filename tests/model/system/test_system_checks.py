"""A mistake in a `System` is refused before any solve, and an unused input gets a warning."""

import math
import re

import numpy as np
import pytest

from covert_cli import Physics, PhysicsError, load_scenario
from covert_cli.model.probe import probe
from covert_cli.model.system.definition import Power, System, Variable

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")


def probed(keys=None, **methods):
    """The warnings for a system with one user, the variable `a`, and these methods."""
    methods.setdefault("variables", lambda _: {"a": Variable(0, 1)})
    kind = type("Mine", (System,), methods)
    return probe(kind(load_scenario(None, {"users": [[300, 300]]} | (keys or {}))))


def in_place(self, x):
    power_w = x.power_w
    power_w *= x.a
    return [power_w]


def gain(system, x, warden):
    return system.link_gain(x.source, warden)


@pytest.mark.parametrize(
    ("method", "function", "words"),
    [
        ("rates", lambda _, x: [x.a, x.a], "length 2, and the scenario has 1 user;"),
        ("rates", lambda _, x: x.a, "returns an array; return a list"),
        ("rates", lambda _, x: None, "returns None"),
        ("rates", lambda _, x: [[x.a, x.a]], "write a minimum as a tuple"),
        ("rates", lambda _, x: [np.abs(x.source)], r"shape \(140, 3\) for the rate of user 1"),
        ("rates", lambda _, x: [x.a.sum()], "must not depend on chance or on other slots"),
        ("rates", lambda _, x: [np.linalg.norm(x.source - x.users[0])], "axis=-1"),
        ("rates", lambda _, x: [np.linalg.norm(x.source, axis=1)], "axis=-1"),
        ("rates", lambda _, x: [np.abs(x.source[:, 0])], "axis=-1"),
        ("rates", lambda _, x: [x.a[0]], "axis=-1"),
        ("rates", lambda _, x: [np.random.default_rng().random(x.a.shape)], "chance"),
        ("rates", lambda _, x: [math.log2(1 + x.a)], "NumPy's functions in place of math's"),
        ("rates", lambda _, x: [max(x.a, 0.5)], "np.maximum in place of max"),
        ("rates", lambda _, x: [np.sqrt(x.a - 0.01)], r"gives NaN .* x\.a=1e-13"),
        ("at_warden", lambda _, x, w: (x.power_w, x.a - 0.5), "must not be negative"),
        ("rates", lambda _, x: [np.exp(1j * x.a)], "complex number"),
        ("rates", lambda _, x: [x.b], "x has no b; it has source, "),
        ("rates", lambda s, x: [s.link_gain(x.source, x.uavs[0])], "uavs: 0"),
        ("rates", lambda s, x: [s.link_gain(x.source, [1, 2])], r"\(x, y, height\)"),
        ("rates", in_place, "Do not change x in place"),
        ("at_warden", lambda s, x, w: x.power_w * gain(s, x, w), r"\(signal_w, jamming_w\)"),
        ("at_warden", lambda s, x, w: [x.power_w, 0], "a list of length 2"),
        ("at_warden", lambda s, x, w: (x.a * gain(s, x, w), 0), r"as Power\(max_w\)"),
        ("at_warden", lambda s, x, w: (1e-9 * x.power_w, x.power_w**2), "never lower a DEP"),
        ("at_warden", lambda s, x, w: (x.power_w / np.abs(w).sum(), 1e-9), "other slots"),
        ("constraints", lambda _, x: [x.a], "return a dict"),
        ("constraints", lambda _, x: {"high": x.a >= 0.5}, "True or False"),
        ("mean_constraints", lambda _, x: {"high": x.a.mean() - 0.5}, "other slots"),
        ("variables", lambda _: {"power_w": Power(1)}, "power_w, which is taken"),
        ("variables", lambda _: {"my power": Power(1)}, "can follow `x.`"),
        ("variables", lambda _: {"a": (0, 1)}, r"write Variable\(low, high\)"),
        ("variables", lambda _: {"a": Variable(1, 0)}, "the second must be the higher"),
        ("variables", lambda _: {"a": Variable(0, np.inf)}, "one finite number"),
        ("variables", lambda _: [Variable(0, 1)], "return a dict"),
    ],
)
def test_a_mistake_is_refused_with_its_method_and_line(method, function, words):
    with pytest.raises(PhysicsError, match=words) as refusal:
        probed(**{method: function})
    first, last = str(refusal.value).splitlines()
    assert first.startswith(f"Mine.{method} ")
    line = int(re.match(r"  test_system_checks.py, line (\d+): ", last)[1])
    assert line == function.__code__.co_firstlineno + 2 * (function is in_place)


def test_a_nan_is_traced_to_the_line_that_made_it():
    def rates(self, x):
        root = np.sqrt(x.a - 0.5)
        return [root + 1]

    with pytest.raises(PhysicsError, match=r"line \d+: root = np.sqrt"):
        probed(rates=rates)


@pytest.mark.parametrize(
    "keys",
    [
        {"solver.formulation": "sdp"},
        {"channel.direction": "uplink"},
        {"channel.fading": "rayleigh"},
        {"channel.line_of_sight": "random", "channel.environment": "urban"},
        {"covertness.horizon": "flight"},
        {"covertness.between_slots": True},
        {"covertness.receiver": "pooled"},
    ],
)
def test_options_that_a_system_cannot_take(keys):
    with pytest.raises(PhysicsError, match=f"{next(iter(keys))}: .* cannot be used with a System"):
        probed(keys)


def test_further_uavs_need_a_system():
    with pytest.raises(PhysicsError, match="uavs: further UAVs need a System"):
        probe(Physics(load_scenario(None, {"uavs": [{}]})))


def test_usual_formulas_pass_without_a_warning():
    def rates(self, x):
        phases = np.pi * (x.a - 0.5)[..., None] * np.arange(8)
        array_gain = np.abs(np.exp(1j * phases).sum(axis=-1)) ** 2
        sinr = x.power_w * array_gain * self.link_gain(x.source, (300, 300, 0)) / self.noise_w
        return [(x.a * np.log2(1 + sinr / x.a), 20)]

    assert probed({"channel.environment": "urban"}, rates=rates, constraints=lambda *_: None) == []


@pytest.mark.parametrize(
    ("keys", "methods", "start"),
    [
        ({"channel.jamming_cancellation_db": 30}, {}, "channel.jamming_cancellation_db: has no"),
        ({"channel.decoding_error": 1e-5}, {}, "channel.decoding_error: has no effect"),
        ({"users.1.noise_dbm": -90}, {}, "users.1.noise_dbm: has no effect"),
        ({"eavesdroppers": [[0, 0, 0]]}, {}, "eavesdroppers: has no effect"),
        ({"uavs": [{}]}, {}, "uavs.1: has no effect"),
        ({"covertness.worst_case": "joint"}, {}, "covertness.worst_case: has no effect"),
        ({}, {"rates": lambda _, x: [x.a - 0.5]}, "Mine.rates can be negative, such as -0.5"),
        ({"channel.rician_k_db": 3}, {}, "channel.rician_k_db: has no effect"),
        (
            {"PJ": 0},
            {"rates": lambda _, x: [x.a * x.power_w], "at_warden": lambda *_: (0, 0)},
            "Mine.at_warden does not use x.power_w",
        ),
        (
            {"Pmax": 1, "PJ": 0},
            {"rates": lambda _, x: [x.a], "at_warden": lambda *_: (0, 0)},
            "source.max_power_w: has no effect",
        ),
        ({}, {"rates": lambda _, x: [x.power_w]}, "Mine.variables: a has no effect"),
        ({}, {"variables": lambda _: {"a": Power(1)}}, "Mine.at_warden does not use x.a"),
        ({}, {"at_wardens": lambda *_: None}, "Mine.at_wardens overrides nothing; did you mean"),
    ],
)
def test_what_has_no_effect_gets_one_warning(keys, methods, start):
    (warning,) = probed(keys, **({"rates": lambda _, x: [x.a]} | methods))
    assert warning.startswith(start)
