"""Planted values recovered through pixels, and other labs' recordings."""

import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from rig._analyze._runner import analyze
from rig._analyze._source import Source
from rig._export._formats import export_session
from rig._files.tables import TableFormat
from rig._report import Report
from rig._studies.optokinetic.analyze_okr import SUBJECT
from tests.analysis.eyes.traces import nystagmus
from tests.runs import plan, simulate

QUICK = {"camera.fps": 30, "still_s": 0.3, "rest_s": 0, "settle_s": 0, "motion_s": 6}


def result(inputs, out, **options):
    return analyze("okr", [str(path) for path in inputs], out=out, **options)


def blocks(**factors):
    return {"blocks": [factors | {"motion_s": 6}]}


def test_a_planted_gain_is_recovered_live_in_the_report_and_through_stytras_layout(tmp_path):
    settings = QUICK | blocks(speed_deg_s=[15, -15]) | {"camera.larva.okr_gain": 0.42}
    session = simulate("okr", tmp_path / "okr", settings)
    assert [trial["gain"] for trial in session.trials] == pytest.approx([0.42] * 2, abs=0.03)
    (condition,) = result([session.path], tmp_path / "a").result["conditions"]
    assert condition["gain"] == pytest.approx(np.mean([t["gain"] for t in session.trials]))
    export_session(session, "stytra", tmp_path / "stytra")
    (again,) = result([tmp_path / "stytra"], tmp_path / "b").result["conditions"]
    assert (again["speed_deg_s"], again["gain"]) == pytest.approx((15, condition["gain"]), abs=0.01)


def test_a_sinusoid_and_one_eye(tmp_path):
    settings = QUICK | {"blocks": [{"frequency_hz": 0.5}, {"eye": "left"}], "shuffle": False}
    swung, seen = simulate("okr", tmp_path / "okr", settings).trials
    assert swung["gain"] == pytest.approx(0.6, abs=0.03)
    # The larva's own 50 ms, and half a frame of the display's.
    assert swung["lag_deg"] == pytest.approx(360 * 0.5 * (0.05 + 1 / 120), abs=2)
    assert (seen["left_gain"], seen["right_gain"]) == pytest.approx((0.48, 0.24), abs=0.04)


def test_the_adaptive_protocol_finds_a_planted_acuity_in_few_trials(tmp_path):
    settings = QUICK | {"camera.larva.acuity_cycles_deg": 0.13}
    session = simulate("okr-adaptive", tmp_path / "okr", settings)
    assert len(session.trials) <= 12
    assert session.trials[-1]["threshold"] == pytest.approx(0.13, rel=0.1)
    found = result([session.path], tmp_path / "report").result["acuity_cycles_deg"]
    assert found == pytest.approx(session.trials[-1]["threshold"])


def test_real_larvae_follow_slow_stripes_better_than_fast(data, tmp_path):
    report = result([data / "eyes/okr_speeds.csv"], tmp_path / "out")
    assert [c["speed_deg_s"] for c in report.result["conditions"]] == [5, 15, 30, 45, 60]
    epochs = pd.read_csv(tmp_path / "out/tables/epochs.csv")
    gains = epochs.pivot_table("gain", "fish", "speed_deg_s")
    assert len(gains) == 5
    assert (gains[[5, 15]].min(axis=1) > gains[45].clip(lower=0.05)).all()


def test_a_real_stytra_log(data, tmp_path):
    (condition,) = result([data / "eyes/stytra_session"], tmp_path / "out").result["conditions"]
    assert condition["speed_deg_s"] == 7.5
    assert 0.3 < condition["gain"] < 0.7


def larva(name, gain, **columns):
    times_s, left, right, _ = nystagmus(20, 10 * gain, 0.2, seed=len(name))
    eyes = {"time_s": times_s, "left_deg": left, "right_deg": right}
    return pd.DataFrame({"fish": name, **eyes, "stimulus_deg_s": 10, **columns})


def test_groups_are_contrasted_by_larva(tmp_path):
    gains = {"mutant": (0.28, 0.3, 0.32), "wild": (0.58, 0.6, 0.62)}
    rows = [larva(f"{k}{g}", g, genotype=k) for k, own in gains.items() for g in own]
    pd.concat(rows).to_csv(tmp_path / "eyes.csv", index=False)
    report = result([tmp_path / "eyes.csv"], tmp_path / "out", by="genotype")
    contrast = next(c for c in report.result["contrasts"] if c["measure"] == "gain")
    assert contrast["difference"] == pytest.approx(0.3, abs=0.02)
    assert contrast["p"] < 0.01


@pytest.mark.parametrize(
    ("change", "gain", "warning"),
    [
        (lambda t: t.assign(left_deg=(t["left_deg"] - 15) % 180), 0.5, None),
        (lambda t: t.assign(right_deg=np.nan), 0.5, None),
        (lambda t: t[::-1], 0.5, None),
        (lambda t: pd.concat([t, t]), 0.5, None),
        (lambda t: t.assign(stimulus_deg_s=-10), -0.5, "against the stimulus"),
        (lambda t: t.assign(stimulus_deg_s=10 * t["time_s"]), None, "not a position"),
        (lambda t: t.iloc[np.arange(len(t)) // 3 * 3].assign(time_s=t["time_s"].values), 0.5, None),
        (lambda t: t.round({"left_deg": 0, "right_deg": 0}), 0.5, None),
        (lambda t: t.assign(left_deg=0), 0.5, "taken as lost"),
        (lambda t: t.assign(left_deg=t["left_deg"].where(t.index % 80 > 20, -1)), 0.5, "as lost"),
        (lambda t: t.assign(stimulus_deg_s=np.where(t.index % 3, np.nan, 10)), 0.5, None),
        (lambda t: t.assign(stimulus_deg_s=np.where(t.index, np.nan, 10)), 0.5, "until the next"),
        (lambda t: t.assign(time_s=t["time_s"] / 60), None, "in seconds?"),
    ],
    ids=[
        *("wrapped", "one eye", "backwards", "restarts", "mirrored", "position", "held", "rounded"),
        *("stuck", "-1 if lost", "slower log", "changes only", "minutes"),
    ],
)
def test_tables_as_other_labs_keep_them(tmp_path, change, gain, warning):
    change(larva("a", 0.5)).to_csv(tmp_path / "eyes.csv", index=False)
    source, report = Source(tmp_path / "eyes.csv", "eyes", TableFormat()), Report("", "fish")
    SUBJECT.report(report, [SUBJECT.read(source, SUBJECT.settings())], SUBJECT.settings(), None)
    found = [condition["gain"] for condition in report.result["conditions"]]
    assert found == pytest.approx([gain] if gain else [], abs=0.02)
    said = " ".join([*source.warnings, *report.warnings])
    assert warning in said if warning else not said


@pytest.mark.parametrize(("fps", "noise_deg", "every_s"), [(10, 3, 1.3), (5, 0.2, 0.6)])
def test_a_trace_that_can_hide_saccades_is_said_to(tmp_path, fps, noise_deg, every_s):
    times_s, left, right, _ = nystagmus(fps, 20, noise_deg, every_s=every_s)
    table = {"time_s": times_s, "left_deg": left, "right_deg": right, "stimulus_deg_s": 30}
    pd.DataFrame(table).to_csv(tmp_path / "eyes.csv", index=False)
    source = Source(tmp_path / "eyes.csv", "eyes", TableFormat())
    SUBJECT.read(source, SUBJECT.settings())
    assert "to find every saccade" in " ".join(source.warnings)


def test_signs_that_would_cancel_the_gain_are_pointed_out(tmp_path):
    def read(table, **settings):
        table.to_csv(tmp_path / "eyes.csv", index=False)
        source = Source(tmp_path / "eyes.csv", "eyes", TableFormat())
        return SUBJECT.read(source, SUBJECT.settings(**settings)).epochs, " ".join(source.warnings)

    nasal = larva("a", 0.5).eval("right_deg = -right_deg")
    assert "reverse_eye=right" in read(nasal)[1]
    epochs, said = read(nasal, reverse_eye="right")
    assert (epochs["gain"].item(), said) == (pytest.approx(0.5, abs=0.02), "")
    assert "a sign" in read(pd.concat([larva("a", 0.5), larva("a", -0.5)]))[1]


def test_times_in_milliseconds_are_refused(tmp_path):
    table = larva("a", 0.5)
    table.assign(time_s=1000 * table["time_s"]).to_csv(tmp_path / "eyes.csv", index=False)
    with pytest.raises(InputError, match="not in ms"):
        result([tmp_path / "eyes.csv"], tmp_path / "out")


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"projector.surface": "cylinder"}, "Set screen"), ({"speed_deg_s": 900}, "flicker")],
)
def test_stripes_that_cannot_be_drawn_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        plan("okr", tmp_path / "okr", settings)
