"""Plate maps, as people save them."""

import pytest
from openpyxl import Workbook

from analysis import InputError
from rig._analyze._animal_sheet import read_sheet
from rig._files.tables import TableFormat

WELLS = ("A1", "A2", "A3", "B1", "B2", "B3")
GENOTYPES = ["wt", "wt", "mut", "mut", None, "wt"]


def read(tmp_path, text, by=("genotype",), warn=lambda sentence: None):
    (tmp_path / "map.csv").write_text(text, encoding="utf-8")
    return read_sheet(tmp_path / "map.csv", "fish", TableFormat(), warn, by)


def labels(sheet, column="genotype"):
    return [sheet.look_up([well], ["plate"], well).get(column) for well in WELLS]


@pytest.mark.parametrize(
    "text",
    [
        "genotype,1,2,3\nA,wt,wt,mut\nB,mut,,wt\n",
        "Well;01;02;03\na;wt;wt;mut\nb;mut;;wt\n",
        "Plate 7\n\n,,,,\n,,1,2,3,\n,A,wt,wt,mut,A\n,B,mut,,wt,B\n\nwt = wild type\n",
        "1\t2\t3\nA\twt\twt\tmut\nB\tmut\t\twt\n",
        ",A,B\n1,wt,mut\n2,wt,\n3,mut,wt\n",
        "Drug\n,1,2,3\nA,0,1,2\nB,0,1,2\n\nGenotype\n,1,2,3\nA,wt,wt,mut\nB,mut,,wt\n",
        "dose,1,2,3,,genotype,1,2,3\nA,1,2,3,,A,wt,wt,mut\nB,1,2,3,,B,mut,,wt\n",
        "Row,Column,genotype\nA,1,wt\nA,2,wt\nA,3,mut\nB,1,mut\nB,3,wt\n",
        "row,col,genotype\n1,1,wt\n1,2,wt\n1,3,mut\n2,1,mut\n2,3,wt\n",
        "Well Position,genotype\nA01,wt\nA02,wt\nA03,mut\nB01,mut\nB03,wt\n",
        "fish,genotype\nA01,wt\nA02,wt\nA03,mut\nB01,mut\nB03,wt\n",
        "id,Well ID,genotype\n1,A1,wt\n2,A2,wt\n3,A3,mut\n4,B1,mut\n5,B3,wt\n",
    ],
)
def test_each_layout_gives_the_same_labels(tmp_path, text):
    assert labels(read(tmp_path, text)) == GENOTYPES


def test_a_workbook_may_have_a_grid_on_each_sheet(tmp_path):
    book = Workbook()
    for name, values in (("genotype", GENOTYPES), ("dose", [0, 0.5, 1] * 2)):
        sheet = book.create_sheet()
        for row in ([name, 1, 2, 3], ["A", *values[:3]], ["B", *values[3:]]):
            sheet.append(row)
    book.save(tmp_path / "map.xlsx")
    sheet = read_sheet(tmp_path / "map.xlsx", "fish", TableFormat(), print)
    assert (labels(sheet), labels(sheet, "dose")) == (GENOTYPES, ["0", "0.5", "1"] * 2)


def test_a_grid_without_a_name_is_said_to_be_taken_for_the_grouping(tmp_path):
    said = []
    read(tmp_path, ",1,2\nA,wt,mut\n", warn=said.append)
    assert said == ["map.csv does not say what its grid holds, which is taken to be the genotype."]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",1,2\nA,wt,wt\n\n,1,2\nA,mut,wt\n", "lines 2 and 5 both give the genotype of A1"),
        (",1,2\nA,0,5,1\n", "line 2 has more cells"),
        (",1,2\nA,,\n", "is empty"),
    ],
)
def test_a_grid_that_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_differences_between_the_map_and_the_plate_are_said(tmp_path):
    sheet = read(tmp_path, "genotype,1,2,3,4\nA,wt,wt,mut,wt\nB,empty,,wt,\n")
    assert sheet.mismatches(WELLS, ["A1", "A2", "B2", "B3"], ["day 1"]) == [
        "map.csv has wells that day 1 does not have: A4.",
        "map.csv has wells of day 1 in which no fish was tracked: A3.",
        "map.csv has no label for wells of day 1 that have fish: B2.",
    ]
