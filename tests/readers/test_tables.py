"""Tables as people save them: each reads as the clean one does, or is refused with the cause."""

import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covert_cli import ScenarioError, load_scenario
from covert_cli.readers.raw import MAX_BYTES
from covert_cli.readers.table import read_table

SCENARIO = load_scenario(None, {"T": 6})
CLEAN = """\
source_x_m,source_y_m,jammer_x_m,jammer_y_m,power_w
-100,100.5,0,0,0.002
1200.25,110,5.5,-1,0.003
700,100,600,0,0.001
"""
FRAME = pd.read_csv(io.StringIO(CLEAN))
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, scenario=SCENARIO):
        file = tmp_path / "mine.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(file, scenario)

    return read


def savetxt(**options):
    np.savetxt(stream := io.StringIO(), FRAME.to_numpy(), **options)
    return stream.getvalue()


def assert_clean(table):
    assert [warning.key for warning in table.warnings] in ([], ["note"])
    assert table.paths[0].tolist() == [[-100, 100.5, 100], [1200.25, 110, 100], [700, 100, 100]]
    assert table.paths[1].tolist() == [[0, 0, 70], [5.5, -1, 70], [600, 0, 70]]
    assert (table.power_w[:, 0].tolist(), table.shares) == ([0.002, 0.003, 0.001], None)


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN,
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", " ", "  \t", ", ", " | ")),
        *(GERMAN.replace(";", delimiter) for delimiter in (";", "\t", " ")),
        FRAME.to_csv(decimal=","),
        FRAME.to_csv(decimal=",", sep="\t", float_format="%.3f"),
        GERMAN.replace("1200", "1.200"),
        GERMAN.replace("1200", "1\xa0200"),
        CLEAN.replace("1200.25", '"1,200.25"'),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,,,,\n")),
        CLEAN.upper(),
        CLEAN.replace("-", "−"),
        CLEAN.replace("_m", " (m)").replace("_w", " [W]").replace("_", " ").title(),
        FRAME[FRAME.columns[::-1]].to_csv(index=False),
        FRAME.to_csv(),
        FRAME.to_csv(sep=" "),
        FRAME.to_csv(index_label=False, quoting=1),
        FRAME.to_string(),
        FRAME.assign(slot=[1, 2, 3], time_s=[0, 2, 4], note=["a, b", "two\nlines", ""]).to_csv(),
        f"轨迹: source_x_m by policy, run 3\n\n{CLEAN}".encode("gbk"),
        f'sep=;\n"A title;;\n{GERMAN}',
        f"{HEADER}\nm,m,m,m,W\n{BODY}",
        f"```csv\n{CLEAN}```\n",
        (CLEAN + ",,,,\r\n" * 200_000).encode("utf-16"),
        f"% {HEADER}\n{BODY}",
        savetxt(header=HEADER),
        savetxt(header=HEADER, delimiter=",", footer="the end"),
        savetxt(header="My plan\n" + HEADER.replace(",", " "), delimiter=","),
        savetxt(header=HEADER.replace(",", ", "), fmt="%12.5f"),
        FRAME.to_parquet(),
        FRAME.astype(str).rename(columns=str.upper).to_parquet(),
    ],
    ids=lambda _: "",
)
def test_variants_read_as_the_clean_table(read, variant):
    assert_clean(read(variant))


def test_frames_and_mappings():
    assert_clean(read_table(FRAME.set_index(pd.Index([7, 3, 5])), SCENARIO))
    assert_clean(read_table({name: FRAME[name].to_numpy() for name in FRAME}, SCENARIO))
    with pytest.raises(ScenarioError, match="row 2: power_w: must be a finite"):
        read_table(FRAME.assign(power_w=pd.array([1, None, 1], dtype="Float64")), SCENARIO)
    with pytest.raises(TypeError, match="DataFrame"):
        read_table(FRAME.to_numpy(), SCENARIO)


def test_heights_and_shares_are_matched_by_name():
    more = FRAME.assign(Share_3=0.3, share_1=0.1, share_2=0.2, jammer_altitude_m=[70, 75, 70])
    table = read_table(more, SCENARIO)
    assert (table.shares[1].tolist(), table.paths[1, 1, 2]) == ([0.1, 0.2, 0.3], 75)


def test_without_a_jammer_its_columns_are_not_needed_or_read():
    alone = load_scenario(SCENARIO, {"PJ": 0})
    line = [[0, 0, 70], [300, 0, 70], [600, 0, 70]]
    for frame in (FRAME[["source_x_m", "source_y_m"]], FRAME.assign(jammer_x_m=np.nan)):
        assert read_table(frame, alone).paths[1].tolist() == line


@pytest.mark.parametrize(
    ("content", "fragments"),
    [
        *(
            (CLEAN.replace("110", cell), ["line 3, row 2", "source_y_m", cause])
            for cell, cause in [
                ("NaN", "finite"),
                ("-inf", "finite"),
                ("1e999", "finite"),
                ("#N/A", "#N/A"),
                ("110 m", "110 m"),
                ("", "empty"),
                ('"110,5"', "decimal mark"),
            ]
        ),
        (CLEAN.replace("1200.25", "#DIV/0!"), ["row 2", "source_x_m"]),
        (CLEAN.replace("1200.25", "#¡DIV/0!"), ["row 2", "#¡DIV/0!"]),
        (CLEAN.replace("1200.25", '"1,200"'), ["row 2", "ambiguous"]),
        (GERMAN.replace("1200,25", "1.200"), ["row 2", "ambiguous"]),
        (CLEAN.replace(".", ","), ["line 2", "7 values", "decimal points"]),
        (CLEAN.replace(",5.5", ""), ["line 3", "4 values"]),
        (CLEAN.replace(",110", "").replace(",", " "), ["line 3", "between spaces"]),
        (CLEAN + "1,2,3,4,5\n", ["4 rows", "3 slots", "--set T=8"]),
        (CLEAN + BODY * 100, ["303 rows", "3 slots"]),
        (CLEAN + "Total,,,,0.006\n", ["line 5", "Total"]),
        (CLEAN + "1,2,3,4,5\n" * 100_000, ["100,004 lines", "limit"]),
        (HEADER, ["0 rows"]),
        (BODY, ["no header", "source_x_m"]),
        ("", ["empty"]),
        (CLEAN.replace("power_w", "Source_X_m"), ["twice", "columns 1 and 5"]),
        (CLEAN.replace("source_y_m", "source_y_km"), ["--column", "source_y_m=source_y_km"]),
        (FRAME[["source_x_m", "source_y_m"]].to_csv(), ["jammer_x_m", "jammer.power_w"]),
        (FRAME.assign(share_0=1, share_1=1, share_2=1).to_csv(), ["share_1 to share_3"]),
        (FRAME.assign(slot=[1, 3, 2]).to_csv(), ["row 3", "slot", "in order"]),
        (FRAME.assign(power_w=[1, None, 1]).to_parquet(), ["row 2", "power_w"]),
        (FRAME.assign(power_w=[[1], [1], [1]]).to_parquet(), ["lists"]),
        (pd.concat([FRAME] * 100).to_parquet(), ["300 rows"]),
        (FRAME.to_parquet()[:-20], ["not readable Parquet"]),
        (b"PK\x03\x04", ["workbook", "CSV"]),
        (b"MATLAB 5.0 MAT-file", ["writetable"]),
        (bytes(range(256)), ["neither text nor Parquet"]),
    ],
    ids=lambda value: "-" if isinstance(value, str | bytes) else value[-1],
)
def test_refusals_name_the_row_and_the_cause(read, content, fragments):
    with pytest.raises(ScenarioError) as refusal:
        read(content)
    assert [part for part in ["mine.csv", *fragments] if part not in str(refusal.value)] == []


def test_files_that_cannot_be_tables(tmp_path):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    for path, cause in ((huge, "32 MB"), (tmp_path, "folder"), (tmp_path / "no.csv", "no such")):
        with pytest.raises(ScenarioError, match=cause):
            read_table(path, SCENARIO)


@pytest.mark.parametrize("column", ["Power (mW)", "z", "jammer_z_m"])
def test_a_column_under_another_name_is_named_with_the_way_to_read_it(column):
    frame = FRAME.rename(columns={"power_w": column}).assign(reward=1)
    (warning,) = read_table(frame, SCENARIO).warnings
    assert (warning.key, "--column" in warning.cause) == (f"{column}, reward", True)


def test_times_of_another_slot_length():
    (warning,) = read_table(FRAME.assign(time_s=[0, 10, 20]), SCENARIO).warnings
    assert "flight.slot_s" in warning.cause


@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text('01,;." \t\n\r#e-\x00é', max_size=6))
def test_a_mangled_table_is_read_or_refused(read, at, cut, noise):
    with suppress(ScenarioError):
        table = read(CLEAN[:at] + noise + CLEAN[at + cut :])
        assert table.paths.shape == (2, 3, 3)
        assert np.isfinite(table.paths).all()
