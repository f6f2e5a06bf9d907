"""`analyze omr` and `model omr`, from the command line to the report."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from analysis.omr import EdgeCounter
from rig._analyze import _model
from rig._analyze import _runner as _run
from rig._analyze._runner import analyze, report_sessions
from rig._cli import main
from rig._export._formats import export_session
from tests.analysis.omr.simulate import experiment
from tests.runs import simulate

QUICK = {"resamples": 100, "step_s": 0.02, "leaks_per_s": [0, 0.2]}
HEADER = "fish,v0_mm_s,accel_mm_s2,latency_s\n"


@pytest.fixture
def unwritten(monkeypatch):
    """Figures are made but not laid out and saved, which is most of a small analysis's time."""
    reports = []
    for module in (_run, _model):
        monkeypatch.setattr(module, "write_report", lambda report, _: reports.append(report))
    return reports


@pytest.fixture
def command(capsys):
    def command(*arguments, expect=0):
        with pytest.raises(SystemExit) as ended:
            main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        assert ended.value.code == expect, err
        return json.loads(out, parse_constant=pytest.fail), err

    return command


def figures(report):
    return {item.name for item in report.items if item.figure}


def test_the_command_gives_every_result_figure_and_table(command, tmp_path):
    speeds, periods = (a.ravel() for a in np.meshgrid([2.0, 10, 20], [2.0, 5, 20]))
    others = {"fish": "f000", "v0_mm_s": speeds, "accel_mm_s2": 0, "period_mm": periods}
    others["latency_s"] = EdgeCounter().latency_s(speeds, periods)
    table = experiment("poisson", 4, step_s=0.01).assign(period_mm=10, bout_duration_s=0.25)
    pd.concat([table, pd.DataFrame(others)]).to_excel(tmp_path / "trials.xlsx", index=False)
    keys = ["--set=resamples=100", "--set=step_s=0.02", "--set=leaks_per_s=0,0.2", "--jobs=1"]
    result, _ = command("analyze", "omr", tmp_path / "trials.xlsx", "--out", tmp_path / "r", *keys)

    assert (result["fish"], result["trials"], result["best_model"]) == (4, 720, "poisson")
    for name, (low, high) in result["fit_ci"].items():
        assert low < result["fit"][name] < high
    for kind in ("accelerating", "decelerating"):
        scores = result["r2"][kind]
        assert all(scores[model] < 1 for model in ("poisson", "integrator", "noisy_integrator"))
    assert result["exponential_tests"]["bins"] == 24
    slowing = table.query("accel_mm_s2 < 0")["latency_s"]
    assert result["failure_fraction"]["observed"] == pytest.approx(slowing.isna().mean())
    assert result["best_leak"]["decelerating"]["leak_per_s"] in (0, 0.2)
    assert result["edge_counter"]["threshold"] > 0
    assert {file.stem for file in (tmp_path / "r" / "figures").iterdir()} == {
        *("latency", "fish", "evidence", "predictions", "failures", "leak_sweep"),
        *("distributions", "bout_duration", "periods", "drift"),
    }
    page = (tmp_path / "r" / "report.html").read_text(encoding="utf-8")
    assert page[: page.index("Data quality")].count("<svg") == 3
    assert page.count("<svg") == 10
    saved = pd.read_csv(tmp_path / "r" / "tables" / "trials.csv")
    assert saved["latency_s"].tolist() == pytest.approx(table["latency_s"].tolist(), nan_ok=True)


def test_in_parallel_a_bad_file_is_named_and_the_others_are_kept(command, tmp_path, unwritten):
    for name, row in (("a", "1,5,0,2"), ("b", "1,5,0,4"), ("c", "1,0,-1,2")):
        (tmp_path / f"{name}.csv").write_text(HEADER + row)
    result, said = command("analyze", "omr", tmp_path, "--jobs=2", expect=2)
    assert [row["status"] for row in result["inputs"]] == ["done", "done", "failed"]
    assert "c.csv, line 2, column accel_mm_s2" in said
    assert "Reading inputs: 3 of 3" in said
    assert result["fish"] == 2
    assert result["fit"] == {"alpha": None, "beta": None, "gamma": None}
    assert result["r2"]["accelerating"]["poisson"] is None
    assert "2 of 3 inputs were already finished" in command("analyze", "omr", tmp_path, expect=2)[1]
    assert analyze("omr", tmp_path, parameters={"merge_fish": True}).result["fish"] == 1


def test_a_session_and_its_exported_table_agree_and_leave_out_exclusions(tmp_path, unwritten):
    keys = {"rest_s": 0, "still_s": 0.3, "after_s": 0, "timeout_s": 1.5}
    session = simulate("omr", tmp_path / "session", keys, trials=5)
    session.exclude_trial(2)
    export_session(session, "csv", tmp_path / "csv")
    direct, exported = (analyze("omr", tmp_path / n, parameters=QUICK) for n in ("session", "csv"))
    columns = ["v0_mm_s", "accel_mm_s2", "latency_s", "observed_s"]
    expected = session.table("trials").query("trial != 2")[columns].astype(float).to_numpy()
    assert np.isnan(expected).any()
    for done in (direct, exported):
        np.testing.assert_array_equal(done.tables["trials"][columns], expected)
        assert done.result["simulated"]
    quality = direct.result["inputs"][0]
    assert (quality["trials_excluded"], quality["trials_used"]) == (1, 4)
    assert (quality["frames_dropped"], quality["frames_untracked"]) == (0, 0)
    assert direct.result["bout_count"] == len(session.table("bouts"))


def test_another_visual_experiment_is_averaged_by_its_own_factors(tmp_path, unwritten):
    session = simulate("visual-loom", tmp_path / "session", {"rest_s": 0}, trials=2)
    table = report_sessions([session.path]).tables["experiment_1"].set_index("l_over_v_s")
    expected = session.table("trials").groupby("l_over_v_s")["size_deg"].mean()
    assert table["size_deg"].to_dict() == pytest.approx(expected.to_dict())
    assert set(table["fraction_escape"]) == {1}
    assert figures(unwritten[0]) == {"experiment_1", "tail", "bouts"}


def test_stytra_sessions_are_found_in_a_folder_and_analysed(data, unwritten):
    done = analyze("omr", [data / "stytra_hdf5", data / "stytra_csv"], parameters=QUICK)
    assert [row["message"] for row in done.result["inputs"]] == [None, None]
    assert done.tables["bouts"]["input"].value_counts()["192316_behavior_log"] == 4
    assert not done.result["simulated"]


def test_a_stytra_session_is_one_input_that_is_redone_when_any_file_changes(tmp_path, unwritten):
    (tmp_path / "1200_behavior_log.csv").write_text(";tail_sum;t\n0;0;0\n1;0;1\n2;0;2\n")
    (tmp_path / "1200_stimulus_log.csv").write_text(";a_base_vel;t\n0;-5;0\n1;-5;2\n")
    for fish in ("first", "second"):
        (tmp_path / "1200_metadata.json").write_text(json.dumps({"general": {"fish_id": fish}}))
        done = analyze("omr", tmp_path / "*", parameters=QUICK)
        assert done.tables["trials"][["fish", "observed_s"]].to_numpy().tolist() == [[fish, 2]]


def test_the_model_command_gives_the_papers_means(command, tmp_path, unwritten):
    result, _ = command("model", "omr", "--v0", 10, "--accel", -1.6, "--out", tmp_path)
    means = [result[m]["mean_latency_s"] for m in ("integrator", "noisy_integrator", "poisson")]
    assert means == pytest.approx([1.818, 1.84, 1.526], abs=0.01)
    assert result["poisson"]["failure_fraction"] == pytest.approx(0.069, abs=0.001)
    assert figures(unwritten[0]) == {"latencies", "edge_counter"}


def test_a_model_that_never_responds_has_a_null_mean(command):
    result, _ = command("model", "omr", "--v0", 1, "--accel", -2)
    assert result["integrator"] == {"mean_latency_s": None, "failure_fraction": 1}


def test_the_model_takes_a_table_of_speeds_and_another_curve(command, tmp_path):
    (tmp_path / "my speeds.csv").write_text("time_s,speed_mm_s\n0,3\n1,20\n4,0\n")
    flat = ["--set=alpha=2", "--set=beta=0"]
    result, _ = command("model", "omr", "--profile", tmp_path / "my speeds.csv", *flat)
    assert result["integrator"]["mean_latency_s"] == pytest.approx(2)
    assert result["poisson"]["failure_fraction"] == pytest.approx(math.exp(-2))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"v0_mm_s": -1}, "v0_mm_s"),
        ({"v0_mm_s": "nan"}, "finite"),
        ({"v0_mm_s": 0, "accel_mm_s2": -1}, "first speed above 0"),
        ({"v0_mm_s": 1, "profile": "a.csv"}, "either --profile"),
        ({"leak": 1}, "Did you mean leak_per_s"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        _model.run_model("omr", parameters)
