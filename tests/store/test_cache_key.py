"""A stored run is served only for the very problem that it solved."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

from helpers import QUICK

from covert_cli import Scenario, load_run, load_scenario, version
from covert_cli.scenario.schema import Section, User
from covert_cli.scenario.sections.parameters import Parameters
from covert_cli.store import layout
from covert_cli.store.runs import finished_record, save_run

OUT = Path("results")
EVERY_KEY_IN_USE = {
    "flight.no_fly_zones": [{"center": [300, 400], "radius_m": 20}],
    **{
        f"{uav}.{key}": value
        for uav in ("source", "jammer")
        for key, value in {
            "waypoints": [[300, 10], [310, 20]],
            "max_energy_j": 20_000,
            "altitude_range_m": [50, 150],
            "max_accel_mps2": 9,
        }.items()
    },
    "source.mean_power_w": 0.1,
    "channel.jamming_cancellation_db": 30,
    "channel.decoding_error": 1e-5,
    "covertness.receiver": "array",
    "covertness.antennas": 2,
    "covertness.null_depth_db": 20,
    "layout.users": 2,
    "layout.wardens": 2,
}
ADVERSARIES = [
    {"position": [1, 2, 3], "radius_m": 4, "noise_dbm": -90},
    {"track": [[0, 1, 2], [9, 3, 4]], "radius_m": 5},
]
JAMMER = {
    "position": [1, 2],
    "mean_power_w": 0.01,
    **{key[7:]: value for key, value in EVERY_KEY_IN_USE.items() if key.startswith("jammer.")},
}
OTHER_KEYS = {  # those that cannot go with the first
    "source": {"position": [5, 6]},
    "users": [
        {"position": [1, 2, 3], "noise_dbm": -90, "weight": 2, "min_rate_bps_hz": 1},
        {"track": [[0, 1, 2], [9, 3, 4]]},
    ],
    "wardens": ADVERSARIES,
    "eavesdroppers": ADVERSARIES,
    "channel": {"ground_path_loss_exponent": 3},
    "physics": {"k": 1},
    "uavs": [{key: value for key, value in JAMMER.items() if key != "mean_power_w"}],
}


def least_changes(value, key=""):
    """Each way of changing one thing inside a value, as little as can be, with its key."""
    if isinstance(value, User):
        yield from ((name, User(keys)) for name, keys in least_changes(value.given, key))
    elif isinstance(value, Parameters):
        yield from ((key, {**value, name: "other"}) for name in value)
    elif isinstance(value, Section):
        for word, inner in value:
            for name, changed in least_changes(inner, f"{key}.{word}".lstrip(".")):
                yield name, value.model_copy(update={word: changed})
    elif isinstance(value, tuple):
        for at, item in enumerate(value):
            for name, changed in least_changes(item, key):
                yield name, (*value[:at], changed, *value[at + 1 :])
        if value != value[::-1]:
            yield key, value[::-1]
    elif isinstance(value, bool):
        yield key, not value
    elif isinstance(value, float):
        yield key, (above := math.nextafter(value, math.inf))
        yield key, math.nextafter(above, math.inf)
    elif value is not None:
        yield key, value + (1 if isinstance(value, int) else "!")


def keys_of(schema, part, key=""):
    part = part.get("items", part)
    if "$ref" not in part and "properties" not in part:
        return {key}
    part = schema["$defs"][part["$ref"].rpartition("/")[2]] if "$ref" in part else part
    inner = part["properties"].items()
    return {k for word, p in inner for k in keys_of(schema, p, f"{key}.{word}".lstrip("."))}


def test_every_key_of_the_schema_is_in_the_hash():
    bases = [
        load_scenario(None, EVERY_KEY_IN_USE),
        Scenario(**OTHER_KEYS, jammer=JAMMER),
        Scenario(jammers=[JAMMER, {}], layout={"eavesdroppers": 1}),
    ]
    changes = [change for base in bases for change in least_changes(base)]
    schema = Scenario.model_json_schema()
    assert keys_of(schema, schema) - {key for key, _ in changes} == set()
    for name in (layout.scenario_folder, lambda out, one: layout.sweep_folder(out, one, ["k"])):
        taken = {name(OUT, base): "nothing" for base in bases}
        for key, changed in changes:
            assert name(OUT, changed) not in taken, f"{key} is left out"
            taken[name(OUT, changed)] = key


def test_the_hash_covers_the_physics_the_swept_keys_and_the_version(monkeypatch):
    def folders():
        physics = [None, ("A", None), ("B", None), ("A", "1" * 64), ("B", "1" * 64)]
        physics.append(("A", "1" * 63 + "2"))
        alike = [["a" * 100, "b"], ["a" * 100, "c"]]  # the folder's name is cut before they differ
        return {layout.scenario_folder(OUT, Scenario(), one) for one in physics} | {
            layout.sweep_folder(OUT, Scenario(), keys, one) for keys in alike for one in physics
        }

    before = folders()
    monkeypatch.setattr(version, "__version__", version.__version__ + ".1")
    assert len(before | folders()) == 36


def test_one_scenario_in_two_spellings_is_one_folder():
    spellings = ({}, {"I": "30.0"}, {"channel.access": "Broadcast"})
    assert len({layout.scenario_folder(OUT, load_scenario(None, s)) for s in spellings}) == 1


def test_a_run_is_not_reused_if_it_failed_or_any_table_changed(solved_folder):
    plan = load_run(run := solved_folder / "proposed")
    tables = sorted(run.glob("*.parquet"))
    assert len(tables) >= 5
    for file in tables:
        whole = file.read_bytes()
        file.write_bytes(whole.replace(b"parquet-cpp", b"parquet-xyz"))
        assert finished_record(run) is None, file.name
        file.write_bytes(whole)
    assert finished_record(run) == plan.summary()
    save_run(run, replace(plan, status="failed"))
    assert finished_record(run) is None


def test_a_run_is_not_served_under_another_schemes_name(covert, solved_folder):
    shutil.rmtree(solved_folder / "proposed")
    (solved_folder / "fixed-j").rename(solved_folder / "proposed")
    result = covert("solve", *QUICK, "--json")
    assert (result.exit_code, "holds a run of fixed-j" in result.stderr) == (1, True)
    assert load_run(solved_folder / "proposed").scheme == "fixed-j"


def test_a_bound_does_not_pass_to_another_problem(solved_folder):
    plan = load_run(run := solved_folder / "proposed")
    for other in (
        replace(plan, physics="Gap", physics_hash="1"),
        replace(plan, scenario=plan.scenario.model_copy(update={"users": ((0.0, 0.0),) * 3})),
    ):
        save_run(run, replace(plan, upper_bound_bps_hz=17.0))
        assert save_run(run, other).upper_bound_bps_hz is None


MODEL = """
import os
import numpy as np
from covert_cli import Physics

class Gap(Physics):
    def rate(self, sinr):
        print("the user's own chatter")
        return np.log2(1 + sinr / {gap})
"""


def solved_with(covert, gap, *more):
    Path("model.py").write_text(MODEL.format(gap=gap))
    result = covert("solve", *QUICK, "--physics", "model.py:Gap", "--json", *more)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)[0]


def test_an_edited_model_is_solved_again(covert, solved_folder):
    first, again, edited = (solved_with(covert, gap) for gap in (4, 4, 8))
    assert [record["cached"] for record in (first, again, edited)] == [False, True, False]
    # At a high SNR, each doubling of the gap costs one bit.
    plain = load_run(solved_folder / "proposed").min_rate_bps_hz
    assert [round(plain - one["min_rate_bps_hz"], 1) for one in (first, edited)] == [2, 3]
    Path("model.py").unlink()
    stored = [load_run(record["path"]) for record in (first, edited)]
    assert {plan.physics for plan in stored} == {"Gap"}
    assert len({plan.physics_hash for plan in stored} - {None}) == 2


def test_a_model_that_reads_its_surroundings_is_solved_again_when_they_change(covert, monkeypatch):
    records = []
    for gap, more in (("4", ["--certify"]), ("8", [])):
        monkeypatch.setenv("GAP", gap)
        records.append(solved_with(covert, 'float(os.environ["GAP"])', "--scheme=fixed-s", *more))
    first, second = records
    assert (second["cached"], second["upper_bound_bps_hz"]) == (False, None)
    assert round(first["min_rate_bps_hz"] - second["min_rate_bps_hz"], 1) == 1
    assert first["min_rate_bps_hz"] <= first["upper_bound_bps_hz"] < first["min_rate_bps_hz"] + 1
