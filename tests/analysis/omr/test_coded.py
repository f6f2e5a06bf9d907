"""Tables as labs fill them in, and the draws that programs read."""

import numpy as np
import pandas as pd
import pytest

from analysis.omr import AnalysisSettings, analyze_trials
from analysis.omr._trials import prepare
from rig._analyze._labelling import Grouping, Labelling
from rig._studies.optomotor._trial_report import _order_of_rows


def table_of(fish=3, repeats=3):
    rng = np.random.default_rng(0)
    speeds = np.tile([1.0, 3, 6, 12, 25], fish * repeats)
    latencies_s = (1.5 + 3 * np.exp(-0.3 * speeds)) * rng.gamma(8, 1 / 8, len(speeds))
    names = np.repeat([f"f{n}" for n in range(fish)], 5 * repeats)
    columns = {"fish": names, "v0_mm_s": speeds, "accel_mm_s2": 0.0, "latency_s": latencies_s}
    return pd.DataFrame(columns)


def prepared(table):
    warnings = []
    return prepare(table, 30.0, warnings.append), " ".join(warnings)


@pytest.mark.parametrize(("code", "limit_s"), [(30, 30), (20, 20), (60, 60), (999, 30)])
def test_a_timeout_written_as_a_latency_is_no_response(code, limit_s):
    table = table_of()
    table.loc[::7, "latency_s"] = code
    trials, said = prepared(table)
    assert list(trials["latency_s"].isna()) == list(table["latency_s"] == code)
    assert set(trials["limit_s"]) == {limit_s}
    assert f"exactly {code} s" in said


def test_coarse_latencies_are_kept():
    table = table_of(20)
    trials, said = prepared(table.assign(latency_s=np.ceil(2 * table["latency_s"]) / 2))
    assert trials["latency_s"].notna().all()
    assert not said


def test_zeros_and_copies_are_warned_of():
    table = table_of()
    table.loc[4, "latency_s"] = 0
    _, said = prepared(pd.concat([table, table.assign(fish=table["fish"] + " again")]))
    assert "exactly 0" in said
    assert "f0 again has the same latencies as f0" in said


def test_sorted_rows_do_not_pass_for_drift():
    trials, _ = prepared(table_of())
    assert list(_order_of_rows(trials)[:15]) == list(range(15))
    assert _order_of_rows(trials.sort_values("latency_s")) is None
    by_speed = _order_of_rows(trials.sort_values("v0_mm_s", kind="stable"))
    assert list(by_speed.sort_index()[:15]) == pytest.approx(np.repeat([1 / 6, 1 / 2, 5 / 6], 5))


def test_merged_cells_and_two_spellings_of_a_name(tmp_path):
    table = pd.DataFrame(
        {"fish": [*"aaaAbbbb"], "drug": ["x", "", "", "", "y", "", "", ""], "row": range(8)}
    )
    labelling = Labelling(tmp_path / "t.csv", "t", Grouping("fish", ("drug",)), "x", [].append)
    kept = labelling.of_table(table, ["fish", "row"])
    assert kept.to_dict("list") == {"fish": [*"aaaa"], "row": [0, 1, 2, 3]}


@pytest.mark.parametrize(("fish", "repeats"), [(1, 40), (30, 1)])
def test_the_draws_scatter_as_the_interval_does(fish, repeats):
    settings = AnalysisSettings(resamples=300, leaks_per_s=(0,))
    population = analyze_trials(table_of(fish, repeats), settings).population
    assert population.draws.shape == (300, 3)
    low, high = population.intervals(0.95)["alpha"]
    assert np.median(population.draws[:, 0]) == pytest.approx(population.fit.alpha, rel=0.03)
    assert 0.5 < 4 * population.draws[:, 0].std() / (high - low) < 1.5
