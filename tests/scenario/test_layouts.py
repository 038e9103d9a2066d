"""Random layouts: always the same for a seed, and drawn again whenever the layout changes."""

import numpy as np
import pytest
import yaml
from scipy import stats

from covert_cli import ScenarioError, load_scenario
from covert_cli.run.grid import Grid
from covert_cli.scenario.experiment import read_axis
from covert_cli.scenario.writing.stored import to_yaml


def drawn(**layout):
    return load_scenario({"layout": {"users": 3, "wardens": 2} | layout})


def test_the_positions_of_a_seed_never_change():
    # From `printf '1 user 1' | sha256sum`: its first two 64-bit words, as parts of 2^64.
    assert drawn().users[0] == (469.158, 118.061)
    assert drawn(seed=7).wardens[1].position == (13.147, 53.379)  # '7 warden 2'


def test_one_more_leaves_the_others_where_they_were():
    fewer, more = drawn(), drawn(users=4, wardens=3)
    assert (more.users[:3], more.wardens[:2]) == (fewer.users, fewer.wardens)
    assert not set(fewer.users) & {*drawn(seed=2).users, *(w.position for w in fewer.wardens)}


def test_positions_are_uniform_between_any_two_corners():
    x, y = np.array(drawn(users=1000, area=[[50, -20], [-150, 80]]).users).T
    assert -150 <= x.min() < x.max() <= 50
    assert stats.kstest(x, "uniform", (-150, 200)).pvalue > 0.01
    assert stats.kstest(y, "uniform", (-20, 100)).pvalue > 0.01
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.1


def test_only_the_counted_list_is_drawn():
    assert drawn(wardens=None).wardens == load_scenario().wardens
    assert drawn(wardens=0).wardens == ()


def test_the_stored_form_lists_the_positions_and_draws_again(tmp_path):
    (file := tmp_path / "stored.yaml").write_text(to_yaml(drawn()))
    assert yaml.safe_load(file.read_text())["users"] == [list(user) for user in drawn().users]
    assert load_scenario(file) == drawn()
    for base in (file, drawn()):
        assert load_scenario(base, {"layout.seed": 5, "layout.users": 6}) == drawn(seed=5, users=6)
        assert load_scenario(base, {"layout": "off"}).users == drawn().users


def test_a_sweep_draws_each_point_whatever_the_order_of_its_keys():
    axes = [read_axis("radius", "30", ""), read_axis("layout.seed", "1,2", "")]
    points = [scenario for _, scenario in Grid(drawn(), axes).points()]
    assert points == [drawn(radius_m=30), drawn(radius_m=30, seed=2)]


def test_overrides_of_a_drawn_list():
    assert load_scenario(None, {"radius": 40, "layout.wardens": 1}).wardens[0].radius_m == 40
    replaced = load_scenario(drawn(), {"users": [[1, 2]]})
    assert (replaced.users, replaced.wardens) == (((1, 2),), drawn().wardens)
    with pytest.raises(ScenarioError, match=r"wardens\.2\.radius_m.*layout\.wardens"):
        load_scenario(drawn(), {"wardens.2.radius_m": 1})
