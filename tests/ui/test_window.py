"""The window as a whole: its size, its layout, its keys and its command line."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from PyQt6.QtWidgets import QAbstractButton, QComboBox, QDockWidget, QLabel

from rig import open_session
from rig._session._manifest import is_session
from tests.runs import FISHRIG, fishrig, wait_for
from ui._widgets import Elided

MANUAL = Path(__file__).parents[2] / "docs" / "window.md"


def clipped(window):
    found = []
    for widget in window.findChildren((QAbstractButton, QLabel, QComboBox)):
        if widget.isVisible() and not isinstance(widget, Elided):
            wraps = isinstance(widget, QLabel) and widget.wordWrap()
            short = wraps and widget.heightForWidth(widget.width()) > widget.height()
            narrow = not wraps and widget.minimumSizeHint().width() > widget.width()
            outside = widget.geometry().right() > widget.parentWidget().width()
            if short or narrow or outside:
                found.append(widget.text() if hasattr(widget, "text") else widget.currentText())
    return found


@pytest.mark.parametrize("stored", ["omr_session", "looming_session"])
def test_every_page_fits_a_small_laptop(me, request, stored):
    me.drop(request.getfixturevalue(stored))
    me.window.transport.seek(me.model.end_s)
    me.window.notices.say("fault", "The camera stopped. " * 20, {"Open folder": bool})
    for page in (
        "Protocol",
        "Sessions",
        "Rig",
        "Experiment",
        "Set up",
        "Camera",
        "Notebook",
        "Replay",
    ):
        me.go_to(page)
        assert (me.window.width(), me.window.height()) == (1366, 700)
        assert clipped(me.window) == []
    assert all(p.showing for p in me.panels.values() if not p.visibleRegion().isEmpty())


def test_the_layout_is_remembered_for_each_experiment_and_can_be_reset(me):
    me.window.workspace.docks["results"].close()
    me.choose(me.window.setup.protocol, "looming")
    me.settle()
    assert not me.window.workspace.docks["results"].isHidden()
    assert "camera" not in me.panels
    me.choose(me.window.setup.protocol, "omr")
    me.settle()
    me.reopen()
    assert me.window.workspace.docks["results"].isHidden()
    me.choose(me.window.setup.protocol, "looming")
    me.settle()
    seen = [dock for dock in me.window.findChildren(QDockWidget) if dock.isVisible()]
    assert {dock.objectName() for dock in seen} == me.panels.keys()
    me.choose(me.window.setup.protocol, "omr")
    me.settle()
    me.window.menus.actions["Reset the layout"].trigger()
    assert me.window.workspace.docks["results"].isVisible()


@pytest.mark.parametrize("protocol", ["omr", "looming"])
def test_panels_keep_their_shares_when_the_window_is_resized(me, protocol):
    workspace = me.window.workspace
    me.choose(me.window.setup.protocol, protocol)

    def shares():
        me.settle()
        seen = [dock for dock in workspace.docks.values() if not dock.visibleRegion().isEmpty()]
        return [dock.width() / workspace.width() for dock in seen]

    before = shares()
    for size in ((1920, 1040), (1366, 700)):
        me.window.resize(*size)
        me.qtbot.wait(100)
        assert shares() == pytest.approx(before, abs=0.02)


def test_each_shortcut_has_one_meaning_and_is_in_the_manual(me):
    keys = [a.shortcut().toString() for a in me.window.menus.actions.values()]
    keys = [key for key in keys if key]
    assert len(keys) == len(set(keys))
    assert set(keys) <= set(re.findall("`(.+?)`", MANUAL.read_text(encoding="utf-8")))
    me.press("F1")
    assert me.window.menus.help.isVisible()


def test_run_in_the_window_prints_json_and_ends_by_itself(tmp_path):
    options = "--speed", "max", "--trials", 2, "--set", "rest_s=0", "--out", tmp_path / "s"
    done = fishrig("run", "omr", *options, timeout=120)
    assert (done.json["status"], len(done.json["trials"])) == ("complete", 2)
    assert "headless" not in done.stderr
    assert "Traceback" not in done.stderr


def test_a_replay_that_is_refused_in_the_window_exits_with_2(omr_session, tmp_path):
    options = "--tail", "5,5,5,5", "--out", tmp_path / "s"
    assert (
        "tail"
        in fishrig("replay", omr_session / "video.mkv", *options, expect=2, timeout=120).json[
            "error"
        ]
    )


def test_a_display_that_cannot_be_used_gives_one_message():
    done = fishrig("run", "omr", expect=2, env=os.environ | {"QT_QPA_PLATFORM": "none-such"})
    assert "none-such" in done.json["error"]
    assert done.stderr == f"Error: {done.json['error']}\n"


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_sigterm_stops_the_run_and_closes_the_window(tmp_path):
    command = [*FISHRIG, "run", "omr", "--out", str(tmp_path / "s"), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: is_session(tmp_path / "s"))
        finally:
            process.send_signal(signal.SIGTERM)
        printed = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, printed["status"]) == (130, "interrupted")
    assert open_session(tmp_path / "s").finished
