"""The protocol editor, the session browser and the rig's page."""

import shutil
import threading

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from hardware._positioners._sim import SimPositionerSettings
from rig._config._toml_files import available
from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig
from rig._export import _csv
from rig._files._home import home, shipped_configs
from rig._setup.calibrate._skin import NEAR


def test_the_editor_shows_errors_in_place_and_saves_what_it_shows(me):
    editor, commands = me.window.editor, me.window.commands
    me.go_to("Protocol")
    for key, text, place, words in (
        ("rest_s", "-1", "rest_s", "greater than or equal to 0"),
        ("rest_s", "5 min", "rest_s", "plain number"),
        ("blocks.0.v0_mm_s", "1, fast", "blocks.0", "Initial speed (mm/s)"),
    ):
        me.type(editor.inputs[key], text)
        me.until(lambda: words in editor.errors[place].text())  # noqa: B023
        assert editor.errors[place].isVisible()
        assert editor.inputs[key].property("role") == "error"
        me.click(me.window.header.record)
        assert (me.model.idle, me.window.notices.level) == (True, "refusal")
        me.type(editor.inputs[key], "5")

    me.click("Add a block")
    me.type(editor.inputs["blocks.3.v0_mm_s"], "2 to 8 by 2")
    me.type(editor.inputs["blocks.3.accel_mm_s2"], "0, 1")
    me.type(editor.inputs["description"], 'For "quick" checks \\ only')
    me.choose(editor.inputs["shuffle"], "no")
    me.until(lambda: editor.summary.text().startswith(f"{2 + 60 + 60 + 3 * 4 * 2} trials"))
    assert not any(error.isVisible() for error in editor.errors.values())
    assert len(editor.trials.xData) == 2 * 146

    me.picks += [shipped_configs() / "protocols" / "never.toml", home() / "protocols" / "quick"]
    me.press("Ctrl+S")
    assert "stay as they are" in me.notice
    me.click("Save as…")
    saved = load_protocol("quick")
    assert saved.trials == list(commands.forecast.trials)
    assert saved.settings["description"] == 'For "quick" checks \\ only'
    me.reopen()
    assert me.window.setup.protocol.currentText() == "quick"


def test_unsaved_edits_are_not_dropped_unasked(me):
    me.edit(rest_s=3)
    me.choose(me.window.setup.protocol, "baseline")
    me.click("Keep them")
    assert me.window.setup.protocol.currentText() == "omr (edited)"
    me.choose(me.window.setup.protocol, "baseline")
    me.click("Discard them")
    assert me.model.choice.draft.name == "baseline"


def test_every_shipped_protocol_has_an_editor_panels_and_a_forecast(me):
    for name, path in available("protocol").items():
        me.window.commands.choose_protocol(path)
        me.go_to("Protocol")
        trials = load_protocol(name).trials
        assert len(me.window.editor.trials.xData) == 2 * len(trials), me.window.commands.problem
        assert me.panels


@pytest.fixture
def browser(me, omr_session, looming_session):
    for path in (omr_session, looming_session):
        shutil.copytree(path, home() / "sessions" / path.name)
    (home() / "sessions" / "broken").mkdir()
    (home() / "sessions" / "broken" / "session.json").write_text("{")
    me.go_to("Sessions")
    return me.window.browser


def test_the_browser_lists_filters_reports_and_opens(me, browser):
    assert sorted(me.cells(browser.table, 1)) == ["broken", "looming", "omr"]
    assert any("is damaged" in ending for ending in me.cells(browser.table, 10))
    me.type(browser.filter, "OMR simulation")
    assert me.cells(browser.table, 5) == ["4"]
    me.click_cell(browser.table, 0, 0)
    assert not browser.resume.isEnabled()
    me.click(browser.report)
    me.settle()
    assert me.revealed[0].is_relative_to(home()), me.notice
    assert "SIMULATED" in me.revealed[0].read_text(encoding="utf-8")
    me.click(browser.open)
    assert me.model.session.path.name == "omr"
    assert me.window.workspace.isVisible()


def test_an_export_shows_progress_and_leaves_nothing_when_cancelled(
    me, browser, tmp_path, monkeypatch
):
    go_on, write, written = threading.Event(), _csv.write_csv, []

    def slow_disk(*arguments, **options):
        written.append(write(*arguments, **options))
        if len(written) == 4:
            go_on.wait(60)

    monkeypatch.setattr(_csv, "write_csv", slow_disk)
    me.type(browser.filter, "omr")
    me.click_cell(browser.table, 0, 0)
    me.picks.append(tmp_path)
    me.pick(browser.export, "CSV tables")
    me.until(lambda: me.window.jobs.bar.value() > 0)
    me.click(me.window.jobs.cancel)
    go_on.set()
    me.settle()
    assert me.notice == "Cancelled."
    assert not list(tmp_path.rglob("*.csv"))


def answer(me, reply):
    guide = me.window.rig_page.guide
    me.until(lambda: guide.question)
    asked = guide.question
    if asked.kind == "choose":
        me.click(guide.options[reply])
    elif asked.kind == "number":
        me.type(guide.number, reply, enter=True)
    else:
        for handle, end in zip(guide.handles, reply, strict=True):
            me.drag(guide.canvas, guide.box, (handle.pos().x(), handle.pos().y()), end)
        me.click(guide.next)
    me.until(lambda: guide.question is not asked)


def test_a_camera_calibration_ends_with_a_check_and_a_number(me):
    page = me.window.rig_page
    me.go_to("Rig")
    assert not page.starts["projector"].isEnabled()
    me.click(page.starts["camera"])
    for reply in ("Ready", [(70, 100), (570, 100)], "10", [(100, 400), (500, 400)], "4,0 mm"):
        answer(me, reply)
    me.settle()
    assert page.guide.title.text() == "Camera scale: not passed"
    words = page.guide.text.text().split()
    assert float(words[words.index("px/mm.") - 1]) == pytest.approx(50, abs=1)
    assert "The check is off by +" in page.guide.text.text()


def test_a_real_rig_opens_only_when_asked_and_keeps_its_calibration(me, tmp_path, monkeypatch):
    """The simulated stage passes for a real one."""
    opened, create = [], SimPositionerSettings.create
    monkeypatch.setattr(SimPositionerSettings, "simulated", False)
    monkeypatch.setattr(SimPositionerSettings, "create", lambda *a: opened.append(a) or create(*a))
    rig = tmp_path / "bench.toml"
    rig.write_text('[positioner]\ndriver = "sim"\n[daq]\ndriver = "sim"\n')
    me.picks.append(rig)
    me.choose(me.window.setup.rig, "Another file")
    me.reopen()
    assert me.window.header.banner.text() == "RIG"
    assert "needs a camera" in me.window.setup.summary.text()
    assert me.model.idle
    assert not opened

    page = me.window.rig_page
    me.go_to("Rig")
    me.click(page.starts["skin"])
    for reply in ("1.21", "Away from the fish", "Toward 1 mm"):
        answer(me, reply)
    assert not me.window.header.record.isEnabled()
    QTest.keyClick(me.window, Qt.Key.Key_Escape)
    me.settle()
    assert page.guide.text.text() == "Cancelled. Nothing was stored."

    me.click(page.starts["skin"])
    for reply in ("1.21", "Away from the fish", "Toward 10 mm", NEAR, "3", "13.1"):
        answer(me, reply)
    me.settle()
    assert page.guide.title.text() == "Skin position: passed"
    assert load_rig(rig).config.stage.skin_mm == pytest.approx(13, abs=0.01)
    assert "The skin is at 13.00 mm" in page.states["skin"].text()


def test_the_rig_check_lists_each_finding(me, tmp_path):
    (tmp_path / "bare.toml").write_text('[positioner]\ndriver = "sim"\n')
    me.window.commands.choose_rig(tmp_path / "bare.toml")
    page = me.window.rig_page
    me.go_to("Rig")
    me.click("Check the rig")
    me.settle()
    found = dict(zip(me.cells(page.checks, 1), me.cells(page.checks, 0), strict=True))
    assert (found["protocol"], found["positioner"]) == ("✗ failed", "✓ ok")
    assert page.verdict.text().startswith("Not ready: 1 failed")
