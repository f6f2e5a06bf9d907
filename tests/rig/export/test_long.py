"""Exports are made in pieces, which change nothing in them."""

import json
import shutil
import tracemalloc

import h5py
import numpy as np
import pytest

from rig import open_session
from rig._export import _csv, _nwb_columns, _nwb_copies, _stytra
from rig._export._facts import shown_stimuli
from rig._export._formats import export_session
from rig._session import _rows
from tests.runs import simulate


@pytest.fixture(scope="module")
def looming(tmp_path_factory):
    return simulate("looming", tmp_path_factory.mktemp("looming"), {"speed_cm_s": 4}, trials=1)


@pytest.fixture(scope="module")
def okr(tmp_path_factory):
    return simulate("okr", tmp_path_factory.mktemp("okr"), {"motion_s": 2}, trials=1)


def contents(session, to, folder):
    folder.mkdir()
    files = export_session(session, to, folder)
    if to != "nwb":
        return {file.name: file.read_bytes() for file in files}
    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset) and "/" in name and not name.startswith("general"):
            found[name] = item.dtype, repr(np.asarray(item[()]).tolist()[:5000]) if item.ndim else 0

    with h5py.File(files[0]) as nwb:
        nwb.visititems(note)
    return found


@pytest.mark.parametrize(
    ("name", "to"),
    [("omr", "nwb"), ("looming", "csv"), ("looming", "nwb"), ("okr", "stytra"), ("okr", "nwb")],
)
def test_the_size_of_the_pieces_changes_nothing(name, to, request, tmp_path, monkeypatch):
    session = request.getfixturevalue(name)
    whole = contents(session, to, tmp_path / "whole")
    monkeypatch.setattr(_rows, "_PIECE_BYTES", 300)
    monkeypatch.setattr(_nwb_columns, "_BATCH_ROWS", 1)
    monkeypatch.setattr(_nwb_copies, "_BLOCK_ROWS", 2**16 if name == "looming" else 333)
    monkeypatch.setattr(_csv, "_CHUNK_ROWS", 97)
    monkeypatch.setattr(_stytra, "_CHUNK_ROWS", 97)
    assert contents(session, to, tmp_path / "pieces") == whole


def with_a_stimulus_for_each_frame(session, folder, fields):
    """The first is never shown, and a line is damaged."""
    shutil.copytree(session.path, folder)
    display = np.array(session.array("display"))
    display["command"] = 2 + np.arange(len(display))
    display.tofile(folder / "display.bin")
    lines = [
        json.dumps({"type": "Own", "time_s": 0, "command": command, "fields": fields(command)})
        for command in range(1, len(display) + 2)
    ]
    (folder / "stimuli.jsonl").write_text("\n".join(["{", *lines, ""]), encoding="utf-8")
    return open_session(folder)


def test_a_column_has_the_type_of_all_its_rows(omr, tmp_path, monkeypatch):
    monkeypatch.setattr(_nwb_columns, "_BATCH_ROWS", 4)
    session = with_a_stimulus_for_each_frame(
        omr,
        tmp_path / "s",
        lambda n: {"on": True, "word": "x" if n == 20 else 1} | ({"late": 3} if n > 5 else {}),
    )
    with h5py.File(export_session(session, "nwb", tmp_path / "out.nwb")[0]) as nwb:
        table = nwb["intervals/stimuli"]
        assert {"on", "word", "late"} < set(table.attrs["colnames"])
        np.testing.assert_array_equal(table["start_time"], session.array("display")["time_s"])
        np.testing.assert_array_equal(table["late"][3:5], [np.nan, 3])
        assert table["word"][17:19].tolist() == [b"1", b"x"]
        assert table["on"].dtype == bool


@pytest.mark.parametrize("to", ["nwb", "stytra"])
def test_the_stimuli_are_not_all_held(omr, to, tmp_path, monkeypatch):
    monkeypatch.setattr(_nwb_columns, "_BATCH_ROWS", 4)
    session = with_a_stimulus_for_each_frame(omr, tmp_path / "s", lambda n: {"x": "x" * 50_000})
    assert sum(1 for _ in shown_stimuli(session)) == len(session.array("display"))
    export_session(omr, to, tmp_path / f"first.{to}")  # Loads the libraries.
    tracemalloc.start()
    try:
        export_session(session, to, tmp_path / f"out.{to}")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (session.path / "stimuli.jsonl").stat().st_size / 2
