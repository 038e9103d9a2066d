"""The batched differences, against derivatives by hand and against one shift at a time."""

import numpy as np
import pytest
from helpers import SMALL

from covert_cli import Physics, load_scenario
from covert_cli.model.network import Network
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.system_variables import SystemVariables

FLEET = [{}, {"start": [0, 200], "end": [600, 200]}, {"carried": True}]


def problem_of(keys):
    return Problem.of(Network(Physics(load_scenario(None, keys))), "proposed")


def test_a_free_space_link_by_hand():
    """At a high SNR the rate is a constant − log2 d, with d the squared distance.

    The gradient of −ln d is −2q/d, and its Hessian is 4·q·qᵀ/d² − 2/d.
    """
    problem = problem_of({"users": [[0, 0]], "source.altitude_range_m": [20, 200]})
    positions = np.random.default_rng(0).uniform((-500, -500, 20), (500, 500, 200), (50, 3))
    positions[0, :2] = 0
    expansion = problem.model.rates(problem.guess([positions] * 2).decisions).expansion()
    q = positions / problem.unit_m
    d = (q**2).sum(axis=1)
    assert expansion.gradient[:3, 0, 0].T * np.log(2) == pytest.approx(
        -2 * q / d[:, None], abs=2e-4
    )
    assert expansion.power_slope == pytest.approx(1 / np.log(2), rel=1e-4)
    one, other = expansion.stencil.entries
    spatial = other < 3
    one, other = one[spatial], other[spatial]
    hessian = 4 * q.T[one] * q.T[other] / d**2 - 2 * (one == other)[:, None] / d
    found = expansion.hessian(np.full((1, 1, 50), np.log(2)))[spatial]
    assert found * d == pytest.approx(hessian * d, abs=0.01)  # the largest entries are 2/d


@pytest.mark.parametrize(
    "keys",
    [
        {"jammers": FLEET, "channel.jamming_cancellation_db": 20, "jammers.2.power_control": True},
        {"jammers": FLEET, "channel.direction": "uplink", "channel.access": "tdma"}
        | {"channel.jamming_cancellation_db": 60},
        {"jammers": FLEET, "covertness.receiver": "pooled", "covertness.null_depth_db": 30},
        {
            "eavesdroppers": [{"position": [x, -200], "radius_m": 20} for x in (0, 300)],
            "jammer.altitude_range_m": [50, 150],
        },
        {"jammers": FLEET[:2], "channel.fading": "rayleigh"},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["rates", "covertness"])
def test_the_gradient_of_a_batch_predicts_a_small_change_of_every_coordinate(keys, name):
    problem, random = problem_of(SMALL | keys), np.random.default_rng(1)
    function, senders = getattr(problem.model, name), problem.network.senders
    at = problem.evaluate(problem.guess()).decisions
    paths = at.paths + random.normal(0, 30, (len(at.paths), 4, problem.slots, 3)) * [1, 1, 0]
    at = at._replace(paths=paths, power_w=at.power_w.repeat(4, axis=1))
    derivatives = function(at).derivatives()
    weights = random.uniform(0, 1, derivatives.values.shape)
    gradient = problem.model.coordinates.split(derivatives.weighted_gradient(weights))

    is_free = np.arange(3) < np.array(problem.freedom.dimensions)[:, None, None, None]
    move = random.normal(0, 1e-5, paths.shape) * is_free
    change = (
        random.normal(0, 1e-5, gradient.power.shape) * problem.powers.planned[senders - 1 :, None]
    )
    factors = np.exp(np.concatenate([change[:1].repeat(senders, axis=0), change[1:]]))
    moved = at._replace(paths=paths + problem.unit_m * move, power_w=at.power_w * factors)
    true = (weights * (function(moved).values() - function(at).values())).sum(axis=(0, 1))
    predicted = (gradient.paths * move).sum(axis=(0, 3)) + (gradient.power * change).sum(axis=0)
    assert predicted == pytest.approx(true, abs=2e-3 * np.abs(true).max())


def test_a_variable_moves_in_its_logit_and_a_power_in_its_logarithm():
    low, high = np.array([-1.0, 0]), np.array([3.0, 0.2])
    variables = SystemVariables(("angle", "relay_w"), low, high, np.array([False, True]))
    values = np.array([[1.0, 2, 1, 3], [0.01, 0.01, 0.01, 0]])
    moved = variables.moved(values, np.log([3, 1 / 3, 1e40, 1e-40]))
    assert moved == pytest.approx(np.array([[2, 1, 3, -1], [0.03, 0.01 / 3, 0.2, 0]]), abs=1e-8)
    assert ((low[:, None] < moved) & (moved <= high[:, None])).all()
