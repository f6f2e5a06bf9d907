import io
import json
import sys
from datetime import datetime

import numpy as np
import pytest

from analysis import InputError
from hardware._devices import DisplayedFrame, ProjectorInfo
from hardware._positioners._sim import SimPositionerSettings
from hardware._projectors._opengl import OpenGlSettings
from rig._cli import main
from rig._config._calibration import calibration_file
from rig._contracts._rig_file import load_rig
from rig._setup.calibrate._kinds import calibrate
from rig._setup.calibrate._skin import NEAR
from rig._stations._photodiode import light_delays_s
from tests.runs import plan, simulate


class Scripted:
    """Answers in order. An answer may be a function of the question."""

    def __init__(self, *answers):
        self.answers = list(answers)

    def choose(self, question, *_):
        answer = self.answers.pop(0)
        return answer(question) if callable(answer) else answer

    number = line = choose

    def busy(self, doing):
        pass


def write_rig(folder, text):
    (folder / "rig.toml").write_text(text)
    return folder / "rig.toml"


def test_camera_scale_on_the_terminal(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n0,0,300,400\nten\n10 mm\n0 0 101 0\n2,0\n"))
    with pytest.raises(SystemExit, match="0"):
        main(["calibrate", "camera", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert result["measured"] == pytest.approx({"px_per_mm": 50, "check_error_percent": 1})
    assert (result["simulated"], result["stored"]) == (True, None)


@pytest.fixture
def stage_rig(tmp_path, monkeypatch):
    """A rig whose simulated stage passes for a real one."""
    monkeypatch.setattr(SimPositionerSettings, "simulated", False)
    return write_rig(tmp_path, '[positioner]\ndriver = "sim"\n[daq]\ndriver = "sim"\n')


def jog(second_gap_mm):
    moves = ["Toward 10 mm", "Toward 1 mm", "Away 0.1 mm", NEAR]
    return Scripted(1.21, "Away from the fish", *moves, 3.0, second_gap_mm)


def test_a_skin_calibration_is_used_until_it_is_edited_or_old(stage_rig, tmp_path):
    assert not calibrate("skin", load_rig(stage_rig), jog(15.0))["passed"]
    assert load_rig(stage_rig).config.stage.skin_mm is None
    assert calibrate("skin", load_rig(stage_rig), jog(13.1))["passed"]
    stage = load_rig(stage_rig).config.stage
    assert (stage.skin_mm, stage.toward_fish) == (pytest.approx(13.9, abs=0.01), "increasing")

    file = calibration_file(stage_rig)
    record = json.loads(file.read_text())
    file.write_text(json.dumps(record | {"time_s": datetime.now().timestamp() - 90_000}) + "\n")
    with pytest.raises(InputError, match="over a day ago"):
        plan("looming", tmp_path / "session", rig=stage_rig, speed=1)

    stage_rig.write_text(stage_rig.read_text() + "[stage]\nskin_mm = 80.0\n")
    assert load_rig(stage_rig).config.stage.skin_mm == 80


def test_homing_toward_the_fish_is_refused(stage_rig):
    with pytest.raises(InputError, match="into the fish"):
        calibrate("skin", load_rig(stage_rig), Scripted(1.21, "Toward the fish"))


class Wall:
    """A projector whose image the operator measures: 4 px/mm across it, 5 px/mm up it."""

    def __init__(self, heading_deg, mirrored):
        self.heading_deg, self.mirrored = heading_deg, mirrored

    def create(self, settings):
        self.settings = settings
        return self

    def open(self, *_):
        return ProjectorInfo("Wall", 60.0)

    start = close = open

    def show(self, cross):
        self.cross = cross
        return 1

    def read(self, timeout_s):
        return DisplayedFrame(0, 0, 1, 0, 0, 0, False, self.cross)

    def drawn_deg(self, question):
        turn = 90 * ("dot" in question) * (-1 if self.settings.mirror else 1)
        return self.settings.rotation_deg + turn

    def side(self, question):
        seen_deg = (self.drawn_deg(question) - self.heading_deg) * (-1 if self.mirrored else 1)
        return ["Head", "Left", "Tail", "Right"][round(seen_deg / 90) % 4]

    def length(self, question):
        pixels = self.cross.length_mm * self.settings.px_per_mm
        return (
            pixels / self.settings.pixel_aspect / 5
            if self.drawn_deg(question) % 180
            else pixels / 4
        )


@pytest.mark.parametrize("heading_deg", [0, 90, 180, 270])
@pytest.mark.parametrize("mirrored", [False, True])
def test_projector_scale_and_direction(tmp_path, monkeypatch, heading_deg, mirrored):
    wall = Wall(heading_deg, mirrored)
    monkeypatch.setattr(OpenGlSettings, "create", lambda settings, *_: wall.create(settings))
    rig = write_rig(tmp_path, '[projector]\ndriver = "opengl"\n')
    operator = Scripted(*[wall.side, wall.side, wall.length, wall.length] * 2)
    assert calibrate("projector", load_rig(rig), operator)["passed"]
    found = load_rig(rig).config.projector
    assert (found.rotation_deg, found.mirror) == (heading_deg, mirrored)
    assert (found.px_per_mm, found.pixel_aspect) == pytest.approx((4, 0.8))


def test_calibrations_are_stored_with_each_session(tmp_path):
    rig = write_rig(tmp_path, '[camera]\ndriver = "sim"\n[projector]\ndriver = "sim"\n')
    record = {"type": "camera", "time_s": 0, "settings": {}, "replaces": {}, "measured": {"a": 1}}
    calibration_file(rig).write_text(json.dumps(record) + "\n")
    session = simulate("omr", tmp_path / "session", {"timeout_s": 0.1}, rig=rig, trials=1)
    assert session.manifest["calibration"] == {"camera": record}


@pytest.mark.parametrize("gain", [1, -1, 0])
def test_the_delay_of_pulsed_light_is_found_and_darkness_gives_none(gain):
    times_s, flips_s = np.arange(0, 4, 1e-4), np.arange(0.5, 3.5, 0.6)
    since_s = (times_s - 0.5 - 0.031) % 0.6
    light = (times_s > 0.5) & (since_s < 0.3) & (since_s * 120 % 1 < 0.3)
    volts = gain * light + np.random.default_rng(0).normal(0, 0.02, len(times_s))
    expected = [0.031 if gain else np.nan] * len(flips_s)
    assert light_delays_s(flips_s, times_s, volts) == pytest.approx(expected, abs=2e-4, nan_ok=True)
