"""Fish with delays and lapses, fish that follow no model, and trials that faults cut short."""

import numpy as np
import pandas as pd
import pytest

from analysis.omr import AnalysisSettings, analyze_trials
from tests.analysis.omr.varied_fish import paper_study, study

QUICK = AnalysisSettings(step_s=0.05, leaks_per_s=(0.0,))


@pytest.mark.parametrize("model", ["poisson", "noisy_integrator"])
def test_a_delay_and_lapses_are_measured_and_do_not_change_the_model(model):
    options = {"delay_s": 0.7, "lapse": 0.25, "spontaneous_hz": 0.01}
    result = analyze_trials(paper_study(np.random.default_rng(0), model, **options), QUICK)
    best = result.comparison.iloc[0]
    assert result.verdict.best_model == best["model"] == model
    assert best["delay_s"] == pytest.approx(0.7, abs=0.15)
    assert best["lapse"] == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize(
    ("name", "model"), [("poisson_delayed", "poisson"), ("integrator_lapses", "noisy_integrator")]
)
def test_the_hard_tables_get_their_own_model(data, name, model):
    result = analyze_trials(pd.read_csv(data / "omr_hard" / f"{name}.csv"), QUICK)
    assert result.verdict.best_model == model


@pytest.mark.parametrize("model", ["two_humps", "uniform"])
def test_no_winner_is_named_when_no_model_fits(model):
    result = analyze_trials(study(np.random.default_rng(0), model), QUICK)
    assert (result.verdict.outcome, result.verdict.best_model) == ("none_fits", None)


def test_one_fishs_strong_evidence_does_not_speak_for_the_others():
    rng = np.random.default_rng(0)
    many = study(rng, "poisson", 1, v0=np.tile(np.arange(1.0, 31), 40)).assign(fish="many")
    result = analyze_trials(pd.concat([many, study(rng, "noisy_integrator", 3)]), QUICK)
    assert result.comparison["model"][0] == "poisson"
    assert result.verdict.best_model is None


@pytest.mark.parametrize("model", ["poisson", "noisy_integrator"])
def test_with_a_third_of_trials_cut_short_every_mean_stays_true(model):
    v0 = np.tile([1.0, 3, 8, *[15] * 12], 10)
    tables = [
        study(np.random.default_rng(0), model, 30, v0=v0, lapse=0.05, fault_hz=fault_hz)
        for fault_hz in (0, 0.2)
    ]
    whole, cut = (analyze_trials(table, QUICK) for table in tables)
    assert cut.trials["censored"].mean() > 0.3
    assert tables[1]["latency_s"].mean() < 0.9 * tables[0]["latency_s"].mean()

    def means(result):
        return [
            float(result.population.fit(15.0)),
            result.conditions.set_index("v0_mm_s").loc[15, "mean_latency_s"],
            *result.fish[["mean_latency_s", "fast_latency_s"]].mean(),
        ]

    assert means(cut) == pytest.approx(means(whole), rel=0.05)
    assert cut.fish["failure_fraction"].mean() == pytest.approx(0.05, abs=0.02)


def test_a_fish_that_never_responds_is_given_no_latency_from_the_others():
    rng = np.random.default_rng(0)
    blind = study(rng, fish=1, lapse=2, fault_hz=0.03).assign(fish="blind")
    result = analyze_trials(pd.concat([study(rng, fish=2, fault_hz=0.03), blind]), QUICK)
    own = result.fish.set_index("fish").loc["blind"]
    assert own["censored"] > 20
    assert own["failure_fraction"] == 1
    assert np.isnan(own[["mean_latency_s", "alpha"]].to_numpy(float)).all()


def test_a_labs_own_timeout_is_no_fault_and_a_trial_cut_at_once_says_nothing():
    table = pd.DataFrame(
        {"fish": "a", "v0_mm_s": 10.0, "accel_mm_s2": 0.0, "latency_s": [1, 3, None, None, None]}
    )
    result = analyze_trials(table.assign(observed_s=[1, 3, 5, 5, 0]), QUICK)
    assert result.trials["censored"].tolist() == [False] * 4 + [True]
    assert set(result.trials["limit_s"]) == {5}
    assert result.conditions["mean_latency_s"][0] == pytest.approx(2, rel=0.1)
