"""A queue is made, saved, run, stopped and resumed in the window."""

from rig import open_session
from rig._engine import read_queue


def add(me, protocol, wait, trials, changes):
    page = me.window.queue_page
    me.choose(page.protocol, protocol)
    for box, text in ((page.wait, wait), (page.trials, trials), (page.changes, changes)):
        me.type(box, text)
    me.click("Add step")


def test_a_queue_in_the_window(me, tmp_path):
    page, control = me.window.queue_page, me.window.commands.queue
    me.choose(me.window.setup.speed, "10")
    me.type(me.window.setup.animal["id"], "f7")
    me.go_to("Queue")
    add(me, "bout-light", "36000", "2", "level=1; camera.width_px=320; camera.height_px=240")
    add(me, "baseline", "", "", "duration=1")
    assert me.cells(page.table, 6)[1].startswith("duration: there is no such key")
    assert not page.start.isEnabled()
    me.type(page.changes, "duration_s=0.2")
    me.click("Replace")
    me.click("Up")
    assert me.cells(page.table, 2) == ["baseline", "bout-light"]
    me.picks.append(tmp_path / "day.toml")
    me.click("Save as…")
    assert read_queue(tmp_path / "day.toml") == page.draft.steps

    me.click(page.start)
    me.until(lambda: "Step 2 of 2" in me.notice)
    me.window.refresh()
    assert not me.window.header.record.isEnabled()
    me.press("Esc")
    me.until(lambda: "stopped at step 2" in me.notice)
    me.click("Resume the queue")
    me.until(lambda: "Step 2 of 2" in me.notice)
    me.click("Skip the wait")
    me.until(lambda: "The queue is complete" in me.notice)
    session = me.finish()
    assert session.path == control.queue.folder / "02_bout-light"
    assert open_session(control.queue.folder / "01_baseline").manifest["animal"] == {"id": "f7"}
    assert me.panels["outputs"].traces[0].yData.max() == 1
    assert me.window.header.record.isEnabled()
