"""The benchmark's cases are feasible, its peers are right, and their answers are checked."""

from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pytest

from benchmarks.__main__ import GROUPS, load_parts
from benchmarks.ablation import HEURISTICS, effects
from benchmarks.answers import CACHE, Answer, cached
from benchmarks.choice import Choice, seeds
from benchmarks.judging import best_valid_value, path_columns, violated_constraints
from benchmarks.layouts import changed, layout
from benchmarks.missions import mission_with_feasible_paths
from benchmarks.mixes import mix
from benchmarks.peer_starts import at_altitude, peer_starts, straight_lines
from benchmarks.quality import DEFAULT, Result
from benchmarks.references import REFERENCES
from benchmarks.variants import PHYSICS, variant
from covert_cli import load_scenario


def flight_violations(scenario, paths):
    return violated_constraints(
        scenario, path_columns(scenario, paths) | {"power_w": np.zeros(scenario.flight.slots)}
    )


def general_peer(scenario):
    pytest.importorskip("casadi")
    from benchmarks.general_peer.peer import GeneralIpopt

    return GeneralIpopt(scenario)


@pytest.mark.parametrize(("seed", "gain_db"), [(0, -8.7), (1, -54.5), (31, -51.3), (59, -30.8)])
def test_layouts_stay_those_that_were_published(seed, gain_db):
    assert layout(seed).channel.reference_gain_db == gain_db


def test_mixes_stay_those_that_were_published():
    pytest.importorskip("casadi")
    assert mix("uplink", 3).channel.jamming_cancellation_db == 19
    assert mix("objectives", 7).users[0].min_rate_bps_hz == 14.9


def test_every_mission_has_feasible_paths_and_an_obstacle():
    for seed in range(50):
        scenario, feasible_paths = mission_with_feasible_paths(seed)
        assert flight_violations(scenario, feasible_paths) == [], seed
        assert scenario.flight.no_fly_zones or scenario.flight.min_separation_m, seed


@pytest.mark.parametrize("option", ["free end of S", "free ends of both", "loops", "heights"])
def test_the_peers_starts_keep_their_ends(option):
    scenario = variant(option, 1)
    for start in peer_starts(scenario, 4)[1:]:
        broken = flight_violations(scenario, start.paths)
        assert set(broken) <= {"source speed", "jammer speed"}  # IPOPT needs no flyable start


@pytest.mark.parametrize(
    ("keys", "rate"),  # found by another model in IPOPT, and checked by separate code
    [
        (PHYSICS["residual jamming"], 6.0912),
        (PHYSICS["short blocks"], 15.1323),
        (PHYSICS["heights, urban"], 15.4971),
        (PHYSICS["acceleration and energy"], 16.2172),
        (PHYSICS["all wardens together"], 2.5876),
        ({"channel.access": "tdma"}, 6.0710),
        ({"source.mean_power_w": 0.003}, 15.8592),
    ],
)
def test_the_general_peer_reaches_known_rates(keys, rate):
    scenario = load_scenario(None, keys)
    answer = general_peer(scenario).solve(at_altitude(scenario, straight_lines(scenario)))
    assert answer.claimed_value == pytest.approx(rate, rel=1e-4)
    lost = 3e-3 if scenario.covertness.between_slots else 1e-3  # a bound replaces its samples
    assert best_valid_value(scenario, [answer]) == pytest.approx(rate, rel=lost)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("fleet", "a second jammer on a mast"),
        ("fleet", "the source on a mast"),
        ("fleet", "a flying warden"),
        ("uplink", "uplink, full duplex"),
        ("uplink", "a jammer's budget"),
        ("objectives", "sum-rate, minimum rates"),
        ("objectives", "least-energy"),
        ("objectives", "an eavesdropper"),
    ],
)
def test_the_general_peer_reaches_known_values_of_networks(kind, name):
    known = REFERENCES[kind][name]
    scenario = load_scenario(None, known.keys)
    answer = general_peer(scenario).solve(
        at_altitude(scenario, straight_lines(scenario)), softness=0.5
    )
    assert answer.violation < 1e-6
    assert answer.claimed_value == pytest.approx(known.value, rel=3e-3)


def test_the_general_peer_keeps_zones_and_separation_along_each_step():
    zone = {"center": [300, 270], "radius_m": 80}
    keys = {"flight.slot_s": 10, "flight.no_fly_zones": [zone], "flight.min_separation_m": 140}
    scenario = load_scenario(None, keys)
    answer = general_peer(scenario).solve(at_altitude(scenario, straight_lines(scenario)))
    paths = answer.paths
    assert flight_violations(scenario, paths) == []
    wider = changed(scenario, {"flight.no_fly_zones": [zone | {"radius_m": 80.1}]})
    assert flight_violations(wider, paths)


def test_a_peers_answer_is_scored_and_its_claimed_value_is_ignored():
    scenario = load_scenario(None, {"flight.slot_s": 10, "users": [[300, 100]], "wardens": []})
    paths = at_altitude(scenario, straight_lines(scenario)).paths
    paths[0, :, 0] = 300  # above the user throughout, which its ends do not allow
    overhead = np.log2(1 + 0.2 * 1e12 / 100**2)
    answer = Answer(
        paths,
        np.full((10, 1), 50.0),
        np.ones((10, 1)),
        np.full((10, 1), 0.1),
        claimed_value=99,
        violation=0,
    )
    rate = best_valid_value(scenario, [answer])
    assert overhead - 3 < rate < overhead - 0.2 * np.log2(1 + 4**2)


def test_answers_are_kept_for_each_scenario_only_where_a_folder_is_named(tmp_path, monkeypatch):
    scenario, calls = load_scenario(None, {"flight.slot_s": 20}), []

    @cached
    def search(scenario):
        calls.append(scenario)
        return [
            Answer(
                at_altitude(scenario, straight_lines(scenario)).paths,
                claimed_value=len(calls),
                violation=0,
            )
        ]

    monkeypatch.setenv(CACHE, str(tmp_path / "new"))
    other = changed(scenario, {"channel.noise_dbm": -100})
    assert [search(one)[0].claimed_value for one in (scenario, other, scenario)] == [1, 2, 1]
    assert search(scenario)[0].paths[0, -1].tolist() == [700, 100, 100]
    monkeypatch.delenv(CACHE)
    assert search(scenario)[0].claimed_value == 3


def test_losses_and_choices():
    result = Result(load_scenario(), {DEFAULT: 3.0, "peer": 4.0})
    assert (result.loss(), result.loss("peer")) == (0.25, 0)
    assert replace(result, values={DEFAULT: 0.0, "peer": 0.0}).loss() == 0
    assert replace(result, values={DEFAULT: None, "peer": 4.0}).loss() == 1
    least_energy = load_scenario(None, REFERENCES["objectives"]["least-energy"].keys)
    assert Result(least_energy, {DEFAULT: 5.0, "peer": 4.0}).loss() == 0.25
    assert seeds("3,100..102") == [3, 100, 101, 102]
    assert list(Choice(only=["tdma"]).named({"TDMA": 1, "urban": 2})) == ["TDMA"]
    with pytest.raises(SystemExit, match="urban"):
        Choice(only=["city"]).named({"urban": 2})
    with pytest.raises(ValueError, match="5"):
        seeds("5..2")


def test_every_part_and_every_heuristic_of_the_ablation_exists():
    assert all(part.__doc__ for group in GROUPS for part in load_parts(group).values())
    assert all(callable(resolve_name(target)) for target in HEURISTICS.values())


def test_the_ablation_shows_the_loss_without_a_heuristic(monkeypatch):
    """The user is behind a zone, and the straight line passes the zone on its other side."""
    kept = {"Screening": HEURISTICS["Screening"]}
    monkeypatch.setattr("benchmarks.ablation.HEURISTICS", kept)
    monkeypatch.setattr("covert_cli.solver.starts.multistart._ROUNDS", 0)
    zone = {"center": [300, 200], "radius_m": 150}
    keys = {"flight.slot_s": 10, "flight.no_fly_zones": [zone], "users": [[300, 420]]}
    assert effects(load_scenario(None, keys))["Screening"].loss > 0.01
