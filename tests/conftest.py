"""Fixtures that every test folder shares."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.screens import virtual_screen

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of other people's real recordings."""
    if not DATA.is_dir():
        pytest.skip("the real recordings are not in ../shared/data")
    return DATA


@pytest.fixture(scope="session", autouse=True)
def _own_screen():
    """Parallel workers on one screen would take the keyboard's focus from each other."""
    if "PYTEST_XDIST_WORKER" in os.environ and shutil.which("Xvfb"):
        with virtual_screen("1920x1080x24"):
            yield
    else:
        yield


@pytest.fixture(autouse=True)
def _own_home(tmp_path_factory, monkeypatch):
    """Keeps tests out of the user's sessions, calibrations and window layout."""
    monkeypatch.setenv("FISHRIG_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def board(monkeypatch):
    """The NI device that nidaqmx finds in this process."""
    from tests.hardware.standins.ni import HOOK, Board

    board = Board()
    monkeypatch.setattr(HOOK, lambda *arguments: board)
    return board
