"""Physics as researchers write it gives the plans of our own formulas, and stays covert."""

import math
import warnings

import numpy as np
import pytest
from helpers import SMALL
from scipy.integrate import quad
from scipy.special import exp1, gammainc

from covert_cli import Physics, PhysicsError, ScenarioWarning, load_scenario, solve, verify
from covert_cli.model.guarded import guarded
from covert_cli.plugins.checking import check_physics

NOISE_W, SCHEME = 1e-15, "fixed-j"


def mine(**functions):
    return type("Mine", (Physics,), {name: staticmethod(f) for name, f in functions.items()})


def solved(physics, keys=None):
    """A plan that has passed the audit, and the warnings that came with it."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        plan = solve(load_scenario(None, SMALL | (keys or {})), SCHEME, physics=physics)
    assert verify(plan, physics=physics, trials=10).failures == []
    return plan, " ".join(str(one.message) for one in caught)


def pinsker(samples, kind=float):
    def error(signal_w, jamming_w):
        g = (signal_w / (NOISE_W + jamming_w)).astype(kind)
        return np.clip(1 - np.sqrt(samples * (np.log(1 + g) - g / (1 + g)) / 2), 0, 1)

    return error


def exact(signal_w, jamming_w):
    quiet, loud = NOISE_W + jamming_w, NOISE_W + jamming_w + signal_w
    threshold = 30 * quiet * loud / (loud - quiet) * np.log(loud / quiet)
    return 1 - gammainc(30, threshold / quiet) + gammainc(30, threshold / loud)


def pinsker_by_value(signal_w, jamming_w):
    g = float(signal_w) / (NOISE_W + float(jamming_w))
    return max(0, 1 - math.sqrt(15 * (math.log(1 + g) - g / (1 + g))))


PINSKER = {"covertness.bound": "pinsker"}


@pytest.mark.parametrize(
    ("error", "keys", "rel"),
    [
        (pinsker(30), PINSKER, 1e-4),
        (pinsker(10**6), PINSKER | {"I": 10**6}, 1e-4),
        (pinsker_by_value, PINSKER, 1e-4),
        (exact, {}, 1e-4),
        (lambda s, j: np.fmax(0, pinsker(30)(s, j)), PINSKER, 1e-4),
        (lambda s, j: np.nan_to_num(exact(s, j)), {}, 1e-4),
        (pinsker(30, np.float32), PINSKER, 5e-4),  # its DEP is good to 3e-5, or 6e-4 of the power
    ],
)
def test_a_dep_that_rounds_badly_near_no_signal(error, keys, rel):
    plan, warned = solved(mine(detection_error=error), {"I": keys.get("I", 30)})
    ours = solve(load_scenario(None, SMALL | keys), SCHEME)
    assert plan.min_rate_bps_hz == pytest.approx(ours.min_rate_bps_hz, rel=rel)
    assert plan.dep.min() >= 0.95
    assert ("slower" in warned) == (error is pinsker_by_value)


def test_no_number_is_never_taken_for_more_than_a_stronger_signal_gives():
    def error(signal_w, jamming_w):
        g = signal_w / (NOISE_W + jamming_w)
        return np.where((g < 3e-6) | (g > 0.01), np.where(g > 1, np.inf, np.nan), 1 - 100 * g)

    dep = guarded(mine(detection_error=error)(load_scenario()), "detection_error")
    values = dep(NOISE_W * np.array([0, 1e-30, 2e-6, 1e-4, 0.1, 10]), np.zeros(()))
    np.testing.assert_allclose(values, [1, 0.999, 0.999, 0.99, np.nan, np.nan])


def test_a_hole_that_the_probe_misses_is_not_covert():
    root = solve(load_scenario(None, SMALL), SCHEME)

    def holed(signal_w, jamming_w):
        dep = exact(signal_w, jamming_w)
        return np.where(np.abs(dep - 0.95) < 1e-7, np.nan, dep)

    plan, _ = solved(mine(detection_error=holed))
    assert plan.dep.min() >= 0.95 + 1e-7
    assert plan.min_rate_bps_hz == pytest.approx(root.min_rate_bps_hz, rel=1e-4)


@pytest.mark.parametrize(
    "functions",
    [
        {"rate": lambda s: math.log2(1 + s)},
        {"rate": lambda s: np.log2(1 + s) if s > 0 else 0},
        {"gain": lambda r, h: 1e-3 / math.hypot(r, h) ** 2},
        {"gain": lambda r, h: 1e-3 / np.linalg.norm([r, h]) ** 2},
    ],
)
def test_one_value_at_a_time(functions):
    plan, warned = solved(mine(**functions))
    assert plan.min_rate_bps_hz == pytest.approx(
        solve(plan.scenario, SCHEME).min_rate_bps_hz, rel=1e-5
    )
    assert "value by value, which is slower" in warned


def test_an_integral_for_each_value_and_its_closed_form_that_overflows():
    def integral(sinr):
        return quad(lambda x: math.log2(1 + sinr * x) * math.exp(-x), 0, math.inf)[0]

    def closed(sinr):
        return np.exp(1 / sinr) * exp1(1 / sinr) / np.log(2)

    scenario, sinr = load_scenario(), np.array([[0, 1e-4], [1, 1e5]])
    expected = np.array([[0, 1.4426e-4], [0.860347, 15.7771]])
    with pytest.warns(ScenarioWarning, match="slower"):
        by_value = guarded(check_physics(scenario, mine(rate=integral)), "rate")
    assert by_value(sinr) == pytest.approx(expected, rel=1e-4)
    plan, warned = solved(mine(rate=closed))
    assert "no number up to about sinr=0.001" in warned
    cost = solve(plan.scenario, SCHEME).min_rate_bps_hz - plan.min_rate_bps_hz
    assert cost == pytest.approx(np.euler_gamma / np.log(2), abs=1e-3)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("channel_gain", "gain"), ("pathloss", "gain"), ("Rate", "rate"), ("dep", "detection_error")],
)
def test_a_method_of_another_name_is_pointed_out(theirs, ours):
    with pytest.warns(ScenarioWarning, match=f"overrides nothing.* its {theirs} is {ours}"):
        check_physics(load_scenario(), mine(**{theirs: abs, "helper": abs}))


def test_a_misspelling_beside_a_real_override_is_pointed_out_and_a_helper_is_not():
    with pytest.warns(ScenarioWarning, match="did you mean detection_error"):
        check_physics(load_scenario(), mine(rate=np.log1p, detection_eror=exact))
    assert check_physics(load_scenario(), mine(rate=np.log1p, rate_in_nats=abs, helper=abs))


@pytest.mark.parametrize(
    "text",
    [
        "class Mine(Physics):\n def __init__(self, alpha=2.2): self.alpha = alpha",
        "class Mine(Physics):\n def __init__(self, alpha): self.alpha = alpha",
        "class Mine(Physics):\n def __init__(self): self.alpha = 2.2",
        "class Mine(Physics):\n def __init__(self, *, alpha=2.2): self.alpha = alpha",
        "class Mine(Physics):\n def __init__(self, scenario, alpha): self.alpha = alpha",
        "import dataclasses\n@dataclasses.dataclass\nclass Mine(Physics):\n alpha: float = 2.2",
    ],
)
def test_a_parameter_in_init_is_refused_with_the_way_to_give_one(text):
    gain = "\n def gain(self, r, h): return 1e-3 / (r * r + h * h) ** (self.alpha / 2)"
    exec(text + gain, found := {"Physics": Physics})
    with pytest.raises(PhysicsError, match=r"`alpha = 2.2`.*--set physics.alpha="):
        check_physics(load_scenario(), found["Mine"])


@pytest.mark.parametrize("name", ["gain", "ground_gain"])
def test_random_los_cannot_take_a_custom_gain(name):
    keys = {"channel.environment": "urban", "channel.line_of_sight": "random"}
    with pytest.raises(PhysicsError, match=f"channel.line_of_sight: random .*Mine.{name};"):
        check_physics(load_scenario(None, keys), mine(**{name: lambda r, h: 1e-3 / (r + h)}))
