"""Fleets, the uplink, the objectives and fading reach the best plans that IPOPT found."""

import pytest
from helpers import planned

from benchmarks.references import REFERENCES
from covert_cli.objectives import OBJECTIVES

CASES = {name: case for family in REFERENCES.values() for name, case in family.items()}


@pytest.mark.parametrize("name", CASES)
def test_known_values(name):
    known = CASES[name]
    plan = planned(known.keys)
    gain = OBJECTIVES[plan.objective].sign * (plan.objective_value / known.value - 1)
    assert -known.allowed <= gain <= 0.02  # far better would be another model, not a better plan
