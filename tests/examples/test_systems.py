"""The example systems reach their reference rates, and do what their docstrings say."""

import re
import shlex
import shutil
from functools import cache

import numpy as np
import pytest
from helpers import ROOT, manual_page

from benchmarks.system_cases import EXAMPLES, example_scenario, example_system
from covert_cli import System, Variable, solve, verify

ONE_START = {"solver.starts": 1}


def checked_plan(example, keys=None, system=None):
    system = system or example_system(example)
    plan = solve(example_scenario(example, keys), physics=system)
    assert plan.status == "converged", plan.message
    assert verify(plan, trials=20, physics=system).failures == []
    return plan


@cache
def one_start(example):
    return checked_plan(example, ONE_START)


# The best valid plans of IPOPT and of an independent prototype, from six starts each. The surface
# has only IPOPT's, on the equations of benchmarks/system_peers.py.
@pytest.mark.parametrize(
    ("example", "reference"),
    [("noma", 3.566), ("relay", 2.752), ("surface", 4.498), ("sensing", 5.513)],
)
def test_a_smooth_system_reaches_its_reference_from_one_start(example, reference):
    assert one_start(example).min_rate_bps_hz == pytest.approx(reference, rel=0.005)


def test_the_beam_reaches_its_reference():
    assert checked_plan("beam").min_rate_bps_hz >= 0.97 * 9.768


def test_two_sources_reach_their_reference_and_gain_by_choosing_the_association():
    class FixedAssociation(example_system("two_sources")):
        def variables(self):
            return {"source2_w": super().variables()["source2_w"]}

        def rates(self, x):
            return [self.link_rates(x, x.users[0])[0], self.link_rates(x, x.users[1])[1]]

    fixed = checked_plan("two_sources", system=FixedAssociation).min_rate_bps_hz
    assert fixed >= 0.99 * 3.765
    assert one_start("two_sources").min_rate_bps_hz > fixed


def test_the_relay_splits_each_slot_so_that_both_hops_carry_the_same():
    plan = one_start("relay")
    relay, fraction = plan.uav_paths[0], plan.variables["first_hop"]

    def rate(power_w, ground_position):
        gain = 1e-3 / ((relay - [*ground_position, 0]) ** 2).sum(axis=1)
        return np.log2(1 + power_w * gain / 1e-12)

    first = fraction * rate(plan.power_w, (0, 300))
    second = (1 - fraction) * rate(plan.variables["relay_w"], (600, 300))
    assert plan.rate_bps_hz[:, 0] == pytest.approx(np.minimum(first, second), rel=1e-9)
    assert first == pytest.approx(second, rel=0.01)


def test_the_radar_illuminates_its_target_in_every_slot():
    plan = one_start("sensing")
    squared_distance = ((plan.source_path - [300, 150]) ** 2).sum(axis=1) + 100**2
    assert (plan.variables["radar_w"] / squared_distance >= 2e-6 * (1 - 1e-9)).all()


def test_a_power_split_close_to_its_bound_is_found():
    """At −120 dBm user 1 needs over 99% of the power. IPOPT's value is for two separate powers."""

    class Split(System):
        def variables(self):
            return {"user1_fraction": Variable(0, 1)}

        def rates(self, x):
            received = [x.power_w * self.link_gain(x.source, user) for user in x.users]
            a = x.user1_fraction
            first = tuple(self.rate(a * p / (self.noise_w + (1 - a) * p)) for p in received)
            return [first, self.rate((1 - a) * received[1] / self.noise_w)]

    plan = checked_plan("noma", ONE_START | {"channel.noise_dbm": -120}, Split)
    assert plan.min_rate_bps_hz == pytest.approx(8.689, rel=0.005)
    assert np.median(plan.variables["user1_fraction"]) > 0.99


@pytest.mark.parametrize("example", ["noma", "surface"])
def test_the_peers_equations_agree_with_the_examples(example):
    pytest.importorskip("casadi")
    from benchmarks.system_peers import SystemIpopt

    keys = ONE_START | {"flight.slot_s": 10}
    peer = SystemIpopt(example, example_scenario(example, keys))
    value = peer.value(peer.solve(peer.start(0)))
    assert checked_plan(example, keys).min_rate_bps_hz == pytest.approx(value, rel=0.005)


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_command_in_the_docstring_runs(example, covert, inline, tmp_path):
    for file in (ROOT / "examples" / "systems").glob(f"{example}.*"):
        shutil.copy(file, tmp_path)
    source = (tmp_path / f"{example}.py").read_text(encoding="utf-8")
    (command,) = re.findall(r"^    covert (.*)$", source, re.MULTILINE)
    result = covert(*shlex.split(command), "--set", "flight.slot_s=20", "--set", "solver.starts=1")
    assert result.exit_code == 0, result.output
    assert "warning" not in result.output.lower()
    assert len(list(tmp_path.glob("results/*/proposed/variables.parquet"))) == 1


def test_the_manual_shows_the_relay_as_it_is_in_the_example():
    shown = re.search(r"```python\n(.*?)```", manual_page("systems"), re.DOTALL)[1]
    assert shown in (ROOT / "examples" / "systems" / "relay.py").read_text(encoding="utf-8")
