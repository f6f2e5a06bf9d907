import json

import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from rig._analyze._runner import analyze, report_sessions
from rig._trackers.spikes._recorded import SessionSpikes
from tests.runs import fishrig, replay, simulate
from tests.spike2 import write_smr
from tests.voltages import poisson_trial, recording, with_bursts, write_wav


@pytest.fixture
def cells(tmp_path):
    """Analyses inputs, with no panels, and gives the cells by name."""

    def run(*inputs, **parameters):
        out = tmp_path / f"report {len(list(tmp_path.iterdir()))}"
        run.last = analyze("spikes", inputs, out, parameters={"figure_cells": 0} | parameters)
        return {cell["cell"]: cell for cell in run.last.result["cells"]}

    return run


@pytest.fixture
def table(tmp_path):
    def write(text, name="times.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_the_command_gives_the_promised_keys_and_null_for_the_unknown(table, tmp_path):
    path = table("cell,time_s\na,0.02\n=b,1\na,0\na,0.005\nsilent,\n")
    a, b, silent = fishrig("analyze", "spikes", path, "--out", tmp_path / "out").json["cells"]
    keys = ("cell", "spikes", "rate_hz", "cv", "burst_fraction")
    assert [a[key] for key in keys] == pytest.approx(["a", 3, 100, 0.5, 1 / 3])
    assert [b[key] for key in keys] == ["=b", 1, None, None, 0]
    assert [silent[key] for key in keys] == ["silent", 0, None, None, None]


def test_trials_are_rescaled_by_their_mean_rate_and_every_figure_is_drawn(cells, tmp_path):
    random = np.random.default_rng(1)
    name = "<b>$x_1$"
    rows = [
        (cell, trial, time_s)
        for trial in range(20)
        for train in [poisson_trial(random)]
        for cell, times_s in ((name, train), ("bursty", with_bursts(train, random)))
        for time_s in times_s
    ]
    pd.DataFrame(rows, columns=["cell", "trial", "time_s"]).to_csv(tmp_path / "a.csv", index=False)
    found = cells(tmp_path / "a.csv", duration_s=3, figure_cells=2)
    assert [cell["poisson_rejected"] for cell in found.values()] == [False, True]
    assert found[name]["rate_hz"] == found[name]["spikes"] / 60
    assert found[name]["serial_correlation"][0] > 0.15
    assert abs(found[name]["serial_correlation_rescaled"][0]) < 0.06
    assert found["bursty"]["bic_gain_of_two"] > 10
    report = cells.last.report
    drawn = {path.stem for path in report.parent.glob("figures/*.svg")}
    assert drawn >= {"population", "intervals", "intervals-pooled", "rates", "ks", "serial"}
    assert name not in report.read_text(encoding="utf-8")
    bins = cells.last.tables["intervals"]
    areas = (bins["density_per_s"] * (bins["to_s"] - bins["from_s"])).groupby(bins["cell"]).sum()
    assert areas.tolist() == pytest.approx([1, 1])


def test_the_population_rate_serves_cells_with_one_trial_each(cells, table):
    random = np.random.default_rng(2)
    rows = [f"c{n},1,{time_s}\n" for n in range(20) for time_s in poisson_trial(random)]
    found = cells(table("cell,trial,time_s\n" + "".join(rows)), rate_model="population")
    assert {cell["rate_model"] for cell in found.values()} == {"smoothed"}
    assert sum(cell["poisson_rejected"] for cell in found.values()) <= 3


def test_cells_of_one_name_in_two_files_stay_apart(cells, table):
    found = cells(*(table("cell,time_s\nc,1\n" + more, f"{len(more)}.csv") for more in ("", "c,2")))
    assert sorted(cell["spikes"] for cell in found.values()) == [1, 2]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("time_s\n" + "".join(f"{50 * n}\n" for n in range(20)), "not milliseconds"),
        ("time_s\n1\n1\n2\n", "repeat a time"),
        ("cell,time_s\na,1\n,2\n", "name no cell"),
        ("cell,time_s\na,1\na,NaN\nb,\n", "1 rows among the spikes have no time"),
    ],
)
def test_a_suspicious_table_is_warned_of(cells, table, text, warning):
    cells(table(text))
    assert warning in json.dumps(cells.last.result["warnings"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("cell,time_s\na,\n", "no spike times"), ("time_s\n11\n", "outside"), ("t\n1\n", "time_s")],
)
def test_an_unusable_table_is_refused(cells, table, text, cause):
    with pytest.raises(InputError, match=cause):
        cells(table(text), duration_s=10)


def test_the_two_units_of_the_real_spike2_file(cells, data):
    found = cells(data / "ephys" / "motor_unit_waveform.smr")
    assert {name: cell["spikes"] for name, cell in found.items()} == {"MU1": 62, "MU2": 50}
    assert found["MU1"]["rate_hz"] == pytest.approx(62 / 13.114, rel=1e-3)


def test_no_interval_spans_a_pause_in_a_spike2_file(cells, tmp_path):
    times_s, sweep = np.array([0.01, 0.03, 0.05]), np.zeros(2501)
    waveforms = {"Vm": [(0, sweep), (9, sweep)]}
    path = write_smr(tmp_path / "a.smr", {"u": [*times_s, *times_s + 9]}, waveforms=waveforms)
    found = cells(path)["u"]
    assert (found["spikes"], found["rate_hz"], found["cv"]) == pytest.approx((6, 30, 0), abs=1e-6)


def test_spikes_kept_as_a_spike2_event_channel(cells, tmp_path):
    path = write_smr(tmp_path / "a.smr", events={"trigger": [0.1], "Memory": [0.5, 1, 2]})
    with pytest.raises(InputError, match="--channel: trigger, Memory"):
        cells(path)
    assert cells(path, channel="Memory")["Memory"]["rate_hz"] == pytest.approx(1.5)


def test_a_voltage_file_and_its_replay_give_the_same_figures(cells, tmp_path):
    volts, (true_s,) = recording(4, spike_v=-0.3)
    path = write_wav(tmp_path / "cell 7.wav", volts)
    direct = cells(path)["cell 7"]
    session = replay(path, tmp_path / "replay")
    (replayed,) = report_sessions([session.path], tmp_path / "out").result["cells"]
    assert (direct["spikes"], direct["rate_hz"]) == (len(true_s), len(true_s) / 4)
    for key in ("spikes", "rate_hz", "cv", "burst_fraction", "ks_p_value"):
        assert replayed[key] == pytest.approx(direct[key])


def test_an_excluded_trial_is_left_out(cells, tmp_path):
    session = simulate("baseline", tmp_path / "run", {"duration_s": 1.5, "rest_s": 0}, trials=2)
    session.exclude_trial(1)
    assert cells(session.path)["ai0"]["spikes"] == session.trials[1]["cells"][0]["spikes"] > 0
    session.exclude_trial(2)
    with pytest.raises(InputError, match="no usable trial"):
        cells(session.path)


def test_a_looming_session_is_rescaled_by_its_mean_response(cells, tmp_path):
    session = simulate("looming", tmp_path / "run", trials=3)
    found, times_s = cells(session.path)["ai0"], SessionSpikes(session).spike_trains()["ai0"]
    spans_s = [(trial["looming_start_s"], trial["end_s"]) for trial in session.trials]
    assert found["spikes"] == np.diff(np.searchsorted(times_s, spans_s)).sum()
    assert found["rate_model"] == "smoothed"
