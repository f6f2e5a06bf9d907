import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from analysis import InputError
from rig._files.tables import Column, TableFormat, _delimited, _workbook, read_table, write_csv

COLUMNS = [Column("fish", "text"), Column("v0_mm_s", minimum=0), Column("latency_s", blank=True)]
HEADER = "fish,v0_mm_s,latency_s\n"
ROWS = [["007", 10.0, 1.5], ["NA", 2.5, None]]


def values(frame):
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


@pytest.fixture
def read(tmp_path):
    def read(text, **form):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return values(read_table(tmp_path / "t.csv", COLUMNS, TableFormat(**form)))

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "007,10,1.5\nNA,2.5,\n",
        "fish\tv0_mm_s\tlatency_s\r\n007\t10\t1.5\r\nNA\t2.5\tNaN",
        "sep=;\nfish;v0_mm_s;latency_s\n007;10;1,5\nNA;2,5;\n;;\n",
        "Day 3, rig 2\n\nFish, V0 (mm/s), Latency [s]\n 007 , 1e1, 1.5 s\n\nNA, +2.5, n/a\n",
        'latency_s,note,fish,v0_mm_s\n"1.5","a,\nb","007","10"\n,,NA,2.5\n',
        HEADER + ",mm/s,s\n007,10,1.5\n# second day\n" + HEADER + "NA,2.5,\nTotal,12.5,1.5\n",
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(read, text):
    assert read(text) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        ("fish,v0_mm_s,latency_ms\na,1,2\n", "If 'latency_ms' is latency_s, in that unit"),
        ("fish,fish,v0_mm_s,latency_s\na,b,1,2\n", "columns 1 and 2 are both named fish"),
        (HEADER + "a,1,2\nb,fast,2\n", "line 3, column v0_mm_s: 'fast' is not a number"),
        (HEADER + "a,1,1500 ms\n", "'1500 ms' is not a number"),
        (HEADER + ",mm/s,ms\na,1,2\n", "'ms' is not the unit of latency_s"),
        (HEADER + "a,-1,2\n", "is below 0"),
        (HEADER + "a,1e999,2\n", "too large"),
        (HEADER + "a,10²,2\n", "is not a number"),
        (HEADER + "a,,2\n", "has no value"),
        (HEADER + ",1,2\n", "is empty"),
        (HEADER + "a,1,#DIV/0!\n", "spreadsheet error"),
        (HEADER + "a,1,2,5\n", "has 4 cells, but the header has 3"),
        (HEADER + "a,1\n", "has 2 of the header's 3 cells"),
        (HEADER + '"a,1,2\nb,1,2\n', "quotation mark is unmatched"),
        (HEADER + "mean,1,2\na,1,2\n", "summary row among the data"),
        (HEADER + 'a,1.5,"2,5"\n', "Use one mark throughout"),
        (HEADER + 'a,1,"1,234"\n', "Say which with --decimal"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert message in str(refusal.value)
    assert "t.csv" in str(refusal.value)


@pytest.mark.parametrize(("mark", "value"), [(",", 1.234), (".", 1234)])
def test_the_user_settles_an_ambiguous_decimal_mark(read, mark, value):
    assert read(HEADER + 'a,1,"1,234"\n', decimal=mark) == [["a", 1, value]]


def test_choices_and_integers(tmp_path):
    columns = [Column("way", "text", choices=("CR", "RC")), Column("n", "integer")]
    file = tmp_path / "t.csv"
    file.write_text("way,n\ncr,2.0\n")
    assert values(read_table(file, columns)) == [["CR", 2]]
    for row, message in (("up,2", "not one of CR, RC"), ("RC,2.5", "not a whole number")):
        file.write_text(f"way,n\n{row}\n")
        with pytest.raises(InputError, match=message):
            read_table(file, columns)


def test_a_workbook_is_searched_for_its_table(tmp_path):
    table = [["Day 3"], [], [None, *HEADER.split(",")], *([None, *row] for row in ROWS)]
    file = workbook(tmp_path / "t.xlsx", notes=[["none"]], trials=table)
    assert values(read_table(file, COLUMNS)) == ROWS
    workbook(file, monday=table, tuesday=table[:-1])
    with pytest.raises(InputError, match="Choose one with --sheet"):
        read_table(file, COLUMNS)
    assert values(read_table(file, COLUMNS, TableFormat(sheet="tuesday"))) == ROWS[:1]


def test_a_formula_with_no_stored_result_is_not_taken_for_no_response(tmp_path):
    file = workbook(tmp_path / "t.xlsx", trials=[HEADER.split(","), ["a", 1, "=1+1"]])
    with pytest.raises(InputError, match="has no stored result"):
        read_table(file, COLUMNS)


@pytest.mark.parametrize(("start", "size"), [(b"fish", 301), (b"PK\x03\x04", 51)])
def test_a_file_past_the_size_limit_is_refused_unread(tmp_path, monkeypatch, start, size):
    with (tmp_path / "big").open("wb") as file:
        file.write(start)
        file.truncate(size * 10**6)
    monkeypatch.setattr(Path, "read_bytes", lambda path: pytest.fail("it was read"))
    with pytest.raises(InputError, match=f"{size} MB, over the limit of {size - 1} MB"):
        read_table(tmp_path / "big", COLUMNS)


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unpacked(tmp_path, monkeypatch):
    file = workbook(tmp_path / "t.xlsx", trials=[HEADER.split(","), *ROWS])
    monkeypatch.setattr(_workbook, "_MAX_UNPACKED_BYTES", 1000)
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda *_: pytest.fail("it was unpacked"))
    with pytest.raises(InputError, match="unpacks to over"):
        read_table(file, COLUMNS)


def test_too_many_lines_are_refused_before_any_is_parsed(read, monkeypatch):
    monkeypatch.setattr(_delimited, "MAX_LINES", 5)
    with pytest.raises(InputError, match="over 5 lines"):
        read(HEADER + "a,1\n" * 6)


def test_written_text_is_never_a_formula_and_reads_back(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "Zoë, 'the' \"fish\""]
    frame = pd.DataFrame({"fish": names, "v0_mm_s": 0.1 + 0.2, "latency_s": -1.0, "=x": np.nan})
    write_csv(frame, tmp_path / "t.csv")
    raw = (tmp_path / "t.csv").read_bytes()
    assert raw.startswith(b"\xef\xbb\xbffish,v0_mm_s,latency_s,'=x\n'=1+1,0.30000000000000004,-1.0")
    assert [line[:1] for line in raw.splitlines()[1:5]] == [b"'"] * 4
    assert values(read_table(tmp_path / "t.csv", COLUMNS)) == values(frame.iloc[:, :3])
    with pytest.raises(FileExistsError):
        write_csv(frame, tmp_path / "t.csv")
