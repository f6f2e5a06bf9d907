"""A new user's first minute."""

import math
from dataclasses import replace

import pytest

from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig
from rig._engine._planning import expected_duration_s, plan_run
from tests.ui.test_window import clipped
from ui._model._next_run import Choice


@pytest.mark.parametrize("name", ["omr-demo", "looming-demo"])
def test_a_demonstration_is_about_a_minute_long(name):
    assert 40 < expected_duration_s(plan_run(load_protocol(name), load_rig("sim"))) < 80


@pytest.mark.parametrize("title", ["Optomotor response", "Looming"])
def test_a_demonstration_ends_with_its_report_and_leaves_the_choice_alone(me, monkeypatch, title):
    plan = Choice.plan
    monkeypatch.setattr(Choice, "plan", lambda *a, **k: replace(plan(*a, **k), speed=math.inf))
    me.window.welcome.offer()
    me.settle()
    assert clipped(me.window) == []
    me.window.commands.choose_rig(load_rig("omr-example").path)
    me.model.choice.animal["id"] = "A real fish"
    me.click(f"▶ {title}")
    assert me.window.welcome.isHidden()
    session = me.finish()
    assert (session.summary()["status"], session.summary()["simulated"]) == ("complete", True)
    assert session.manifest["animal"].get("id") is None
    (report,) = me.revealed
    assert "<figure" in report.read_text(encoding="utf-8")
    assert (me.model.choice.rig_file.stem, me.model.choice.animal) == (
        "omr-example",
        {"id": "A real fish"},
    )


def test_it_is_offered_until_it_is_put_away_and_the_first_record_is_short(me):
    for _ in range(2):
        me.reopen()
        me.window.welcome.offer()
        assert me.window.welcome.isVisible()
    assert me.window.commands.forecast.duration_s < 80
    me.click("Not now")
    me.reopen()
    me.window.welcome.offer()
    assert me.window.welcome.isHidden()
    me.window.menus.actions["Demonstrations"].trigger()
    assert me.window.welcome.isVisible()
