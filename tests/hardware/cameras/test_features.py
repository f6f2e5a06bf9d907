"""The same rig file, on cameras of different makers."""

import pytest

from analysis import InputError
from hardware._cameras._features import Features
from hardware._cameras._genicam import GenicamSettings
from tests.hardware.standins.feature_maps import choice, feature_map, number

PLAIN = number("AcquisitionFrameRate", 30), number("ExposureTime", 1000)
TRIGGER = (
    choice("TriggerMode", "Off", "On"),
    choice("TriggerSource", "Software", "Line0"),
    choice("TriggerActivation", "FallingEdge", "RisingEdge"),
)


def apply(nodes, **keys):
    settings = GenicamSettings(driver="genicam", producer="any.cti", **keys)
    return Features(nodes, settings, "The camera").apply("Model")


def test_a_long_exposure_is_set_where_the_old_rate_would_cap_it():
    rate = number("AcquisitionFrameRate", 500)
    nodes = feature_map(rate, number("ExposureTime", 500, limited_by="AcquisitionFrameRate"))
    setup = apply(nodes, fps=100, exposure_ms=8)
    assert (setup.fps, setup.exposure_s) == (100, 0.008)


def test_a_high_rate_is_set_where_the_old_exposure_would_cap_it():
    rate = number("AcquisitionFrameRate", 30, limited_by="ExposureTime")
    setup = apply(feature_map(rate, number("ExposureTime", 30_000)), fps=300, exposure_ms=2)
    assert (setup.fps, setup.exposure_s) == (300, 0.002)


def test_an_exposure_that_is_silently_cut_short_is_refused():
    nodes = feature_map(*PLAIN)
    put = nodes.put
    nodes.put = lambda name, value: put(name, min(value, 2000) if "Exposure" in name else value)
    with pytest.raises(InputError, match="exposes for 2 ms, not the 4"):
        apply(nodes, exposure_ms=4)


@pytest.mark.parametrize(
    ("choices", "locked_by", "expected"),
    [
        (("Off", "ReadOut", "PreviousFrame"), None, "ReadOut"),
        (("Off", "ReadOut"), "TriggerMode", "ReadOut"),
        (("Off", "PreviousFrame"), None, "PreviousFrame"),
        (("Off",), None, "Off"),
    ],
)
def test_pulses_are_taken_during_readout(choices, locked_by, expected):
    nodes = feature_map(*PLAIN, *TRIGGER, choice("TriggerOverlap", *choices, locked_by=locked_by))
    assert apply(nodes, trigger="Line0").details["trigger_overlap"] == expected


def test_the_rig_files_own_overlap_is_kept():
    nodes = feature_map(*PLAIN, *TRIGGER, choice("TriggerOverlap", "Off", "ReadOut"))
    apply(nodes, trigger="Line0", features={"TriggerOverlap": "Off"})
    assert nodes.get("TriggerOverlap") == "Off"


def test_allied_visions_strobe():
    outputs = choice("SyncOutSelector", "SyncOut1", "SyncOut2")
    nodes = feature_map(*PLAIN, outputs, choice("SyncOutSource", "GPO", "Exposing"))
    apply(nodes, strobe="SyncOut2")
    assert (nodes.get("SyncOutSelector"), nodes.get("SyncOutSource")) == ("SyncOut2", "Exposing")
    with pytest.raises(InputError, match=r"It takes SyncOut1, SyncOut2.*camera.strobe"):
        apply(nodes, strobe="Line2")


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        ("AcquisitionTimingMode", ("FreeRun", "FrameRate", "FrameRateLimit")),
        ("acq_timing_mode", ("XI_ACQ_TIMING_MODE_FREE_RUN", "XI_ACQ_TIMING_MODE_FRAME_RATE_LIMIT")),
    ],
)
def test_ximeas_timing_mode_is_found_however_it_is_spelt(name, choices):
    nodes = feature_map(*PLAIN, choice(name, *choices))
    nodes.leave_free_run()
    assert nodes.get(name) == choices[1]
