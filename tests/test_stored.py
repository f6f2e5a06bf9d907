"""What each release stored still opens, whole. Add to tests/stored; never edit it."""

import json
import tomllib
from pathlib import Path

import pytest

from rig import open_session
from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig
from rig._export._formats import export_session
from rig._session._format import FORMAT_VERSION
from tests.runs import replay

STORED = Path(__file__).with_name("stored")


def each(pattern):
    found = sorted(STORED.glob(pattern))
    return pytest.mark.parametrize("path", found, ids=[str(p.relative_to(STORED)) for p in found])


def holds(now, then):
    """Later releases may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_every_format_version_has_stored_sessions():
    versions = {json.loads(f.read_bytes())["format_version"] for f in STORED.rglob("session.json")}
    assert versions == set(range(1, FORMAT_VERSION + 1))


@each("*/*/session.json")
def test_a_stored_session_opens_exports_and_replays(path, tmp_path):
    session = open_session(path)
    then = json.loads((path.parents[1] / "expected.json").read_bytes())[path.parent.name]
    assert holds(session.summary(), then["summary"])
    assert {name: len(session.array(name)) for name in session.streams} == then["rows"]
    assert tmp_path / "csv" / "trials.csv" in export_session(session, "csv", tmp_path / "csv")
    again = replay(session.path, tmp_path / "again").summary()
    for key in {"frames", "samples"} & then["summary"].keys():
        assert again[key] == then["summary"][key]
    assert not again["warnings"]
    assert len(again.get("bouts", ())) == len(then["summary"].get("bouts", ()))


@each("*/protocols/*.toml")
def test_a_stored_protocol_loads_with_its_values(path):
    assert holds(load_protocol(path).settings, tomllib.loads(path.read_text(encoding="utf-8")))


@each("*/rigs/*.toml")
def test_a_stored_rig_loads_with_its_values(path):
    loaded = load_rig(path).config.model_dump(mode="json")
    assert holds(loaded, tomllib.loads(path.read_text(encoding="utf-8")))
