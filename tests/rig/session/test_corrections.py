"""What the notebook says of an animal can be corrected, and the correction goes everywhere."""

import shutil

import pandas as pd
import pytest
from pynwb import NWBHDF5IO

from analysis import InputError
from rig import open_session
from rig._export import export_session
from tests.runs import fishrig_here, replay, simulate
from ui._session_filter import matches

BRISK = {"rest_s": 0.1, "settle_s": 0.1, "still_s": 0.2, "after_s": 0.1, "accel_mm_s2": 0}
BRISK |= {"camera.width_px": 320, "camera.height_px": 240, "v0_mm_s": 25}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return simulate("omr", tmp_path_factory.mktemp("stored") / "omr", BRISK, trials=2).path


@pytest.fixture
def session(stored, tmp_path):
    return open_session(shutil.copytree(stored, tmp_path / "copy"))


def test_a_correction_is_logged_and_the_manifest_file_stays(session):
    written, watcher = (session.path / "session.json").read_bytes(), open_session(session.path)
    session.correct_animal({"Genotype": " wt ", "sex": "F"})
    session.correct_animal({"genotype": "mut", "sex": "", "age": ""}, "PCR")
    watcher.refresh()
    for reader in (session, watcher, open_session(session.path)):
        assert reader.manifest["animal"] == {"genotype": "mut"}
    logged = [(n["field"], n["before"], n["value"]) for n in session.log("annotations")]
    assert logged[2:] == [("genotype", "wt", "mut"), ("sex", "F", "")]
    assert (session.path / "session.json").read_bytes() == written


@pytest.mark.parametrize("wrong", ["genotyp=wt", "genotype", "notes=" + "x" * 2001])
def test_a_wrong_field_changes_nothing(session, capsys, wrong):
    assert fishrig_here(capsys, "correct", session.path, "--set=sex=F", "--set", wrong)[0] == 2
    assert not open_session(session.path).log("annotations")


def test_exports_and_replays_have_it(session, tmp_path):
    session.correct_animal({"id": "007", "genotype": "mut"}, "PCR")
    for to in ("csv", "stytra", "nwb"):
        (tmp_path / to).mkdir()
        export_session(open_session(session.path), to, tmp_path / to, bool)
    assert pd.read_csv(tmp_path / "csv/animal.csv")["genotype"].tolist() == ["mut"]
    assert set(pd.read_csv(tmp_path / "csv/trials.csv", dtype=str)["fish"]) == {"007"}
    assert "to 'mut': PCR" in pd.read_csv(tmp_path / "csv/notes.csv")["text"].iloc[-1]
    assert '"mut"' in next((tmp_path / "stytra").rglob("*metadata.json")).read_text()
    with NWBHDF5IO(next((tmp_path / "nwb").glob("*.nwb"))) as io:
        assert io.read().subject.genotype == "mut"
    assert replay(session.path, tmp_path / "again").manifest["animal"]["genotype"] == "mut"


def test_analyze_by_follows_it_past_the_cache(tmp_path, capsys):
    folders = [simulate("omr", tmp_path / f"s{n}", BRISK, trials=2, seed=n).path for n in range(4)]
    fishrig_here(capsys, "correct", *folders[:2], "--set=genotype=het")
    for name in ("mut", "wt"):
        assert fishrig_here(capsys, "correct", *folders[2:], f"--set=genotype={name}")[0] == 0
        out = tmp_path / name
        code, result = fishrig_here(
            capsys, "analyze", "omr", *folders, "--by=genotype", "--out", out
        )
        assert code == 0, result
        assert {tuple(sorted(c["groups"])) for c in result["contrasts"]} == {("het", name)}


@pytest.mark.parametrize(
    ("query", "listed"),
    [
        ("", True),
        ("WT dpf", True),
        ("genotype=wt", False),
        ("genotype=wt/mut id=f1", True),
        ('age="6 dpf" sex=', True),
        ("sex!=F date=2026-03", True),
        ("genotype!=WT/mut", False),
        ("absent", False),
    ],
)
def test_the_filter(query, listed):
    fields = {"animal": "F1", "genotype": "wt/mut", "age": "6 dpf", "sex": ""}
    assert matches(query, fields | {"started": "2026-03-04 10:00"}) is listed


def test_the_filter_names_an_unknown_field():
    with pytest.raises(InputError, match="no field 'strain'"):
        matches("strain=AB", {"genotype": "AB"})
