import shutil

import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from rig._analyze._runner import analyze
from rig._studies.focus import _looming_report
from tests.analysis.focus.preparation import noiseless_peak, poisson, sigmoid, simulated, table
from tests.runs import fishrig
from tests.spike2 import write_smr

HEADER = "cell,trial,direction,speed_cm_s,time_s\n"
QUICK = {"resamples": 100}
FARTHER = {"far_cm": 7.25, "near_cm": 1.25}


@pytest.fixture
def run(monkeypatch, tmp_path):
    """The analysis without its figures, of a file or of a table's text."""
    monkeypatch.setattr(_looming_report, "SECTIONS", ())

    def analysed(given, **parameters):
        if isinstance(given, str):
            (tmp_path / "spikes.csv").write_text(given, encoding="utf-8")
            given = tmp_path / "spikes.csv"
        return analyze("looming", given, parameters=QUICK | parameters).result

    return analysed


@pytest.fixture(scope="module")
def pair():
    """An ON and an OFF cell, each in both directions."""
    return simulated(40)


def test_the_command_on_a_table_gives_the_promised_keys_and_every_analysis(tmp_path):
    sweeps = simulated(12, on_cells=5, off_cells=0) + simulated(40, speed=4, off_cells=0)
    frame = table(sweep for sweep in sweeps if sweep.condition.direction == "looming")
    frame["cell"] = frame["cell"].replace({"0": "=<b>$x^$"})
    frame.to_csv(tmp_path / "spikes.csv", index=False)
    out = tmp_path / "report"
    slow, fast = fishrig("analyze", "looming", tmp_path / "spikes.csv", "--out", out).json[
        "conditions"
    ]
    assert (slow["direction"], slow["speed_cm_s"], slow["trials"]) == ("looming", 2, 60)
    low, high = slow["focal_point_ci_cm"]
    assert 1.1 < low <= slow["focal_point_cm"] <= high < 1.7
    assert len(slow["burst_fraction"]) == 30
    assert slow["burst_fraction"][0] < 0.3 < slow["burst_fraction"][-1]
    assert slow["burst_interval_cm"] == [1.25, 1.45]
    near, far = slow["burst_intersection_cm"]
    assert 1.25 <= near < far <= 1.45
    assert fast["peak_rate_hz"] > slow["peak_rate_hz"] + 8
    assert fast["slope_hz_s"] > slow["slope_hz_s"] > 0
    curve = pd.read_csv(out / "tables" / "curves.csv").query("condition == 'looming 4 cm/s'")
    flank = curve[(curve["distance_cm"] - fast["focal_point_cm"]).abs() < 0.25]
    rise_hz_s = np.polyfit(-flank["distance_cm"] / 4, flank["rate_hz"], 1)[0]
    assert fast["slope_hz_s"] == pytest.approx(rise_hz_s, rel=0.02)
    assert sum(slow["transition_fraction"][21:27]) == pytest.approx(1, abs=0.21)
    assert slow["baseline_offset"] == pytest.approx(-fast["baseline_offset"])
    assert 45 < slow["trials_needed"] < 100
    figures = {path.stem for path in (out / "figures").iterdir()}
    assert figures >= {"focal-points", "condition-2", "speed", "transitions", "electric-image"}
    windows = pd.read_csv(out / "tables" / "burst_windows.csv")["alone"]
    assert windows[0] < windows[6]
    assert "<b>$x" not in (out / "report.html").read_text(encoding="utf-8")


def test_a_table_from_another_model_in_any_order(run):
    sweeps = poisson(sigmoid(), 463) + poisson(sigmoid(), 463, direction="receding", seed=1)
    found = run(table(sweeps).drop_duplicates().sample(frac=1, random_state=0).to_csv(index=False))
    assert found["warnings"] == []
    for condition in found["conditions"]:
        truth_cm = noiseless_peak(sigmoid(), direction=condition["direction"])
        assert condition["trials"] == 463
        assert condition["focal_point_cm"] == pytest.approx(truth_cm, abs=0.1)


def test_a_trial_without_spikes_counts_and_a_repeated_row_does_not(run):
    rows = "a,1,looming,2,0.5\na,1,looming,2,0.5\na,2,looming,2,\nb,1,looming,2,0.6\n"
    found = run(HEADER + rows + "b,1,looming,2,\n")
    assert any("that have spikes: 1" in warning for warning in found["warnings"])
    (condition,) = found["conditions"]
    assert (condition["trials"], condition["status"]) == (3, "too few trials")
    assert condition["baseline_rate_hz"] == pytest.approx(2 / 3, rel=0.01)
    assert condition["burst_fraction"][:6] == [None, None, None, None, 0, 0]
    assert any("Repeats left out: 1" in warning for warning in found["warnings"])


def test_the_path_can_be_set(run, pair):
    text = table(pair).query("cell == '0' and direction == 'looming'").to_csv(index=False)
    usual, moved = (run(text, **keys)["conditions"][0] for keys in ({}, FARTHER))
    assert moved["focal_point_cm"] == pytest.approx(usual["focal_point_cm"] + 1)
    assert moved["burst_interval_cm"] == pytest.approx(np.add(usual["burst_interval_cm"], 1))
    assert any("If the path was longer" in text for text in run(text, far_cm=5)["warnings"])
    assert any("If the path was shorter" in text for text in run(text, far_cm=9)["warnings"])


def test_rows_pool_as_labelled_until_the_material_is_known(run, pair):
    def trials(text, **keys):
        return [condition["trials"] for condition in run(text, **keys)["conditions"]]

    text = table(pair).to_csv(index=False)
    assert trials(text) == [80, 80]
    assert trials(text, material="brass") == [40, 40]
    assert trials(text, material="brass", cells=["1"]) == [40]
    assert trials(table(pair).assign(material="plastic", cell_type="ON").to_csv()) == [80]


def test_a_copy_among_the_inputs_is_pointed_out(run, pair, tmp_path):
    table(pair).to_csv(tmp_path / "one.csv", index=False)
    shutil.copy(tmp_path / "one.csv", tmp_path / "two.csv")
    warnings = run([tmp_path / "one.csv", tmp_path / "two.csv"])["warnings"]
    assert any("has the same spikes as" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("rows", "keys", "said"),
    [
        ("", {}, "no rows"),
        ("a,1,sideways,2,1\n", {}, "looming.*receding"),
        ("a,1,looming,0,1\n", {}, "speed_cm_s"),
        ("".join(f"a,1,looming,2,{ms}\n" for ms in range(50, 3000, 50)), {}, "in seconds"),
        ("".join(f"a,{n},looming,{2 + n / 1000},1\n" for n in range(70)), {}, "nominal speed"),
        ("a,1,looming,2,1\n", {"cells": ["b"]}, "Choose from: a"),
        ("a,1,looming,2,1\n", {"near_cm": 7}, "far end"),
        ("a,1,looming,2,1\n", {"burst_isi_s": [0.01, 0.003]}, "shorter then a longer"),
        ("a,1,looming,2,1\na,1,looming,3,1\n", {"far_cm": 50, "resamples": 5000}, "limit"),
        ("a,1,looming,2,1\n", {"material": "brass", "cell_types": {"a": "OFF"}}, "excites"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_table_that_cannot_be_meant_is_refused(run, rows, keys, said):
    with pytest.raises(InputError, match=said):
        run(HEADER + rows, **keys)


@pytest.fixture
def recording(pair, tmp_path):
    """Triggers at each trial's start (`trial`), and 0.1 s before each sweep's (`sweep`)."""
    units = {
        name: 1 + np.concatenate([sweep.time_s for sweep in pair if sweep.cell == cell])
        for cell, name in (("0", "E"), ("1", "I"))
    }
    starts_s = 1 + np.array([sweep.path.time_s[0] for sweep in pair if sweep.cell == "0"])
    events = {"trial": starts_s[::2], "sweep": starts_s - 0.1}
    waveforms = {"V": [(0.0, np.zeros(250 * 100))]}
    return write_smr(tmp_path / "fish.smr", units, events, waveforms, rate_hz=100)


@pytest.mark.parametrize(
    "keys",
    [{"trigger": "trial"}, {"trigger": "sweep", "motion": "alternating", "trigger_delay_s": 0.1}],
)
def test_spike2_units_and_triggers_give_what_their_table_does(run, pair, recording, keys):
    expected = run(table(pair).to_csv(index=False), material="brass")["conditions"]
    found = run(recording, speed_cm_s=2, material="brass", **keys)["conditions"]
    assert [condition["trials"] for condition in found] == [40, 40]
    for own, other in zip(found, expected, strict=True):
        assert own["focal_point_cm"] == pytest.approx(other["focal_point_cm"], abs=0.021)
        assert own["burst_fraction"] == pytest.approx(other["burst_fraction"], abs=0.02)


def test_a_sweep_that_outlasts_the_recording_is_left_out(run, recording):
    found = run(recording, speed_cm_s=2, trigger="trial", trigger_delay_s=9)
    assert any("outlasting the recording: 1" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"speed_cm_s": 2}, r"--trigger from: trial \(40 events\), sweep \(80"),
        ({"speed_cm_s": 2, "trigger": "keys"}, "no events in 'keys'"),
        ({"trigger": "trial"}, "does not say how the sphere moved"),
        ({"trigger": "trial", "speed_cm_s": 1}, "comes before the motion described would end"),
    ],
)
def test_a_spike2_file_needs_its_motion_described(run, recording, keys, said):
    with pytest.raises(InputError, match=said):
        run(recording, **keys)


def test_a_spike2_file_without_units_or_without_events(run, tmp_path):
    with pytest.raises(InputError, match="no sorted units"):
        run(write_smr(tmp_path / "a.smr", events={"go": [1, 9]}), speed_cm_s=2)
    with pytest.raises(InputError, match="no events"):
        run(write_smr(tmp_path / "b.smr", units={"E": [1, 9]}), speed_cm_s=2)
