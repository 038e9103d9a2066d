"""The examples of docs/how-to/network.md give what it says."""

import re

import numpy as np
import pytest
from helpers import CONFIGS, SMALL, assert_valid, manual_page

from covert_cli import load_scenario, solve
from covert_cli.scenario.schemes import SCHEMES


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("config", ["fleet.yaml", "collection.yaml"])
def test_every_scheme_has_a_plan(config, scheme):
    plan = solve(load_scenario(CONFIGS / config, SMALL), scheme)
    assert plan.status == "converged"
    assert_valid(plan)


def test_the_table_of_the_collection():
    page = manual_page("network")
    stated = [float(rate) for rate in re.findall(r"\| (\d\.\d\d) \|\n", page)]
    scenario = load_scenario(CONFIGS / "collection.yaml", {"solver.starts": 1})
    loud = load_scenario(scenario, {"jammer.power_control": False})
    plans = [solve(scenario), solve(scenario, "fixed-s"), solve(loud)]
    assert [plan.min_rate_bps_hz for plan in plans] == pytest.approx(stated, abs=0.01)
    assert np.median(plans[0].dep) == pytest.approx(0.95)  # just enough jamming
