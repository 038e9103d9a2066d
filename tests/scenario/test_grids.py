import pytest

from covert_cli import ScenarioError, load_scenario
from covert_cli.run.grid import Grid
from covert_cli.scenario.experiment import read_axis
from covert_cli.store.sweeps import sweep_table


def grid(**params):
    axes = [read_axis(key, values, "--values") for key, values in params.items()]
    return Grid(load_scenario(), axes)


def cells(**params):
    return [tuple(point.values()) for point, _ in grid(**params).points()]


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("I", "10..60", list(range(10, 61))),
        ("I", "5..3", [5, 4, 3]),
        ("I", "10..35:10", [10, 20, 30]),
        ("I", " 1, 02,6.0, 1e1, 2 ", [1, 2, 6, 10]),
        ("I", "1..3,8", [1, 2, 3, 8]),
        ("I", "7..7", [7]),
        ("radius", "0..50", [0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50]),
        ("eps", "0.01..0.1:0.01", [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1]),
        ("channel.noise_dbm", "−120..−60:30", [-120, -90, -60]),
        ("covertness.bound", "exact,Pinsker", ["exact", "pinsker"]),
        ("source.mean_power_w", "null,1e-3", [None, 0.001]),
        ("source.end", "[700, 100],[600,0]", ["[700, 100]", "[600, 0]"]),
        ("users.1.2", "5,6", [5, 6]),
        ("I", "1，2", [1, 2]),
        ("T", "80..100", [80, 82, 84, 86, 88, 90, 92, 94, 96, 98, 100]),
        ("T", "70..100", [70, 72, 76, 80, 82, 84, 88, 92, 94, 96, 100]),
        ("T", "100..94", [100, 98, 96, 94]),
        ("flight.slot_s", "1..5", [1, 1.25, 2, 2.5, 3.125, 4, 5]),
        ("PJ_dbm", "-10..30:20", [-10, 10, 30]),
        ("layout.users", "1..2,null", [1, 2, None]),
        ("covertness.between_slots", "no,True", ["false", "true"]),
        ("source.altitude_range_m", "null,[50,150]", ["null", "[50, 150]"]),
        ("users.2.weight", "1..2:1", [1, 2]),
        ("jammers.1.max_speed_mps", "10,20", [10, 20]),
        ("jammer.position", "[1,2,3],[1,2,4],[1,2]", ["[1, 2, 3]", "[1, 2, 4]", "[1, 2]"]),
        ("users.1", "[1,2],[1,2,3]", ["[1, 2]", "{position: [1, 2], altitude_m: 3}"]),
        ("objective", "min-rate,Sum_Rate", ["min-rate", "sum-rate"]),
        ("physics.K_factor", "0..1:0.5", [0, 0.5, 1]),
        ("physics.model", "flat,true,2", ["flat", "true", "2"]),
        ("name", "a..b,1.10", ["a..b", "1.10"]),
    ],
)
def test_values(key, text, expected):
    assert cells(**{key: text}) == [(value,) for value in expected]


def test_swept_fleets_are_written_briefly_and_stand_in_the_order_of_their_sizes():
    fleets = ["[{}]", "[{}, {altitude_m: 70, position: [1, 2]}]", "[{}, {position: [1, 2]}, {}]"]
    assert cells(jammers=",".join(fleets)) == [(fleet,) for fleet in fleets]
    rows = [{"jammers": fleet, "scheme": "proposed"} for fleet in reversed(fleets)]
    assert sweep_table(rows, {"jammers": str})["jammers"].to_pylist() == fleets


def test_a_sweep_of_every_jammers_power_is_not_that_of_the_first():
    found = {}
    for name in ("PJ", "jammer.power_w"):
        fleet = Grid(load_scenario({"jammers": [{}, {}]}), [read_axis(name, "2", "")])
        ((point, scenario),) = fleet.points()
        found[*point] = [jammer.power_w for jammer in scenario.jammers]
    assert found == {("jammer.power_w",): [2, 2], ("jammers.1.power_w",): [2, 0.1]}


def test_several_keys_make_a_grid_and_reach_the_scenario():
    points = [s for _, s in grid(I=range(1, 3), radius="5,6").points()]
    found = [(s.covertness.observations, s.wardens[2].radius_m) for s in points]
    assert found == [(1, 5), (1, 6), (2, 5), (2, 6)]


@pytest.mark.parametrize(
    ("params", "fragment"),
    [
        ({"eps": "0.5,1.5"}, "below 1"),
        ({"I": "60..10:0"}, "step of 0"),
        ({"I": "10..60:-5"}, "never leads"),
        ({"I": "1..2:0.5"}, "whole number"),
        ({"I": "1..2.5"}, "whole number"),
        ({"I": "1...5"}, "not a range"),
        ({"I": "1,,2"}, "empty value"),
        ({"I": "1,000"}, "thousands"),
        ({"I": []}, "no values"),
        ({"I": "1..1e9"}, "limit"),
        ({"I": "1..1000", "K": "1..1000"}, "limit"),
        ({"I": "1", "covertness.observations": "2"}, "twice"),
        ({"radius": "0,05"}, "decimal comma"),
        ({"T": "100,101"}, "whole number of 2 s slots"),
        ({"T": "70..100:3"}, "whole number of 2 s slots"),
        ({"I": "10:10:60"}, "write 10..60:10"),
        ({"I": "[60:-10:10]"}, "write 60..10:10"),
        ({"I": "10:60:5"}, "write 10..60:5"),
        ({"eps": "0.01:0.01:0.1"}, "write 0.01..0.1:0.01"),
        ({"I": "10:60"}, "write 10..60"),
        ({"I": "10-60"}, "write 10..60"),
        ({"I": "[10 20 30]"}, "write 10,20,30"),
        ({"I": "range(10, 60)"}, "FIRST..LAST"),
        ({"PJ": "1", "PJ_dbm": "2"}, "twice"),
        ({"nothing": "1"}, "unknown key"),
        ({}, "needs a key"),
    ],
)
def test_refusals(params, fragment):
    with pytest.raises(ScenarioError, match=fragment):
        grid(**params)


def test_our_own_durations_suit_every_swept_slot():
    found = cells(**{"T": "60..120", "flight.slot_s": "4,6"})
    assert sorted({duration for duration, _ in found}) == [60, 72, 84, 96, 108, 120]


def test_a_dbm_axis_keeps_its_decibels_and_sets_watts():
    points = list(grid(pmax_DBM=[0, 30]).points())
    assert [point for point, _ in points] == [{"Pmax_dbm": 0}, {"Pmax_dbm": 30}]
    assert [scenario.source.max_power_w for _, scenario in points] == [0.001, 1]


@pytest.mark.parametrize(
    ("params", "warned"),
    [
        ({"covertness.null_depth_db": "10..30:10", "I": "1,2"}, ["covertness.null_depth_db"]),
        ({"covertness.null_depth_db": "10", "covertness.receiver": "aligned,pooled"}, []),
        ({"covertness.receiver": "array", "K": "1..3"}, []),
        ({"layout.seed": "1..5"}, ["layout.seed"]),
        ({"layout.seed": "1..5", "layout.users": "2"}, []),
        ({"channel.noise_dbm": "-120,110,120"}, ["channel.noise_dbm"]),
        ({"PJ": "0,0.1", "jammer.max_speed_mps": "15"}, []),
    ],
)
def test_a_sweep_warns_once_and_only_of_what_no_point_uses(params, warned):
    assert [warning.key for warning in grid(**params).warnings()] == warned


def test_a_sweep_warns_of_its_base_too():
    with pytest.warns(UserWarning, match="minus sign"):
        base = load_scenario(None, {"channel.noise_dbm": 120})
    swept = Grid(base, [read_axis("layout.seed", "1,2", "params")])
    assert [warning.key for warning in swept.warnings()] == [
        "channel.noise_dbm",
        "layout.seed",
    ]
