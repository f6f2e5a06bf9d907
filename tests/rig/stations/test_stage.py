import contextlib
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from analysis import InputError
from hardware._devices import DeviceError
from hardware._positioners._sim import SimPositioner
from rig import open_session
from rig._config._stage import StageSettings
from rig._engine._loop import Loop
from rig._engine._outcome import Outcome
from rig._stations._stage import StageStation
from tests.runs import plan

MEASURED = {"skin_mm": 100, "skin_sphere_cm": 1.21, "toward_fish": "increasing"}


def opened(overrides=None):
    """The station alone, with nothing on the disk."""
    context = Loop(plan("looming", Path("never-made"), overrides, trials=1)).context
    station = StageStation.live(context, "positioner")
    station.open()
    station.start()
    follow(station, 0.02)
    return station


def follow(station, duration_s):
    until_s = station.context.clock.now() + duration_s
    while station.source.due_s() <= until_s:
        station.handle(station.source.read(1))
    station.context.clock.sleep_until(until_s)


def nearest_cm(station):
    times_s = np.arange(0, station.context.clock.now() + 30, 0.001)
    return station.geometry.distance_cm(station.source.axis.trace_mm(times_s)).min()


commands = st.none() | st.tuples(
    st.sampled_from([0.2, 0.25, 0.19]) | st.floats(-1, 8), st.floats(0.5, 11), st.floats(1, 310)
)


@given(
    st.lists(st.tuples(commands, st.floats(0, 1.5)), min_size=1, max_size=8),
    st.floats(0, 0.1),
    st.sampled_from(["plain", "mirrored", "slipping"]),
)
def test_no_commands_at_any_moments_take_the_sphere_inside_the_clearance(script, lag_s, stage):
    rig = {"positioner.lag_s": lag_s, "stage.skin_mm": 70}
    if stage == "slipping":
        rig |= {"positioner.slip_mm": 8, "stage.skin_mm": 30, "far_cm": 2}
    if stage == "mirrored":
        rig |= {"stage.toward_fish": "decreasing", "stage.home_end": "high", "stage.skin_mm": -1}
    station = opened(rig)
    floor_cm = min(station.distance_cm, 0.2)
    for command, wait_s in script:
        with contextlib.suppress(InputError):
            station.move_to(*command) if command else station.stop()
        follow(station, wait_s)
    assert nearest_cm(station) >= floor_cm - 1e-9


def test_a_gentler_reversal_cannot_coast_into_the_fish():
    station = opened()
    station.move_to(0.2, 10, 300)
    follow(station, 0.95)
    assert station.distance_cm < 1
    station.move_to(6, 2, 1)
    assert nearest_cm(station) >= 0.2


@settings(max_examples=25)
@given(
    protocol=st.sampled_from(["looming", "looming-adaptive"]),
    near_cm=st.sampled_from([0.2, 0.15]) | st.floats(0.2, 1),
    speed_cm_s=st.floats(3, 10),
    accel_cm_s2=st.floats(10, 300),
    diameter_cm=st.floats(0.5, 2),
    command=st.sampled_from([("skip",), ("end", Outcome("stopped"))]),
    at_cm=st.floats(0.2, 1.5),
)
def test_no_accepted_protocol_enters_the_clearance_when_cut_short(protocol, command, at_cm, **keys):
    keys |= {"far_cm": 2.5, "settle_s": 0, "spikes.settle_s": 0.25, "stage.skin_mm": 32}
    keys |= {"stage.skin_sphere_cm": 1.21, "stage.sphere_mount": "centre"}
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        if keys["near_cm"] < 0.2:
            with pytest.raises(InputError, match="clearance"):
                plan(protocol, Path(folder), keys)
            return
        loop, record, sent = (
            Loop(plan(protocol, Path(folder), keys, trials=2)),
            StageStation.record,
            [],
        )

        def interfere(station, datum):
            record(station, datum)
            if station.distance_cm <= at_cm and not sent:
                sent.append(loop.inbox.put((None, command)))

        patch.setattr(StageStation, "record", interfere)
        outcome = loop.run()
    event(f"cut short: {bool(sent)}")
    assert outcome.status in ("complete", "stopped"), outcome
    # Worked out afresh, so that a wrong correction for the sphere's size would show.
    stage_mm = loop.context.scene.stage_mm(np.arange(0, 20, 0.0005))
    assert (32 - stage_mm.max()) / 10 - (keys["diameter_cm"] - 1.21) / 2 >= 0.2 - 1e-9
    assert loop.context.stations["positioner"].at_rest


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"speed_cm_s": 12}, "12 cm/s.*up to 10"),
        ({"accel_cm_s2": 400}, "400 cm/s².*up to 300"),
        ({"far_cm": 11}, "cannot reach 11 cm"),
        ({"stage.skin_mm": 1}, "none of the stage's travel"),
        ({"stage.toward_fish": "decreasing", "stage.skin_mm": 10}, "toward the fish"),
        ({"stage.home": "never"}, "not homed"),
    ],
)
def test_refusal_comes_before_any_move_or_folder(overrides, said, tmp_path, monkeypatch):
    for name in ("home", "move_to"):
        monkeypatch.setattr(SimPositioner, name, lambda *_: pytest.fail("the stage moved"))
    outcome = Loop(plan("looming", tmp_path / "s", overrides)).run()
    assert outcome.bad_input
    assert re.search(said, outcome.message)
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("missing", MEASURED)
def test_a_real_stage_needs_the_skin_measured(missing):
    stage = StageSettings(**{key: value for key, value in MEASURED.items() if key != missing})
    with pytest.raises(InputError, match=f"stage.{missing}"):
        stage.geometry(1.21, simulated=False)


def test_another_sphere_is_refused_or_corrected_for():
    with pytest.raises(InputError, match="Measure it again"):
        StageSettings(**MEASURED).geometry(2.21, simulated=False)
    for mount, skin_mm in (("centre", 95), ("back", 90)):
        geometry = StageSettings(**MEASURED, sphere_mount=mount).geometry(2.21, simulated=False)
        assert geometry.skin_mm == pytest.approx(skin_mm)


def test_a_stall_ends_the_run_as_a_fault_with_the_data_kept(tmp_path):
    outcome = Loop(plan("looming", tmp_path, {"positioner.stall_at_s": 5}, trials=1)).run()
    assert outcome.status == "fault"
    assert "stalled" in outcome.message
    session = open_session(tmp_path)
    last = session.array("stage")[-1]
    assert 5 < last["time_s"] < 8
    assert np.isnan(session.array("stage_commands")["distance_cm"][-1])


def test_a_stage_that_goes_inside_the_clearance_by_itself_is_stopped():
    station = opened()
    station.move_to(0.25, 5, 150)
    follow(station, 3)
    station.source.axis.move_to(3.02, 100, 5, 1000)
    with pytest.raises(DeviceError, match="inside the clearance"):
        follow(station, 1)
    assert nearest_cm(station) > 0.18


def test_a_stage_that_never_arrives_has_stalled():
    station = opened({"positioner.stall_at_s": 0.05})
    station.move_to(9.8, 1, 150)
    with pytest.raises(DeviceError, match="stalled"):
        follow(station, 3)
