"""The spike tracker: what it learns and stores, its gaps, and the operator's edits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rig._analyze import analyze
from rig._export import export_session
from rig._trackers.spikes import CELL_EDITS, SessionSpikes
from tests.rig.stations.test_daq import NO_PANELS, assert_same, run_with
from tests.runs import finish, plan, replay, simulate
from tests.voltages import RATE_HZ, f1, recording, write_wav

PAIR = {
    "spikes.sort": True,
    "daq.electrode.shared": True,
    "daq.electrode.second_size": 1,
    "daq.electrode.second_width": 1.6,
}


def edit(action, cell, to=None):
    return "change", CELL_EDITS, {"action": action, "cell": cell, "to": to}


def exported(session, folder, name):
    export_session(session, "csv", folder)
    return pd.read_csv(folder / f"{name}.csv")


@pytest.fixture(scope="module")
def paired(tmp_path_factory):
    return simulate("baseline", tmp_path_factory.mktemp("paired"), PAIR | {"duration_s": 2})


def test_sorted_cells_are_named_in_the_results_and_replay_alike(paired, tmp_path):
    assert [cell["cell"] for cell in paired.trials[0]["cells"]] == ["ai0-1", "ai0-2"]
    assert set(exported(paired, tmp_path / "csv", "spikes")["cell"]) == {"ai0-1", "ai0-2"}
    again = replay(paired.path, tmp_path / "again")
    assert_same(paired, again, ("spikes", "spike_gaps"))
    assert paired.summary()["warnings"] == again.summary()["warnings"] == []


def test_a_run_starts_from_what_an_earlier_one_learned_and_stores_it(paired, tmp_path):
    planned = plan("baseline", tmp_path / "run", PAIR | {"duration_s": 1}, seed=5)
    learned = {"spikes": paired.log("learned")[-1]["learned"]}
    session, _ = finish(replace(planned, manifest={**planned.manifest, "learned": learned}))
    assert session.manifest["devices"]["daq"]["cells"] == ["ai0-1", "ai0-2"]
    assert session.trials[0]["start_s"] < 1.1 < paired.trials[0]["start_s"]
    assert_same(session, replay(session.path, tmp_path / "again"), ("spikes",))


def test_edits_are_logged_apply_to_earlier_spikes_and_are_replayed(paired, tmp_path, monkeypatch):
    commands = {
        8.2: edit("rename", "ai0-1", "ON"),
        8.4: edit("merge", "ai0-2", "ON"),
        8.6: edit("discard", "nobody"),
    }
    planned = plan("baseline", tmp_path / "run", PAIR | {"duration_s": 2})
    session, _ = run_with(planned, monkeypatch, commands)
    changes = [e["value"]["action"] for e in session.log("events") if e["type"] == "change"]
    assert changes == ["rename", "merge"]
    assert "no cell 'nobody'" in session.summary()["warnings"][0]
    merged = SessionSpikes(session).spike_trains()
    assert list(merged) == ["ON"] == [cell["cell"] for cell in session.trials[0]["cells"]]
    assert merged["ON"] == pytest.approx(paired.array("spikes")["time_s"])
    table = exported(session, tmp_path / "csv", "spikes")
    intervals_s = np.diff(table["time_s"], prepend=-1)
    assert (table["burst"] == ((intervals_s > 0.003002) & (intervals_s < 0.010002))).all()
    assert_same(session, replay(session.path, tmp_path / "again"), ("spikes",))

    edits = [{"action": "discard", "cell": "ai0-2"}]
    edited = replay(paired.path, tmp_path / "edited", overrides={CELL_EDITS: edits})
    assert list(SessionSpikes(edited).spike_trains()) == ["ai0-1"]
    assert edited.summary()["spikes"] == len(SessionSpikes(paired).spike_trains()["ai0-1"])


def test_a_replay_that_detects_differently_says_so(paired, tmp_path):
    deaf = replay(paired.path, tmp_path / "deaf", overrides={"spikes.threshold_v": -5})
    assert f"lacks {paired.summary()['spikes']} of its" in deaf.summary()["warnings"][-1]
    one = replay(paired.path, tmp_path / "one", overrides={"spikes.sort": False})
    assert "detects differently from its source" in one.summary()["warnings"][-1]


def test_a_blanked_stretch_is_a_gap_in_the_readouts(tmp_path):
    (volts,), (true_s,) = recording(8, spike_v=-0.3, hum_v=0, discharge_v=0)
    volts[2 * RATE_HZ : 5 * RATE_HZ] = 0
    volts[6 * RATE_HZ :][:8] = 5
    true_s = true_s[(true_s < 2) | (true_s > 5)]
    path = write_wav(tmp_path / "a.wav", volts)
    session = replay(path, tmp_path / "session")
    spikes = SessionSpikes(session)
    assert np.ravel(spikes.observed_s("ch0")) == pytest.approx([0, 2, 5, 8], abs=0.01)
    assert f1(spikes.spike_trains()["ch0"], true_s) >= 0.99
    assert "artefact" in set(exported(session, tmp_path / "csv", "unsorted")["kind"])
    assert "blanked" in set(pd.read_csv(tmp_path / "csv" / "spike_gaps.csv")["reason"])
    for source in (path, session.path):
        found = analyze("spikes", source, tmp_path / f"of {source.name}", parameters=NO_PANELS)
        assert found.result["cells"][0]["rate_hz"] == pytest.approx(len(true_s) / 5, rel=0.02)
