"""Each convex approximation touches the true function at the iterate, and is safe elsewhere."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from helpers import SMALL, random_layout, zone

from covert_cli import load_scenario
from covert_cli.model import channel, covertness, detection
from covert_cli.solver import minorants
from covert_cli.solver.constraints.energy import Energy
from covert_cli.solver.constraints.keep_out import NoFly, Separation
from covert_cli.solver.constraints.mean_power import MeanPower
from covert_cli.solver.mission import Mission
from covert_cli.solver.resources import best_shares, within_budget
from covert_cli.solver.sdp import Sdp
from covert_cli.solver.socp import Socp
from covert_cli.solver.step import Step

SEEDS = range(8)
SIZES = (1e-3, 0.1, 1, 10)


def somewhere(seed, **keys):
    """A mission, and an iterate on it that need not be flyable."""
    random = np.random.default_rng(seed)
    mission = Mission.of(load_scenario(None, random_layout(seed) | SMALL | keys), "proposed")
    source, jammer = random.uniform(-100, 600, (2, mission.slots, 2))
    source[3] = jammer[4] = mission.scenario.wardens[0].position  # the kinks
    return (
        mission,
        mission.evaluate(replace(mission.straight(), source=source, jammer=jammer)),
        random,
    )


def moved(at, random, size):
    """The iterate after a random move, and that move as each slot's state."""
    x, (source, jammer) = (
        random.normal(0, min(size, 2), len(at.source)),
        random.normal(0, size, (2, *at.source.shape)),
    )
    state = np.column_stack([x, source, (source**2).sum(1), jammer, (jammer**2).sum(1)])
    paths = {"source": at.source + at.unit_m * source, "jammer": at.jammer + at.unit_m * jammer}
    return replace(at, **paths, power_w=at.power_w * np.exp(x)), state


def value(bound, state):
    total = bound.value + (bound.slope * state[:, None]).sum(axis=2)
    if bound.kink is None:
        return total
    return total - np.linalg.norm(
        bound.kink_offset + bound.kink[..., None] * state[:, None, 4:6], axis=2
    )


def true_rate(at):
    return np.log1p(channel.user_snr(at.scenario, at.source, at.power_w))


def true_margin(at):
    allowed = detection.sinr_limit(at.scenario.covertness) * covertness.headroom(
        at.scenario, at.source, at.jammer
    )
    return np.log(allowed / at.power_w[:, None])


@pytest.mark.parametrize(
    ("bound", "true"), [(minorants.rate, true_rate), (minorants.covert_margin, true_margin)]
)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_fast_forms_bounds(seed, bound, true):
    _, at, random = somewhere(seed)
    for size in (0, *SIZES * 25):
        there, state = moved(at, random, size)
        gap = true(there) - value(bound(at), state)
        assert gap.min() > -1e-9
        if size <= 1e-3:  # it touches, and with the same slope
            assert gap.max() <= 100 * size**2 + 1e-9


def test_the_parabola_under_the_log_distance_everywhere():
    here = np.append(0, np.geomspace(1e-3, 1e6, 400))[:, None]
    there = np.append(np.geomspace(1e-3, 1e8, 3000), -np.geomspace(1e-3, 1e6, 300))
    v, slope = minorants.log_nearest(np.stack([here + 1e6, 0 * here], axis=-1), 1e6, 1.0)
    parabola = np.log(v) + slope[..., 0] * (there - here) + slope[..., 2] * (there - here) ** 2
    assert (parabola <= np.log1p(np.maximum(there, 0) ** 2) + 1e-8).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_joint_stand_ins_touch_and_are_safe_to_second_order(seed):
    """They are points of the disc, so unlike the rest they bound only themselves."""
    _, at, random = somewhere(seed, **{"covertness.worst_case": "joint"})
    for size in (0, 1e-3):
        there, state = moved(at, random, size)
        least = value(minorants.covert_margin(at), state).reshape(*true_margin(at).shape, -1).min(2)
        assert least == pytest.approx(true_margin(there), abs=100 * size**2 + 1e-9)


def constants(numbers):
    return {name: cp.Constant(number) for name, number in numbers.items()}


def highest(objective, rules):
    return cp.Problem(cp.Maximize(objective), rules).solve(solver=cp.CLARABEL, canon_backend="COO")


@pytest.mark.parametrize(
    ("form", "keys"), [(Socp, {}), (Sdp, {}), (Socp, {"channel.access": "tdma"})]
)
@pytest.mark.parametrize("seed", range(3))
def test_whole_formulations_promise_no_more_than_the_truth(seed, form, keys):
    mission, at, random = somewhere(seed, **keys, radius=25)
    for size in (0, 0.03, 0.1):
        there, state = moved(at, random, size)
        state[[0, -1]] = 0
        there.source[[0, -1]], there.jammer[[0, -1]] = at.source[[0, -1]], at.jammer[[0, -1]]
        built = form(mission)
        c = constants(built.coefficients(at, scale := at.rate * np.log(2), 1.0))
        pinned = [built.step.source == state[:, 1:3], built.step.jammer == state[:, 4:6]]
        gain = highest(cp.min(built.gains(c)), [*built.constraints(c), *pinned])
        promised = at.rate + gain * scale / mission.slots / np.log(2)
        true = mission.evaluate(there).rate
        assert promised <= true * (1 + 1e-5)
        assert size or promised == pytest.approx(true, rel=1e-5)


@pytest.mark.parametrize(
    "rule",
    [NoFly("source"), NoFly("jammer"), Separation(), Energy("source", 5e4), MeanPower(0.01)],
    ids=lambda r: type(r).__name__,
)
@pytest.mark.parametrize("seed", range(3))
def test_constraints(seed, rule):
    keys = {
        "flight.no_fly_zones": [zone(200, 200, 90), zone(400, 0, 30)],
        "flight.min_separation_m": 99,
    }
    _, at, random = somewhere(seed, **keys, T=300, **{"flight.slot_s": 30})  # at speeds to 30 m/s
    for size in (0, 0.01, 0.1, 0.3):
        there, state = moved(at, random, size)
        step = Step(*map(cp.Constant, (state[:, 1:3], state[:, 4:6], np.exp(state[:, 0]))))
        floor = cp.Variable(rule.margin(at).shape)
        highest(cp.sum(floor), rule.approximate(step, constants(rule.coefficients(at)), floor))
        assert (floor.value <= rule.margin(there) + 1e-6).all()
        assert size or floor.value == pytest.approx(rule.margin(at), abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_repair_makes_any_path_flyable_and_leaves_a_flyable_one(seed):
    mission, at, _ = somewhere(seed)
    path = mission.source.repair(at.source * 10.0 ** (seed - 3))
    assert path[[0, -1]].tolist() == [[-100, 100], [700, 100]]
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() <= 200 + 1e-9
    assert mission.source.repair(path) == pytest.approx(path, abs=1e-8)


def test_the_power_budget_is_spent_in_full_under_the_caps():
    assert within_budget(np.array([1.0, 9, 9]), np.array([1.0, 1, 3]), 3.0) == pytest.approx(
        [1, 2, 6]
    )


def test_the_best_shares_by_hand():
    """User 2 takes its own slot, and x of the other, where 4·(1 − x) = 1 + 2x."""
    shares = best_shares(np.array([[4.0, 2.0], [0.1, 1.0]]), np.ones((2, 2)))
    assert shares == pytest.approx(np.array([[0.5, 0.5], [0, 1]]))
