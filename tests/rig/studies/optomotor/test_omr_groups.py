"""Groups, censoring, drift and power of optomotor data, from tables and from sessions."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import InputError
from rig._analyze import _runner, analyze, differences, plan_study, unlike_in
from rig._cli import main
from rig._studies.optomotor._live import latency_curve
from tests.analysis.omr.varied_fish import study
from tests.runs import simulate

QUICK = {"step_s": 0.05}
STORED = Path(__file__).parents[3] / "stored" / "v1" / "omr"


@pytest.fixture(autouse=True)
def reports(monkeypatch):
    reports = []
    monkeypatch.setattr(_runner, "write_report", lambda report, _: reports.append(report))
    return reports


@pytest.fixture
def analysed(tmp_path):
    def analysed(table, parameters=(), **options):
        pd.DataFrame(table).to_csv(tmp_path / "t.csv", index=False)
        return analyze("omr", tmp_path / "t.csv", parameters=QUICK | dict(parameters), **options)

    return analysed


def test_two_genotypes_are_compared_or_else_warned_of(data, capsys):
    path = data / "omr_hard" / "two_genotypes.csv"
    with pytest.raises(SystemExit, match="0"):
        main(["analyze", "omr", str(path), "--by", "genotype", "--set=step_s=0.05", "--json"])
    result = json.loads(capsys.readouterr().out)
    means = pd.read_csv(path).groupby(["genotype", "fish"])["latency_s"].mean()
    theirs = stats.ttest_ind(means["mutant"], means["sibling"], equal_var=False)
    row = result["contrasts"][0]
    assert (row["measure"], row["groups"]) == ("mean_latency_s", ["sibling", "mutant"])
    assert [row["p"], *row["ci"]] == pytest.approx([theirs.pvalue, *theirs.confidence_interval()])
    assert row["ci"][0] < 0.6 * row["means"][0] < row["ci"][1]
    alphas = [group["result"]["fit"]["alpha"] for group in result["groups"]]
    assert alphas[0] < result["fit"]["alpha"] < alphas[1]
    assert "differ in genotype" in analyze("omr", path, parameters=QUICK).result["warnings"][0]


def test_sessions_are_grouped_by_the_notebook_a_setting_or_a_sheet(tmp_path):
    paths = [shutil.copytree(STORED, tmp_path / f"s{n}") for n in range(4)]
    for n, path in enumerate(paths):
        manifest = json.loads((path / "session.json").read_text(encoding="utf-8"))
        manifest["animal"] = {"id": f"f{n}", "genotype": "mutant" if n % 2 else "sibling"}
        manifest["protocol"] |= {"contrast": 0.5, "profile": "sine"} if n < 2 else {}
        (path / "session.json").write_text(json.dumps(manifest), encoding="utf-8")
    sheet = tmp_path / "animals.csv"
    sheet.write_text("fish,tank\nf0,A\nf1,A\nf2,A\ns3,B\n")
    result = analyze("omr", paths, parameters=QUICK, by="genotype").result
    assert (result["contrasts"][0]["n"], result["pooled_over"]) == ([2, 2], ["profile", "contrast"])
    result = analyze("omr", tmp_path, parameters=QUICK, by="tank", animals=sheet).result
    assert (result["contrasts"][0]["n"], len(result["inputs"])) == ([3, 1], 4)
    assert set(unlike_in(paths)) == {"genotype", "profile", "contrast"}
    offered = differences(paths, sheet)
    assert (offered["genotype"], offered["tank"]) == ("sibling, mutant", "A, B")


def test_contrast_is_a_trial_factor_that_reaches_the_screen_and_the_report(tmp_path, reports):
    blocks = [{"repeats": 3, "v0_mm_s": 20, "contrast": [0.0, 1.0]}]
    keys = {"rest_s": 0, "adapt_s": 0, "still_s": 0.2, "after_s": 0, "timeout_s": 3}
    keys |= {"blocks": blocks, "camera.larva.model": "integrator"}
    session = simulate("omr-contrast", tmp_path / "s", keys)
    result = analyze("omr", session.path, parameters=QUICK, by="contrast").result
    failures = next(row for row in result["contrasts"] if row["measure"] == "failure_fraction")
    assert (failures["groups"], failures["means"]) == (["0", "1"], [1, 0])
    assert analyze("omr", session.path, parameters=QUICK).result["pooled_over"] == ["contrast"]
    figures = {item.name for item in reports[-1].items if item.figure}
    assert "trial" in figures
    assert not figures & {"latency", "contrast", "bout_duration"}  # Each would have one point.


def test_censored_trials_are_used_and_their_causes_told(analysed):
    options = {"v0": np.full(400, 15.0), "lapse": 0, "spread": 0}
    whole, cut = (study(np.random.default_rng(0), fish=5, fault_hz=f, **options) for f in (0, 0.25))
    lost = cut["latency_s"].isna()
    marks = {"outcome": np.where(lost, "censored", "response")}
    done = analysed(cut.assign(**marks, faults=np.where(lost, "frames_dropped", "")))
    assert done.result["censored"] == {
        "trials": lost.sum(),
        "causes": {"frames dropped": lost.sum()},
    }
    assert f"frames dropped in {lost.sum()}" in " ".join(done.result["warnings"])
    mean_s = done.tables["conditions"]["mean_latency_s"][0]
    assert mean_s == pytest.approx(whole["latency_s"].mean(), rel=0.05)
    flagged = cut.assign(latency_s=cut.pop("observed_s"), censored=lost * 1)
    assert analysed(flagged).tables["conditions"]["mean_latency_s"][0] == pytest.approx(mean_s)


def test_the_live_curve_allows_for_censoring_and_has_a_band():
    # So many trials that chance, at 1.5%, is well inside the bound.
    table = study(np.random.default_rng(0), fish=200, spread=0, delay_s=0, lapse=0, fault_hz=0.28)
    trials = table.astype(object).where(table.notna(), None).to_dict("records")
    curve = latency_curve(trials, "v0_mm_s", "latency_s")
    (low,), (high,) = curve.band(np.array([15.0]))
    assert curve.at(15.0) == pytest.approx(1.613, rel=0.05)
    assert 1.2 < low < 1.613 < high < 2
    assert latency_curve(trials[:3], "v0_mm_s", "latency_s") is None


@pytest.mark.parametrize(
    ("setting", "expected"),
    [("photodiode", [0.95, 2]), ("measured", [0.95, 1.9]), ("none", [1, 2])],
)
def test_the_displays_delay_is_taken_off_as_set(analysed, setting, expected):
    table = {"fish": "a", "v0_mm_s": 5, "accel_mm_s2": 0, "latency_s": [1, 2]}
    table |= {"display_delay_s": [0.05, 0.1], "display_delay_from": ["photodiode", "calibration"]}
    done = analysed(table, {"display_delay": setting})
    assert done.tables["trials"]["latency_s"].tolist() == pytest.approx(expected)
    assert "delay" in " ".join(done.result["findings"])


def test_tiring_fish_are_found_by_their_trial_numbers_however_the_rows_are_sorted(analysed):
    table = study(
        np.random.default_rng(0),
        "noisy_integrator",
        8,
        v0=np.full(100, 10.0),
        delay_s=0,
        fatigue=0.7,
    )
    result = analysed(table.sort_values(["fish", "v0_mm_s", "latency_s"])).result
    assert np.log1p(result["drift"][0]["change"]) == pytest.approx(0.7, abs=0.2)  # 3 s.e.
    assert "Latency drifts by +" in " ".join(result["warnings"])


def test_the_study_that_power_plans_from_a_pilot_has_that_power(tmp_path):
    rng, speeds = np.random.default_rng(0), np.tile([10.0, 20.0], 15)
    study(rng, fish=80, v0=speeds, delay_s=0).to_csv(tmp_path / "pilot.csv")
    asked = {"effect": "50%", "trials": [15, 30]}
    few, plan = plan_study("omr", [tmp_path / "pilot.csv"], asked, analysis=QUICK)["plans"]
    assert few["n"] > plan["n"] <= plan["n_cautious"]
    tables = (study(rng, fish=plan["n"] * 500, v0=speeds, delay_s=0, slower=s) for s in (1, 1.5))
    means = (t.groupby("fish")["latency_s"].mean().to_numpy().reshape(-1, 500) for t in tables)
    found = np.mean(stats.ttest_ind(*means, equal_var=False).pvalue < 0.05)
    assert found == pytest.approx(plan["power"], abs=0.12)


def test_the_power_command_says_what_it_assumes_and_pairing_needs_fewer(capsys):
    sizes = []
    for extra in ([], ["--paired"]):
        with pytest.raises(SystemExit, match="0"):
            main(["power", "omr", "--effect", "-0.6", "--trials", "60", "--json", *extra])
        result = json.loads(capsys.readouterr().out)
        sizes.append(result["plans"][0]["n"])
    assert sizes[0] > sizes[1] >= 3
    assert "our assumption" in " ".join(result["findings"])


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"effect": "big"}, "no difference"),
        ({"effect": "-100%"}, "to 0 or less"),
        ({"measure": "speed"}, "Choose from mean_latency_s"),
        ({"trials": [0]}, "from 1 to"),
        ({"cells": 3}, "the replicate is the fish"),
    ],
)
def test_a_plan_that_means_nothing_is_refused(asked, message):
    with pytest.raises(InputError, match=message):
        plan_study("omr", parameters=asked)


def test_one_fish_is_no_pilot():
    with pytest.raises(InputError, match="for 1 fish, and 3 in a group are needed"):
        plan_study("omr", [STORED], analysis=QUICK)
