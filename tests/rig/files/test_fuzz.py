"""Whatever a table holds, the reader gives the right values or an error that names the file."""

import csv
import io
import math
import zipfile
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import InputError
from rig._files.tables import read_table
from tests.rig.files.test_read import COLUMNS, HEADER, ROWS, values, workbook

NAMES = st.from_regex(r'[fZé魚0][a-z0-9é,;|"#.\'=-]{0,5}', fullmatch=True)
NUMBERS = st.floats(0, 1e9) | st.integers(0, 10**6).map(lambda n: n / 1000)
PIECES = [*',;\t|"\n\r #.-+e019é\0−²', "nan", "inf", "mean", "mm/s", "1,000", "fish", "\ufeff"]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), st.binary(max_size=4)), max_size=3)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "table.csv"


@pytest.fixture(scope="module")
def book(file):
    return workbook(file.with_name("book.xlsx"), trials=[HEADER.split(","), *ROWS]).read_bytes()


@contextmanager
def refusal_allowed(saying="table.csv"):
    try:
        yield
    except InputError as error:
        if saying not in str(error) or len(str(error)) > 1000:
            raise


def damaged(raw, edits):
    for place, length, new in edits:
        at = int(place * len(raw))
        raw = raw[:at] + new + raw[at + length :]
    return raw


def assert_sound(frame):
    assert list(frame) == ["fish", "v0_mm_s", "latency_s"]
    assert all(frame["fish"])
    assert (frame["v0_mm_s"] >= 0).all()
    assert not np.isinf(frame[["v0_mm_s", "latency_s"]]).any(axis=None)


@given(
    rows=st.lists(st.tuples(NAMES, NUMBERS, st.none() | NUMBERS), min_size=1, max_size=5),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from(["", "Trials; day 2, rig A\r\n\r\n"]),
)
def test_any_dialect_reads_back_exactly(file, rows, separator, mark, quoting, encoding, title):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerow(HEADER.strip().split(","))
    for name, *numbers in rows:
        writer.writerow([name, *("" if n is None else repr(n).replace(".", mark) for n in numbers)])
    file.write_bytes((title + text.getvalue()).encode(encoding))
    with refusal_allowed("--decimal" if mark == "," else "no refusal is allowed"):
        assert values(read_table(file, COLUMNS)) == list(map(list, rows))


@settings(max_examples=300)
@given(st.text("0123456789.eE+-_ xinfa", max_size=7))
def test_a_cell_that_is_accepted_has_the_value_that_python_gives_it(file, cell):
    file.write_text(f"{HEADER}a,1,{cell}\n", encoding="utf-8")
    with refusal_allowed():
        value = read_table(file, COLUMNS)["latency_s"].iloc[0]
        if math.isnan(value):
            assert cell.strip() in ("", "na", "nan")
        else:
            assert value == float(cell.replace(" ", ""))


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), EDITS)
def test_any_text_gives_a_sound_table_or_a_refusal(file, body, edits):
    file.write_bytes(damaged(f"{HEADER}a,1,2\nb,3,{body}".encode(), edits))
    with refusal_allowed():
        assert_sound(read_table(file, COLUMNS, warn=len))


@settings(max_examples=40)
@given(EDITS)
def test_a_damaged_workbook_is_refused_or_unharmed(file, book, edits):
    file.write_bytes(damaged(book, edits))
    with refusal_allowed():
        assert values(read_table(file, COLUMNS)) == ROWS


@settings(max_examples=40)
@given(EDITS)
def test_a_workbook_with_a_damaged_sheet_gives_a_sound_table_or_a_refusal(file, book, edits):
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), edits if "sheet2" in name else []))
    with refusal_allowed():
        assert_sound(read_table(file, COLUMNS))


@pytest.mark.parametrize("piece", ["1", "1 ", "1,", '"', " ", "#", "é"])
@pytest.mark.parametrize("start", ["", HEADER + "a,1,"])
def test_a_very_long_line_is_refused_and_never_hangs(file, start, piece):
    file.write_text(start + piece * 50_000 + "x", encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        read_table(file, COLUMNS)
    assert len(str(refusal.value)) < 1000
