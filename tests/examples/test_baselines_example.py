"""The circular and shortest-tour methods are flyable, and are what their names say."""

import runpy

import numpy as np
import pytest
from helpers import CONFIGS, ROOT

from covert_cli import load_scenario, score

EXAMPLE = runpy.run_path(str(ROOT / "examples" / "baselines.py"))


@pytest.mark.parametrize("method", ["circular", "shortest_tour"])
def test_every_layout_gets_a_valid_plan(method):
    scenarios = [load_scenario(CONFIGS / "collection.yaml"), load_scenario({"jammer": None})]
    for seed, users in enumerate([1, 2, 3, 5, 9, 12]):
        layout = {"users": users, "wardens": 1 + seed % 3, "seed": seed}
        scenarios.append(
            load_scenario({"layout": layout, "flight": {"duration_s": 70 + 20 * seed}})
        )
    for scenario in scenarios:
        assert score(scenario, EXAMPLE[method](scenario), "example").status == "scored"


def test_the_tour_hovers_equally_long_above_each_user_from_west_to_east():
    users = [[500, 200], [100, 200], [300, 300]]
    path = EXAMPLE["shortest_tour"](load_scenario({"users": users}))["source"]
    above = [np.flatnonzero(np.hypot(*(path - user).T) < 1e-9) for user in sorted(users)]
    assert above[0][-1] < above[1][0] < above[1][-1] < above[2][0]
    spare_steps = 49 - 4 * np.hypot(200, 100) / 40
    assert [len(slots) for slots in above] == pytest.approx([spare_steps / 3] * 3, abs=1)


def test_the_circle_passes_over_users_who_stand_on_one():
    users = [[200, 200], [400, 200], [300, 100], [300, 300]]
    path = EXAMPLE["circular"](load_scenario({"users": users}))["source"]
    on_it = np.abs(np.hypot(*(path - [300, 200]).T) - 100) < 0.1
    flown_m = (np.hypot(400, 100) - 100) + 200 * np.pi + np.hypot(497.01, 75.75)
    assert on_it.sum() == pytest.approx(49 * 200 * np.pi / flown_m, abs=1)
