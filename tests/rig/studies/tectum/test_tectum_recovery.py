"""Small simulated fish, from their traces onward. benchmarks/check_tectum.py has the full size."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis.tectum._bayes import fit_models
from analysis.tectum._population import summarise_population
from analysis.tectum._regression import fit_regression
from analysis.tectum._settings import BayesSettings, TectumSettings
from rig._analyze._runner import analyze
from rig._report import Report, style
from rig._studies.tectum._models import report_models
from rig._studies.tectum._timing import session_timing
from rig._studies.tectum.simulate_tectum import simulate as simulate_imaging
from tests import runs, tectum

FISH = 9
SMALL = {"neurons": 110, "planes": 2, "responsive": 0.9, "strong": 0.8}
QUICK = {"permutations": 19, "shuffles": 5}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Images and analyses fish that saw the whole protocol, without the cost of running it."""
    folder = tmp_path_factory.mktemp("tectum")
    session = runs.simulate("tectum", folder / "session", {"settle_s": 1}, trials=1)
    table = tectum.epoch_table(10, first_s=25, every_s=31, epoch_s=6).assign(use=True)

    def whole_protocol(source):
        return replace(session_timing(source), table=table, volumes_s=np.arange(0, 2520, 1 / 3))

    def study(name, figures, **model):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("FISHRIG_HOME", str(folder / "home"))
            patch.setattr("rig._studies.tectum.simulate_tectum.session_timing", whole_protocol)
            if not figures:
                tectum.skip_figures(patch)
            simulate_imaging(session.path, folder / name, FISH, 1, SMALL | model, lambda _: None)
            return folder / name, analyze("tectum", folder / name, parameters=QUICK)

    return study


@pytest.fixture(scope="module")
def planted(study):
    return study("gradient", figures=True)


def sides(analysis):
    return {name: rules["paper"]["side"] for name, rules in analysis.result["gradients"].items()}


def test_planted_cells_subtypes_and_gradients_are_recovered(planted):
    folder, analysis = planted
    neurons = tectum.with_truth(analysis.result, folder)
    assert analysis.result["simulated"]
    assert (neurons["neuron"].notna() == neurons["true_cell"]).all()
    cells = neurons[neurons["true_cell"]]
    assert (cells["responsive"] == cells["true_responsive"]).mean() > 0.9
    assert tectum.recovered_partitions(neurons).mean() >= 0.9
    assert sides(analysis) == {"local": "posterior", "whole_field": "anterior"}
    drawn = {path.stem for path in analysis.report.parent.glob("figures/*.svg")}
    assert drawn >= {"traces", "information", "positions", "axis", "subtypes", "gallery"}


def test_no_gradient_is_found_where_none_is_planted(study):
    _, analysis = study("flat", figures=False, gradient=0, neurons=60)
    assert sides(analysis) == {"local": "none", "whole_field": "none"}
    assert pd.DataFrame(analysis.result["sets"]).query("rule == 'paper'")["neurons"].min() >= 10


@pytest.fixture
def quick_compiler(monkeypatch):
    """Optimising a sampler takes far longer than running these short chains."""
    pytest.importorskip("numpyro")
    import jax

    compile_with = jax.stages.Lowered.compile
    options = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}

    def compile_quickly(lowered):
        with suppress(jax.errors.JaxRuntimeError):  # XLA's options change between versions.
            return compile_with(lowered, options)
        return compile_with(lowered)

    monkeypatch.setattr(jax.stages.Lowered, "compile", compile_quickly)


@pytest.mark.timeout(900)
@pytest.mark.usefixtures("quick_compiler")
def test_the_bayesian_models_converge_on_what_is_planted(planted):
    folder, analysis = planted
    # Each set would compile its own samplers, so one is left with nothing to fit.
    neurons = analysis.tables["neurons"].assign(significant_paper_whole_field=False)
    sampling = BayesSettings(chains=2, warmup=200, draws=300, length_scale_um=4000)
    settings = TectumSettings(models=["all"], min_subtype_neurons=2, bayes=sampling)
    population = summarise_population([neurons], settings)
    fits = fit_models(population)

    local = fits["local"]
    assert max(check.r_hat for *_, check in local.diagnostics()) < 1.05
    assert local.distributions["all"].bias.hdi[1] < 0
    truth = tectum.planted(folder / "fish1")
    low, high = local.regressions["by_subtype"].slope_bits.hdi
    assert low < -truth["slope_bits"] < high < 0
    assert local.regressions["paper"].slope_bits.hdi[1] < 0
    # The paper's model takes the biases as exact, so it covers a slope only where they are.
    bias, fish = local.points["subtype"].map(truth["bias"]), local.points["fish"]
    bits = 0.3 - 0.4 * bias + np.random.default_rng(0).normal(0, 0.1, len(bias))
    low, high = fit_regression(bias, bits, fish, settings=sampling).slope_bits.hdi
    assert -0.6 < low < -0.4 < high < -0.2
    along = np.mean([fit.mean_bits for fit in local.maps.values()], axis=(0, 2))
    assert len(local.maps) == FISH
    assert along[-10] > along[10] + 0.05

    report = Report("")
    with style():
        report_models(report, population, fits)
    assert report.result["bayes"]["whole_field"]["regression"] == {}
    assert (
        "Whole-field motion: too few data for the regression: under 3 subtypes." in report.warnings
    )
    assert {"multinomial", "information-map", "regression"} <= {item.name for item in report.items}
