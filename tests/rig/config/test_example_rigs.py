"""The example rigs are valid, with every commented option too. They are never opened."""

import re
import tomllib

import pytest

from analysis import InputError
from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import build_rig, load_rig
from rig._engine._planning import devices_used, plan_run

OPTION = re.compile(r"^# (\[\w+\]$|\w+ = |    \{|\]$)", re.MULTILINE)


def uncommented(name):
    return OPTION.sub(r"\1", load_rig(name).path.read_text(encoding="utf-8"))


def without(text, start, end):
    return text[: text.index(start)] + text[text.index(end) :]


def test_the_omr_example_can_plan_the_whole_protocol():
    planned = plan_run(load_protocol("omr"), load_rig("omr-example"))
    assert not planned.simulated
    assert (planned.rig.camera.driver, planned.rig.projector.driver) == ("basler", "opengl")


def test_the_looming_example_has_its_devices_and_refuses_to_run_before_the_skin_is_found():
    rig, protocol = load_rig("looming-example"), load_protocol("looming")
    assert set(devices_used(protocol.experiment(), rig)) == {"positioner", "daq"}
    with pytest.raises(InputError, match="skin"):
        plan_run(protocol, rig)
    skin = {"skin_mm": 100, "skin_sphere_cm": 1.21, "toward_fish": "increasing"}
    rig = load_rig("looming-example", {f"stage.{key}": value for key, value in skin.items()})
    assert not plan_run(protocol, rig).simulated


def test_the_commented_options_are_valid():
    omr = without(uncommented("omr-example"), 'driver = "basler"', "fps =")
    rig = build_rig(tomllib.loads(omr), "omr")
    assert (rig.camera.driver, rig.camera.trigger, rig.projector.channel) == (
        "genicam",
        "Line1",
        "red",
    )
    assert [channel.role for channel in rig.daq.channels] == ["camera", "microscope", "photodiode"]
    looming = without(uncommented("looming-example"), "[positioner]", "# For a GRBL")
    assert build_rig(tomllib.loads(looming), "looming").positioner.driver == "grbl"
