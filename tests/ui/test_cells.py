"""Sorting in the window."""

from rig._trackers.spikes import SessionSpikes
from tests.voltages import RATE_HZ, recording, write_wav

PAIR = {"shared": True, "second_size": 1, "second_width": 1.6}


def show(me, name):
    me.until(lambda: name in me.panels)
    me.settle()
    me.window.workspace.docks[name].raise_()
    me.until(lambda: me.panels[name].showing)
    me.settle()
    return me.panels[name]


def test_cells_named_in_the_preview_go_on_into_the_run(me):
    me.model.choice.tuning |= {"spikes.sort": True, "spikes.sort_settle_s": 4}
    me.model.choice.tuning |= {f"daq.electrode.{key}": value for key, value in PAIR.items()}
    me.prepare("baseline", **{"blocks.0.duration_s": 1})
    me.click("Preview")
    me.until(lambda: me.model.session and len(SessionSpikes(me.model.session).cells) == 2)
    panel = show(me, "cells")
    me.until(lambda: panel.showing and panel.cell.count() == 2)
    me.type(panel.new_name, "ON", enter=True)
    me.until(lambda: "'ON'" in str(me.model.choice.learned))
    me.settle()
    me.record()
    session = me.finish()
    assert [cell["cell"] for cell in session.trials[0]["cells"]] == ["ON", "ai0-2"]
    assert session.trials[0]["start_s"] < 1.1
    me.click(me.window.notebook.new_cell)
    assert not me.model.choice.learned


def test_a_recording_is_sorted_and_its_cells_are_merged(me, tmp_path):
    (volts,), _ = recording(10, cells=2, spike_v=-0.3, **PAIR)
    volts[round(9.6 * RATE_HZ) : round(9.7 * RATE_HZ)] = 0
    me.drop(write_wav(tmp_path / "pair.wav", volts))
    me.finish()
    me.click(show(me, "cells").sort)
    assert SessionSpikes(me.finish()).cells == ("ch0-1", "ch0-2")
    panel = show(me, "cells")
    assert sum(curve.xData is not None and len(curve.xData) > 0 for curve in panel.templates) == 2
    me.choose(me.window.transport.speed, "max")
    me.until(lambda: me.model.time_s == me.model.end_s)
    assert len(show(me, "scope").gaps.xData) == 2
    show(me, "cells")
    me.choose(panel.merge, "ch0-2")
    assert SessionSpikes(me.finish()).cells == ("ch0-2",)
