import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analysis import InputError
from analysis.spikes import is_burst, train_statistics
from analysis.spikes._describe import Stretch, TrainSettings, describe, population_rates_hz
from analysis.spikes._intervals import fit_exponentials, optimal_bin_s
from analysis.spikes._on_off import classify_on_off
from analysis.spikes._rescaling import deal, kernel_rate_hz, ks_test, rescale
from analysis.spikes._trains import intervals_s, serial_correlations
from tests.voltages import looming_rate_hz, poisson_trial, real_cells, with_bursts

TRUE_HZ = looming_rate_hz((np.arange(3000) + 0.5) / 1000)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_a_burst_spike_follows_more_than_3_ms_and_up_to_10_ms():
    samples = 1_234_567 + np.cumsum([0, 75, 76, 250, 251])
    assert is_burst(samples / 25_000).tolist() == [False, False, True, True, False]


@given(st.lists(st.floats(0.001, 0.015), min_size=2), st.integers(1))
def test_burst_marks_do_not_depend_on_the_blocks(isis_s, cut):
    times_s = np.cumsum(isis_s)
    before, after = np.split(times_s, [1 + cut % len(times_s)])
    assert [*is_burst(before), *is_burst(after, previous_s=before[-1])] == [*is_burst(times_s)]


def test_statistics_of_a_small_train():
    found = train_statistics([0.005, 0.0, 0.02], duration_s=0.5)
    assert (found.spikes, found.rate_hz) == (3, 6)
    assert (found.cv, found.burst_fraction) == pytest.approx((0.5, 1 / 3))
    assert train_statistics([0, 0.005, 0.02]).rate_hz == pytest.approx(100)
    silent = train_statistics([], 2)
    assert (silent.rate_hz, math.isnan(silent.cv), math.isnan(silent.burst_fraction)) == (0, 1, 1)


@pytest.mark.filterwarnings("ignore:::quantities", "ignore:::elephant", "ignore:::neo")
def test_cv_intervals_and_kernel_rates_agree_with_elephant(data):
    import neo
    import quantities as pq
    from elephant import kernels, statistics

    for _, times_s in real_cells(data):
        times_s = times_s + 1.00005  # Clear of the ends, where elephant's rate sags.
        end_s = math.ceil(times_s[-1]) + 1.0
        train = neo.SpikeTrain(times_s * pq.s, t_stop=end_s * pq.s)
        isis_s = statistics.isi(train).magnitude
        assert intervals_s([times_s]) == pytest.approx(isis_s, abs=1e-12)
        assert train_statistics(times_s).cv == pytest.approx(statistics.cv(isis_s), abs=1e-12)
        mean_hz = float(statistics.mean_firing_rate(train))
        assert train_statistics(times_s, end_s).rate_hz == pytest.approx(mean_hz)
        kernel = kernels.GaussianKernel(50 * pq.ms)
        theirs = statistics.instantaneous_rate(train, 1 * pq.ms, kernel).magnitude[:, 0]
        assert np.abs(kernel_rate_hz([times_s], [end_s], 0.05) - theirs).max() < 1e-3 * theirs.max()


def test_the_rate_does_not_sag_at_the_ends_or_where_trials_are_few():
    trains = [np.arange(0.0025, end_s, 0.005) for end_s in (1, 2, 2)]
    assert kernel_rate_hz(trains, [1, 2, 2], 0.05) == pytest.approx(200, rel=0.01)
    with pytest.raises(InputError, match="in seconds"):
        kernel_rate_hz([np.array([1e6])], [1e6], 0.05)


@pytest.mark.parametrize("count", [500, 20_000])
def test_the_bin_width_is_near_the_one_with_least_squared_error(random, count):
    widths_s = [optimal_bin_s(random.normal(0.2, 0.03, count)) for _ in range(7)]
    assert np.median(widths_s) == pytest.approx(3.49 * 0.03 * count ** (-1 / 3), rel=0.3)


def test_one_exponential_is_recovered_and_preferred(random):
    one, two = fit_exponentials(0.003 + random.exponential(0.05, 4000))
    assert one.taus_s == pytest.approx((0.05,), rel=0.05)
    assert one.bic < two.bic
    assert fit_exponentials(np.full(9, 0.1)) is None


def test_two_exponentials_are_recovered_and_preferred(random):
    isis_s = 0.003 + random.exponential(np.where(random.random(8000) < 0.3, 0.004, 0.08))
    one, two = fit_exponentials(np.append(isis_s, [0.001] * 50))
    assert (*two.weights, *two.taus_s) == pytest.approx((0.3, 0.7, 0.004, 0.08), rel=0.1)
    assert two.bic < one.bic
    assert np.log(two.density(isis_s)).sum() == pytest.approx(two.log_likelihood)
    assert two.density(np.arange(0, 2, 1e-5)).sum() * 1e-5 == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("trials", [1, 10])
def test_rescaling_rejects_one_in_twenty_poisson_trains(random, trials):
    p_values = [
        ks_test([rescale(poisson_trial(random), 3, TRUE_HZ, random) for _ in range(trials)]).p_value
        for _ in range(400)
    ]
    low, high = stats.binom.interval(0.99, 400, 0.05)
    assert low <= np.sum(np.less(p_values, 0.05)) <= high


@pytest.mark.parametrize("condition", ["looming", None])
def test_the_corrected_p_value_is_uniform_though_the_rate_is_estimated(random, condition):
    def trial():
        steady = np.sort(random.uniform(0, 3, random.poisson(60)))
        return Stretch(poisson_trial(random) if condition else steady, 3, condition)

    chosen = [TrainSettings(seed=seed, lags=1) for seed in range(60)]
    found = [describe([trial() for _ in range(3)], settings) for settings in chosen]
    assert np.mean([cell.corrected_p_value for cell in found]) == pytest.approx(0.52, abs=0.11)


def test_dealing_keeps_every_spike_and_gives_none_to_a_trial_that_has_ended(random):
    trains = [np.arange(0, end_s, 0.01) for end_s in (3, 1, 2)]
    dealt = deal(trains, [3, 1, 2], random)
    assert np.array_equal(*(np.sort(np.concatenate(own)) for own in (dealt, trains)))
    assert [train[-1] for train in dealt] == pytest.approx([2.95, 0.95, 1.95], abs=0.0501)
    assert not np.array_equal(dealt[1], trains[1])


def test_the_correction_is_what_keeps_coarse_bins_from_rejecting_poisson_trains(random):
    times_s = np.sort(random.uniform(0, 100, 8000))
    assert ks_test([rescale(times_s, 100, 80.0, random, bin_s=0.005)]).p_value > 0.05
    uncorrected = 0.4 * np.diff(np.unique(times_s // 0.005))
    assert stats.kstest(uncorrected, "expon").pvalue < 1e-9


def test_rescaling_rejects_bursts_and_a_wrong_rate(random):
    for _ in range(10):
        trains = [poisson_trial(random) for _ in range(20)]
        bursty = [Stretch(with_bursts(train, random), 3, "looming") for train in trains]
        assert describe(bursty, TrainSettings()).ks.p_value < 0.05
        assert (
            ks_test([rescale(train, 3, TRUE_HZ.mean(), random) for train in trains]).p_value < 0.05
        )


def test_rescaling_removes_the_correlation_that_the_stimulus_makes(random):
    trials = [Stretch(poisson_trial(random), 3, "looming") for _ in range(60)]
    found = describe(trials, TrainSettings())
    assert (found.correlations > 3 * found.correlation_band).all()
    assert (np.abs(found.rescaled_correlations) < 2 * found.correlation_band).all()


def test_the_population_gives_the_rate_for_a_cell_with_one_trial(random):
    trials, chosen = [Stretch(poisson_trial(random), 3, "a") for _ in range(200)], TrainSettings()
    assert describe(trials[:1], chosen).rates_hz == {}
    found = describe(trials[:1], chosen, given_hz=population_rates_hz(trials, chosen))
    assert found.rates_hz["a"] == pytest.approx(TRUE_HZ, rel=0.25)


def test_serial_correlations_of_a_known_process(random):
    noise = random.uniform(0.01, 0.02, 20_001)
    correlations, band = serial_correlations([0.05 + np.diff(noise)], 3)
    assert correlations == pytest.approx([-0.5, 0, 0], abs=0.03)
    assert band[0] == pytest.approx(1.96 / math.sqrt(19_999))
    assert np.isnan(serial_correlations([noise[n : n + 1] for n in range(50)], 2)[0]).all()


@pytest.mark.parametrize("times_s", [[], [1.0], [1.0, 1.0, 1.0], np.arange(50) / 8])
def test_degenerate_trains_are_described_without_inventing_figures(times_s):
    found = describe([Stretch(np.array(times_s), 7)], TrainSettings())
    assert found.statistics.spikes == len(times_s)
    assert np.isnan(found.correlations).all()
    assert math.isnan(found.ks.p_value) == (len(times_s) < 10)


def test_a_cell_is_classified_only_on_clear_evidence(random):
    steps_v = np.tile([0.5, -0.5], 10)
    assert classify_on_off(steps_v, 10 * steps_v) == "ON"
    assert classify_on_off(steps_v, -10 * steps_v) == "OFF"
    assert classify_on_off(steps_v[:6], 100 * steps_v[:6]) == "unclear"
    deaf = [
        classify_on_off(steps_v, random.poisson(8, 20) - random.poisson(8, 20)) for _ in range(500)
    ]
    assert deaf.count("unclear") >= 494


@pytest.mark.parametrize("condition", ["looming", None])
def test_gaps_neither_lower_the_rate_nor_reject_poisson_trains(random, condition):
    def trial():
        times_s = poisson_trial(random) if condition else np.sort(random.uniform(0, 3, 120))
        gap_s = random.uniform(0, 2)
        return Stretch(times_s, 3, condition, [(0, gap_s), (gap_s + 1, 3)])

    cells = [describe([trial() for _ in range(20)], TrainSettings(lags=1)) for _ in range(12)]
    assert np.mean([cell.corrected_p_value for cell in cells]) > 0.25
    assert max(cell.isis_s.max() for cell in cells) < 1
    if condition:
        mean_hz = np.mean([cell.rates_hz[condition] for cell in cells], axis=0)
        assert mean_hz[1000:2000].mean() == pytest.approx(TRUE_HZ[1000:2000].mean(), rel=0.1)
    else:
        assert np.mean([cell.statistics.rate_hz for cell in cells]) == pytest.approx(40, rel=0.02)


def test_short_pieces_do_not_lower_the_burst_fraction(random):
    times_s = np.cumsum(
        np.where(random.random(24_000) < 0.4, 0.008, random.exponential(0.05, 24_000))
    )
    times_s = times_s[times_s < 600]
    starts_s = np.arange(0, 600, 0.1)
    cut = Stretch(times_s, 600, None, np.c_[starts_s, starts_s + 0.03])
    found = describe([cut], TrainSettings(lags=1), fitted=False).statistics
    assert found.burst_fraction == pytest.approx(train_statistics(times_s).burst_fraction, rel=0.06)
