import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from analysis.omr import AnalysisSettings, EdgeCounter, analyze_trials, mean_latency_s
from tests.analysis.omr.simulate import experiment

QUICK = {"resamples": 100, "step_s": 0.02, "leaks_per_s": (0.0, 0.2)}


def analysed(table, **settings):
    return analyze_trials(pd.DataFrame(table), AnalysisSettings(**QUICK | settings))


def trials(**columns):
    return {"fish": "a", "v0_mm_s": 10.0, "accel_mm_s2": 0.0} | columns


@pytest.fixture(scope="module")
def poisson():
    return analysed(experiment("poisson", 10, step_s=0.01))


def test_poisson_fish_are_called_poisson(poisson):
    assert poisson.comparison["model"][0] == "poisson"
    assert poisson.comparison["delta_bic"][1] > 20
    for scores in poisson.r2.values():
        assert scores["poisson"] > max(scores["integrator"], scores["noisy_integrator"])


@pytest.mark.parametrize("model", ["integrator", "noisy_integrator"])
def test_integrator_fish_are_called_integrators_despite_spontaneous_bouts(model):
    result = analysed(experiment(model, 3, step_s=0.01, spontaneous_hz=0.01))
    assert result.comparison["model"][0] == model
    assert result.comparison.set_index("model").loc["poisson", "fish_preferring"] == 0
    assert (result.exponential_tests["p_lilliefors"] < 0.05).mean() > 0.5


def test_each_fish_has_six_bins_of_ten_with_bonferroni_over_them_all(poisson):
    tests = poisson.exponential_tests
    assert tests["responses"].tolist() == [10] * 60
    assert tests["up_to_mm_s"].tolist() == [5, 10, 15, 20, 25, 30] * 10
    for name in ("p_ks", "p_lilliefors"):
        assert tests[f"{name}_bonferroni"].tolist() == np.minimum(60 * tests[name], 1).tolist()


def test_failures_are_counted_and_left_out_of_the_means(poisson):
    own = poisson.trials.query("accel_mm_s2 == -2")
    row = poisson.conditions.query("accel_mm_s2 == -2").iloc[0]
    assert row["failure_fraction"] == pytest.approx(own["latency_s"].isna().mean())
    assert row["mean_latency_s"] == pytest.approx(own.groupby("fish")["latency_s"].mean().mean())
    assert row["limit_s"] == 5
    censored = poisson.likelihoods.query("model == 'poisson'")["censored"].sum()
    assert censored == poisson.trials["latency_s"].isna().sum() > 0


def test_the_leak_sweep_starts_at_the_plain_integrator(poisson):
    sweep = poisson.leak_sweep.set_index(["kind", "leak_per_s"])
    for kind, scores in poisson.r2.items():
        assert sweep.loc[(kind, 0), "leaky_integrator_r2"] == pytest.approx(scores["integrator"])
        assert sweep.loc[(kind, 0.2), "noisy_leaky_integrator_r2"] == pytest.approx(
            scores["noisy_leaky_integrator"]
        )


def test_each_fish_gets_its_own_curve_and_counts_alike_in_the_population():
    speeds = np.arange(1.0, 16)
    quick = trials(v0_mm_s=speeds, latency_s=mean_latency_s(speeds, 1, 2, 0.3))
    slow = trials(fish="b", v0_mm_s=speeds, latency_s=mean_latency_s(speeds, 3, 4, 0.3))
    result = analysed(pd.concat(map(pd.DataFrame, [quick, slow, slow, slow])))
    fits = result.fish[["alpha", "beta", "gamma"]].to_numpy()
    assert fits == pytest.approx(np.array([[1, 2, 0.3], [3, 4, 0.3]]), rel=1e-3)
    assert result.population.fit.alpha == pytest.approx(2, rel=1e-3)


def test_bout_duration_is_regressed_on_the_condition():
    speeds = np.arange(1.0, 6)
    result = analysed(trials(v0_mm_s=speeds, latency_s=2.0, bout_duration_s=0.2 + 0.01 * speeds))
    assert result.duration_trends["slope_s_per_unit"].tolist() == pytest.approx([0.01])


def test_with_several_periods_the_curve_uses_one_and_the_edge_counter_all():
    speeds, periods = (a.ravel() for a in np.meshgrid([2.0, 5, 10, 20], [2.0, 5, 10, 20]))
    true = EdgeCounter().latency_s(speeds, periods)
    table = trials(v0_mm_s=speeds, period_mm=periods, latency_s=true)
    result = analysed(table)
    assert set(result.trials["period_mm"]) == {10}
    fitted = result.periods["edge_counter_latency_s"].to_numpy()
    assert fitted == pytest.approx(result.periods["mean_latency_s"].to_numpy(), rel=0.05)
    with pytest.raises(InputError, match="Choose from 2, 5, 10, 20"):
        analysed(table, period_mm=7)


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"latency_s": [1.0, 2.0]}, "three or more constant speeds"),
        ({"latency_s": [None, None]}, "100% of the constant-speed trials had no response"),
        ({"latency_s": [1.0, 800.0]}, "Check that latencies are in seconds"),
        ({"latency_s": [1.0, 6.0], "accel_mm_s2": -2.0}, "1 bouts began after the grating"),
        ({"latency_s": [1.0, 2.0, 3.0], "v0_mm_s": [1, 2, 3]}, "do not pin L(v) down"),
    ],
)
def test_doubtful_data_are_analysed_with_a_warning(columns, warning):
    assert warning in " ".join(analysed(trials(**columns)).warnings)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"latency": [1.0]}, "lack the column latency_s"),
        ({"latency_s": ["soon"]}, "must be numbers"),
        ({"latency_s": [1.0, -1.0]}, "row 1 has a negative"),
        ({"latency_s": [np.inf]}, "infinite"),
        ({"latency_s": [1.0], "v0_mm_s": 0, "accel_mm_s2": -1}, "slows down from rest"),
        ({"latency_s": []}, "no trials"),
    ],
)
def test_impossible_trials_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        analysed(trials(**columns))
