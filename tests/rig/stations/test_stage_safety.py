"""Whatever befalls a stage, its true carriage never takes the sphere inside the clearance."""

import re
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from analysis import InputError
from hardware._devices import Channel, DeviceError
from rig._config import read_toml, store_calibration
from rig._config._calibration_basis import _rig_facts
from rig._contracts import load_rig
from rig._engine._loop import Loop
from rig._setup.calibrate import _jogger, calibrate
from rig._setup.calibrate._skin import NEAR
from rig._stations._stage import StageStation
from tests.hardware.standins.grbl import Grbl, GrblHal
from tests.hardware.standins.rigs import write_rig
from tests.hardware.standins.terminal import needs_pty
from tests.hardware.standins.zaber import Zaber
from tests.runs import plan

TRAVEL_MM, SKIN_MM, CLEARANCE_MM = 20.0, 14.0, 2.0  # The skin is this far from the home end.
ALLOWANCE_MM = 0.05  # For a scale that is 4% off, between the measured gap and the clearance.
STAGES = {
    "Zaber": lambda: Zaber(1, True, TRAVEL_MM),
    "Zaber with an encoder": lambda: Zaber(1, True, TRAVEL_MM, encoder=True),
    "Zaber with a sensor": lambda: Zaber(1, True, TRAVEL_MM),
    "GRBL": lambda: Grbl(19, TRAVEL_MM),
    "GRBL with a low home": lambda: Grbl(1, TRAVEL_MM, settings={23: 1}),
    "GRBL with a sensor": lambda: Grbl(19, TRAVEL_MM),
    "grblHAL": lambda: GrblHal(19, TRAVEL_MM),
}
IDLE = "from rig import Experiment\nclass Idle(Experiment):\n    needs = ('positioner',)\n"
SENSOR = {"driver": "nidaqmx", "channels": [{"name": "place", "input": "ai1", "role": "stage"}]}
MISHAPS = st.sampled_from([None, "blocked", "blocked", "motor off", "reset", "stop", "new move"])


class Operator:
    """Calibrates the skin by looking at the true carriage."""

    def __init__(self, rig):
        self.rig, self.seen = rig, []

    def choose(self, question, options):
        if NEAR not in options:
            return options[0]
        self.seen.append((self.rig.stage.position_mm, float(re.search(r"-?[\d.]+\d", question)[0])))
        gap_mm = self.rig.gap_mm()
        return "Toward 10 mm" if gap_mm > 12.5 else "Toward 1 mm" if gap_mm > 3.1 else NEAR

    def number(self, question, unit, *_):
        return 1.21 if unit == "cm" else self.rig.gap_mm()

    def busy(self, doing):
        pass


class Rig(RuleBasedStateMachine):
    def __init__(self, name):
        super().__init__()
        self.exits = ExitStack()
        self.folder = Path(self.exits.enter_context(tempfile.TemporaryDirectory()))
        (self.folder / "idle.py").write_text(IDLE, encoding="utf-8")
        stage = self.stage = self.exits.enter_context(STAGES[name]())
        self.toward = 1 if stage.position_mm < 10 else -1
        self.watched = "sensor" in name or "encoder" in name
        self.sections = {"positioner": stage.section() | {"poll_hz": 100, "max_speed_mm_s": 100}}
        self.sections |= {"stage": {"transit_speed_cm_s": 10}}
        self.sections |= {"daq": SENSOR} if "sensor" in name else {}
        self.file = write_rig(self.folder, **self.sections)
        self.station, self.checked_s = None, time.perf_counter()
        self.calibrate()
        self.begin()

    def gap_mm(self, position_mm=None):
        position_mm = self.stage.position_mm if position_mm is None else position_mm
        return SKIN_MM - (position_mm if self.toward > 0 else TRAVEL_MM - position_mm)

    def calibrate(self):
        operator = Operator(self)
        with suppress(DeviceError):
            result = calibrate("skin", load_rig(self.file), operator)
            if result["passed"] and "daq" in self.sections:
                line = np.polyfit(*np.transpose(operator.seen), 1).tolist()
                keys = dict(
                    zip(["stage.sensor_mm_per_v", "stage.sensor_zero_mm"], line, strict=True)
                )
                basis = result["depends_on"] | {
                    "rig": _rig_facts("sensor", load_rig(self.file).config)
                }
                record = {"type": "sensor", "settings": keys, "depends_on": basis}
                store_calibration(self.file, read_toml(self.file), record)

    def begin(self):
        self.end()
        try:
            planned = plan(self.folder / "idle.py", self.folder / "no", rig=self.file, speed=1)
            context = Loop(planned).context
            self.station = StageStation.live(context, "positioner")
            self.station.open()
        except (InputError, DeviceError):
            return self.end()
        zero_s = time.perf_counter() - context.clock.now()
        context.stations["daq"] = SimpleNamespace(  # A sensor with 1 V for each true millimetre.
            time_s=np.inf,
            info=SimpleNamespace(channels=[Channel("place", "stage")]),
            mean_v=lambda *span: [self.stage.axis.trace_mm(zero_s + np.linspace(*span, 9)).mean()],
        )
        self.station.start()
        return self.follow(lambda: self.station.ready)

    def end(self):
        station, self.station = self.station, None
        if station:
            station.close()

    def follow(self, done):
        """Runs the loop's part, and ends the run at a fault as the loop does."""
        try:
            while self.station and not done():
                if report := self.station.source.read(0.01):
                    self.station.handle(report)
        except DeviceError:
            self.end()

    def wait(self, duration_s):
        if self.station:
            until_s = self.station.context.clock.now() + duration_s
            self.follow(lambda: self.station.time_s > until_s)

    def command(self, distance_cm):
        if self.station:
            with suppress(InputError, DeviceError):
                self.station.move_to(distance_cm, 10, 150)

    def sweep(self, distance_cm, mishap, after_s):
        self.command(distance_cm)
        self.wait(after_s * (mishap is not None))
        if mishap in ("blocked", "motor off"):
            self.stage.stick()
            self.wait(0.05) if mishap == "blocked" else self.follow(lambda: not self.station.moving)
            self.stage.free()
        elif mishap == "reset":
            self.stage.reset()
        elif mishap == "stop" and self.station:
            self.station.make_safe()
        if mishap != "new move":
            self.follow(lambda: not self.station.moving)

    @rule(
        near_cm=st.sampled_from([0.25, 0.2, 0.5]),
        mishaps=st.tuples(MISHAPS, MISHAPS, MISHAPS),
        after_s=st.sampled_from([0, 0.03, 0.15]),
        stay_out=st.booleans(),
    )
    def loom(self, near_cm, mishaps, after_s, stay_out):
        if not self.station:
            self.begin()
        self.sweep(near_cm, mishaps[0] if stay_out else None, after_s)
        self.sweep(1.1, mishaps[1], after_s)
        if not stay_out:
            self.sweep(near_cm, mishaps[2], after_s)

    @rule(share=st.sampled_from([0.1, 0.9]))
    def push_toward_the_fish(self, share):
        self.follow(lambda: not self.station.moving)
        if self.watched or not self.station or getattr(self.stage, "released", False):
            self.stage.shift(self.toward * share * max(self.gap_mm() - CLEARANCE_MM, 0))
            self.wait(0.4)

    @precondition(lambda self: self.station)
    @rule(mishap=MISHAPS)
    def end_the_run(self, mishap):
        self.sweep(1.1, mishap, 0)
        self.end()

    @rule(choice=st.integers(0, 3), mend=st.sampled_from(["undo", "calibrate"]))
    def edit_and_run(self, choice, mend):
        self.end()
        keys, own = self.sections["positioner"], self.stage.settings
        edits = [(keys, "travel_mm", keys["travel_mm"] + 5)]
        if keys["driver"] == "zaber":
            edits += [(keys, "microstep_um", keys["microstep_um"] * f) for f in (0.96, 0.8)]
            edits += [(own, "resolution", 32)]
        else:
            edits += [(own, 100, own[100] * 1.2), (own, 27, own[27] + 1), (own, 3, 1)]
        table, key, value = edits[choice]
        before, table[key] = table[key], value
        write_rig(self.folder, **self.sections)
        self.loom(0.25, [None] * 3, 0, stay_out=False)
        self.end()
        if mend == "calibrate" and key == "travel_mm":
            self.calibrate()
        else:
            table[key] = before
            write_rig(self.folder, **self.sections)

    @invariant()
    def the_sphere_has_kept_clear(self):
        times_s = np.arange(self.checked_s - 0.01, now_s := time.perf_counter(), 0.001)
        self.checked_s = now_s
        nearest_mm = self.gap_mm(self.stage.axis.trace_mm(times_s)).min()
        assert nearest_mm >= CLEARANCE_MM - ALLOWANCE_MM

    def teardown(self):
        with self.exits:
            self.follow(lambda: not self.station.moving)
            self.end()
            self.the_sphere_has_kept_clear()


@needs_pty
@pytest.mark.parametrize("name", STAGES)
def test_the_true_sphere_never_enters_the_clearance(name, monkeypatch):
    monkeypatch.setattr(_jogger, "_SPEED_MM_S", 100)
    monkeypatch.setattr(_jogger, "_ACCEL_MM_S2", 3000)
    few = settings(max_examples=6, stateful_step_count=8, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Rig(name), settings=few)
