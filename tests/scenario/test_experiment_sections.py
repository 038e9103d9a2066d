"""The sections `baselines` and `sweep`: what they mean, and how their mistakes are refused."""

import json
import math
import re
from contextlib import suppress
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from helpers import CONFIGS
from hypothesis import given, settings
from hypothesis import strategies as st

from covert_cli import Scenario, ScenarioError, load_scenario
from covert_cli.cli.scenarios import read_scenario
from covert_cli.scenario.baselines import read_baselines
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.experiment import read_axis, scenario_and_experiment
from covert_cli.scenario.schemes import read_schemes
from covert_cli.scenario.writing.template import json_schema, template

SCENARIO = """\
layout: {users: 4}
source: {altitude_range_m: [50, 150], max_climb_mps: 3}
"""
STUDY = f"""{SCENARIO}
baselines:
  No jammer: {{set: {{PJ: 0}}}}
  2-D: {{set: {{source.altitude_range_m: null}}}}
  Constant power: {{set: {{source.constant_power: true}}}}
  Straight, no jammer: {{scheme: fixed-s, set: {{PJ: 0}}}}
  Non-robust: {{assume: {{radius: 0}}}}

sweep:
  layout.seed: 1..100
  eps: [0.01, 0.05, 0.1]
  Pmax, source.mean_power_w: [[0.04, 0.01], [0.08, 0.02]]     # keys that move together
"""


def read_text(text):
    return scenario_and_experiment(Draft.of_text(text, "study.yaml", "study"))


def listed(axes):
    """Each axis as {its keys: its rows}, with numbers as floats."""
    return {
        ", ".join(key.name for key in axis.keys): np.array(axis.rows, float).tolist()
        for axis in axes
    }


def test_the_sections_are_no_part_of_the_scenario(read):
    assert read(STUDY) == read(SCENARIO) == read(f"{SCENARIO}baselines:\nsweep: null")


@pytest.mark.parametrize(
    "draft", [Draft.of_text(STUDY, "study.yaml"), Draft.of_mapping(yaml.safe_load(STUDY))]
)
def test_the_example_means_what_it_says(draft):
    scenario, experiment = scenario_and_experiment(draft)
    assert list(experiment.baselines) == list(yaml.safe_load(STUDY)["baselines"])
    pairs = [baseline.scenarios(scenario) for baseline in experiment.baselines.values()]
    (off, _), (level, _), (constant, _), (straight, same), (planned, judged) = pairs
    assert (off.has_jammer, off.users) == (False, scenario.users)
    assert (level.source.altitude_range_m, constant.source.constant_power) == (None, True)
    assert straight is same and straight == off
    assert experiment.baselines["Straight, no jammer"].scheme == "fixed-s"
    assert [warden.radius_m for warden in planned.wardens] == [0, 0, 0]
    assert judged == scenario
    assert [one.warnings(scenario) for one in experiment.baselines.values()] == [[]] * 5
    assert listed(experiment.axes) == {
        "layout.seed": [[seed] for seed in range(1, 101)],
        "covertness.epsilon": [[0.01], [0.05], [0.1]],
        "source.max_power_w, source.mean_power_w": [[0.04, 0.01], [0.08, 0.02]],
    }


def test_keys_may_be_nested_and_attributes_keep_their_case():
    scenario, experiment = read_text(
        "baselines:\n"
        "  1.10: &first {Set: {Source: {Altitude_M: 80}, physics: {Gap: 2}, jammer: null}}\n"
        "  Physics: {<<: *first, assume: {physics.Gap: 3}}\n"
        "sweep:\n  Layout: {Seed: [1..3, 7]}\n  physics: {Gap: 2}\n  physics.K: [1]\n"
    )
    assert list(experiment.baselines) == ["1.10", "Physics"]
    planned, judged = experiment.baselines["Physics"].scenarios(scenario)
    assert (planned.physics, judged.physics) == ({"Gap": 3}, {"Gap": 2})
    assert (planned.source.altitude_m, planned.has_jammer) == (80, False)
    assert listed(experiment.axes) == {
        "layout.seed": [[1], [2], [3], [7]],
        "physics.Gap": [[2]],
        "physics.K": [[1]],
    }


def test_only_an_edit_that_changes_the_plan_changes_the_definition():
    def definition(entry, label="mine"):
        (baseline,) = read_baselines({label: entry}).values()
        return baseline.definition

    first = definition({"set": {"PJ": 0, "I": 10}})
    assert definition({"set": {"covertness.observations": "1e1", "PJ": 0.0}}, "other") == first
    edits = [
        {"set": {"PJ": 0, "I": 11}},
        {"set": {"PJ": 0}, "assume": {"I": 10}},
        {"set": {"PJ": 0, "I": 10}, "scheme": "fixed-s"},
    ]
    for edit in edits:
        assert definition(edit) != first


@pytest.mark.parametrize(
    ("entry", "fragment"),
    [
        ({"set": {"source.altitude_range_m": None}}, "changes nothing"),
        ({"assume": {"covertness.null_depth_db": 30}}, "null_depth_db: has no effect"),
        ({"set": {"channel": {"noise_dbm": 120}}}, "minus sign"),
    ],
)
def test_a_baseline_warns_of_its_own_keys(entry, fragment):
    (warning,) = read_baselines({"mine": entry})["mine"].warnings(Scenario())
    assert "baselines.mine" in str(warning) and fragment in str(warning)


@pytest.mark.parametrize(
    ("text", "fragments"),
    [
        ("baselines:\n  - a", ["line 1", "baselines", "label"]),
        ("baselines:\n  A:", ["line 2", "baselines.A", "set"]),
        ("baselines:\n  A:\n    PJ: 0", ["line 3", "baselines.A", "set: {PJ: 0}"]),
        ("baselines:\n  A:\n    asume: {PJ: 0}", ["line 3", "did you mean assume"]),
        ("baselines:\n  A:\n    set: PJ=0", ["line 3", "baselines.A.set", "key: value"]),
        ("baselines:\n  A:\n    set:\n      jammer.powr_w: 0", ["line 4", "jammer.power_w?"]),
        (
            "baselines:\n  A:\n    set:\n      I: 9\n      PJ: 1 W",
            ["line 5", "A.set.PJ", "write 1"],
        ),
        ("baselines:\n  A: {set: {I: 1, covertness.observations: 2}}", ["line 2", "twice"]),
        ("baselines:\n  A: {set: {source.altitude_range_m: [5, 9]}}", ["line 2", "A", "outside"]),
        ("baselines:\n  A: {set: {name: b}}", ["line 2", "label"]),
        ("baselines:\n  A: {scheme: fixed}", ["line 2", "A.scheme", "fixed-s"]),
        ("baselines:\n  A: {assume: {T: 50}}", ["line 2", "assume", "slots from 50 to 25"]),
        ("baselines:\n  A: {assume: {layout.users: 2}}", ["line 2", "users from 3 to 2"]),
        ("baselines:\n  Fixed_S: {set: {I: 1}}", ["line 2", "built-in scheme"]),
        ("baselines:\n  a b: {set: {I: 1}}\n  A B: {set: {I: 2}}", ["line 3", "too like"]),
        ("baselines:\n  a: {set: {I: 1}}\n  a: {set: {I: 2}}", ["line 3", "twice"]),
        ("baseline:\n  a: {set: {I: 1}}", ["line 1", "did you mean baselines"]),
        ("solver:\n  sweep: {I: 1}", ["line 2", "write sweep unindented"]),
        ("sweep: [I, eps]", ["line 1", "sweep", "key: values"]),
        ("sweep:\n  I:", ["line 2", "sweep.I", "no values"]),
        ("sweep:\n  I: []", ["line 2", "no values"]),
        ("sweep:\n  I: 1\n  epsilion: [1]", ["line 3", "did you mean covertness.epsilon"]),
        ("sweep:\n  I: 10:10:60", ["line 2", "write 10..60:10"]),
        ("sweep:\n  I: [10 20]", ["line 2", "write 10,20"]),
        ("sweep:\n  eps: [0,05]", ["line 2", "decimal comma"]),
        ("sweep:\n  eps: 0.1\n  covertness.epsilon: 0.2", ["line 3", "twice", "line 2"]),
        ("sweep:\n  I, K: [1, 2]", ["line 2", "sweep.I, K", "list of 2"]),
        ("sweep:\n  I, K: [[1, 2], [3]]", ["line 2", "not `[3]`"]),
    ],
)
def test_a_mistake_is_refused_with_its_file_line_and_key(text, fragments):
    with pytest.raises(ScenarioError) as refusal:
        scenario, experiment = read_text(text)
        for baseline in experiment.baselines.values():
            baseline.scenarios(scenario)
    assert [part for part in ["study.yaml", *fragments] if part not in str(refusal.value)] == []


def test_the_mistakes_of_all_sections_are_listed_at_once(read):
    with pytest.raises(ScenarioError, match="3 mistakes"):
        read("users: []\nbaselines: {a: 1}\nsweep: {J: 1}")
    with pytest.raises(ScenarioError, match="only in the file"):
        load_scenario(None, {"sweep.I": 1})


def test_a_param_adds_a_key_or_replaces_its_values():
    _, experiment = read_text(STUDY)

    def merged(**params):
        return listed(experiment.axes_with(read_axis(*pair, "--param") for pair in params.items()))

    pair = "source.max_power_w, source.mean_power_w"
    changed = merged(I="10,20", epsilon="0.2", Pmax="1,2")
    assert list(changed) == ["layout.seed", "covertness.epsilon", pair, "covertness.observations"]
    assert (changed["covertness.epsilon"], changed[pair]) == ([[0.2]], [[1, 0.01], [2, 0.02]])
    for text in ("[3, 1],[4, 2]", "[[3, 1], [4, 2]]"):
        assert merged(**{pair: text})[pair] == [[3, 1], [4, 2]]
    with pytest.raises(ScenarioError, match=r"move together \(study.yaml, line 14.*give 2 values"):
        merged(Pmax="1,2,3")


def test_labels_are_schemes_even_with_commas():
    labels = ["Straight", "Straight, no jammer", "2-D"]
    named = read_schemes(["straight,No Jammer,hover_j", "2-d,Straight"], labels)
    assert named == ["Straight, no jammer", "hover-j", "2-D", "Straight"]
    with pytest.raises(ScenarioError, match="did you mean Straight"):
        read_schemes("Strait", labels)


def test_a_command_says_which_section_it_does_not_run(tmp_path, capsys):
    Path(file := tmp_path / "study.yaml").write_text(STUDY, encoding="utf-8")
    read_scenario(file, [], uses=("baselines",))
    (line,) = capsys.readouterr().err.splitlines()
    assert "study.yaml, line 11: sweep" in line and "covert sweep" in line


def test_the_json_schema_knows_both_sections():
    validator = jsonschema.Draft202012Validator(json_schema())
    assert validator.is_valid(yaml.safe_load(STUDY))
    for wrong in ({"baselines": {"a": {"PJ": 0}}}, {"baselines": ["a"]}, {"sweep": {"I": []}}):
        assert not validator.is_valid(wrong)


WORDS = st.sampled_from(["set", "assume", "scheme", "I", "I, K", "radius", "layout", "users", ""])
VALUES = st.recursive(
    st.none() | st.integers(-1, 3) | st.sampled_from(["1..3", "fixed-s", "[", "", "0,05"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=150)
@given(st.dictionaries(WORDS, VALUES, max_size=2), VALUES)
def test_any_sections_are_read_or_refused(entry, sweep):
    for data in ({"baselines": {"mine": entry}}, {"sweep": sweep}):
        for draft in (Draft.of_mapping(data), Draft.of_text(json.dumps(data), "file")):
            with suppress(ScenarioError):
                scenario, experiment = scenario_and_experiment(draft)
                for baseline in experiment.baselines.values():
                    assert baseline.definition and len(baseline.scenarios(scenario)) == 2
                assert all(len(row) == len(a.keys) for a in experiment.axes for row in a.rows)


def test_the_templates_commented_experiment_is_valid():
    text = template()
    start = text.index("# baselines:")
    scenario, experiment = read_text(text[:start] + re.sub("(?m)^# ", "", text[start:]))
    assert [one.warnings(scenario) for one in experiment.baselines.values()] == [[]] * 3
    assert [len(axis.rows) for axis in experiment.axes] == [6, 3, 2]


def test_the_papers_figures_have_their_files():
    points = {}
    for file in sorted((CONFIGS / "paper").glob("*.yaml")):
        scenario, experiment = scenario_and_experiment(Draft.read(file))
        points[scenario.name] = math.prod(len(axis.rows) for axis in experiment.axes)
    assert list(points.values()) == [1, 1, 1, 1, 11, 10, 10, 7, 30, 30, 30]
    for figure, config in {"fig02": "scenario1", "fig05": "scenario2_six_antennas"}.items():
        expected = load_scenario(CONFIGS / f"{config}.yaml", {"name": figure})
        assert load_scenario(CONFIGS / "paper" / f"{figure}.yaml") == expected


def test_a_label_keeps_its_full_width_punctuation():
    _, experiment = read_text(
        "baselines：\n"
        "  无干扰，直线：｛scheme：fixed-s，set：｛PJ：0｝｝\n"
        "  方案【二】:  # 注释\n    assume: {radius: 0}\n"
        "sweep:\n  I，K: [[1，2]]\n"
    )
    assert list(experiment.baselines) == ["无干扰，直线", "方案【二】"]
    assert experiment.baselines["无干扰，直线"].scheme == "fixed-s"
    assert experiment.axes[0].rows == (("1", "2"),)
