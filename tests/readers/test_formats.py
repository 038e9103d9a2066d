"""Workbooks, MATLAB's and NumPy's files, and tables in memory give the numbers that were saved."""

import io
import pickle
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from covert_cli import ScenarioError, load_scenario
from covert_cli.readers.table import read_table

SCENARIO = load_scenario(None, {"T": 14})
NAMES = ["source_x_m", "source_y_m", "jammer_x_m", "jammer_y_m", "power_w"]
VALUES = np.random.default_rng(0).uniform(1, 500, (7, 5))
FRAME = pd.DataFrame(VALUES, columns=NAMES)
SOURCE, JAMMER, POWER = VALUES[:, :2], VALUES[:, 2:4], VALUES[:, 4]
BY_NUMBER = {name: at for at, name in enumerate(NAMES, 1)}
THEIRS = {"source": "q_s", "jammer": "q_j", "power_w": "P"}


def saved(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
        for name, content in members.items():
            z.writestr(name, content)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(table, columns=None):
        if isinstance(table, bytes | str):
            (file := tmp_path / "mine.mat").write_bytes(
                table if isinstance(table, bytes) else table.encode()
            )
            table = file
        return read_table(table, SCENARIO, columns)

    return read


def assert_saved(table, unread=()):
    numbers = np.column_stack([*table.paths[:, :, :2], table.power_w])
    np.testing.assert_allclose(numbers, VALUES, rtol=1e-15)
    assert table.unused == unread


ROWS = [NAMES, *VALUES.tolist()]
RENAMED = FRAME.set_axis(["agent_x", "agent_y", "jam x", "jam y", "Pt"], axis=1)
RENAMED_REQUESTS = dict(zip(NAMES, RENAMED, strict=True))
FORMS = {
    "no units": (FRAME.rename(columns=lambda name: name.removesuffix("_m")).to_csv(), None),
    "other headings": (f"Run 3\nseed,4\n\n{RENAMED.to_csv()}", RENAMED_REQUESTS),
    "other headings, German": (RENAMED.to_csv(sep=";", decimal=","), RENAMED_REQUESTS),
    "prefixes": (RENAMED, {"source": "agent", "jammer": ["jam x", 4], "power": "pt"}),
    "no header": (FRAME.to_csv(header=False, index=False), BY_NUMBER),
    "no header, an index": (FRAME.to_csv(header=False), {n: k + 1 for n, k in BY_NUMBER.items()}),
    "savetxt": (saved(np.savetxt, VALUES), {"source": "1,2", "jammer": "3,4", "power_w": "5"}),
    "numbered header": (pd.DataFrame(VALUES).to_csv(index=False), BY_NUMBER),
    "numbered frame": (pd.DataFrame(VALUES), {name: k - 1 for name, k in BY_NUMBER.items()}),
    "transposed": (FRAME.T.to_csv(header=False), None),
    "transposed by pandas": (FRAME.T.to_csv(), None),
    "transposed, other names": (RENAMED.T.to_csv(sep="\t"), RENAMED_REQUESTS),
    "transposed, no names": (saved(np.savetxt, VALUES.T, delimiter=","), BY_NUMBER),
    "transposed frame": (FRAME.T, None),
    "transposed frame, other names": (RENAMED.T, RENAMED_REQUESTS),
    **{way: (FRAME.to_dict(way), None) for way in ("dict", "list", "series", "records", "split")},
    "index": (FRAME.to_dict("index"), None),
    "shuffled index": (FRAME.set_axis([5, 3, 9, 1, 0, 7, 2]).to_dict(), None),
    "a column as the index": (FRAME.set_index("power_w"), None),
    "arrow": (pa.Table.from_pandas(FRAME), None),
    "arrays": ({"source": SOURCE, "jammer": JAMMER.T.tolist(), "power_w": POWER[None]}, None),
    "points in cells": (
        pd.DataFrame({"source": SOURCE.tolist(), "jammer": list(JAMMER), "power_w": POWER}),
        None,
    ),
    "bare array": (VALUES, BY_NUMBER),
    "npy": (saved(np.save, VALUES), BY_NUMBER),
    "npy, transposed": (saved(np.save, np.asfortranarray(VALUES.T)), BY_NUMBER),
    "npy with fields": (saved(np.save, FRAME.to_records(index=False)), None),
    "npz": (saved(np.savez, **FRAME), None),
    "npz, other names": (saved(np.savez_compressed, q_s=SOURCE, q_j=JAMMER.T, P=POWER), THEIRS),
    "npz, parts": (
        saved(np.savez, q=VALUES[:, :4], power_w=POWER),
        {"source": "q:1,q:2", "jammer_x_m": "q:3", "jammer_y_m": "q:4"},
    ),
    "mat": (saved(savemat, {"q_s": SOURCE.T, "q_j": JAMMER @ [1, 1j], "P": POWER}), THEIRS),
    "mat structure": (saved(savemat, {"plan": FRAME.to_dict("list")}, do_compression=True), None),
    "mat 4": (saved(savemat, {"all": VALUES}, format="4"), BY_NUMBER),
    "xlsx": (saved(FRAME.to_excel, engine="openpyxl", startrow=2, startcol=1), None),
    "xlsx, transposed": (workbook(plan=[["My plan"], *zip(*ROWS, strict=True)]), None),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_saved_numbers(read, form):
    table = read(*FORMS[form])
    assert_saved(table)
    assert table.warnings == ()


def test_the_sheet_with_the_plan_is_read_and_the_others_are_named(read):
    rows = [ROWS[0], [*ROWS[1], None, "check this"], *ROWS[2:]]
    table = read(workbook(settings=[["seed", 3]], plan=rows))
    assert_saved(table, ("column 7", "sheet settings"))
    assert "sheet plan: only this sheet is read, and not settings" in str(table.warnings[0])


def test_a_height_comes_with_its_path_and_one_value_holds_for_every_slot(read):
    arrays = {"q_s": VALUES[:, :3].T, "q_j": JAMMER, "P": 0.001, "note": "first try", "N": 7}
    table = read(saved(savemat, arrays), THEIRS)
    assert table.paths[0].tolist() == VALUES[:, :3].tolist()
    assert (table.power_w.ravel().tolist(), table.unused) == ([0.001] * 7, ("note", "N"))


def test_a_square_array_is_read_by_rows_with_a_warning():
    square = np.arange(9.0).reshape(3, 3)
    table = read_table({"source": square}, load_scenario(None, {"T": 6, "PJ": 0}))
    assert (table.paths[0].tolist(), "3 × 3" in table.warnings[0].cause) == (
        square.tolist(),
        True,
    )


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


def test_pickles_are_never_opened(read):
    trap = np.array([Trap()])
    for content in (saved(np.save, trap), pickle.dumps(trap), zipped({"a/data.pkl": b""})):
        with pytest.raises(ScenarioError, match="pickle"):
            read(content)
    archive = saved(np.savez, **FRAME, agent=trap)
    assert_saved(read(archive), ("agent",))
    with pytest.raises(ScenarioError, match="pickle"):
        read(archive, {"source": "agent"})


def npy_claiming(shape, descr="<f8"):
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def edited_workbook(member, edit):
    archive = zipfile.ZipFile(io.BytesIO(workbook(plan=ROWS)))
    members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(members | {member: edit(members.get(member, b""))})


def with_cell(row, cell):
    added = f'<row r="{row}"><c r="{cell}{row}"><v>1</v></c></row></sheetData>'.encode()
    return edited_workbook("xl/worksheets/sheet2.xml", lambda x: x.replace(b"</sheetData>", added))


def mat_claiming(array):
    """The array's dimensions say 20,000 × 20,000."""
    return saved(savemat, {"q": array}).replace(
        struct.pack("<2i", *array.shape), struct.pack("<2i", 20_000, 20_000), 1
    )


def compressed_mat():
    return saved(savemat, {"source": np.zeros((2_500_000, 2))}, do_compression=True)


def repeated_parquet():
    """Ten megabytes of text, which every row repeats by its number."""
    column = pa.DictionaryArray.from_arrays([0] * 5000, ["1" * 10**7])
    table = pa.table(dict.fromkeys(NAMES[:1], column))
    return saved(lambda file: pq.write_table(table, file, store_schema=False, compression="zstd"))


OVERSIZED = {
    "npy": lambda: npy_claiming((10**6, 10**6)),
    "npy of nothing": lambda: npy_claiming((0, 10**15)),
    "npy of empty items": lambda: npy_claiming((10**15,), "|S0"),
    "npz header": lambda: zipped({"q.npy": npy_claiming((10**12,))}),
    "npz": lambda: zipped({"q.npy": bytes(40_000_000)}),
    "last cell": lambda: with_cell(1_048_576, "XFD"),
    "far cell": lambda: with_cell(100_000, "ALL"),
    "shared strings": lambda: edited_workbook("xl/sharedStrings.xml", lambda _: bytes(40_000_000)),
    "compressed mat": compressed_mat,
    "mat cells": lambda: mat_claiming(np.ones((3, 7), object)),
    "parquet": repeated_parquet,
}


@pytest.mark.parametrize("kind", OVERSIZED)
def test_a_small_file_that_unpacks_past_the_limit(read, kind):
    content = OVERSIZED[kind]()
    assert len(content) < 1_000_000
    with pytest.raises(ScenarioError, match="too large once unpacked, over the limit of 32 MB"):
        read(content)


def test_a_workbook_that_only_claims_to_be_huge(read):
    def claim(xml):
        assert b'ref="A1:E8"' in xml
        return xml.replace(b'ref="A1:E8"', b'ref="A1:XFD1048576"')

    assert_saved(read(edited_workbook("xl/worksheets/sheet2.xml", claim)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(600), "'-v7'"),
        (b"# Created by Octave 9.2.0", "save -v7"),
        (saved(savemat, {"source": SOURCE})[:-9], "not a readable MAT-file"),
        (workbook(plan=ROWS)[:-50], "not a readable zip archive or workbook"),
        (b"\xd0\xcf\x11\xe0 and no more", "not a readable workbook"),
        (zipped({"mine.csv": "1,2"}), "unpack it"),
        (
            {"source": np.ones((5, 7, 2)), "jammer": JAMMER},
            "5 × 7 × 2; if these are several episodes",
        ),
        (saved(np.save, np.ones((5, 7, 4))), "(5 × 7 × 4); if these are several episodes"),
        ({"source": VALUES, "jammer": JAMMER}, "7 × 5; it takes x, y"),
        ({"source": SOURCE, "jammer": JAMMER, "power_w": POWER[1:]}, "`power_w` has 6"),
        ({**FRAME, "power_w": np.ma.masked_less(POWER, 1000)}, "power_w: is empty"),
        (dict.fromkeys(NAMES, np.zeros(7_000_000, "i1")), "has 7,000,000 values"),
        ({**FRAME.to_dict(), "power_w": {9: 0.1}}, "another index"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, content, cause):
    with pytest.raises(ScenarioError) as refusal:
        read(content)
    assert cause in str(refusal.value)


@settings(max_examples=150)
@given(st.sampled_from(["npy", "npz"]), st.integers(0, 400), st.binary(max_size=3))
def test_a_damaged_numpy_file_is_read_or_refused(read, form, at, noise):
    content, columns = FORMS[form]
    try:
        table = read(content[:at] + noise + content[at + len(noise) :], columns)
    except ScenarioError as error:
        assert "mine.mat" in str(error)
    else:
        assert table.paths.shape == (2, 7, 3)
        assert np.isfinite(table.paths).all()
