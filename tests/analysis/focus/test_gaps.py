import numpy as np
import pytest

from analysis import InputError
from analysis.focus import Condition, FocusSettings, Sweep
from analysis.focus._bursting import baseline_intervals_s
from tests.analysis.focus.preparation import gamma, read, sigmoid, straight

QUICK = FocusSettings(resamples=100)
PATH = straight(Condition("looming", 2.0))


def observed(sweep, spans_s):
    return Sweep.of(sweep.cell, sweep.trial, sweep.path, sweep.time_s, observed_s=spans_s)


@pytest.fixture(scope="module")
def whole():
    return gamma(sigmoid(width=0.15), 400, shape=0.7)


def test_gaps_cost_only_their_own_time_and_spikes():
    spikes_s = [0.5, 0.505, 1.2, 1.499, 1.504, 1.52, 1.525]
    sweep = Sweep.of("a", "1", PATH, spikes_s, observed_s=[(1.5, 9), (-5, 0.7), (0.7, 1)])
    assert sweep.time_s.tolist() == [0.5, 0.505, 1.504, 1.52, 1.525]
    assert sweep.burst.tolist() == [False, True, False, False, True]
    assert sweep.classed.tolist() == [True, True, False, True, True]
    assert np.isnan(sweep.intervals_s).tolist() == [False, True, False, False]
    assert sweep.censored_s == pytest.approx(0.5)
    assert baseline_intervals_s([sweep], QUICK) == pytest.approx([0.005])
    assert Sweep.of("a", "1", PATH, spikes_s, observed_s=[(-1, 9)]).observed_s is None
    assert read([Sweep.of("a", "1", PATH, spikes_s, observed_s=[])]) == []
    with pytest.raises(InputError, match="observed stretch"):
        Sweep.of("a", "1", PATH, spikes_s, observed_s=[(2, 1)])


def test_many_short_gaps_leave_the_readouts_as_they_were(whole):
    random = np.random.default_rng(0)
    starts_s = [np.arange(-0.1, 3, 0.05) + random.uniform(0, 0.05) for _ in whole]
    cut = [observed(s, np.c_[at, at + 0.03]) for s, at in zip(whole, starts_s, strict=True)]
    (before,), (after,) = read(whole, QUICK), read(cut, QUICK)
    assert after.censored_s == pytest.approx(0.4 * 3 * 400, rel=0.01)
    assert after.baseline_rate_hz == pytest.approx(before.baseline_rate_hz, rel=0.03)
    assert after.burst_fraction[-4:].mean() == pytest.approx(
        before.burst_fraction[-4:].mean(), 0.04
    )
    assert after.by_distance.distance_cm == pytest.approx(before.by_distance.distance_cm, abs=0.05)
    assert np.nanmax(after.fisher) == pytest.approx(np.nanmax(before.fisher), rel=0.15)


def test_trials_censored_partway_do_not_bend_the_rate(whole):
    ends_s = np.random.default_rng(0).uniform(2, 4, len(whole))
    cut = [observed(s, [(-1, end_s)]) for s, end_s in zip(whole, ends_s, strict=True)]
    (before,), (after,) = read(whole, QUICK), read(cut, QUICK)
    np.testing.assert_allclose(after.rate_hz, before.rate_hz, rtol=0.05)


@pytest.mark.parametrize(("hole_s", "located"), [((0.9, 1.2), True), ((2.35, 2.65), False)])
def test_a_hole_in_every_sweep_costs_the_focal_point_only_if_it_is_there(whole, hole_s, located):
    (result,) = read([observed(s, [(-1, hole_s[0]), (hole_s[1], 9)]) for s in whole], QUICK)
    assert result.unobserved_cm == pytest.approx(0.6, abs=0.011)
    assert np.isnan(result.rate_hz).sum() == round(100 * result.unobserved_cm)
    for peak in (result.focal_point, result.by_distance):
        assert peak.distance_cm == (pytest.approx(1.25, abs=0.1) if located else None)
