"""One spoiled flight for each constraint and UAV. The source is silent, so only flight can fail."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SMALL, planned, zone

from covert_cli import load_scenario
from covert_cli.audit.constraints import violations
from covert_cli.audit.flight import fleet

# Keys that have no effect are set on purpose: they must have none on the audit either.
pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

LINES = {
    "source": np.linspace([-100, 100, 100], [700, 100, 100], 10),
    "jammer": np.linspace([0, 0, 70], [600, 0, 70], 10),
}
RANGE = {"altitude_range_m": [50, 150]}
each_uav = pytest.mark.parametrize("uav", LINES)


@pytest.fixture(scope="module")
def flown():
    """Both straight lines, with one UAV's keys changed and some of its slots moved."""
    solved = planned(SMALL)

    def make(uav, keys=(), moves=(), shared=(), **fields):
        paths = {name: line.copy() for name, line in LINES.items()}
        for slots, move in dict(moves).items():
            paths[uav][np.subtract(slots, 1)] += move
        custom = {f"{uav}.{key}": value for key, value in dict(keys).items()}
        for name, path in paths.items():
            fields = {f"{name}_path": path[:, :2], f"{name}_altitude_m": path[:, 2]} | fields
        scenario = load_scenario(None, SMALL | custom | dict(shared))
        powers = {"power_w": np.zeros(10), "jammer_power_w": None}
        return replace(solved, **{"scenario": scenario} | powers | fields)

    return make


def found(plan):
    return [(check.name, check.slots, pytest.approx(check.size)) for check in violations(plan)]


@each_uav
@pytest.mark.parametrize(
    ("ends", "moves", "violation"),
    [
        ("given", {}, None),
        ("given", {1: (0, 2e-6, 0)}, ("endpoints", (1,), 2e-6)),
        ("given", {10: (0, 3, 4)}, ("endpoints", (10,), 5)),
        ("given", {1: (0, 0, -2), 10: (1, 0, 0)}, ("endpoints", (1, 10), 2)),
        ("free-end", {10: (0, 3, 4)}, None),
        ("free-end", {1: (0, 3, 4)}, ("endpoints", (1,), 5)),
        ("free", {1: (0, 3, 4), 10: (5, 0, -9)}, None),
    ],
)
def test_ends(flown, uav, ends, moves, violation):
    expected = [(f"{uav} {violation[0]}", *violation[1:])] if violation else []
    assert found(flown(uav, RANGE | {"ends": ends}, moves)) == expected


@each_uav
@pytest.mark.parametrize(("gap", "size"), [((0, 0, 0), 0), ((0, 2, 0), 2), ((0, 0, 3), 3)])
def test_a_loop_closes_anywhere_and_in_height(flown, uav, gap, size):
    parked = {slot + 1: (40, 40, 120) - at for slot, at in enumerate(LINES[uav])}
    parked[10] = parked[10] + gap
    plan = flown(uav, RANGE | {"ends": "loop"}, parked)
    assert found(plan) == ([(f"{uav} loop", (10,), size)] if size else [])


@each_uav
def test_speed_is_over_the_ground(flown, uav):
    speed = (LINES[uav][1, 0] - LINES[uav][0, 0]) / 10
    keys = RANGE | {"max_speed_mps": speed}
    assert found(flown(uav, keys, {4: (0, 0, 45)})) == []
    assert found(flown(uav, keys, {4: (1e-4, 0, 0)})) == [(f"{uav} speed", (4,), 1e-5)]


@each_uav
def test_acceleration_is_over_the_ground_and_free_at_both_ends(flown, uav):
    keys = RANGE | {"max_accel_mps2": 0.1}
    assert found(flown(uav, keys, {5: (3, 4, 40)})) == []
    assert found(flown(uav, keys, {5: (0, 5.001, 0)})) == [(f"{uav} acceleration", (5,), 2e-5)]
    assert found(flown(uav, {"max_accel_mps2": 0}, {9: (1, 0, 0)}))[0][1] == (8, 9)


def test_a_short_slot_hides_no_acceleration(flown):
    shared = {"flight.slot_s": 0.001, "T": 0.01, "PJ": 0}
    keys = {"max_accel_mps2": 2, "start": [0, 0], "ends": "free"}
    for accel, expected in ((2, []), (2.01, [("source acceleration", tuple(range(2, 10)), 0.01)])):
        path = np.outer(accel * (np.arange(10) / 1000) ** 2 / 2, [1, 0])
        assert found(flown("source", keys, shared=shared, source_path=path)) == expected


@each_uav
def test_height(flown, uav):
    level = LINES[uav][0, 2]
    keys = {"altitude_range_m": [level - 10, level + 20], "max_climb_mps": 2}
    assert found(flown(uav, keys, {3: (0, 0, -10), 6: (0, 0, 20)})) == []
    assert found(flown(uav, keys, {3: (0, 0, -11)})) == [(f"{uav} height", (3,), 1)]
    assert found(flown(uav, keys, {3: (0, 0, 10), 4: (0, 0, 22), 5: (0, 0, 10)})) == [
        (f"{uav} height", (4,), 2)
    ]
    for first, second in ((-10, 15), (15, -10)):
        plan = flown(uav, keys, {3: (0, 0, first), 4: (0, 0, second)})
        assert found(plan) == [(f"{uav} climb rate", (4,), 0.5)]
    assert found(flown(uav, {}, {3: (0, 0, 0.5)})) == [(f"{uav} height", (3,), 0.5)]


@each_uav
@pytest.mark.parametrize("ends", ["given", "free", "loop"])
def test_a_fixed_path_keeps_its_line_and_its_height(flown, uav, ends):
    keys, scheme = RANGE | {"ends": ends}, f"fixed-{uav[0]}"
    assert found(flown(uav, keys, scheme=scheme)) == []
    assert found(flown(uav, keys, {3: (0, 0, 2)}, scheme=scheme)) == [(f"{uav} height", (3,), 2)]
    off = flown(uav, keys, {3: (0, 2, 0)}, scheme=scheme)
    assert found(off) == [(f"{uav} fixed path", (3,), 2)]


@each_uav
def test_a_fixed_path_visits_its_waypoints_and_keeps_its_acceleration(flown, uav):
    keys = {"start": [0, 0], "waypoints": [[40, 0]], "end": [40, 50]}
    path = {f"{uav}_path": np.array([(min(10 * n, 40), max(10 * n - 40, 0)) for n in range(10)])}
    assert found(flown(uav, keys, scheme=f"fixed-{uav[0]}", **path)) == []
    plan = flown(uav, keys | {"max_accel_mps2": 0.1}, scheme=f"fixed-{uav[0]}", **path)
    assert found(plan) == [(f"{uav} acceleration", (5,), 0.1 * 2**0.5 - 0.1)]


def test_a_hover_point_has_one_height_in_the_range(flown):
    def hovering(keys, height, last=(0, 0, 0)):
        moves = {slot + 1: (40, 40, height) - at for slot, at in enumerate(LINES["jammer"])}
        return found(flown("jammer", keys, moves | {10: moves[10] + last}, scheme="hover-j"))

    assert hovering(RANGE, 140) == hovering({}, 70) == []
    assert hovering(RANGE, 140, (0, 3, 4)) == [("jammer hovers", (10,), 5)]
    assert hovering(RANGE, 151) == hovering({}, 71) == [("jammer height", tuple(range(1, 11)), 1)]


@each_uav
def test_a_zone_between_two_slots_is_noticed_at_any_height(flown, uav):
    x, y, _ = LINES[uav][2:4].mean(axis=0)
    zones = {"flight.no_fly_zones": [zone(0, 900, 5), zone(x, y + 2, 3)]}
    plan = flown(uav, RANGE, {(3, 4): (0, 0, 40)}, zones)
    (violation,) = violations(plan)
    assert (
        str(violation)
        == f"{uav} no-fly zones: slot 3: on the way to slot 4, the {uav} is 1 m inside zone 2"
    )
    assert found(flown(uav, RANGE, {(3, 4): (0, -1, 0)}, zones)) == []


def test_separation_is_in_three_dimensions_along_each_step(flown):
    """Side by side and 20 m apart, the two swap in height between slots 5 and 6."""
    keys = RANGE | {"ends": "free"}
    beside = LINES["source"][:, :2] + (0, 20)
    heights = np.repeat([80.0, 120.0], 5)
    for least, expected in ((20, []), (25, [("separation", (5,), 5)])):
        shared = {"flight.min_separation_m": least}
        plan = flown("jammer", keys, (), shared, jammer_path=beside, jammer_altitude_m=heights)
        assert found(plan) == expected
    level = flown("jammer", keys, (), shared, jammer_path=beside, jammer_altitude_m=np.full(10, 85))
    assert found(level) == []


@each_uav
def test_energy_is_the_published_power_and_twenty_newtons_for_each_climb(flown, uav):
    line = {f"{uav}_path": np.outer(np.arange(10), [100, 0])}
    keys, moves = RANGE | {"ends": "free"}, {3: (0, 0, 30), 10: (0, 0, -15)}
    energy = fleet(flown(uav, keys, moves, **line))[uav == "jammer"].energy_j
    assert energy == pytest.approx(90 * 126.03 + 20 * 30, abs=0.5)
    assert found(flown(uav, keys | {"max_energy_j": energy}, moves, **line)) == []
    short = flown(uav, keys | {"max_energy_j": energy - 0.01}, moves, **line)
    assert found(short) == [(f"{uav} energy", (), 0.01)]


def test_no_constraint_applies_to_a_jammer_that_is_off(flown):
    shared = {"flight.no_fly_zones": [zone(300, 0, 50)], "flight.min_separation_m": 150}
    keys, moves = {"max_energy_j": 1, "max_accel_mps2": 0}, {1: (900, 0, 5)}
    assert len(found(flown("jammer", keys, moves, shared))) == 7
    assert found(flown("jammer", keys, moves, shared | {"PJ": 0})) == []


@pytest.mark.parametrize("label", ["drl", "fixed-s", "hover-j"])
def test_a_scored_plan_is_held_to_the_constraints_of_proposed(flown, label):
    assert found(flown("source", {}, {3: (0, 9, 0)}, scheme=label, status="scored")) == []
    plan = flown("jammer", {}, {10: (0, 9, 0)}, scheme=label, status="scored")
    assert found(plan) == [("jammer endpoints", (10,), 9)]


def test_power_and_shares(flown):
    def sending(watts, keys=(), shared=(), **fields):
        power = np.append(watts, np.zeros(9))[::-1]
        return found(flown("source", keys, (), dict(shared, wardens=[]), power_w=power, **fields))

    assert sending(0.2) == sending(0.2, {"mean_power_w": 0.02}) == []
    assert sending(0.2001) == [("power", (10,), 1e-4)]
    assert sending(-1e-11) == [("power", (10,), 1e-11)]
    assert sending(0.2, {"mean_power_w": 0.0199}) == [("mean power", (), 1e-4)]
    share, tdma = np.full((10, 3), 1 / 3), {"channel.access": "tdma"}
    assert sending(0.1, share=share) == [("shares", tuple(range(1, 11)), 2 / 3)]
    assert sending(0.1, share=share, shared=tdma) == sending(0, share=0 * share, shared=tdma) == []
    share[1], share[4] = (0.5, 0.5, 0.01), (0.5, 0.5, -0.02)
    assert sending(0.1, share=share, shared=tdma) == [("shares", (2, 5), 0.02)]


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_what_is_no_ordinary_number_violates_a_constraint(flown, value):
    assert "source speed" in [c.name for c in violations(flown("source", {}, {4: (value, 0, 0)}))]
    assert "power" in [c.name for c in violations(flown("source", power_w=np.full(10, value)))]
