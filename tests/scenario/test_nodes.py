"""Jammers, users and wardens: each way of writing one, setting it, and copying it."""

import copy
import pickle
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import yaml
from helpers import ROOT

from covert_cli import Plan, Scenario, ScenarioError, load_run, load_scenario
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.schema import Jammer, User, Warden
from covert_cli.scenario.writing.stored import to_yaml
from covert_cli.scenario.writing.template import json_schema

TRACK = [[-10, 0, 0], [30, 40, 80], [60, 40, 20]]
FLEET = {"jammers": [{}, {"position": [300, 60], "power_w": 0.3}]}
EVERYTHING = {
    "objective": "sum-rate",
    "source": {"position": [0, 0], "altitude_m": 100},
    "jammers": [{"waypoints": [[1, 2]]}, {"position": [3, 4, 5]}, {"carried": True}],
    "users": [[1, 2], [30, 4, 5], {"track": TRACK, "weight": 2}, {"position": [0, 0, 1]}],
    "wardens": [[1, 2, 3], {"track": TRACK, "radius_m": 0, "noise_dbm": -90}],
    "eavesdroppers": [{"position": [0, 0], "radius_m": 4}],
    "physics": {"K": 2, "k": 0.5, "on": True, "mode": "a: b", "none": None},
}


@pytest.mark.parametrize("keys", [{}, FLEET, EVERYTHING, {"jammer": {"position": [1, 2, 70]}}])
def test_every_copy_is_equal(keys):
    scenario = Scenario(**keys)
    copies = [
        pickle.loads(pickle.dumps(scenario)),
        copy.deepcopy(scenario),
        load_scenario(scenario),
        Scenario.model_validate(scenario.model_dump()),
        Scenario.model_validate(scenario.model_dump(exclude_defaults=True)),
        Scenario.model_validate(scenario.model_dump(exclude_unset=True)),
        Scenario.model_validate_json(scenario.model_dump_json()),
        Draft.of_text(to_yaml(scenario), "saved").scenario(),
    ]
    assert [(one, hash(one)) for one in copies] == [(scenario, hash(scenario))] * len(copies)
    dump = scenario.model_dump(mode="json")
    assert (dump.pop("uavs"), dump["source"].pop("constant_power")) == ([], False)  # not written
    assert yaml.safe_load(to_yaml(scenario)) == dump
    for data in (keys, scenario.model_dump(mode="json")):
        jsonschema.validate(data, json_schema())


@pytest.mark.parametrize("dumper", [yaml.SafeDumper, yaml.Dumper, yaml.CSafeDumper])
def test_users_dump_as_plain_yaml(dumper):
    pairs = ((100.0, 200.0), (300.0, 300.0), (500.0, 200.0))
    assert yaml.dump(Scenario().users, Dumper=dumper) == yaml.dump(pairs, Dumper=dumper)
    users = Scenario(**EVERYTHING).users
    assert Scenario(users=yaml.full_load(yaml.dump(users, Dumper=dumper))).users == users


def test_a_user_is_still_a_pair():
    scenario = load_scenario(None, {"users.1.weight": 2, "users.1.2": 250, "users.2.altitude_m": 9})
    x, y = scenario.users[0]
    assert (x, y, scenario.users[0].weight, scenario.users[1].altitude_m) == (100, 250, 2, 9)
    assert scenario.users == ((100, 250), (300, 300), (500, 200))
    assert np.array(scenario.users).shape == (3, 2)
    assert {(100, 250): "found"}[scenario.users[0]] == "found"
    with pytest.raises(AttributeError, match="frozen"):
        scenario.users[0].weight = 3


@pytest.mark.parametrize(
    "keys",
    [
        {"weight": 2},
        {"altitude_m": 1},
        {"noise_dbm": -120},
        {"min_rate_bps_hz": 1},
        {"track": [[0, 100, 200]]},
    ],
)
def test_each_key_of_a_user_makes_another_scenario(keys):
    other = load_scenario(None, {"users.1": keys})
    assert tuple(other.users[0]) == (100, 200)
    assert other != Scenario()
    assert other.users != Scenario().users
    assert hash(other) != hash(Scenario())
    assert to_yaml(other) != to_yaml(Scenario())


def test_a_track_is_straight_between_its_rows_and_held_beyond_them():
    expected = [[0, 0, 7], [10, 20, 7], [40, 50, 7], [40, 20, 7]]
    for node in (User(track=TRACK, altitude_m=7), Warden(track=TRACK, altitude_m=7, radius_m=1)):
        assert node.position == (10, 20)
        assert node.at(np.array([-99, 0, 45, 99])).tolist() == expected
        assert node.at(0).shape == (3,)
    assert User(track=[[5, 1, 2], [6, 3, 4]]) == User(track=[[-6, 0, 0], [-5, 1, 2]]).position
    assert User((1, 2, 3)).at(np.zeros((2, 5))).tolist() == [[[1, 2, 3]] * 5] * 2


def test_model_copy_keeps_the_jammers_and_the_users_whole():
    quiet = Jammer(power_w=0)
    fleet = Scenario(**FLEET).model_copy(update={"jammer": quiet})
    assert (fleet.jammers[0], fleet.jammers[1].power_w, fleet.has_jammer) == (quiet, 0.3, True)
    assert fleet.model_copy(update={"jammers": [quiet]}) == Scenario(jammer=quiet)
    assert Scenario().model_copy(update={"users": [(1, 2)]}).users[0].weight == 1
    moving = Warden(position=(5, 5), radius_m=1).model_copy(update={"track": ((0, 1, 2),)})
    assert moving.position == (1, 2)
    assert moving.model_copy(update={"position": (7, 7)}).at(0).tolist() == [7, 7, 0]


def test_the_height_of_a_node_that_stays():
    for base in (None, Scenario(), Scenario(jammers=[{}, {}])):
        stays = load_scenario(base, {"jammer.position": [1, 2], "source.position": [3, 4, 5]})
        assert (stays.jammer.altitude_m, stays.source.altitude_m) == (0, 5)
        assert (stays.jammer.flies, stays.source.position) == (False, (3, 4))
        assert load_scenario(stays, {"jammer.position": "null"}).jammer == Jammer()
    for base in ({"jammer": {"altitude_m": 70}}, Scenario(jammer={"position": [0, 0, 70]})):
        assert load_scenario(base, {"jammer.position": [1, 2]}).jammer.altitude_m == 70
        assert load_scenario(base, {"jammer.position": [1, 2, 3]}).jammer.altitude_m == 3


@pytest.mark.parametrize(
    ("base", "overrides", "powers"),
    [
        (FLEET, {"jammers.2.power_w": 0.05}, [0.1, 0.05]),
        (FLEET, {"jammer.power_w": 2}, [2, 0.3]),
        (FLEET, {"PJ": 2}, [2, 2]),
        (FLEET, {"PJ_dbm": 30}, [1, 1]),
        (FLEET, {"PJ": "off"}, [0, 0]),
        (FLEET, {"jammers.2.power_w": 5, "PJ": 2}, [2, 5]),
        (FLEET, {"jammer.power_w": 5, "PJ": 2}, [5, 2]),
        (FLEET, {"jammers.2": "null"}, [0.1, 0]),
        (FLEET, {"jammer": None}, [0, 0.3]),
        (FLEET, {"jammers": "[]"}, [0]),
        ({"jammer": {"power_w": 3}}, {"jammers.1.power_w": 2}, [2]),
        ({"jammer": {"power_w": 3}}, {"PJ": 2, "jammers": [{}, {}]}, [2, 2]),
        ({}, {"jammers.2.power_w": 2, "jammers": "[{}, {}]"}, [0.1, 2]),
        ({"jammers": [{}, "off"]}, {}, [0.1, 0]),
    ],
)
@pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")
def test_setting_jammers(base, overrides, powers):
    for start in (base, load_scenario(base)):
        assert [one.power_w for one in load_scenario(start, overrides).jammers] == powers


def test_a_place_that_is_set_replaces_the_other_kind():
    moving = load_scenario(None, {"wardens.1.track": TRACK, "users.1.track": TRACK})
    assert (moving.wardens[0].position, moving.wardens[0].radius_m) == ((10, 20), 15)
    assert load_scenario(moving, {"wardens.1.position": [100, 0]}).wardens == Scenario().wardens
    assert load_scenario(moving, {"users.1.track.2.3": 40}).users[0] == (10, 10)
    assert load_scenario({"wardens": [[1, 2, 3]]}, {"radius": 4}).wardens == (
        Warden(position=(1, 2), altitude_m=3, radius_m=4),
    )


def test_the_names_of_physics_keep_their_case(read):
    scenario = read("physics:\n  K: 3.0\n  k: 1e-3\n  model: 3gpp\n  flat: true")
    assert scenario.physics == {"K": 3, "k": 0.001, "model": "3gpp", "flat": True}
    assert load_scenario(scenario, {"Physics.K": "4"}).physics["K"] == 4
    assert load_scenario(scenario, {"physics": None, "channel.fading": None}) == read("name: study")
    assert load_scenario({"physics": {"K": 1}}, {"physics": "{N0: 2}"}).physics == {"K": 1, "N0": 2}


@pytest.mark.parametrize(
    ("text", "fragments"),
    [
        ("jammer: {}\njammers: [{}]", ["line 2", "jammers: cannot stand beside jammer"]),
        (f"jammers: {[{}] * 9}", ["jammers: has 9 entries; the limit is 8"]),
        ("jammer: [{}, {}]", ["write jammers"]),
        ("jammers: [{}, null]", ["jammers.2: is empty", "{}", "off"]),
        ("jammer: {track: [[0, 1, 2]]}", ["jammer.track", "waypoints"]),
        ("weight: 2", ["did you mean users.1.weight"]),
        ("jammers: {power_w: 1}", ["must be a list"]),
        ("jammers:\n- {}\n- {powr_w: 1}", ["line 3", "did you mean jammers.2.power_w"]),
        ("jammer: {position: [1, 2], carried: true}", ["jammer.carried", "position"]),
        ("jammer: {altitude_m: 0}", ["jammer.altitude_m", "give position"]),
        ("source: {position: [1, 2, -3]}", ["source.altitude_m", "negative"]),
        ("users: [{position: [1, 2, 3], altitude_m: 3}]", ["users.1.altitude_m", "twice"]),
        ("users: [{position: [1, 2], track: [[0, 1, 2]]}]", ["users.1.track", "keep one"]),
        ("users: [{weight: 2}]", ["users.1.position", "missing", "track"]),
        ("users: [{position: [1, 2], weight: 0}]", ["users.1.weight", "positive"]),
        ("users: [{position: [1, 2], wieght: 2}]", ["did you mean users.1.weight"]),
        ("users: [[1, 2, 3, 4]]", ["users.1", "[x, y, height]"]),
        ("users: [{track: []}]", ["users.1.track", "at least one"]),
        ("users: [{track: [0, 1, 2]}]", ["row 1 must be [time_s, x, y]"]),
        ("users: [{track: [[1, 2], [3, 4]]}]", ["row 1", "time comes first"]),
        ("users: [{track: [[0, 1, 2, 3]]}]", ["altitude_m"]),
        ("users: [{track: [[0, 1, 2], [9, .nan, 2]]}]", ["row 2", "finite"]),
        ("users: [{track: [[5, 1, 2], [5, 3, 4]]}]", ["must rise", "row 2"]),
        ("users: [{track: [[5, 1, 2], [1, 3, 4]]}]", ["must rise", "1 s after 5 s"]),
        ("users: [{track: [[1700000000, 1, 2]]}]", ["from the start"]),
        ("eavesdroppers: [{position: [1, 2]}]", ["eavesdroppers.1.radius_m", "missing"]),
        ("physics: mine.py:Rician", ["--physics"]),
        ("physics: {k: [1, 2]}", ["physics.k", "one number"]),
        ("physics:\n  k: 0,5", ["line 2", "physics.k", "write 0.5"]),
        ("physics: {k-factor: 2}", ["name of an attribute"]),
        pytest.param(
            f"users: [&u {{track: {[[t / 100, 0, 0] for t in range(2501)]}}}, *u]",
            ["users.1.track", "5,002 rows", "5,000"],
            id="rows",
        ),
        (f"layout: {{users: 997}}\nflight: {{slot_s: 1}}\njammers: {[{}] * 6}", ["6 jammers"]),
        ("layout: {users: 900, eavesdroppers: 200}\nflight: {slot_s: 0.2}", ["500,000"]),
        (
            "layout: {users: 500, wardens: 100}\nchannel: {direction: uplink, access: tdma}",
            ["uplink", "2,000,000"],
        ),
    ],
)
def test_refusals(read, text, fragments):
    with pytest.raises(ScenarioError) as refusal:
        read(text)
    assert [part for part in ["study.yaml", *fragments] if part not in str(refusal.value)] == []


def test_a_plan_fills_in_what_is_left_out_and_follows_a_replacement():
    old = load_run(ROOT / "tests/data/format1/stored-657b4d06e256/proposed")
    assert np.array_equal(old.jammer_paths[0], np.column_stack([old.jammer_path, [70] * 10]))
    assert old.jammer_power_w.tolist() == [[0.1]] * 10
    assert (old.objective, old.objective_value) == ("min-rate", old.min_rate_bps_hz)
    moved = replace(old, jammer_path=old.jammer_path + 1, power_w=2 * old.power_w)
    assert np.array_equal(moved.jammer_paths, old.jammer_paths + np.array([1, 1, 0]))
    assert np.array_equal(moved.user_power_w[:, 2], 2 * old.power_w)
    lifted = replace(old, jammer_paths=old.jammer_paths + 5)
    assert (lifted.jammer_altitude_m[0], lifted.jammer_path[0, 0]) == (75, 5)
    fleet = Scenario(flight=old.scenario.flight, jammers=[{"carried": True}, {"position": [1, 2]}])
    known = {n: v for n, v in vars(old).items() if not n.startswith(("jammer_p", "jammer_a", "_"))}
    paths = Plan(**known | {"scenario": fleet}).jammer_paths
    assert np.array_equal(paths[0, :, :2], old.source_path)
    assert paths[1].tolist() == [[1, 2, 0]] * 10


def test_rows_of_a_trace_outside_the_flight_do_not_count(read):
    trace = [[round(1.2 * row - 600, 1), row, 200] for row in range(6000)]  # 84 lie in 0 to 100 s
    scenario = read(f"users: [&u {{track: {trace}}}, *u]")
    assert scenario.users[1].at([0, 60]).tolist() == [[500, 200, 0], [550, 200, 0]]
    assert Draft.of_text(to_yaml(scenario), "saved").scenario() == scenario
    assert load_scenario(scenario, {"T": 1200}).users[0].at(1200)[0] == 1500  # the rows are kept
    with pytest.raises(ScenarioError, match="10,002 rows during the flight"):
        load_scenario(scenario, {"T": 6000})


def test_further_uavs_have_the_sources_keys_of_flight(read):
    scenario = read("uavs:\n- {}\n- {position: [1, 2], max_energy_j: none}\njammer: off")
    source = scenario.source
    assert dict(scenario.uavs[0]) == {key: getattr(source, key) for key, _ in scenario.uavs[0]}
    assert (scenario.uavs[1].flies, scenario.uavs[1].altitude_m) == (False, 0)
    assert Draft.of_text(to_yaml(scenario), "saved").scenario() == scenario
    moved = load_scenario(scenario, {"uavs.1.end": [5, 6], "flight.min_separation_m": 9})
    assert moved.uavs[0].end == (5, 6)
    assert load_scenario(None, {"uavs.1.end": [5, 6], "uavs": [{}]}).uavs == moved.uavs[:1]
    for wrong, fragment in (([{}] * 9, "limit is 8"), ([{"max_power_w": 1}], "uavs.1.max_power_w")):
        with pytest.raises(ScenarioError, match=fragment):
            load_scenario({"uavs": wrong})
