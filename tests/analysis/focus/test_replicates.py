"""Cells as the replicate. benchmarks/check_focus_statistics.py has the full size."""

import numpy as np
import pandas as pd
import pytest

from analysis.focus import FocusSettings, Population
from analysis.focus._contrasts import condition_contrasts
from analysis.focus._measures import cell_measures
from tests.analysis.focus.preparation import gamma, poisson, read, sigmoid
from tests.analysis.focus.studies import Cells, covered, truth

QUICK = FocusSettings(resamples=100)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def pooled(sweeps):
    population = Population(QUICK)
    population.add(sweeps)
    return population


def focus_contrast(sweeps):
    return condition_contrasts(pooled(sweeps), 0.2)[0]


def test_intervals_cover_the_population_of_cells(random):
    results = [read(Cells().study(4, 25, random), QUICK)[0] for _ in range(50)]
    hits = pd.DataFrame([covered(result, truth(Cells())) for result in results]).astype(float)
    assert (hits.count() == 50).all()
    assert (hits.mean() >= 0.84).all()  # 95% falls below this once in a thousand times.
    recorded = [result.focal_point.recorded_ci_cm for result in results]
    assert sum(low <= truth(Cells())["focal_cm"] <= high for low, high in recorded) < 42
    assert "intervals over 4 cells" in results[0].headline
    assert "(within " in results[0].headline


def test_one_cell_is_said_to_stand_for_itself():
    (result,) = read(poisson(sigmoid(), 200), QUICK)
    assert result.focal_point.ci_cm == result.focal_point.recorded_ci_cm
    assert result.headline.endswith("for this cell alone")
    assert (result.summary()["cells"], result.summary()["replicate"]) == (1, "trial")


def test_a_cell_with_nearly_all_the_trials_is_not_eight_cells(random):
    cells = Cells().draw(8, random)
    even = read(Cells().sweeps(cells, 25, random), QUICK)[0]
    uneven = Cells().sweeps(cells[:1], 193, random, name="a") + Cells().sweeps(cells[1:], 1, random)
    assert np.diff(read(uneven, QUICK)[0].focal_point.ci_cm) > 2 * np.diff(even.focal_point.ci_cm)


@pytest.mark.parametrize("direction", ["looming", "receding"])
def test_one_rate_curve_has_one_focal_point_by_distance_at_every_speed(direction):
    results = [
        read(gamma(sigmoid(), 500, shape=8, speed=speed, direction=direction), QUICK)[0]
        for speed in (1.0, 2.0, 3.0, 4.0)
    ]
    by_distance_cm = [result.summary()["focal_point_by_distance_cm"] for result in results]
    assert np.ptp(by_distance_cm) <= 0.05
    assert by_distance_cm == pytest.approx([1.285] * 4, abs=0.06)  # The curve's own peak.


def test_a_rate_that_climbs_to_the_end_has_no_focal_point_by_distance():
    (result,) = read(poisson(lambda x: 10 + 80 * np.exp(-(x - 0.25) / 0.15), 300), QUICK)
    assert result.by_distance.distance_cm is None


def test_poisson_trains_burst_as_their_rate_predicts(random):
    (result,) = read(Cells().study(8, 40, random), QUICK)
    null = result.rate_null
    np.testing.assert_allclose(null.burst_fraction, truth(Cells())["burst_fraction"], atol=0.08)
    np.testing.assert_allclose(null.burst_fraction[24:], result.burst_fraction[24:], atol=0.02)
    assert null.interval_cm == result.burst_interval_cm is not None
    assert not null.exceeded


@pytest.mark.parametrize("shape", [0.5, 4.0])
def test_bursty_trains_pass_the_rate_null_and_regular_ones_fall_short(shape):
    (result,) = read(gamma(sigmoid(high=50), 200, shape=shape), QUICK)
    assert result.rate_null.exceeded == (shape < 1)
    assert (result.rate_null.excess_ci[1] < 0) == (shape > 1)


def test_the_same_cells_at_two_speeds_are_shown_equivalent(random):
    model = Cells(delay_s=0)
    cells = model.draw(10, random)
    sweeps = [s for speed in (1.0, 4.0) for s in model.sweeps(cells, 30, random, speed)]
    found = focus_contrast(sweeps)
    assert (found.verdict, found.basis) == ("equivalent", "paired t over 10 cells")
    slow, fast = (result.by_distance.distance_cm for result in read(sweeps, QUICK))
    assert found.summary()["difference"] == pytest.approx(fast - slow, abs=0.002)


def test_a_shift_is_found_and_too_few_cells_decide_nothing(random):
    def two(count, shift_cm):
        moved = Cells(centre_cm=1.3 + shift_cm)
        return Cells().study(count, 20, random) + moved.study(
            count, 20, random, speed=1.0, name="d"
        )

    found = focus_contrast(two(12, 0.5))
    assert (found.verdict, found.found.paired) == ("different", False)
    assert found.summary()["ci"][0] < -0.5 < found.summary()["ci"][1]
    assert focus_contrast(two(3, 0.0)).verdict == "undecided"


def test_one_cell_is_compared_with_itself_over_trials():
    found = focus_contrast(poisson(sigmoid(), 150) + poisson(sigmoid(1.7), 150, speed=1.0))
    assert found.verdict == "different"
    assert "recorded cells alone" in found.basis


def test_each_cell_has_its_own_measures(random):
    cells = Cells().draw(6, random)
    population = pooled(Cells().sweeps(cells, 60, random))
    found = pd.DataFrame(cell_measures(population)).T
    np.testing.assert_allclose(found["baseline_rate_hz_se"], np.sqrt(cells[:, 0] / 60), rtol=0.6)
    np.testing.assert_allclose(found["baseline_rate_hz"], cells[:, 0], atol=2)
    np.testing.assert_allclose(found["focal_point_by_distance_cm"], cells[:, 2] + 0.14, atol=0.2)


def test_an_unresponsive_pool_has_no_contrast():
    flat = sigmoid(low=17, high=17)
    sweeps = poisson(flat, 40) + poisson(flat, 40, speed=1.0)
    assert condition_contrasts(pooled(sweeps), 0.2) == []
