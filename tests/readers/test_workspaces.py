"""A plan among other things, as in a saved workspace: only what is needed is read."""

import datetime as dt
import io
import struct
import zipfile
import zlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import loadmat, savemat
from test_formats import saved, workbook, zipped

from covert_cli import ScenarioError, load_scenario, score
from covert_cli.readers.hints import Caller
from covert_cli.readers.table import read_table

SCENARIO = load_scenario(
    {
        "flight": {"duration_s": 12, "slot_s": 2},
        "source": {"start": [0, 0], "end": [150, 0]},
        "jammer": None,
        "wardens": [],
        "users": [[10, 40], [140, -90], [400, 300]],
        "channel": {"access": "tdma", "noise_dbm": -70},
    }
)
PATH = np.array([[0, 0], [30, 1], [60, 2.5], [90, 2], [120, 1], [150, 0]])
FRAME = pd.DataFrame(PATH, columns=["source_x_m", "source_y_m"])
ROWS = [list(FRAME), *PATH.tolist()]
LARGE = np.zeros((4_200_000, 1))  # 33.6 MB, just over the limit
HUGE_SPARSE = sparse.csc_array(([1.0], ([5], [5])), shape=(100_000, 1_000))


@pytest.fixture
def read(tmp_path):
    def read(table, requests=None, **options):
        if isinstance(table, bytes):
            (file := tmp_path / "mine.mat").write_bytes(table)
            table = file
        return read_table(table, SCENARIO, requests, **options)

    return read


def refusal(read, *arguments, **options):
    with pytest.raises(ScenarioError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def assert_path(table):
    assert table.paths[0, :, :2].tolist() == PATH.tolist()


def cell_array(*entries):
    cells = np.empty((len(entries), 1), object)
    for index, entry in enumerate(entries):
        cells[index, 0] = entry
    return cells


def mat(variables, **options):
    return saved(savemat, variables, **options)


def with_second_sheet(content):
    """A workbook whose first sheet has this content, and whose second has the plan."""
    archive = zipfile.ZipFile(io.BytesIO(workbook(log=[[1]], plan=ROWS)))
    members = {name: archive.read(name) for name in archive.namelist()}
    log = "xl/worksheets/sheet2.xml"
    return zipped(members | {log: members[log].replace(b"</sheetData>", content + b"</sheetData>")})


def parquet_with(**columns):
    table = pa.table({**FRAME, **columns})
    return saved(lambda file: pq.write_table(table, file, compression="zstd"))


BESIDE = {
    "mat": lambda: mat({"H": LARGE, "source": PATH}),
    "mat, compressed": lambda: mat({"H": LARGE, "source": PATH}, do_compression=True),
    "mat, sparse": lambda: mat({"H": HUGE_SPARSE, "source": PATH}),
    "mat 4": lambda: mat({"H": HUGE_SPARSE, "source": PATH}, format="4"),
    "one structure": lambda: mat({"run": {"H": LARGE, "source": PATH}}, do_compression=True),
    "many cells": lambda: mat({"H": np.ones((5_001, 1), object), "source": PATH}),
    "npz": lambda: saved(np.savez, H=LARGE, source=PATH),
    "mapping": lambda: {"H": HUGE_SPARSE.todok(), "source": PATH},
    "parquet": lambda: parquet_with(H=["x" * 6_000_000] * 6),
    "stray cell": lambda: with_second_sheet(b'<row r="900000"><c r="XFD900000"><v>1</v></c></row>'),
    "log of episodes": lambda: workbook(log=[[*FRAME, "power_w"], *[[1, 2, 3]] * 500], plan=ROWS),
    "large sheet": lambda: with_second_sheet(b" " * 33_000_000),
}


@pytest.mark.parametrize("kind", BESIDE)
def test_a_plan_beside_something_large_is_read_and_the_rest_is_named(read, kind):
    table = read(BESIDE[kind]())
    assert_path(table)
    assert table.unused in (("H",), ("run.H",), ("sheet log",))


def test_the_limit_holds_for_what_is_used(read):
    said = refusal(read, BESIDE["mat, sparse"](), {"power_w": "H"})
    assert "H: is too large once unpacked" in said


def test_a_path_in_a_cell_array(read):
    content = mat({"paths": cell_array(np.ones((2, 9)), PATH.T), "cost": cell_array(0.5, 0.4)})
    said = refusal(read, content)
    assert ("source=paths{2}" in said, "paths{1}" in said, "cost" in said) == (True, False, False)
    for table in (content, loadmat(io.BytesIO(content))):
        assert_path(found := read(table, {"source": "paths{2}"}))
        assert found.unused == ("cost",)
    assert "several sizes; name one" in refusal(read, content, {"source": "paths"})


def test_a_path_in_an_array_of_structures(read):
    runs = np.array([(PATH + 1,), (PATH,)], [("q", object)])
    assert_path(read(mat({"runs": runs}), {"source": "runs(2).q"}))
    assert_path(read(mat({"runs": cell_array({"q": 1}, {"q": PATH})}), {"source": "runs{2}.q"}))
    per_slot = np.array([(point,) for point in PATH], [("source", object)])
    assert_path(read(mat({"log": per_slot})))


def test_a_refusal_lists_only_what_has_the_right_length(read):
    content = mat(
        {"centres": np.ones((4, 3)), "P": np.ones(6), "qx": PATH[:, :1], "qy": PATH[:, 1]}
    )
    said = refusal(read, content)
    assert ("source=qx,qy" in said, "centres" in said) == (True, False)
    assert "columns={'source': 'qx,qy'}" in refusal(read, content, caller=Caller.PYTHON)
    assert "--column" not in refusal(read, content, caller=Caller.METHOD)


@pytest.mark.parametrize("shape", [(0, 0), (0,), (6, 0), (0, 2)])
@pytest.mark.parametrize("requests", [{"source": "q"}, {"source": "a:1,q"}, {"power_w": "q:1"}])
def test_an_empty_array_is_named(read, shape, requests):
    arrays = {"a": np.ones((6, 4)), "q": np.empty(shape)}
    for table in (arrays, mat(arrays), saved(np.savez, **arrays)):
        assert "`q` is empty" in refusal(read, table, requests)


@settings(max_examples=25)
@given(
    st.sampled_from(["f8", "f4", "i2", "u1", "i8", "bool", "c16"]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 99),
)
def test_a_mat_file_gives_what_scipy_saved(read, dtype, compressed, is_sparse, seed):
    share = np.random.default_rng(seed).integers(0, 3, (6, 3)).astype(dtype)
    stored = sparse.csc_array(share) if is_sparse else share
    content = mat({"s": {"note": "x", "share": stored}, "source": PATH}, do_compression=compressed)
    assert read(content).shares.tolist() == share.real.astype(float).tolist()


def test_a_big_endian_mat_file(read):
    def element(kind, content):
        return struct.pack(">II", kind, len(content)) + content + bytes(-len(content) % 8)

    parts = [struct.pack(">II", 6, 0), struct.pack(">ii", 6, 2), b"source"]
    parts.append(PATH.astype(">f8").tobytes("F"))
    array = element(14, b"".join(map(element, (6, 5, 1, 9), parts)))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI"
    assert loadmat(io.BytesIO(header + array))["source"].tolist() == PATH.tolist()
    assert_path(read(header + array))


def test_a_changed_byte_in_a_compressed_variable_is_refused(read):
    plain = mat({"source": PATH})
    packed = zlib.compress(plain[128:], 0).replace(struct.pack("<d", 2.5), struct.pack("<d", 3.5))
    content = plain[:128] + struct.pack("<II", 15, len(packed)) + packed
    assert "not a readable MAT-file" in refusal(read, content)


NESTED = {"s": {"source": PATH, "c": cell_array(1, "a")}, "share": sparse.eye(6, 3, format="csc")}


@settings(max_examples=200)
@given(st.booleans(), st.integers(126, 900), st.binary(min_size=1, max_size=4))
def test_a_damaged_mat_file_is_read_or_refused(read, compressed, position, noise):
    content = mat(NESTED, do_compression=compressed)
    try:
        table = read(content[:position] + noise + content[position + len(noise) :])
    except ScenarioError as error:
        assert "mine.mat" in str(error)
    else:
        assert np.isfinite(table.paths).all()


@pytest.mark.parametrize(
    ("encoding", "x", "y"),
    [
        ("gbk", "横坐标", "纵坐标"),
        ("gbk", "橫坐標 (m)", "縱坐標 (m)"),
        ("big5", "橫坐標", "縱坐標"),
        ("cp932", "横座標", "縦座標"),
        ("cp949", "가로", "세로"),
        ("cp1251", "восток", "север"),
        ("cp1252", "Länge", "Höhe"),
    ],
)
def test_headings_in_a_windows_code_page(read, encoding, x, y):
    content = FRAME.set_axis([x, y], axis=1).to_csv(index=False).encode(encoding)
    assert_path(read(content, {"source_x_m": x, "source_y_m": y}))
    said = refusal(read, content)
    assert "Its encoding is not UTF-8" in said
    assert (f"{x}, {y}" in said) == (x in ("横坐标", "Länge"))


@pytest.mark.parametrize("label", ["#{}", "# {}", "#slot{}"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_rows_that_are_labelled_with_a_number_sign(read, label, delimiter):
    labelled = FRAME.set_axis([label.format(number) for number in range(1, 7)])
    assert_path(read(("# my plan\n" + labelled.to_csv(sep=delimiter)).encode()))
    theirs = labelled.set_axis(["a", "b"], axis=1).to_csv(sep=delimiter, index_label="#")
    assert_path(read(theirs.encode(), {"source": "a,b"}))


def test_a_row_that_is_commented_out_stays_a_comment(read):
    text = FRAME.to_csv(lineterminator="\n")
    assert_path(read((text + "#6,170,0\n" * 9).encode()))
    assert "has 5 rows" in refusal(read, text.replace("\n2,", "\n#2,").encode())


def test_an_error_value_in_a_workbook_is_named(read):
    rows = [*ROWS[:3], [60, "#DIV/0!"], *ROWS[4:]]
    said = refusal(read, workbook(plan=rows))
    assert "row 3: source_y_m: must be a finite number, not `#DIV/0!`" in said
    assert_path(read(workbook(plan=[*ROWS, [None, None, "#N/A"]])))


SECONDS = np.arange(6) * 2
UNEVEN = np.array([0, 6, 7, 8, 9, 10])
START = pd.Timestamp("2025-03-01 12:00")
CLOCKS = {
    "numbers": lambda s: FRAME.assign(time_s=s),
    "timedelta": lambda s: FRAME.assign(time_s=pd.to_timedelta(s, "s")),
    "timedelta in Parquet": lambda s: FRAME.assign(time_s=pd.to_timedelta(s, "s")).to_parquet(),
    "timedelta in CSV": lambda s: FRAME.assign(time_s=pd.to_timedelta(s, "s")).to_csv().encode(),
    "timedelta64": lambda s: {"source": PATH, "time_s": s.astype("m8[s]").astype("m8[ns]")},
    "Python's timedelta": lambda s: {**FRAME, "time_s": [dt.timedelta(0, int(t)) for t in s]},
    "dates": lambda s: FRAME.assign(time_s=START + pd.to_timedelta(s, "s")),
    "dates in CSV": lambda s: FRAME.assign(time=START + pd.to_timedelta(s, "s")).to_csv().encode(),
    "index": lambda s: FRAME.assign(time_s=s).set_index("time_s"),
    "another heading": lambda s: FRAME.assign(t=s),
    "slots": lambda s: FRAME.assign(slot=s // 2 if s is SECONDS else s),
}


@pytest.mark.parametrize("kind", CLOCKS)
def test_only_uneven_times_get_a_warning(read, kind):
    assert read(CLOCKS[kind](SECONDS)).warnings == ()
    (warning,) = read(CLOCKS[kind](UNEVEN)).warnings
    assert "uneven, from 1 to 6" in warning.cause
    assert "resample" in warning.cause


def test_even_times_are_held_to_the_slots(read):
    assert read(FRAME.assign(time_s=np.linspace(0, 12, 6))).warnings == ()
    assert read(FRAME.assign(t_ms=SECONDS * 1000), {"time_s": "t_ms"}).warnings == ()
    assert "steps are 1.5 s" in read(FRAME.assign(time_s=SECONDS * 0.75)).warnings[0].cause


@pytest.mark.parametrize("heading", ["logged", "timestamp"])
def test_a_timestamp_with_an_unknown_zone(read, heading):
    stamps = pa.array(SECONDS, pa.timestamp("s", "Mars/Olympus"))
    assert_path(read(parquet_with(**{heading: stamps})))
    assert_path(read(pa.table({**FRAME, heading: stamps})))


def test_one_share_for_each_user_holds_in_every_slot():
    shares, line = np.array([0.2, 0.3, 0.5]), np.linspace([0, 0], [150, 0], 6)
    squared_m2 = ((line[:, None] - SCENARIO.users) ** 2).sum(axis=2) + 100**2
    rates = np.log2(1 + 0.2 * 1e-3 / squared_m2 / 1e-10)
    scenario = load_scenario(SCENARIO, {"objective": "sum-rate"})
    plan = score(scenario, {"source": line, "share": shares.tolist()})
    assert plan.objective_value == pytest.approx((rates * shares).mean(axis=0).sum(), rel=1e-9)
    assert plan.objective_value == pytest.approx(5.00529, abs=1e-5)


def test_one_slots_values_hold_in_every_slot():
    keys = {"channel.direction": "uplink", "jammers": [{}] * 2}
    given = {"source": [3, 4], "jammers": np.zeros((2, 6, 2)), "jammer_power_w": [0.01, 0.02]}
    scenario = load_scenario(SCENARIO, keys | {"wardens": [{"position": [0, 0], "radius_m": 0}]})
    table = read_table(given | {"power_w": [1, 2, 3], "share": 0.25}, scenario)
    assert table.paths[0].tolist() == [[3, 4, 100]] * 6
    assert table.jammer_power_w.tolist() == [[0.01, 0.02]] * 6
    assert (table.power_w.tolist(), table.shares.tolist()) == ([[1, 2, 3]] * 6, [[0.25] * 3] * 6)


@pytest.mark.parametrize(
    "given",
    [
        {"share": [0.5, 0.5]},
        {"share": np.full(6, 0.3)},
        {"share": "equal"},
        {"share": []},
        {"shares": np.ones((6, 2))},
        {"power_w": [0.1, 0.2]},
        {"power_1_w": 0.1},
        {"user_power_w": np.ones((6, 3))},
    ],
    ids=str,
)
def test_a_method_fails_for_a_value_under_our_name_that_cannot_be_used(read, given):
    said = refusal(read, {"source": PATH, **given}, caller=Caller.METHOD)
    assert next(iter(given)) in said
    assert "--" not in said


def test_a_column_under_our_name_that_cannot_be_used_has_a_warning_with_the_cause(read):
    (warning,) = read(FRAME.assign(share=0.3)).warnings
    assert "it takes 3 for each slot, share_1 to share_3" in warning.cause
    assert read({"source": PATH, "share": None}, caller=Caller.METHOD).shares is None
