"""The parts of one convex step, against closed forms and the exact evaluation."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from helpers import SMALL, random_layout, zone

from covert_cli import Physics, load_scenario, solve
from covert_cli.model.network import Network
from covert_cli.model.objectives import Objective
from covert_cli.model.power import within_mean
from covert_cli.solver.cone import backends, cvxpy_backend
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca import sdp, step
from covert_cli.solver.sca.lagrangian import convex_part
from covert_cli.solver.sca.subproblem import Memory, Subproblem
from covert_cli.solver.starts.restoration import valid_start
from covert_cli.solver.variables.paths import Path
from covert_cli.solver.variables.shares import best_shares


def problem_of(scenario, scheme="proposed"):
    return Problem.of(Network(Physics(scenario)), scheme)


def started(scenario):
    """A problem, and a valid iterate that is off the straight lines."""
    problem = problem_of(scenario)
    wave = 40 * np.sin(np.linspace(0, 9, problem.slots))[:, None] * [1, -1, 0.3]
    guess = problem.guess([limits.first + wave for limits in problem.paths])
    return problem, valid_start(problem, guess)


@pytest.mark.parametrize("size", [2, 3])
def test_the_convex_part_drops_the_negative_eigenvalues(size):
    random = np.random.default_rng(size)
    turns, values = (
        np.linalg.qr(random.normal(size=(99, size, size)))[0],
        random.normal(size=(99, 1, size)),
    )
    values[0], values[1], values[2] = 0, 1, -1
    given, expected = ((turns * v) @ turns.swapaxes(1, 2) for v in (values, np.maximum(values, 0)))
    assert convex_part(given) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("backend", ["clarabel", "scs"])
@pytest.mark.parametrize("through_cvxpy", [False, True])
def test_a_programme_with_a_known_optimum(backend, through_cvxpy):
    """The point nearest (3, 4, 5) with ‖(x, y)‖ ≤ 1 and z ≤ 2, where the multiplier is 5 − 2."""
    program = Program()
    point = program.variables(3)
    program.add_curvature(point[None], np.eye(3)[None] / 2)
    program.add_squares(point, 0.5)
    program.add_cost(np.append(point, FIXED), -np.array([3.0, 4, 5, 99]))
    program.in_cones(np.array([[[FIXED], point[:1], point[1:2]]]), 1.0, np.array([[1.0, 0, 0]]))
    row = program.at_most(np.array([[point[2], FIXED, point[2]]]), 0.5, np.array([2.0]))
    matrices, accuracy = program.matrices(), backends.Accuracy(backend, 0, precise=True)
    found = (
        cvxpy_backend.solve(matrices, accuracy, lambda _: [])
        if through_cvxpy
        else backends.solve(matrices, accuracy)
    )
    assert found[point] == pytest.approx([0.6, 0.8, 2], abs=1e-4)
    assert found.duals[row] == pytest.approx([3], abs=1e-4)
    assert matrices.objective(found.x) == pytest.approx(2.5 - 15, abs=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"PJ": 0},
        {"Pmax": 0.003},
        {"channel.access": "tdma"},
        {"source.mean_power_w": 0.001},
        {"channel.environment": "urban", "channel.jamming_cancellation_db": 20},
        {"source.altitude_range_m": [50, 150], "jammer.altitude_range_m": [50, 150]},
        {"source.ends": "loop", "jammer.ends": "free"},
        {"covertness.worst_case": "joint"},
        {"covertness.detector": "random-jamming"},
        {"covertness.between_slots": True},
        {"covertness.horizon": "flight"},
        {"covertness.receiver": "pooled", "covertness.null_depth_db": 30},
        {"jammers": [{}, {"start": [0, 200], "end": [600, 200]}, {"carried": True}]},
        {"channel.direction": "uplink", "channel.access": "tdma"},
        {"jammer.mean_power_w": 0.02},
        {"jammer.power_control": True, "channel.jamming_cancellation_db": 30, "Pmax": 1e-4},
        {"objective": "sum-rate", "users.1.weight": 3},
        {"objective": "energy-efficiency", "source.altitude_range_m": [50, 150]},
        {"eavesdroppers": [{"position": [300, 200], "radius_m": 20}], "wardens": []},
        {"channel.environment": "urban", "channel.line_of_sight": "random"},
    ],
    ids=str,
)
def test_a_short_step_gains_what_the_model_predicts(keys):
    """At a heavy damping the model is nearly linear, so the true gain is twice its optimum."""
    problem, at = started(load_scenario(None, keys | {"solver.starts": 1}))
    for _ in range(3):  # a budget is first spread well, which no damping holds back
        pinned = step.propose(problem, at, Memory(damping=30.0), precise=True)
        at = problem.evaluate(problem.project(pinned.at(1.0)))
    proposal = step.propose(problem, at, replace(pinned.memory, damping=300.0), precise=True)
    gain = problem.evaluate(problem.project(proposal.at(1.0))).score - at.score
    assert 0.98 < gain / proposal.predicted_gain < 2.02


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_step_promises_no_more_than_the_truth(seed):
    keys = random_layout(seed) | SMALL | {"radius": 25, "solver.formulation": "sdp"}
    problem, at = started(load_scenario(None, keys))
    proposal = sdp.propose(problem, at, Memory(), precise=True)
    gain = problem.evaluate(proposal.at(1.0)).score - at.score
    assert 0 < proposal.predicted_gain <= gain * (1 + 1e-5)


@pytest.mark.parametrize("heights", [None, [60, 140]])
@pytest.mark.parametrize("seed", range(4))
def test_any_step_that_keeps_the_rows_keeps_the_constraints(seed, heights):
    keys = SMALL | {
        "flight.no_fly_zones": [zone(200, 200, 90), zone(400, 0, 30)],
        "flight.min_separation_m": 99,
        "source.max_energy_j": 12_000,
        "source.max_accel_mps2": 1,
        "source.mean_power_w": 0.001,
        "source.altitude_range_m": heights,
    }
    problem, at = started(load_scenario(None, keys))
    subproblem = Subproblem(problem, at, Memory(reach=np.inf), restoring=False)
    program, moves, random = subproblem.program, subproblem.moves, np.random.default_rng(seed)
    for columns in (*moves.paths, moves.power[0]):  # a cost in a random direction
        program.add_squares(columns, 1.0)
        program.add_cost(columns, random.normal(0, 1, columns.shape))
    solution, proposal = subproblem.solve(1.0, precise=True)
    there = proposal.at(1.0)
    assert np.abs(solution[moves.paths[0]]).max() > 0.1
    assert min(constraint.margin(there).min() for constraint in problem.constraints) > -1e-7
    assert problem.project(there).paths[0] == pytest.approx(there.paths[0], abs=1e-4)


@pytest.mark.parametrize("ends", ["given", "free-end", "free", "loop"])
@pytest.mark.parametrize("seed", range(8))
def test_projection_makes_any_path_flyable_and_leaves_a_flyable_one(seed, ends):
    accel = [None, 0, 0.05, 3][seed % 4]
    uav = {"ends": ends, "altitude_range_m": [60, 400], "max_accel_mps2": accel}
    scenario = load_scenario(None, {"source": uav})
    limits, random = Path.of(scenario, scenario.source, "free"), np.random.default_rng(seed)
    path = limits.project(limits.first + random.normal(0, 10.0 ** (seed - 2), limits.first.shape))
    steps = np.diff(path, axis=0)
    assert np.linalg.norm(steps[:, :2], axis=1).max() <= 40 + 1e-8
    assert np.abs(steps[:, 2]).max() <= 10 + 1e-9
    assert 60 <= path[:, 2].min() <= path[:, 2].max() <= 400
    if accel is not None:
        assert np.linalg.norm(np.diff(steps[:, :2], axis=0), axis=1).max() <= 4 * accel + 1e-8
    assert ends in ("free", "loop") or path[0].tolist() == [-100, 100, 100]
    assert ends != "given" or path[-1].tolist() == [700, 100, 100]
    assert ends != "loop" or path[-1] == pytest.approx(path[0], abs=1e-9)
    assert limits.project(path) == pytest.approx(path, abs=1e-6)


def test_the_power_budget_is_spent_in_full_under_the_caps():
    power = within_mean(np.array([1.0, 9, 9]), np.array([1.0, 1, 3]), 3.0)
    assert power == pytest.approx([1, 2, 6])


def test_the_best_shares_by_hand():
    """User 2 takes its own slot, and x of the other, where 4·(1 − x) = 1 + 2x."""
    objective = Objective(load_scenario(None, {"users": [[0, 0], [1, 1]]}))
    shares, _ = best_shares(objective, np.array([[4.0, 0.1], [2.0, 1.0]]), np.ones((2, 2)), None)
    assert shares == pytest.approx(np.array([[0.5, 0], [0.5, 1]]), abs=1e-6)


def test_a_long_plans_shares_against_another_solver():
    scenario = load_scenario(None, {"channel.access": "tdma", "flight.slot_s": 0.25, "PJ": 0})
    plan = solve(scenario)
    share = cp.Variable(plan.share.shape, nonneg=True)
    means = cp.sum(cp.multiply(share, plan.rate_bps_hz), axis=0) / len(plan.share)
    best = cp.Problem(cp.Maximize(cp.min(means)), [cp.sum(share, axis=1) <= 1]).solve(
        solver=cp.SCIPY
    )
    assert plan.min_rate_bps_hz == pytest.approx(best, rel=1e-5)
