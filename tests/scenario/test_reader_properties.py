"""Any input gives a scenario or a refusal, and a saved scenario reads back equal."""

import json
from contextlib import suppress

import jsonschema
import pytest
import yaml
from helpers import CONFIGS
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from covert_cli import Scenario, ScenarioError, load_scenario
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.keys import IN_DBM, SYMBOLS, resolve
from covert_cli.scenario.reading.ranges import read_values
from covert_cli.scenario.writing.stored import to_yaml
from covert_cli.scenario.writing.template import json_schema, template

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

DEFAULTS = yaml.safe_load(to_yaml(Scenario()))
KEYS = [*DEFAULTS, *SYMBOLS, *IN_DBM, "radius", "users.1", "wardens.2", "wardens.1.position.2"] + [
    f"{section}.{key}"
    for section, keys in DEFAULTS.items()
    if isinstance(keys, dict)
    for key in keys
]
KEYS += ["jammers", "jammers.1", "jammers.2.power_w", "users.1.2", "physics.k", "users.2.weight"]
KEYS += ["uavs", "uavs.1.end", "source.constant_power", "baselines", "sweep", "set", "assume"]
KEYS += ["users.1.track", "wardens.1.track", "wardens.1.position", "users.1.position"]
PIECES = [
    *"[]{},:-#&*!|>'\"%@?~ \n\t.019e",
    ": ",
    "..",
    "<<: ",
    "null",
    "---",
    "&a ",
    "*a",
    "“",
    "：",
    "，",
    "off",
    "\\U",
]
NOISE = st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12).map("".join)
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | NOISE,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*KEYS, "position", "track"]), inner, max_size=2)
    ),
    max_leaves=5,
)


def reads_or_refuses(read):
    try:
        scenario = read()
    except ScenarioError as refusal:
        assert all(mistake.cause and mistake.where for mistake in refusal.mistakes)
    else:
        assert Draft.of_text(to_yaml(scenario), "saved").scenario() == scenario


@settings(max_examples=400)
@given(st.integers(0, len(template())), st.integers(0, 30), NOISE)
def test_a_mangled_template(at, cut, noise):
    text = template()[:at] + noise + template()[at + cut :]
    reads_or_refuses(lambda: Draft.of_text(text, "file").scenario())


@settings(max_examples=300)
@given(st.binary(max_size=60) | NOISE.map(str.encode))
def test_any_bytes(tmp_path, data):
    (tmp_path / "any.yaml").write_bytes(data)
    reads_or_refuses(lambda: load_scenario(tmp_path / "any.yaml"))


@settings(max_examples=500)
@given(st.dictionaries(st.sampled_from(KEYS) | NOISE, ANYTHING, max_size=3))
def test_any_overrides_and_any_json(values):
    reads_or_refuses(lambda: load_scenario(None, values))
    reads_or_refuses(lambda: Draft.of_text(json.dumps(values), "file").scenario())
    with suppress(ScenarioError):
        assert isinstance(load_scenario(values), Scenario)


@settings(max_examples=300)
@given(st.sampled_from(KEYS), NOISE)
def test_any_values_text(key, text):
    with suppress(ScenarioError):
        assert read_values(resolve(key), text, "--values")


@settings(max_examples=200)
@given(st.text(min_size=1) | NOISE, st.floats(-1e8, 1e8), st.floats(1e-30, 1e12))
def test_any_name_and_number_survive_saving(name, coordinate, power):
    try:
        scenario = Scenario(name=name, users=[(coordinate, 0)], source={"max_power_w": power})
    except ValueError:
        assume(False)
    text = to_yaml(scenario)
    assert Draft.of_text(text, "saved").scenario() == scenario
    dump = scenario.model_dump_json(exclude={"uavs": True, "source": {"constant_power"}})
    assert yaml.safe_load(text) == json.loads(dump)  # for other readers too


@pytest.mark.parametrize("config", sorted(CONFIGS.rglob("*.yaml")), ids=lambda path: path.stem)
def test_the_schema_accepts_the_configs(config):
    jsonschema.validate(yaml.safe_load(config.read_text(encoding="utf-8")), json_schema())
    assert load_scenario(config).name == config.stem


@pytest.mark.parametrize(
    "data",
    [
        {"nme": "x"},
        {"covertness": {"epsilon": 1}},
        {"covertness": {"bound": "x"}},
        {"flight": {"slot_s": 0}},
        {"users": [[1, 2, 3, 4]]},
        {"users": [{"weight": 2}]},
        {"wardens": [[1, 2]]},
        {"jammer": {}, "jammers": [{}]},
        {"jammers": [{}] * 9},
        {"physics": {"k": [1]}},
        {"solver": {"starts": 0}},
    ],
)
def test_the_schema_refuses_what_the_reader_refuses(data):
    assert not jsonschema.Draft202012Validator(json_schema()).is_valid(data)
    with pytest.raises(ScenarioError):
        Draft(data).scenario()
