"""Listing cameras. Whatever might reach a network or a real camera is a mock."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from analysis import InputError
from hardware._cameras import _find, find_cameras
from tests.hardware.standins.cameras import genicam_section, micromanager_section


def keys(section, network=False):
    return [dict(found.keys) for found in find_cameras(section, network=network)]


def test_a_producer_is_asked_for_its_cameras_only_with_the_network(monkeypatch):
    section, asked = genicam_section(), []
    cameras = [("123", "top")], [{"vendor": "FLIR", "model": "BFS"}]
    monkeypatch.setattr(_find, "list_cameras", lambda _, path: asked.append(path) or cameras)
    monkeypatch.setenv("GENICAM_GENTL64_PATH", str(Path(section["producer"]).parent))
    assert {"producer": section["producer"]} in keys(section)
    assert not asked
    assert keys(section, network=True) == [{"serial": "123"}]
    with pytest.raises(InputError, match="producer first"):
        keys({"driver": "genicam"}, network=True)


def test_an_adapter_is_loaded_only_with_the_network(monkeypatch):
    section, asked = micromanager_section(), []
    monkeypatch.setattr(_find, "cameras_of", lambda _, name: asked.append(name) or ["DCam"])
    assert {"adapter": "DemoCamera"} in keys(section)
    assert not asked
    assert keys(section, network=True) == [{"device": "DCam"}]


def test_webcams_are_named_on_linux_and_tried_on_windows(tmp_path, monkeypatch):
    for number in (10, 2):
        (tmp_path / f"video{number}").mkdir()
        (tmp_path / f"video{number}" / "name").write_text("C920\n")
    monkeypatch.setattr(_find, "_VIDEO_DEVICES", tmp_path)
    released = []

    def capture(number, backend):
        return SimpleNamespace(
            isOpened=lambda: number == 1, release=lambda: released.append(number)
        )

    monkeypatch.setattr("cv2.VideoCapture", capture)
    for platform, numbers, tried in (("linux", [2, 10], 0), ("win32", [1], 6)):
        monkeypatch.setattr(_find, "sys", SimpleNamespace(platform=platform))
        assert keys({"driver": "opencv"}) == [{"device": number} for number in numbers]
        assert len(released) == tried
