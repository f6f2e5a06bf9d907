"""Whatever has happened to a session's files, it opens truthfully or is refused by name."""

import json
import math
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import InputError
from rig import open_session
from rig._cli._describe import describe
from rig._engine._loop import Loop
from rig._engine._resume import plan_resume
from rig._export._formats import export_session
from rig._files._json import dumps
from rig._replay._planning import plan_replay
from rig._replay._request import Request
from tests.runs import simulate

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    brief = {"rest_s": 0, "settle_s": 0, "still_s": 0.1, "after_s": 0.3, "v0_mm_s": 30}
    brief |= {"also_use": "daq", "daq.rate_hz": 10_000}
    session = simulate("omr", tmp_path_factory.mktemp("whole"), brief, trials=2)
    session.add_note("a note")
    session.exclude_trial(1)
    return session


@pytest.fixture(scope="module")
def copy(whole, tmp_path_factory):
    return lambda: shutil.copytree(whole.path, tmp_path_factory.mktemp("damaged") / "session")


def opens_or_is_refused(folder):
    try:
        session = open_session(folder)
        summary = session.summary()
        describe(summary)
        json.loads(dumps(summary))
    except InputError:
        return None
    return session


def paths_in(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from paths_in(value[key], (*path, key))


def change_a_value(data, record, depth=9):
    *parents, last = data.draw(st.sampled_from([p for p in paths_in(record) if len(p) <= depth]))
    for key in parents:
        record = record[key]
    if data.draw(st.booleans()):
        del record[last]
    else:
        record[last] = data.draw(VALUES)


@settings(max_examples=40)
@given(data=st.data())
def test_streams_and_logs_cut_anywhere_give_what_came_before(whole, copy, data):
    folder = copy()
    for file in sorted([*folder.glob("*.bin"), *folder.glob("*.jsonl")]):
        content = file.read_bytes()
        file.write_bytes(content[: data.draw(st.integers(0, len(content)))])
    session = opens_or_is_refused(folder)
    for name in whole.streams:
        rows = (folder / f"{name}.bin").stat().st_size // whole.array(name).itemsize
        assert session.array(name).tobytes() == whole.array(name)[:rows].tobytes()
    events = session.log("events")
    assert events == whole.log("events")[: len(events)]
    assert session.status == ("complete" if events == whole.log("events") else "interrupted")


@settings(max_examples=150)
@given(data=st.data())
def test_overwritten_bytes_give_a_summary_or_an_error(copy, data):
    file = data.draw(st.sampled_from(sorted(copy().iterdir())))
    content, noise = bytearray(file.read_bytes()), data.draw(st.binary(min_size=1, max_size=40))
    start = data.draw(st.integers(0, len(content)))
    content[start : start + len(noise)] = noise
    file.write_bytes(content)
    session = opens_or_is_refused(file.parent)
    assert session or file.suffix in (".json", ".jsonl")


@settings(max_examples=300)
@given(data=st.data())
def test_any_changed_json_value_gives_a_summary_or_an_error(whole, copy, data):
    file = data.draw(st.sampled_from(sorted(copy().glob("*.json*"))))
    text = file.read_text(encoding="utf-8")
    records = [json.loads(s) for s in (text.splitlines() if file.suffix == ".jsonl" else [text])]
    change_a_value(data, data.draw(st.sampled_from(records)))
    file.write_text("".join(json.dumps(record) + "\n" for record in records), encoding="utf-8")
    if (session := opens_or_is_refused(file.parent)) and file.name != "tail.json":
        assert session.array("tail").tobytes() == whole.array("tail").tobytes()


@settings(max_examples=40)
@given(data=st.data())
def test_a_changed_manifest_is_used_or_refused_by_every_command(whole, copy, data):
    folder, manifest = copy(), json.loads(json.dumps(whole.manifest))
    change_a_value(data, manifest, depth=data.draw(st.integers(1, 3)))
    (folder / "session.json").write_text(json.dumps(manifest), encoding="utf-8")
    events = (folder / "events.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "events.jsonl").write_bytes(b"".join(events[:2]))

    def replay():
        plan = plan_replay(Request(folder), speed=math.inf, out=folder.parent / "again")
        assert "Unexpected" not in (Loop(plan).run().message or "")

    for command in (
        replay,
        lambda: plan_resume(open_session(folder)),
        lambda: export_session(open_session(folder), "csv", folder.parent / "csv"),
    ):
        try:
            command()
        except InputError as error:
            assert str(error)  # noqa: PT017


def test_a_newer_format_asks_for_an_upgrade(whole, copy):
    folder = copy()
    (folder / "session.json").write_text(json.dumps(whole.manifest | {"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade fishrig"):
        open_session(folder)
