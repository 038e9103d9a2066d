"""No feasible plan exceeds the bound, however little effort went into it."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import CONFIGS, planned, random_layout

from covert_cli import load_scenario, solve
from covert_cli.model import channel, covertness
from covert_cli.model.feasibility import obstacles
from covert_cli.schemes import SCHEMES
from covert_cli.solver import bound, boxes
from covert_cli.solver.mission import Mission
from covert_cli.solver.relaxation import Relaxation


@pytest.mark.parametrize(("name", "best_known"), [("scenario1", 16.2557), ("scenario2", 15.9124)])
def test_the_papers_scenarios_are_proven_to_half_a_percent(monkeypatch, name, best_known):
    monkeypatch.setattr(bound, "TIME_BUDGET_S", 600)  # the budget of boxes alone: no timed test
    plan = solve(load_scenario(CONFIGS / f"{name}.yaml"), certify=True)
    assert best_known < plan.upper_bound_bps_hz < 1.005 * plan.min_rate_bps_hz


def possible(seed):
    keys = random_layout(seed, options=seed >= 8)
    schemes = [s for s in SCHEMES if not obstacles(load_scenario(None, keys), s)]
    return [(keys, schemes[seed % len(schemes)])] if schemes else []


@pytest.mark.parametrize(
    ("keys", "scheme"), [case for seed in range(24) for case in possible(seed)]
)
def test_a_bound_from_a_poor_plan_holds_for_the_best(keys, scheme):
    best = planned(keys, scheme)
    mission = Mission.of(best.scenario, scheme)
    poor = mission.settle(mission.straight())
    for effort in (0, 0.005):
        assert (
            bound.upper_bound(mission, poor.source, poor.jammer, poor.rate, effort)
            >= best.min_rate_bps_hz
        )
    reached = replace(
        poor, source=best.source_path, jammer=best.jammer_path, rate=best.min_rate_bps_hz
    )
    assert not bound.proves_below(mission, reached, np.ones(len(keys["users"])))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_grouped_slots_and_spent_budgets_only_loosen_it(monkeypatch, scheme):
    plan = planned({"flight.slot_s": 0.25, "users": [[300, 300]], "solver.starts": 1}, scheme)
    arguments = (
        Mission.of(plan.scenario, scheme),
        plan.source_path,
        plan.jammer_path,
        plan.min_rate_bps_hz,
    )
    monkeypatch.setattr(boxes, "_MOST_BOXES", 100)
    short_of_memory = bound.upper_bound(*arguments, effort=0.02)
    monkeypatch.setattr(bound, "TIME_BUDGET_S", 0)
    assert plan.min_rate_bps_hz <= short_of_memory <= bound.upper_bound(*arguments)


@pytest.mark.parametrize("worst_case", ["separate", "joint"])
@pytest.mark.parametrize("seed", range(5))
def test_a_boxs_ceiling_is_above_every_place_in_it(seed, worst_case):
    scenario = load_scenario(None, random_layout(seed) | {"covertness.worst_case": worst_case})
    random = np.random.default_rng(seed)
    middle, half = random.uniform(-200, 700, (4, 2000)), 10 ** random.uniform(-2, 2.5, (4, 2000))
    ceilings = Relaxation(Mission.of(scenario, "proposed"), 10).ceilings(middle, half)
    place = (middle + half * random.uniform(-1.5, 1.5, half.shape).clip(-1, 1)).T
    power = covertness.covert_power(scenario, place[:, :2], place[:, 2:])
    assert (
        ceilings * (1 + 1e-12) >= channel.rate(channel.user_snr(scenario, place[:, :2], power)).T
    ).all()
