import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import InputError
from analysis.tail import BoutDetector, BoutSettings, detect_bouts


def trace(starts_s=(0.5,), fps=200, beat_hz=25, swim_s=0.24, bias_rad=0.0, rest_rad=0.0):
    times_s = np.arange(round((max(starts_s) + 1) * fps)) / fps
    angles_rad = rest_rad + np.random.default_rng(0).normal(0, 0.005, len(times_s))
    for start_s in starts_s:
        since_s = times_s - start_s
        wave = 0.8 * np.sin(2 * np.pi * beat_hz * since_s) + bias_rad
        angles_rad += np.where((since_s > 0) & (since_s < swim_s), wave, 0)
    return times_s, angles_rad


@pytest.mark.parametrize("fps", [100, 200, 333, 700, 2000])
def test_a_bouts_statistics_do_not_depend_on_the_frame_rate(fps):
    swim = trace(fps=fps, bias_rad=0.3, rest_rad=-1.0)
    (bout,) = detect_bouts(*swim, BoutSettings(bias_window_s=0.08))[1]
    assert bout.start_s == pytest.approx(0.5, abs=1 / fps)
    assert bout.start_s < bout.crossing_s <= 0.5 + 0.01 + 1e-9
    assert bout.end_s == pytest.approx(0.74, abs=1.5 / fps)
    assert bout.duration_s == bout.end_s - bout.start_s
    assert bout.peak_vigour_rad == pytest.approx(0.8 / math.sqrt(2), rel=0.15)
    assert bout.bias_rad == pytest.approx(0.3, abs=0.02)
    assert bout.beat_frequency_hz == pytest.approx(25, rel=0.03)


def test_vigour_is_the_trailing_standard_deviation():
    times_s, angles_rad = trace((0.5, 3.0), rest_rad=2.0)
    expected = np.lib.stride_tricks.sliding_window_view(angles_rad, 10).std(axis=1)
    assert detect_bouts(times_s, angles_rad)[0][9:] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("fps", [100, 1000])
@pytest.mark.parametrize(("lull_s", "count"), [(0.06, 1), (0.13, 2)])
def test_the_gap_between_bouts_is_a_time(fps, lull_s, count):
    assert len(detect_bouts(*trace((0.5, 0.74 + lull_s), fps))[1]) == count


def test_hysteresis_keeps_a_weakening_bout_whole():
    times_s, angles_rad = trace(swim_s=0.8)
    angles_rad[(times_s > 0.7) & (times_s < 1.1)] *= 0.16  # Vigour falls to 0.09 rad.
    assert len(detect_bouts(times_s, angles_rad)[1]) == 1
    assert len(detect_bouts(times_s, angles_rad, BoutSettings(release_fraction=1))[1]) == 2


def test_a_shift_of_posture_just_before_a_bout_is_not_its_start():
    times_s, angles_rad = trace()
    angles_rad[times_s > 0.46] += 0.08
    (bout,) = detect_bouts(times_s, angles_rad)[1]
    assert bout.start_s == pytest.approx(0.5, abs=0.005)


def test_a_faint_first_beat_is_the_start():
    angles_rad = [0.0] * 40 + [0.06, 0.01, -0.8, -1.5, -1.0, 0.0, 0.5, 0.0]
    (bout,) = detect_bouts(np.arange(48) / 200, angles_rad)[1]
    assert (bout.start_s, bout.crossing_s) == pytest.approx((39.5 / 200, 42 / 200))


def test_slow_drift_is_no_bout():
    times_s = np.arange(2000) / 200
    assert detect_bouts(times_s, np.sin(2 * times_s))[1] == []


def test_missing_angles_are_carried_through_and_split_no_bout():
    times_s, angles_rad = trace()
    missing = [*range(40, 60), *range(115, 122)]
    angles_rad[missing] = np.nan
    vigour_rad, (bout,) = detect_bouts(times_s, angles_rad)
    assert np.isnan(vigour_rad[missing]).all()
    assert np.isfinite(vigour_rad[122:]).all()
    assert np.isfinite(bout).all()
    assert bout.start_s == pytest.approx(0.5, abs=0.005)
    assert detect_bouts(times_s, angles_rad * np.nan)[1] == []


def test_a_bout_under_way_at_either_end_of_the_data_is_kept():
    times_s, angles_rad = trace()
    (bout,) = detect_bouts(times_s[110:130], angles_rad[110:130])[1]
    assert (bout.start_s, bout.end_s) == pytest.approx((times_s[110], times_s[129]), abs=0.008)


def test_one_flick_has_no_beat_frequency():
    (bout,) = detect_bouts(*trace(swim_s=0.02))[1]
    assert math.isnan(bout.beat_frequency_hz)


def test_columns_of_packed_records_are_read():
    times_s, angles_rad = trace()
    rows = np.rec.fromarrays([np.zeros(len(times_s), np.uint8), times_s, angles_rad])
    assert detect_bouts(rows.f1, rows.f2)[1] == detect_bouts(times_s, angles_rad)[1]


def test_arrays_of_different_lengths_are_refused():
    with pytest.raises(InputError, match="same length"):
        detect_bouts([0, 1], [0])


STRETCH = st.tuples(
    st.sampled_from([0.0, 0.02, 0.15, 1.0, math.nan, math.inf]),  # Amplitude (rad).
    st.integers(1, 150),  # Samples.
    st.sampled_from([0.005, 0.005, 0.001, 0.017, 0.3, 0.0, -0.001]),  # Their interval (s).
)


@settings(max_examples=80)
@given(st.lists(STRETCH, min_size=1, max_size=10), st.lists(st.floats(0, 1), max_size=8))
def test_the_result_does_not_depend_on_how_samples_are_chunked(stretches, cuts):
    amplitudes_rad, counts, intervals_s = zip(*stretches, strict=True)
    times_s = np.repeat(intervals_s, counts).cumsum()
    angles_rad = np.repeat(amplitudes_rad, counts) * np.sin(1 + 0.7 * np.arange(len(times_s)))
    whole_rad, whole = detect_bouts(times_s, angles_rad)

    detector, vigour_rad, bouts = BoutDetector(), [], []
    edges = sorted(int(cut * len(times_s)) for cut in cuts)
    for chunk in np.split(np.c_[times_s, angles_rad], edges):
        detector = pickle.loads(pickle.dumps(detector))  # Only its own state crosses a cut.
        for time_s, angle_rad in chunk.tolist():
            bouts.append(detector.update(time_s, angle_rad))
            vigour_rad.append(detector.vigour_rad)
        # Nothing that has been reported is changed by what comes later.
        ended = list(filter(None, bouts))
        np.testing.assert_array_equal(ended, whole[: len(ended)])
    np.testing.assert_array_equal(vigour_rad, whole_rad)
    np.testing.assert_array_equal(list(filter(None, [*bouts, detector.finish()])), whole)
    assert all(bout.start_s <= bout.crossing_s <= bout.end_s for bout in whole)
    assert all(a.end_s <= b.start_s for a, b in pairwise(whole))
