"""Other labs' recordings, as they are and with mishaps added."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.spikes import in_gaps
from tests.real_voltages import TRACES, changed_by_mishaps, hard_cases, read_voltage
from tests.voltages import detected, f1


def test_each_known_answer_is_found(data):
    for name, (found, true_s) in hard_cases(data, discharges=False):
        assert len(found.times_s) == len(true_s) == 0 or f1(found.times_s, true_s) >= 0.98, name


def test_each_discharge_is_cancelled_or_warned_of(data):
    for name, (found, true_s) in hard_cases(data, discharges=True):
        assert f1(found.times_s, true_s) >= 0.9 or "missed e" in found.problems, name
        assert ("pulses" in found.problems) == ("pulse" in name)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("locust.wav", []),
        ("starling.wav", []),
        ("quiet_at_first.abf", []),
        ("locust_8_artefacts.wav", ["artefact"]),
        ("locust_short_blanked.wav", ["blanked"]),
        ("locust_faint.wav", ["missed e", "mixed e"]),
        ("no_spikes.abf", ["silent"]),
    ],
)
def test_the_warnings_fit_the_recording(data, name, expected):
    assert list(detected(*read_voltage(data / "ephys_hard" / name)).problems) == expected


@pytest.mark.parametrize("gain", [10, 1000])
def test_a_membrane_potential_is_recognised_behind_an_amplifier_or_in_millivolts(data, gain):
    volts, rate_hz = read_voltage(data / "ephys_hard" / "quiet_at_first.abf")
    assert len(detected(gain * volts, rate_hz, whole=False).times_s) == 10
    assert len(detected(gain * volts[: round(7 * rate_hz)], rate_hz).times_s) == 0


def test_an_extracellular_recording_on_an_offset_is_no_membrane_potential(data):
    volts, rate_hz = read_voltage(data / "ephys_hard" / "locust_short.wav")
    slow_v = -0.06 + 0.002 * np.sin(np.arange(len(volts)) / rate_hz * 5)
    assert (
        f1(detected(volts / 20 + slow_v, rate_hz).times_s, detected(volts, rate_hz).times_s) > 0.98
    )


def test_live_a_cell_that_starts_late_takes_over_from_the_hash_which_is_marked(data):
    found = detected(*read_voltage(data / "ephys_hard" / "starling.wav"), whole=False)
    true_s = np.loadtxt(data / "ephys_hard" / "starling_spikes.csv", skiprows=1)
    assert f1(found.times_s, true_s[~in_gaps(true_s, found.gaps_s)]) == 1
    assert len(found.times_s) >= 3
    assert "changed" in found.problems


@settings(max_examples=60)
@given(st.sampled_from(sorted(TRACES)), st.sampled_from(["file", "preview"]), st.integers(0, 2**32))
def test_away_from_a_mishap_the_spikes_are_unchanged_or_marked(data, name, start, seed):
    assert changed_by_mishaps(data, name, start, seed) == []
