"""Other labs' recordings, as they are and with mishaps added."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.spikes import SpikeSettings, in_gaps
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


@pytest.mark.parametrize("gains", [(1, 10), (10, 1)])
def test_a_membrane_potential_is_learned_anew_after_a_tenfold_change_of_gain(data, gains):
    volts, rate_hz = read_voltage(data / "ell" / "24_15_12_h1.wav")
    true_s = detected(volts, rate_hz).times_s
    found = detected(volts * np.where(np.arange(len(volts)) < 6 * rate_hz, *gains), rate_hz)
    assert f1(found.times_s, true_s[~in_gaps(true_s, found.gaps_s)]) >= 0.99
    assert len(found.times_s) > 0.7 * len(true_s)


def test_the_edges_of_current_steps_are_no_action_potentials(data):
    volts, rate_hz = read_voltage(data / "ephys_hard" / "no_spikes.abf")
    steps = (np.arange(len(volts)) // 7000 % 3 == 1).astype(float)
    transients = np.convolve(np.diff(steps, prepend=0), np.exp(-np.arange(40) / 4))[: len(volts)]
    added_v = np.convolve(0.02 * steps + 0.04 * transients, [0.25, 0.5, 0.25], "same")
    assert len(detected(volts + added_v, rate_hz).times_s) == 0


def test_action_potentials_are_found_with_the_offset_removed(data):
    volts, rate_hz = read_voltage(data / "ephys_hard" / "quiet_at_first.abf")
    assert len(detected(volts - np.median(volts), rate_hz).times_s) == 10


def test_sorting_keeps_a_cell_whose_spikes_are_too_few_to_cluster(data):
    volts, rate_hz = read_voltage(data / "ephys_hard" / "starling.wav")
    true_s = np.loadtxt(data / "ephys_hard" / "starling_spikes.csv", skiprows=1)
    assert f1(detected(volts, rate_hz, SpikeSettings(sort=True)).trains_s["e-1"], true_s) == 1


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
