import json

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from analysis import InputError
from hardware._daqs._file import FileDaq
from hardware._recordings import SampleFormat, is_recording, open_recording, read_sorted
from tests.spike2 import write_smr
from tests.voltages import write_wav

STEPS = np.random.default_rng(0).normal(0, 1, (3, 4020))
SMOOTH = np.array([np.convolve(row, np.hanning(21), "valid") for row in STEPS])
COUNTS = np.round(300 * SMOOTH).astype(np.int16)


def played(path, channel=None, **form):
    daq = FileDaq(path, channel, form=SampleFormat(**form))
    return daq.open(), np.hstack([block.volts for block in daq.blocks()])


@pytest.mark.parametrize("name", ["pause_first", "pause_second"])
def test_a_pause_of_one_channel_is_its_own(data, name):
    both, alone = (data / "ephys_hard" / f"{stem}.smr" for stem in ("pause_both", name))
    info, volts = played(alone, "unit")
    assert info.details["sweeps_s"] == pytest.approx([0, 26])
    assert np.array_equal(volts, played(both, "unit")[1])
    assert played(alone, "pos")[0].details["sweeps_s"] == [0]
    assert np.allclose(read_sorted(alone).spans_s, [(0, 6), (26, 32)], atol=1e-4)


@pytest.mark.parametrize("name", ["ephys/motor_unit_waveform", "ephys_hard/offset_channels"])
def test_real_spike2_files_read_as_neo_reads_them(data, name):
    from neo.rawio import Spike2RawIO

    theirs = Spike2RawIO(str(data / f"{name}.smr"), try_signal_grouping=False)
    theirs.parse_header()
    ours = open_recording(data / f"{name}.smr")
    assert len(ours.channels) == 4
    for index, channel in enumerate(ours.channels):
        raw = theirs.get_analogsignal_chunk(stream_index=index)
        values = theirs.rescale_signal_raw_to_float(raw, "float64", index)[:, 0]
        values *= 1e-6 if channel.name == "DIA SMU" else 1
        assert channel.rate_hz == pytest.approx(theirs.get_signal_sampling_rate(index))
        assert channel.sweeps == (
            (pytest.approx(theirs.get_signal_t_start(0, 0, index)), len(raw)),
        )
        assert np.allclose(ours.read(index, 0, 77, len(raw) - 5), values[77:-5], 1e-5, 1e-9)


def test_channels_that_start_a_moment_apart_are_read_together(data, tmp_path):
    info, volts = played(data / "ephys_hard" / "offset_channels.smr", "Flex,Ext")
    assert (volts.shape, info.details["warnings"]) == ((2, 222_459), [])
    late = {"a": [(0, SMOOTH[0])], "b": [(7e-5, SMOOTH[1])], "c": [(0.1, SMOOTH[2])]}
    path = write_smr(tmp_path / "a.smr", waveforms=late)
    assert np.allclose(played(path, "a,b")[1] * 1000, [SMOOTH[0, 2:], SMOOTH[1, :-2]], atol=1e-5)
    with pytest.raises(InputError, match="different starts and ends"):
        played(path, "a,c")


def test_spike2s_matlab_export(data):
    path = data / "ephys_hard" / "spike2_export.mat"
    info, volts = played(path)
    assert (info.channels[0].name, info.rate_hz) == ("EEG", pytest.approx(17_000))
    assert volts.shape == (1, 340_000)
    assert 1e-5 < volts.std() < 2.5e-3
    assert set(read_sorted(path).events) == {"onset", "LTS", "LTSmk", "probeA07e"}


def test_spike2s_export_of_scaled_values_and_marks(tmp_path):
    wave = {"title": "Vm", "interval": 1e-4, "scale": 0.5, "offset": 1.0, "units": "mV"}
    wave |= {"start": 2.0, "length": 4000, "values": SMOOTH[0][:, None]}
    marks = {"title": "nw", "length": 3, "times": [2.1, 2.2, 2.3], "values": np.ones((3, 30))}
    marks["codes"] = np.array([[1, 0, 0, 0], [2, 0, 0, 0], [1, 0, 0, 0]], np.uint8)
    savemat(tmp_path / "a.mat", {"f_Ch1": wave, "f_Ch2": marks})
    assert np.allclose(played(tmp_path / "a.mat")[1] * 1000, SMOOTH[0], atol=1e-5)
    units = read_sorted(tmp_path / "a.mat").units
    assert {k: v.tolist() for k, v in units.items()} == {"nw #1": [2.1, 2.3], "nw #2": [2.2]}


@pytest.mark.parametrize(
    "content",
    [
        {"trace": SMOOTH[1], "Fs": 20_000},
        {"rec": {"data": SMOOTH[1][:, None], "sampling_rate": 2e4}},
        {"v": SMOOTH[1], "t": np.arange(4000) / 2e4},
        {"v": SMOOTH[1], "time_ms": np.arange(4000) / 20},
        {"v": SMOOTH[1], "dt": 5e-5},
    ],
)
def test_a_plain_matlab_file_that_gives_its_rate(tmp_path, content):
    savemat(tmp_path / "a.mat", content)
    info, volts = played(tmp_path / "a.mat")
    assert info.rate_hz == pytest.approx(20_000)
    assert np.allclose(volts, SMOOTH[1])
    assert info.details["units"] == ["a.u."]


@pytest.mark.parametrize("extra", [{}, {"Fs": 20}, {"dt": 0.05}])
def test_a_rate_that_is_absent_or_doubtful_is_asked_for(tmp_path, extra):
    savemat(tmp_path / "a.mat", {"v": SMOOTH.T} | extra)
    with pytest.raises(InputError, match="--rate"):
        played(tmp_path / "a.mat", "v 2")
    info, volts = played(tmp_path / "a.mat", "v 2", rate_hz=2e4, gain_v=1e-3)
    assert np.allclose(volts * 1000, SMOOTH[2])
    assert (info.details["units"], info.details["warnings"]) == (["V"], [])


def test_numpy_and_hdf5_arrays(tmp_path):
    np.save(tmp_path / "a.npy", SMOOTH)
    np.savez(tmp_path / "a.npz", v=SMOOTH, fs=2e4)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["cell/v"] = 1000 * SMOOTH.T
        file["cell/v"].attrs.update(units="mV", sample_rate=2e4)
    for name, form in ("a.npy", {"rate_hz": 2e4}), ("a.npz", {}), ("a.h5", {}):
        info, volts = played(tmp_path / name, "all", **form)
        assert info.rate_hz == 20_000
        assert np.allclose(volts, SMOOTH)


@pytest.mark.parametrize(("name", "dtype"), [("a.dat", "int16"), ("a.bin", ">i2"), ("a.raw", "f4")])
def test_bare_samples_are_read_as_described(tmp_path, name, dtype):
    path = tmp_path / name
    path.write_bytes(bytes(10) + COUNTS.T.astype(dtype).tobytes())
    assert is_recording(path)
    with pytest.raises(InputError, match=r"does not describe itself.*--rate.*--dtype.*--channels"):
        played(path)
    form = {"rate_hz": 3e4, "dtype": dtype, "gain_v": 1e-6, "header_bytes": 10}
    info, volts = played(path, "all", channels=3, **form)
    assert np.allclose(volts, COUNTS * 1e-6)
    assert not info.details["warnings"]
    assert "looks like 3 channels" in played(path, **form)[0].details["warnings"][0]


def test_a_wrong_type_of_sample_is_noticed(tmp_path):
    COUNTS[0].tofile(path := tmp_path / "a.dat")
    with pytest.raises(InputError, match="Check --dtype"):
        played(path, rate_hz=1e4, dtype="float32")
    assert "--dtype" in played(path, rate_hz=1e4, dtype=">i2")[0].details["warnings"][0]
    with pytest.raises(InputError, match="--rate does not apply"):
        played(write_wav(tmp_path / "a.wav", SMOOTH[0]), rate_hz=1e4)


def test_open_ephys_is_read_from_any_of_its_folders(tmp_path):
    recording = tmp_path / "2024-05-01_10-00-00" / "Record Node 101" / "experiment1" / "recording1"
    stream = recording / "continuous" / "Board-100.Rhythm Data"
    stream.mkdir(parents=True)
    COUNTS.T.tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", 500 + np.arange(4000))
    channels = [{"channel_name": f"CH{n}", "bit_volts": 0.195, "units": "uV"} for n in (1, 2, 3)]
    about = {"folder_name": f"{stream.name}/", "sample_rate": 3e4, "num_channels": 3}
    structure = {"continuous": [about | {"channels": channels}], "events": [], "spikes": []}
    (recording / "structure.oebin").write_text(json.dumps(structure))
    for path in *recording.parents[:3], recording, stream / "continuous.dat":
        assert is_recording(path)
        assert np.allclose(played(path, "CH2")[1], COUNTS[1] * 0.195e-6)
    assert not is_recording(tmp_path)


def test_a_current_keeps_its_unit(data):
    info, _ = played(data / "ephys_hard" / "current.abf", "0")
    assert info.details["units"] == ["pA"]
    assert "in pA, not volts" in info.details["warnings"][0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.abf", b"%PDF-1.7\n" * 99, "seems to be a PDF"),
        ("a.smr", b"version https://git-lfs.github.com/spec/v1\n", "Git link"),
        ("a.dat", b"0.1 0.2\n" * 99, "seems to be text"),
        ("a.smrx", b"S64" + bytes(999), "64-bit Spike2"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        played(tmp_path / name)
    assert "damaged" not in str(refusal.value)


def test_an_excerpt_is_what_the_blocks_hold_and_never_crosses_a_pause(tmp_path):
    stretches = [(0, SMOOTH[0]), (1, SMOOTH[1])]
    daq = FileDaq(write_smr(tmp_path / "a.smr", waveforms={"v": stretches}))
    (first, before), (second, after) = daq.excerpt(3900, 21_150)
    assert (first, second) == (3900, 25_000)
    assert np.allclose(np.append(before, after) * 1000, SMOOTH.ravel()[3900:4050], atol=1e-5)
    assert not list(daq.excerpt(5000, 100))
