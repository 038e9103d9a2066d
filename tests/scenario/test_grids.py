import pytest

from covert_cli import InfeasibleError, ScenarioError, load_scenario
from covert_cli.study.grid import Axis, Grid


def grid(**params):
    axes = [Axis.read(key, values, "--values") for key, values in params.items()]
    return Grid(load_scenario(), axes, ["proposed"])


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
        ("name", "a..b,1.10", ["a..b", "1.10"]),
    ],
)
def test_values(key, text, expected):
    assert cells(**{key: text}) == [(value,) for value in expected]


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
        ({"nothing": "1"}, "unknown key"),
        ({}, "needs a key"),
    ],
)
def test_refusals(params, fragment):
    with pytest.raises(ScenarioError, match=fragment):
        grid(**params)


def test_a_sweep_with_no_possible_point_is_refused():
    with pytest.raises(InfeasibleError, match="no point"):
        grid(T="10,20")
