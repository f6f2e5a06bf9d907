"""Voltage files through the engine."""

import numpy as np
import pytest

from analysis import InputError
from analysis.spikes import detect_spikes
from rig import open_session
from rig._trackers.spikes._recorded import SessionSpikes
from tests.runs import fishrig, replay
from tests.spike2 import write_smr
from tests.voltages import RATE_HZ, f1, f1_where_labelled, real_cells, recording, write_wav

(VOLTS,), (TRUE_S,) = recording(3, spike_v=-0.3)


def test_each_real_cell_is_found_with_default_settings(data, tmp_path):
    for path, labels_s in real_cells(data):
        session = replay(path, tmp_path / path.stem)
        assert f1_where_labelled(session.array("spikes")["time_s"], labels_s) >= 0.98, path.name
        assert session.summary()["warnings"] == []


def test_the_command_finds_what_the_detector_finds(tmp_path):
    path = write_wav(tmp_path / "two cells.wav", [VOLTS * 0, VOLTS])
    refused = fishrig("replay", path, "--headless", "--out", tmp_path / "out", expect=2)
    assert "0: ch0" in refused.stderr
    assert "1: ch1" in refused.stderr
    done = fishrig("replay", path, "--headless", "--channel", "ch1", "--out", tmp_path / "out").json
    assert (done["samples"], done["samples_dropped"]) == (len(VOLTS), 0)
    assert (done["spikes"], done["simulated"], done["duration_s"]) == (len(TRUE_S), False, 3)
    found_s = open_session(tmp_path / "out").array("spikes")["time_s"]
    assert found_s == pytest.approx(detect_spikes(VOLTS, RATE_HZ), abs=1e-9)


@pytest.mark.parametrize("bits", [8, 16, 24, 32, "f8"])
def test_every_sample_format_gives_the_spikes(tmp_path, bits):
    session = replay(write_wav(tmp_path / "a.wav", VOLTS, bits=bits), tmp_path / "out")
    assert f1(session.array("spikes")["time_s"], TRUE_S) == 1
    assert session.summary()["warnings"] == []


def test_a_clipped_and_truncated_file_is_used_with_a_warning_of_each(tmp_path):
    path = write_wav(tmp_path / "a.wav", 4 * VOLTS, bits=16)
    path.write_bytes(path.read_bytes()[:100_000])
    truncated, clipped = replay(path, tmp_path / "out").summary()["warnings"]
    assert "is truncated" in truncated
    assert "is clipped" in clipped


@pytest.mark.parametrize(
    ("volts", "asked", "cause"), [(VOLTS * 0, {}, "is flat"), (VOLTS, {"fps": 30}, "--fps")]
)
def test_a_refusal_leaves_no_session(tmp_path, volts, asked, cause):
    with pytest.raises(InputError, match=cause):
        replay(write_wav(tmp_path / "a.wav", volts), tmp_path / "out", **asked)
    assert not (tmp_path / "out").exists()


def test_sweeps_keep_their_times_and_the_pause_is_no_loss(tmp_path):
    sweeps = [(10, 1000 * VOLTS), (15, 1000 * VOLTS)]
    session = replay(write_smr(tmp_path / "a.smr", waveforms={"Vm": sweeps}), tmp_path / "out")
    assert np.ravel(SessionSpikes(session).spans_s()) == pytest.approx([0, 3, 5, 8])
    assert f1(session.array("spikes")["time_s"], np.append(TRUE_S, TRUE_S + 5)) >= 0.99
    assert session.summary()["samples_dropped"] == 0
    again = replay(session.path, tmp_path / "again")
    assert again.array("spikes").tobytes() == session.array("spikes").tobytes()


def test_the_real_axon_file_gives_each_overshooting_spike(data, tmp_path):
    session = replay(data / "ephys" / "17o05027_ic_ramp.abf", tmp_path)
    time_s, (volts,) = SessionSpikes(session).read(0, 2)
    crossings_s = time_s[1:][np.diff((volts > 0).astype(int)) == 1]
    assert len(crossings_s) == 15
    assert f1(session.array("spikes")["time_s"], crossings_s) == 1


def test_the_real_spike2_file_is_replayed_and_its_many_units_are_noticed(data, tmp_path):
    session = replay(data / "ephys" / "motor_unit_waveform.smr", tmp_path, channel="DIA SMU")
    assert session.summary()["samples"] == 327_858
    assert "may be several cells" in " ".join(session.summary()["warnings"])
