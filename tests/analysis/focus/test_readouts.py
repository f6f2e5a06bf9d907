import dataclasses
import json
import random

import numpy as np
import pytest

from analysis import InputError
from analysis.focus import (
    Condition,
    FocusSettings,
    Pass,
    Population,
    Sweep,
    electric_image,
    sample_size,
)
from analysis.focus._bursting import (
    alignment_offsets,
    bin_edges_cm,
    focal_interval_cm,
    intersect,
    windowed_burst_fraction,
)
from analysis.focus._fisher import line_slope_hz_cm
from tests.analysis.focus.preparation import (
    gamma,
    noiseless_peak,
    poisson,
    read,
    sigmoid,
    simulated,
    straight,
)

LOOMING, RECEDING = Condition("looming", 2.0), Condition("receding", 2.0)


def test_463_trials_recover_a_planted_focal_point_both_ways():
    results = read(simulated(463))
    assert [result.condition for result in results] == [LOOMING, RECEDING]
    for result in results:
        assert (result.trials, result.status) == (463, "ok")
        assert result.focal_point.distance_cm == pytest.approx(1.37, abs=0.1)
        assert result.burst_interval_cm == (1.25, 1.45)
        assert result.poisson_peak.distance_cm <= result.focal_point.distance_cm


@pytest.mark.parametrize(("planted_cm", "bin_cm"), [(1.0, (0.85, 1.05)), (2.2, (2.05, 2.25))])
def test_other_planted_focal_points_are_recovered(planted_cm, bin_cm):
    (result,) = read(simulated(150, focal_point_cm=planted_cm, off_cells=0))
    assert result.focal_point.distance_cm == pytest.approx(planted_cm, abs=0.1)
    assert result.burst_interval_cm == bin_cm


@pytest.mark.parametrize(("speed", "trials"), [(1.0, 255), (3.0, 463), (4.0, 463)])
def test_the_focal_point_is_the_same_at_other_speeds(speed, trials):
    (result,) = read(simulated(trials, speed=speed, off_cells=0))
    assert result.focal_point.distance_cm == pytest.approx(1.37, abs=0.1)
    assert result.burst_interval_cm == (1.25, 1.45)
    assert result.decoding_window_s == (0.008 if result.peak_rate_hz > 100 else 0.01)


def test_a_pause_moves_only_the_receding_focus():
    looming, receding = read(simulated(147, pauses=(7.0, 1.0)))
    assert looming.focal_point.distance_cm == pytest.approx(1.37, abs=0.1)
    assert receding.focal_point.distance_cm == pytest.approx(1.72, abs=0.1)
    assert (looming.burst_interval_cm, receding.burst_interval_cm) == ((1.25, 1.45), (1.45, 1.65))


@pytest.mark.parametrize("speed", [2.0, 4.0])
def test_other_cells_give_the_noiseless_answer(speed):
    (result,) = read(poisson(sigmoid(), 3000, speed=speed))
    assert result.focal_point.distance_cm == pytest.approx(
        noiseless_peak(sigmoid(), speed), abs=0.05
    )
    assert result.baseline_rate_hz == pytest.approx(15, abs=0.3)


@pytest.mark.parametrize(
    ("rate", "shape", "speed", "direction"),
    [
        (sigmoid(), 4.0, 1.0, "looming"),
        (sigmoid(high=130), 2.0, 3.0, "receding"),
        (sigmoid(2.5, 0.15, low=5, high=60), 0.7, 2.0, "looming"),
        (sigmoid(1.5, 0.15, low=30, high=3), 2.0, 2.0, "looming"),
        (lambda x: 15 + 70 * np.exp(-(((x - 0.8) / 0.5) ** 2)), 2.0, 2.0, "receding"),
    ],
    ids=["regular", "above 100 Hz", "bursty and far", "inhibited", "tuned"],
)
def test_gamma_trains_of_any_tuning_give_the_noiseless_answer(rate, shape, speed, direction):
    (result,) = read(gamma(rate, 463, shape=shape, speed=speed, direction=direction))
    assert (result.status, result.near_end) == ("ok", False)
    truth_cm = noiseless_peak(rate, speed, direction)
    assert result.focal_point.distance_cm == pytest.approx(truth_cm, abs=0.1)


def test_a_peak_that_the_end_of_the_path_makes_is_marked():
    (result,) = read(poisson(lambda x: 15 + 240 * electric_image(x, 1.21, "brass"), 463))
    assert result.summary()["focal_point_near_end"]
    assert "close to an end" in result.headline


def test_the_curves_follow_their_equations():
    # Regular spikes, staggered over trials, whose rate climbs by 10 Hz a centimetre.
    path, times = straight(LOOMING), np.linspace(0, 3, 3001)
    total = 20 * times + 10 * times**2
    sweeps = [
        Sweep.of("a", str(n), path, np.interp(np.arange(n / 400, 150), total, times))
        for n in range(400)
    ]
    (result,) = read(sweeps)
    middle = (result.distance_cm > 1) & (result.distance_cm < 5)
    rate_hz = 20 + 10 * (6.25 - 0.02 - result.distance_cm[middle])
    np.testing.assert_allclose(result.rate_hz[middle], rate_hz, rtol=0.002)
    np.testing.assert_allclose(result.fisher[middle], 100 / rate_hz - 1, rtol=0.05)
    np.testing.assert_allclose(result.fisher_poisson[middle], 1 / rate_hz, rtol=0.05)
    line_hz_cm = line_slope_hz_cm(result.distance_cm, result.rate_hz, 3.0, 0.5)
    assert line_hz_cm == pytest.approx(10, rel=0.01)
    defined = result.distance_cm[np.isfinite(result.fisher)]
    assert (defined[0], defined[-1]) == (5.995, 0.505)


def test_intervals_cover_the_noiseless_answer():
    truth, settings = noiseless_peak(sigmoid()), FocusSettings(resamples=200)
    intervals = [
        read(poisson(sigmoid(), 150, seed=seed), settings)[0].focal_point.ci_cm
        for seed in range(25)
    ]
    assert sum(low <= truth <= high for low, high in intervals) >= 22
    assert np.median(np.diff(intervals)) < 0.35


@pytest.mark.parametrize("transient_hz", [250, -89])
def test_the_reversal_transient_is_no_focal_point(transient_hz):
    def rate(x):
        return np.maximum(sigmoid()(x) + transient_hz * (x < 0.47), 0)

    (result,) = read(poisson(rate, 463, direction="receding"))
    assert result.focal_point.distance_cm == pytest.approx(noiseless_peak(sigmoid()), abs=0.15)


@pytest.mark.parametrize("trials", [1, 2, 10])
def test_ten_trials_are_too_few(trials):
    for result in read(simulated(trials)):
        assert (result.status, result.focal_point.distance_cm) == ("too few trials", None)
        assert "too few trials" in result.headline


def test_a_wide_interval_means_too_few_trials_however_many():
    (result,) = read(poisson(sigmoid(high=35), 40, speed=0.5))
    assert (result.status, result.focal_point.distance_cm) == ("too few trials", None)
    assert np.diff(result.focal_point.ci_cm) > 1


@pytest.mark.parametrize("rate_hz", [0.0, 0.3, 17.0, 45.0])
@pytest.mark.parametrize("direction", ["looming", "receding"])
def test_cells_that_do_not_respond_get_no_focal_point(rate_hz, direction):
    (result,) = read(poisson(lambda x: rate_hz + 0 * x, 200, direction=direction))
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert summary["status"] == "no response"
    assert summary["focal_point_cm"] is summary["burst_interval_cm"] is None


def test_a_curve_that_rises_to_the_end_has_no_peak():
    (result,) = read(poisson(sigmoid(centre=1.1), 463), FocusSettings(clip_cm=1.3))
    assert (result.status, result.focal_point.distance_cm) == ("no peak", None)


def test_very_high_rates_shorten_the_decoding_window():
    (result,) = read(poisson(sigmoid(high=200), 50))
    assert result.decoding_window_s * result.peak_rate_hz == pytest.approx(1)
    assert np.nanmin(result.fisher) >= 0


def test_results_depend_only_on_which_sweeps_are_in():
    sweeps = simulated(30)
    shuffled = random.Random(0).sample(sweeps, len(sweeps))
    population = Population()
    for sweep in shuffled:
        population.add([sweep])
    population.results()
    population.remove(sweeps[:20])
    for stepwise, at_once in zip(population.results(), read(sweeps[20:]), strict=True):
        assert stepwise.summary() == at_once.summary()
        np.testing.assert_array_equal(stepwise.fisher, at_once.fisher)
    with pytest.raises(ValueError, match="not in"):
        population.remove(sweeps[:1])
    population.remove(sweeps[20:])
    assert population.results() == []


def test_pooling_follows_cell_type_and_material():
    sweeps = simulated(5) + simulated(5, material="plastic", seed=1)
    population = Population()
    population.add(sweeps)
    assert population.cell_types() == {"0": "ON", "1": "OFF"}
    pooled = {(sweep.cell, sweep.material) for sweep in population.pooled(LOOMING)}
    assert pooled == {("0", "brass"), ("1", "plastic")}
    stated = read([dataclasses.replace(sweep, cell_type="OFF") for sweep in simulated(5)])
    assert [(result.condition, result.trials) for result in stated] == [(RECEDING, 10)]


def test_spikes_take_their_distance_from_the_measured_path():
    # It waits, moves at half the nominal speed, turns back early, and leaves.
    path = Pass.measured(LOOMING, [0, 1, 5, 6, 7], [6.25, 6.25, 2.25, 2.25, 4])
    sweep = Sweep.of("a", "1", path, [0.998, 1.002, 3.005, 3, 3.02, 5.5])
    assert sweep.distance_cm == pytest.approx([6.248, 4.25, 4.245, 4.23])
    assert sweep.burst.tolist() == [True, False, True, False]
    (result,) = read([sweep])
    assert np.isnan(result.rate_hz[result.distance_cm < 2.25]).all()
    assert np.nansum(result.rate_hz[result.distance_cm < 5]) * 0.01 == pytest.approx(3)
    assert np.isfinite(result.burst_fraction).sum() == 2


def test_a_stage_that_jitters_at_rest_adds_no_pause_to_a_sweep():
    times_s, at_cm = [0, 3, 5, 8, 10, 13], [6.25, 0.251, 0.2495, 0.2505, 0.251, 6.25]
    assert Pass.measured(LOOMING, times_s, at_cm).time_s.tolist() == [0, 3]
    assert Pass.measured(RECEDING, times_s, at_cm).time_s.tolist() == [10, 13]


@pytest.mark.parametrize(
    ("times_s", "at_cm"), [([], []), ([0, 1], [6]), ([1, 0], [6, 1]), ([0, 1], [6, np.nan])]
)
def test_a_pass_that_is_no_path_is_refused(times_s, at_cm):
    with pytest.raises(InputError, match="A pass needs"):
        Pass.measured(LOOMING, times_s, at_cm)


@pytest.mark.parametrize(
    ("nearest", "condition", "expected"),
    [
        ([0.2, 0.4, 0.5, 0.6, 0.7, 0.7], LOOMING, (1.25, 1.45)),
        ([0.304, 0.4, 0.5, 0.6, 0.7, 0.7], LOOMING, (1.25, 1.45)),
        ([0.2, 0.4, 0.296, np.nan, 0.7, 0.7], LOOMING, (1.25, 1.45)),
        ([0.5, 0.4, 0.2, 0.6, 0.7, 0.7], LOOMING, (0.85, 1.05)),
        ([0.2, 0.4, 0.5, 0.6, 0.7, 0.1], LOOMING, None),
        ([0.2, 0.4, 0.5, 0.6, 0.7, 0.1], RECEDING, (1.25, 1.45)),
        ([0.2] * 6, LOOMING, None),
    ],
)
def test_the_focal_bin_is_the_last_before_bursting_sets_in(nearest, condition, expected):
    fractions, edges_cm = np.array([0.15] * 24 + nearest), bin_edges_cm(condition, 0.2)
    assert focal_interval_cm(fractions, edges_cm, condition, FocusSettings()) == expected


def test_a_cell_that_always_bursts_has_no_focal_bin():
    edges_cm = bin_edges_cm(LOOMING, 0.2)
    assert focal_interval_cm(np.full(30, 0.5), edges_cm, LOOMING, FocusSettings()) is None


@pytest.mark.parametrize(
    ("finer", "expected"),
    [
        ([(1.15, 1.3), (1.25, 1.35)], (1.25, 1.3)),
        ([(1.3, 1.45), (1.15, 1.25)], (1.3, 1.45)),
        ([(1.15, 1.3), (1.35, 1.45)], (1.35, 1.45)),
        ([None, None], (1.25, 1.45)),
    ],
)
def test_intersections_match_the_published_table(finer, expected):
    assert intersect((1.25, 1.45), finer) == expected


def test_alignment_leaves_a_much_lower_baseline_alone():
    assert alignment_offsets([0.22, 0.24, 0.18, 0.08]) == pytest.approx([-0.04, -0.06, 0, 0])
    assert alignment_offsets([0.2, 0.24, np.nan]) == pytest.approx([0.02, -0.02, 0])


def test_short_windows_underestimate_burst_fraction():
    sweeps = poisson(lambda x: 40 + 0 * x, 300)
    short, medium, long = windowed_burst_fraction(sweeps, [0.025, 0.1, 1.0], FocusSettings())
    assert short < medium < long
    assert long == pytest.approx(np.exp(-0.12) - np.exp(-0.4), abs=0.015)


def test_reference_values():
    small, large = (electric_image(1.37, diameter, "brass") for diameter in (0.64, 1.21))
    assert small / large == pytest.approx(0.236, abs=0.0005)
    assert electric_image(1.37, 1.21, "plastic") == -large / 2
    assert sample_size() == 70


def test_a_backward_path_is_refused():
    with pytest.raises(InputError, match="far end"):
        Condition("looming", 2.0, far_cm=1, near_cm=2)
