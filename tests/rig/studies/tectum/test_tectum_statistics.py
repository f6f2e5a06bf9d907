from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.tectum._bayes import Fit
from analysis.tectum._neurons import classify_neurons
from analysis.tectum._population import summarise_population
from analysis.tectum._settings import TectumSettings
from rig._analyze._runner import analyze
from rig._batch import Work
from rig._studies.tectum._kept_fits import KeptFits
from tests import tectum


def fish_table(name, step, random):
    """Direction-selective neurons lie in the posterior half."""
    x_um = np.linspace(0, 200, 20)
    values = random.normal(0.3, 0.1, (20, 2, 4, 6))
    values[x_um > 100, 0, 2:] += step
    return tectum.response_table(values, name, np.c_[x_um, random.uniform(0, 99, 20)])


@pytest.fixture
def run(tmp_path, monkeypatch):
    tectum.skip_figures(monkeypatch)

    def run(table, **options):
        table.to_csv(tmp_path / "t.csv", index=False)
        return analyze("tectum", tmp_path / "t.csv", parameters={"rule": "fdr"}, **options).result

    return run


def test_one_fish_names_no_side_and_a_prior_that_hides_tuning_is_warned_of(run):
    result = run(fish_table("a", 0.4, np.random.default_rng(0)))
    found = result["gradients"]["local"]["fdr"]
    assert (found["side"], found["p"], found["fish"]) == ("none", None, 1)
    assert found["bias"] < -0.7
    assert any("describes that fish alone" in finding for finding in result["findings"])
    assert any("partition_prior=scaled" in warning for warning in result["warnings"])


def test_groups_of_fish_are_compared(run):
    random = np.random.default_rng(0)
    steps = {"sibling": 1.0, "mutant": 0.3}
    tables = [
        fish_table(f"{g}{k}", steps[g], random).assign(genotype=g) for g in steps for k in range(3)
    ]
    result = run(pd.concat(tables), by="genotype", control="sibling")
    bits = pd.DataFrame(result["sets"]).query("set == 'local' and rule == 'fdr'")["mean_mi_bits"]
    found = result["contrasts"][0]
    assert (found["measure"], found["groups"]) == ("mean_mi_local_bits", ["sibling", "mutant"])
    assert found["p"] == pytest.approx(stats.ttest_ind(bits[3:], bits[:3], equal_var=False).pvalue)


def test_a_finished_fit_is_kept_and_the_time_left_is_told(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHRIG_HOME", str(tmp_path))
    neurons = classify_neurons(tectum.as_fish(np.random.default_rng(0).normal(size=(4, 2, 4, 3))))
    population = summarise_population([neurons], TectumSettings(models=["regression"]))
    made, said = [], []

    def fit(data):
        return Fit("regression", "A fit", partial(lambda own: made.append(own) or own.sum(), data))

    for data in (np.ones(2000), np.ones(2000), np.r_[np.ones(999), 2, np.ones(1000)]):
        work = Work(progress=lambda *step: said.append(step))
        assert KeptFits(population, work)(fit(data)) == data.sum()
    assert len(made) == 2
    assert said[0] == ("A fit; about 4 s left", 0, 4)
