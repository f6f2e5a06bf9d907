from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from scipy.io import wavfile

from analysis import InputError
from analysis.spikes import SpikeDetector, SpikeSettings, detect_spikes, is_burst
from analysis.spikes._conditioner import filtered
from hardware._animals._electrode import PEAK_DELAY_S, Electrodes
from hardware._animals._electrode_settings import ElectrodeSettings
from tests.voltages import RATE_HZ, f1, f1_where_labelled, real_cells, recording, spoiled

QUIET = {"hum_v": 0, "discharge_v": 0}


def run(volts, ranges_v=None, **chosen):
    names = [f"e{n}" for n in range(len(volts))]
    detector = SpikeDetector(SpikeSettings(**chosen), RATE_HZ, names, ranges_v)
    return detector, detector.process(volts) + detector.flush()


def times_s(found, cell=0):
    return np.array([spike.sample / RATE_HZ for spike in found if spike.cell == cell])


def render(trains, duration_s, **electrode):
    made = Electrodes(
        ElectrodeSettings(**electrode), len(trains), RATE_HZ, np.random.default_rng(0)
    )
    return made.render(round(duration_s * RATE_HZ), [np.array(t) - PEAK_DELAY_S for t in trains])


@pytest.mark.parametrize(
    "electrode",
    [
        {},
        {"discharge_hz": 600, "hum_hz": 50, "discharge_v": 1, "hum_v": 1},
        {"discharge_hz": 1000, "spike_v": 0.16},
        {"burst_shrink": 0.4},
        {"rate_hz": 44_100},
        {"noise_v": 0, **QUIET},
    ],
    ids=str,
)
def test_spikes_of_eight_deviations_are_found_through_discharge_and_hum(electrode):
    volts, (true_s,) = recording(25, **electrode)
    assert f1(detect_spikes(volts[0], electrode.get("rate_hz", RATE_HZ)), true_s) >= 0.99


def test_real_cells_are_found_however_they_were_recorded(data):
    cells = real_cells(data)
    assert len(cells) >= 8
    for path, labels_s in cells:
        rate_hz, volts = wavfile.read(path)
        start = round((labels_s[0] - 0.01) * rate_hz)  # So that the first second counts too.
        volts, labels_s = volts[start:][: 5 * rate_hz], labels_s - start / rate_hz
        for name, version in spoiled(volts, rate_hz).items():
            assert f1_where_labelled(detect_spikes(*version), labels_s) >= 0.98, (path.name, name)


def test_the_shrunken_spikes_that_end_real_bursts_are_kept(data):
    rate_hz, volts = wavfile.read(data / "ephys" / "purkinje_bursts.wav")
    smooth = signal.sosfiltfilt(signal.butter(2, 1500, fs=rate_hz, output="sos"), volts)
    troughs, heights = signal.find_peaks(-smooth, height=0.4, distance=0.002 * rate_hz)
    assert heights["peak_heights"].min() < heights["peak_heights"].max() / 3
    assert f1(detect_spikes(volts, rate_hz), troughs / rate_hz) >= 0.98


@pytest.mark.parametrize("interval_s", [0.004, 0.01, 0.02, 2.3])
def test_regular_firing_fast_or_slow_is_not_cancelled_as_a_tone(interval_s):
    duration_s = 3 if interval_s < 1 else 20
    true_s = np.arange(interval_s + 0.005, duration_s - 0.01, interval_s)
    volts = render([true_s], duration_s, spike_v=-0.3)
    assert f1(detect_spikes(volts[0], RATE_HZ), true_s) >= 0.99


def test_a_broad_intracellular_spike_repeated_like_clockwork_is_not_cancelled():
    phase_ms = np.arange(3 * RATE_HZ) % 250 / 25
    shape = np.exp(-((phase_ms - 5) ** 2) / 0.1) - 0.1 * np.exp(-((phase_ms - 7) ** 2) / 2)
    volts = 0.07 * shape + np.random.default_rng(0).normal(0, 0.0003, len(shape))
    assert f1(detect_spikes(volts, RATE_HZ), np.arange(0.005, 3, 0.01)) == 1


def test_runs_of_spikes_at_400_hz():
    true_s = np.add.outer(np.arange(0.2, 4.8, 0.37), np.arange(20) * 0.0025).ravel()
    assert f1(detect_spikes(render([true_s], 5, spike_v=-0.3)[0], RATE_HZ), true_s) >= 0.99


def test_firing_that_leaves_no_quiet_to_measure_is_found_with_a_fixed_threshold():
    true_s = np.arange(0.01, 2.99, 0.0025)
    volts = render([true_s], 3, spike_v=-0.3, **QUIET)
    assert f1(times_s(run(volts, threshold_v=-0.05, remove_discharge=False)[1]), true_s) >= 0.99


@pytest.mark.parametrize("electrode", [{}, QUIET])
def test_noise_alone_gives_next_to_no_spikes(electrode):
    assert len(detect_spikes(render([[]], 30, **electrode)[0], RATE_HZ)) <= 1


@pytest.mark.parametrize("spike_v", [-0.5, 0.5])
def test_polarity_is_found_and_each_spike_is_timed_at_its_peak(spike_v):
    volts, (true_s,) = recording(3, spike_v=spike_v)
    detector, found = run(volts)
    assert detector.quality().polarity == ("positive" if spike_v > 0 else "negative")
    assert times_s(found) == pytest.approx(true_s, abs=0.00012)
    assert [spike.burst for spike in found] == is_burst(times_s(found)).tolist()
    assert all(spike.amplitude_v * spike_v > 0 for spike in found)


def test_a_spike_is_reported_one_dead_time_after_its_peak():
    volts = render([[0.2, 0.6, 1.01]], 1.02, spike_v=-0.5)
    detector = SpikeDetector(SpikeSettings(), RATE_HZ, ["e0"])
    assert len(detector.process(volts[:, :RATE_HZ])) == 2
    delays = [
        sample - spike.sample
        for sample in range(RATE_HZ, volts.shape[1])
        for spike in detector.process(volts[:, sample : sample + 1])
    ]
    assert delays == [25]


def test_a_longer_dead_time_keeps_the_larger_of_two_close_peaks():
    volts = render([[0.3, 0.5015], [0.5]], 1.5, spike_v=-1, shared=True)
    assert times_s(run(volts)[1]) == pytest.approx([0.3, 0.5, 0.5015], abs=2e-4)
    assert times_s(run(volts, dead_time_s=0.003)[1]) == pytest.approx([0.3, 0.5015], abs=2e-4)


def test_a_pair_is_separated_by_channel():
    volts, trains = recording(8, cells=2, spike_v=-0.2)
    _, found = run(volts * [[1], [-100]])
    assert min(f1(times_s(found, cell), trains[cell]) for cell in (0, 1)) >= 0.99


def test_a_pair_on_one_electrode_is_separated_by_amplitude():
    volts, trains = recording(20, cells=2, shared=True, spike_v=-0.8)
    windows = [{"name": "large", "min_v": 0.42}, {"name": "small", "min_v": 0.1, "max_v": 0.42}]
    detector, found = run(volts, windows=windows)
    assert detector.cells == ("large", "small")
    # Spikes of the two within a dead time of each other are seen as one.
    assert min(f1(times_s(found, cell), trains[cell]) for cell in (0, 1)) >= 0.96


def test_a_fixed_threshold_acts_at_once_and_can_be_undone():
    volts, (true_s,) = recording(4, spike_v=-0.4)
    detector, counts = SpikeDetector(SpikeSettings(), RATE_HZ, ["e0"]), []
    for second, threshold_v in zip(np.split(volts, 4, axis=1), [None, -5, -0.1, None], strict=True):
        detector.set_threshold("e0", threshold_v)
        counts.append(len(detector.process(second)))
    expected = np.bincount(true_s.astype(int))
    assert counts == [expected[0], 0, *expected[2:]]


@pytest.mark.parametrize(("key", "hz"), [("remove_hum", 180), ("remove_discharge", 820)])
def test_each_tone_is_cancelled_only_if_asked(key, hz):
    volts = render([[]], 1, hum_v=0.5)[0]
    on, off = (
        np.abs(np.fft.rfft(filtered(volts, RATE_HZ, SpikeSettings(**{key: asked}))))[hz]
        for asked in (True, False)
    )
    assert on < off / 30


def test_the_filter_passes_the_spike_band_and_is_causal():
    impulse = np.zeros(RATE_HZ)
    impulse[100] = 1
    response = filtered(impulse, RATE_HZ, SpikeSettings(remove_hum=False, remove_discharge=False))
    assert not response[:100].any()
    gain = np.abs(np.fft.rfft(response))
    assert gain[[0, 300, 1000, 3000]] == pytest.approx([0, 0.707, 0.953, 0.704], abs=0.005)


@pytest.mark.parametrize("silence_s", [0.3, 0.95, 2.1])
def test_silence_before_the_signal_is_not_taken_for_its_noise(silence_s):
    volts, (true_s,) = recording(3, spike_v=-0.3)
    detector, found = run(np.hstack([np.zeros((1, round(silence_s * RATE_HZ))), volts - 5]))
    assert f1(times_s(found), true_s + silence_s) == 1
    assert detector.quality().problems() == {}


def test_detection_survives_a_dropout_and_an_artefact():
    volts, (true_s,) = recording(12, spike_v=-0.3, **QUIET)
    volts[0, 3 * RATE_HZ : 8 * RATE_HZ] = 0
    volts[0, 9 * RATE_HZ :][:20] -= 10
    assert f1(detect_spikes(volts[0], RATE_HZ), true_s[(true_s < 3) | (true_s > 8)]) >= 0.98


def test_a_gap_makes_no_false_spikes_and_its_blind_time_is_reported():
    volts, (true_s,) = recording(5, spike_v=-0.3, discharge_v=0.5)
    detector = SpikeDetector(SpikeSettings(), RATE_HZ, ["e0"])
    found = detector.process(volts[:, :50_000]) + detector.process(volts[:, 60_007:] + 1, 60_007)
    blind_s = detector.quality().blind_s
    assert 0 < blind_s < 0.1
    assert f1(times_s(found), true_s[(true_s < 2) | (true_s > 2.4 + blind_s)]) == 1


def _awkward():
    """Padding, tones, bursts, a tone that starts late, clipping and samples that are no numbers."""
    volts, _ = recording(1.6, cells=2, rate_hz=10_000, spike_v=-0.4)
    volts[:, :700] = 0
    volts[0, 9000:] += 0.2 * np.sin(0.9 * np.arange(7000))
    volts[1, 8000:8010] = np.nan
    return np.maximum(volts, -0.4)


def _in_blocks(volts, cuts):
    detector = SpikeDetector(SpikeSettings(settle_s=0.5), 10_000, ["a", "b"], [0.4, None])
    edges, found = [0, *sorted([*cuts, 12_000]), volts.shape[1]], []
    for start, stop in pairwise(edges):
        found += detector.process(volts[:, start:stop], start + 333 * (start >= 12_000))
    return found + detector.flush(), detector.quality(0), detector.quality(1)


AWKWARD = _awkward()


@settings(max_examples=40)
@given(st.lists(st.integers(0, 16_000), max_size=30), st.integers(7, 3000))
def test_the_result_does_not_depend_on_the_blocks(cuts, every):
    whole = _in_blocks(AWKWARD, [])
    assert len(whole[0]) > 20
    assert _in_blocks(AWKWARD, [*cuts, *range(0, 16_000, every)]) == whole


def test_single_samples_give_the_same_result():
    assert _in_blocks(AWKWARD, range(16_000)) == _in_blocks(AWKWARD, [])


def test_quality_gives_the_noise_the_tones_and_the_signal_to_noise():
    volts, (true_s,) = recording(5, spike_v=-0.4, burst_shrink=0)
    quality = run(volts)[0].quality()
    noise_v = filtered(render([[]], 2, **QUIET)[0], RATE_HZ, SpikeSettings()).std()
    peak_v = filtered(render([[0.5]], 1, spike_v=0.4, noise_v=0, **QUIET), RATE_HZ, SpikeSettings())
    assert quality.noise_v == pytest.approx(noise_v, rel=0.1)
    assert quality.cells[0].snr == pytest.approx(peak_v.max() / noise_v, rel=0.1)
    assert (quality.hum_hz, quality.discharge_hz) == pytest.approx((60, 820), abs=2)
    assert (quality.cells[0].spikes, quality.problems()) == (len(true_s), {})


def test_each_problem_is_named():
    volts = recording(4, spike_v=-0.5)[0]
    holed = volts.copy()
    holed[0, 30_000:30_005] = [np.nan, np.inf, -np.inf, np.nan, np.nan]
    first_s = np.arange(0.1, 3.9, 0.1)
    close = render([np.sort([*first_s, *first_s + 0.0016])], 4, spike_v=-0.5)
    clipped = np.maximum(volts, -0.25)
    channels = np.vstack([volts * 0 + 2, clipped, clipped, holed, close])
    detector, _ = run(channels, [None, 0.25, None, None, None])
    found = [next(iter(detector.quality(index).problems())) for index in range(5)]
    assert found == ["flat", "clipped", "clipped", "invalid", "refractory e4"]
    assert detector.quality(1).clipped_samples == (np.abs(clipped) >= 0.999 * 0.25).sum()
    assert detector.quality(3).invalid_samples == 5
    assert detector.quality(4).cells[0].refractory_violations == len(first_s)
    assert "noisy e0" in run(recording(4, spike_v=-0.06)[0], threshold_sd=3)[0].quality().problems()


@pytest.mark.parametrize("samples", [0, 1, 400, 600, 3000])
def test_a_signal_shorter_than_the_settling_time(samples):
    volts = render([[0.01, 0.1]], 1, spike_v=-1, **QUIET)[0, :samples]
    assert len(detect_spikes(volts, RATE_HZ)) == {600: 1, 3000: 2}.get(samples, 0)


@pytest.mark.parametrize(
    ("chosen", "rate_hz", "cause"),
    [
        ({}, 1000, "too low"),
        ({"threshold_v": {"c": -1}}, RATE_HZ, "unknown electrode, 'c'. Choose from: a, b"),
        ({"windows": [{"name": "x", "min_v": 1}]}, RATE_HZ, "names no electrode"),
        ({"windows": [{"name": "b", "channel": "a", "min_v": 1}]}, RATE_HZ, "one name"),
    ],
)
def test_what_cannot_work_is_refused(chosen, rate_hz, cause):
    with pytest.raises(InputError, match=cause):
        SpikeDetector(SpikeSettings(**chosen), rate_hz, ["a", "b"])


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [
        ({"low_hz": 4000}, "above low_hz"),
        ({"threshold_v": 0}, "cannot be 0"),
        ({"burst_isi_s": (0.01, 0.003)}, "shorter"),
        ({"windows": [{"name": "x", "min_v": 1}, {"name": "y", "min_v": 2}]}, "overlap"),
    ],
)
def test_contradictory_settings_are_refused(chosen, cause):
    with pytest.raises(ValueError, match=cause):
        SpikeSettings(**chosen)
