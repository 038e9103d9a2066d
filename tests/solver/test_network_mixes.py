"""Over seeded mixes of fleets, links, objectives and fading, every plan passes the audit."""

import numpy as np
import pytest
from helpers import assert_valid

from benchmarks.mixes import OBJECTIVES, Draw, loaded
from covert_cli import InfeasibleError, solve
from covert_cli.scenario.schemes import SCHEMES


def network_mix(seed):
    """Overrides for a short flight, with any keys of fleets, links, objectives and fading."""
    draw = Draw(np.random.default_rng([seed, 22]), slots=(6, 9))
    draw.nodes(draw.pick(1, 1, 2, 3), stationary=0.25, carried=0.2, probability=0.2)
    draw.keys["wardens"] = draw.adversaries(draw.count(0, 3), 0.25)
    draw.keys["solver.starts"] = 1
    draw.control(0.35)
    for user in draw.keys["users"]:
        user |= draw.some(0.3, {"weight": draw.log_uniform(0.3, 3)})
    for keys in (
        {"objective": OBJECTIVES[seed // 4 % 4]},
        {"channel.fading": draw.pick("rayleigh", "rician")} if seed % 3 == 0 else {},
        {"channel.environment": "urban", "channel.line_of_sight": "random"}
        if seed % 5 == 0
        else {},
    ):
        draw.offer(1, keys)
    draw.offer(0.4, {"channel.access": "tdma"})
    draw.offer(0.35, {"channel.direction": "uplink", "channel.access": "tdma"})
    draw.offer(0.5, {"channel.ground_path_loss_exponent": draw.between(2.3, 3.5)})
    draw.offer(0.5, {"eavesdroppers": draw.adversaries(draw.count(1, 2), 0.25)})
    draw.offer(0.4, draw.residue())
    draw.other_options()
    return draw.keys


def solved(keys, scheme):
    """A valid plan; or None, where this scheme's fixed path violates a constraint."""
    try:
        plan = solve(loaded(keys), scheme)
    except InfeasibleError:
        assert scheme != "proposed"
        return None
    assert_valid(plan)
    return plan


@pytest.mark.parametrize("seed", range(32))
def test_mixes_of_networks(seed):
    keys, scheme = network_mix(seed), list(SCHEMES)[seed % 4]
    if not solved(keys, scheme):
        solved(keys, "proposed")


@pytest.mark.parametrize("seed", range(100, 116, 2))
def test_minimum_rates_that_one_plan_keeps_are_kept_under_any_objective(seed):
    keys = network_mix(seed)
    witness = solved(keys | {"objective": "min-rate"}, "proposed")
    rates = (witness.share * witness.rate_bps_hz).mean(axis=0)
    for user, rate in zip(keys["users"], rates, strict=True):
        user["min_rate_bps_hz"] = 0.9 * rate
    plan = solved(keys, "proposed")
    assert ((plan.share * plan.rate_bps_hz).mean(axis=0) >= 0.9 * rates).all()


@pytest.mark.parametrize("seed", [202, 206, 211, 214])
def test_more_freedom_is_never_worse(seed):
    keys = network_mix(seed)
    del keys["solver.starts"]
    full = [
        {key: jammer[key] for key in jammer.keys() - {"power_control"}}
        for jammer in keys["jammers"]
    ]
    free, sign = solved(keys, "proposed"), -1 if keys.get("objective") == "least-energy" else 1
    for other in (
        solved(keys, "fixed-s"),
        solved(keys, "fixed-j"),
        solved(keys | {"jammers": full}, "proposed"),
    ):
        assert not other or sign * free.objective_value >= sign * other.objective_value
