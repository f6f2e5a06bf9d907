"""What is not the cell's spike: other events, discharges, gaps, and the warnings of them."""

import numpy as np
import pytest

from analysis import InputError
from analysis.spikes import SpikeDetector, SpikeSettings, breaks, in_gaps, without_gaps
from hardware._animals._electrode import spike_shape
from tests.voltages import RATE_HZ, detected, f1, recording

QUIET = {"hum_v": 0, "discharge_v": 0}
(VOLTS,), (TRUE_S,) = recording(10, spike_v=-0.4, **QUIET)
TIME_S = np.arange(len(VOLTS)) / RATE_HZ
LAGS_S = np.arange(-40, 60) / RATE_HZ
PULSE = -LAGS_S / 0.0002 * np.exp(0.5 - 0.5 * (LAGS_S / 0.0002) ** 2)


def events(times_s, shape):
    train = np.bincount(np.round(times_s * RATE_HZ).astype(int), minlength=len(VOLTS))
    return np.convolve(train, shape)[40:][: len(VOLTS)]


def irregular_s(count, seed=1):
    return np.sort(np.random.default_rng(seed).choice(np.arange(0.05, 9.9, 0.0113), count, False))


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(
    ("shape", "count", "warning"),
    [
        (-0.11 * spike_shape(LAGS_S), 150, "neighbour"),
        (-1.6 * spike_shape(LAGS_S), 9, "other"),
        (8 * PULSE, 30, "artefact"),
        (0.4 * ((LAGS_S >= 0) & (LAGS_S < 0.0003)) * -1, 100, "artefact"),
    ],
    ids=["smaller cell", "rare larger cell", "large pulses", "square pulses of a spike's size"],
)
def test_other_events_are_kept_apart_and_named(shape, count, warning, whole):
    times_s = irregular_s(count)
    found = detected(VOLTS + events(times_s[times_s > 2], shape), whole=whole)
    assert f1(found.times_s, TRUE_S[~in_gaps(TRUE_S, found.gaps_s)]) >= 0.97
    assert sum(stop_s - start_s for start_s, stop_s in breaks(found.gaps_s)) < (
        0.5 if whole else 2.5
    )
    assert warning in found.problems
    assert sum(found.detector.quality().unsorted.values()) >= 0.5 * count


def test_the_first_phase_of_a_large_broad_spike_is_no_spike_of_its_own():
    lags_s = np.arange(-100, 150) / RATE_HZ / 4
    shape = -spike_shape(lags_s) + 0.08 * np.exp(-0.5 * ((lags_s + 0.00035) / 0.00013) ** 2)
    noise = np.random.default_rng(0).normal(0, 0.02, len(VOLTS))
    assert len(detected(noise + events(irregular_s(100), 6 * shape)).times_s) == 100


def test_spikes_that_a_change_of_gain_made_raise_no_warning_about_the_cell():
    found = detected(VOLTS * np.where(TIME_S > 5, 10, 1))
    assert "changed" in found.problems
    assert not {"noisy e", "refractory e"} & found.problems.keys()


def test_artefacts_count_as_spikes_if_asked():
    volts = VOLTS + events(irregular_s(50), -0.4 * ((LAGS_S >= 0) & (LAGS_S < 0.0003)))
    found = detected(volts, settings=SpikeSettings(reject_artefacts=False))
    assert len(found.times_s) > len(TRUE_S) + 45


def test_a_fading_cell_is_followed_and_warned_of():
    spikes = recording(20, spike_v=-1.2, noise_v=0, **QUIET)
    noise = np.random.default_rng(0).normal(0, 0.02, 20 * RATE_HZ)
    found = detected(spikes[0][0] * np.linspace(1, 0.2, len(noise)) + noise, whole=False)
    assert f1(found.times_s, spikes[1][0]) >= 0.99
    assert list(found.problems) == ["fading e"]


def test_a_cell_that_shrinks_at_once_is_found_again_and_what_was_missed_is_marked():
    (spikes,), (true_s,) = recording(10, spike_v=-2, noise_v=0, **QUIET)
    noise = np.random.default_rng(0).normal(0, 0.02, len(spikes))
    found = detected(spikes * np.where(TIME_S < 4, 1, 0.15) + noise, whole=False)
    (start_s, stop_s), *others = breaks(found.gaps_s)
    assert not others
    assert f1(found.times_s, true_s[(true_s < start_s) | (true_s > stop_s)]) >= 0.99
    assert stop_s < 6.5
    assert any("took their place" in problem for problem in found.problems)


@pytest.mark.parametrize("threshold_v", [-0.115, -0.128, -0.137])
def test_the_share_that_is_missed_is_estimated(threshold_v):
    (volts,), (true_s,) = recording(40, spike_v=-0.2, burst_shrink=0, **QUIET)
    found = detected(volts, settings=SpikeSettings(threshold_v=threshold_v), whole=False)
    missed = 1 - len(found.times_s) / len(true_s)
    assert found.detector.quality().cells[0].missed_share == pytest.approx(missed, 0.8, 0.03)
    assert ("missed e" in found.problems) == (missed > 0.05)


def test_sizes_that_cannot_be_one_cells_are_warned_of():
    volts = VOLTS + sum(
        events(irregular_s(40, seed), size_v * spike_shape(LAGS_S))
        for seed, size_v in enumerate([-0.15, -0.19, -0.24, -0.3])
    )
    assert "mixed e" in detected(volts).problems


@pytest.mark.parametrize("apart_hz", [1, 4, 9, 15, 60])
def test_a_second_fish_is_cancelled_at_any_beat(apart_hz):
    (volts,), (true_s,) = recording(5, spike_v=-0.2, discharge_v=0.4)
    phase = 2 * np.pi * (820 + apart_hz) * TIME_S[: len(volts)]
    found = detected(volts + 0.25 * np.sin(phase) + 0.07 * np.sin(2 * phase))
    assert f1(found.times_s[found.times_s > 1.5], true_s[true_s > 1.5]) >= 0.98


def test_a_discharge_that_cannot_be_cancelled_is_warned_of_and_its_own_channel_cancels_it():
    phase = (
        2 * np.pi * 820 * TIME_S + np.random.default_rng(0).normal(0, 0.012, len(VOLTS)).cumsum()
    )
    discharge = np.sin(phase) + 0.3 * np.sin(2 * phase)
    volts = VOLTS + np.convolve(discharge, [0, 0.5, 0.3])[: len(VOLTS)]
    assert "discharge" in detected(volts).problems
    settings = SpikeSettings(discharge_channel="eod")
    found = detected([3 * discharge + 1, volts], settings=settings, names=("eod", "e"))
    assert (f1(found.times_s, TRUE_S), found.problems) == (pytest.approx(1, abs=0.01), {})


def test_a_pulse_fish_is_cancelled_by_its_rhythm_or_by_its_channel():
    beats_s = np.cumsum(np.linspace(0.0204, 0.0196, 490))
    found = detected(VOLTS + events(beats_s, 0.35 * PULSE))
    assert f1(found.times_s, TRUE_S) >= 0.9
    assert "pulses" in found.problems
    pulses = events(irregular_s(300), PULSE)
    settings = SpikeSettings(discharge_channel="eod")
    found = detected([VOLTS + 0.35 * pulses, pulses], settings=settings, names=("e", "eod"))
    assert f1(found.times_s, TRUE_S) >= 0.99


def test_a_marker_channel_rules_out_artefacts_that_look_like_spikes():
    times_s = irregular_s(60)
    marker = events(times_s - 0.0003, 5.0 * ((LAGS_S >= 0) & (LAGS_S < 0.001)))
    volts = VOLTS + events(times_s, -0.4 * spike_shape(LAGS_S))
    assert f1(detected(volts).times_s, TRUE_S) < 0.9
    found = detected([volts, marker], settings=SpikeSettings(marker_channel="m"), names=("e", "m"))
    assert f1(found.times_s, TRUE_S) >= 0.98
    with pytest.raises(InputError, match="marker_channel names an unknown"):
        SpikeDetector(SpikeSettings(marker_channel="m"), RATE_HZ, ["a", "b"])


@pytest.mark.parametrize(
    ("value_v", "reason"), [(0, "blanked"), (10, "clipped"), (np.nan, "invalid")]
)
def test_a_stretch_without_signal_is_a_gap(value_v, reason):
    found = detected(np.where((TIME_S >= 3) & (TIME_S < 5), value_v, VOLTS + 0.5))
    assert np.ravel(without_gaps([(0, 10)], found.gaps_s)) == pytest.approx(
        [0, 3, 5, 10], abs=0.012
    )
    assert f1(found.times_s, TRUE_S[(TRUE_S < 3) | (TRUE_S > 5)]) >= 0.99
    assert reason in found.problems


def test_brief_marks_break_no_train_unless_they_join_up():
    marks_s = [(1, 1.004), (2, 2.004), (2.006, 2.011), (3, 3.5), (3.2, 3.3)]
    assert without_gaps([(0, 3.2), (3.4, 4)], marks_s) == [(0, 2), (2.011, 3), (3.5, 4)]
