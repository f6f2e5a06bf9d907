"""Saving a rig keeps what its owner wrote."""

import copy
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import InputError
from rig._files._home import home
from ui._model._rig_draft import RigDraft
from ui._model._rig_schema import NAMED
from ui._model._toml_edit import edited_toml

TEXT = """\
# Zoë's bench
description = "Rig #2"

[camera]  # The old one
driver = "sim"
fps = 100  # Any more, and it overheats
exposure_ms = 1  # Dim
larva.heading_deg = 10

# The DAQ is on loan
[daq]
driver = "nidaqmx"

[[daq.channels]]  # First
name = "a"
input = "ai0"  # Red wire

[[daq.channels]]
name = "b"
input = "ai1"  # Blue wire

[cameras]
top = { driver = "sim" }  # Spare
# The end
"""
COMMENTS = [line.rpartition("# ")[2] for line in TEXT.splitlines() if "# " in line]
EDITS = [
    ("description", 'A "new" one \\ # here'),
    ("sessions_dir", "D:\\new"),
    ("camera", None),
    ("camera.fps", 150.5),
    ("camera.exposure_ms", None),
    ("camera.larva.heading_deg", None),
    ("camera.larva.alpha_s", 2),
    ("daq", None),
    ("daq.rate_hz", 1000),
    ("daq.channels", [{"name": "b", "input": "ai1"}]),
    ("daq.channels", [{"name": n, "input": f"ai{i}"} for i, n in enumerate("abc")]),
    ("cameras.top", None),
    ("cameras.top.region.width_px", 64),
    ("cameras.side", {"driver": "basler", "features": {"A.b": 1}}),
    ("trackers.eyes", {}),
    ("video.cameras.top", "off"),
]


@pytest.fixture
def file(tmp_path):
    (tmp_path / "bench.toml").write_text(TEXT, encoding="utf-8")
    return tmp_path / "bench.toml"


@settings(max_examples=200)
@given(st.lists(st.sampled_from(EDITS), max_size=6))
def test_any_edits_are_written_and_every_comment_stays(edits):
    draft = RigDraft()
    draft.data = tomllib.loads(TEXT)
    for key, value in edits:
        draft.set(key, copy.deepcopy(value))
    text = edited_toml(TEXT, tomllib.loads(TEXT), draft.data, NAMED)
    assert tomllib.loads(text) == draft.data
    assert [text.count(f"# {comment}") for comment in COMMENTS] == [1] * len(COMMENTS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_only_the_changed_value_differs(file, encoding, newline):
    file.write_text(TEXT.replace("fps = ", "fps =\xa0"), encoding=encoding, newline=newline)
    draft = RigDraft(file)
    draft.set("camera.fps", 50)
    draft.save()
    assert file.read_bytes() == TEXT.replace("100", "50").replace("\n", newline).encode()


def test_what_was_changed_in_the_file_meanwhile_stays(file):
    draft = RigDraft(file)
    draft.set("camera.fps", 50)
    file.write_text(TEXT.replace("ai1", "ai3"), encoding="utf-8")
    draft.save()
    assert file.read_text(encoding="utf-8") == TEXT.replace("ai1", "ai3").replace("100", "50")


def test_a_rig_that_would_not_load_is_not_written(file):
    draft = RigDraft(file)
    draft.set("camera.fps", -1)
    with pytest.raises(InputError, match=r"camera\.fps"):
        draft.save()
    draft.set("camera.fps", 50)
    file.write_text(spoilt := TEXT.replace('"ai1"', '"ai0"'), encoding="utf-8")
    with pytest.raises(InputError, match="used twice"):
        draft.save()
    assert file.read_text(encoding="utf-8") == spoilt


@pytest.mark.parametrize("name", ["", "../up", "a/b", "CON", "sim", "taken", ".hidden"])
def test_a_name_never_replaces_another_rig_or_leaves_the_folder(name):
    first, second = RigDraft(), RigDraft()
    first.name, second.name = "taken", name
    first.save()
    with pytest.raises(InputError, match=r"[Nn]ame"):
        second.save()
    assert [path.name for path in home().rglob("*.toml")] == ["taken.toml"]


def test_another_driver_keeps_the_keys_that_mean_the_same():
    draft = RigDraft()
    draft.set("camera", {"driver": "opencv", "device": 0, "exposure_ms": 2, "fourcc": "MJPG"})
    draft.set_driver("camera", "micromanager")
    assert draft.data == {"camera": {"driver": "micromanager", "exposure_ms": 2}}
