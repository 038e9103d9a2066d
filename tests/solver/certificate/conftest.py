import pytest

from covert_cli.solver.certificate import bound


@pytest.fixture(autouse=True)
def _no_clock(monkeypatch):
    monkeypatch.setattr(bound, "TIME_BUDGET_S", 600)  # the budget of boxes alone: no timed test
