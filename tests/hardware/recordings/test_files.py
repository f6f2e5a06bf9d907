import contextlib
import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from analysis import InputError
from hardware._daqs._file import FileDaq
from hardware._recordings import is_recording, read_sorted
from tests.spike2 import write_smr
from tests.voltages import write_wav

VOLTS = np.random.default_rng(0).uniform(-0.9, 0.9, (3, 1501))


def played(path, channel=None):
    return np.hstack([block.volts for block in FileDaq(path, channel).blocks()])


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize("bits", [8, 16, 24, 32, "f4", "f8"])
def test_every_wav_format_reads_as_scipy_reads_it(tmp_path, bits, extensible):
    path = write_wav(tmp_path / "é 1.WAV", VOLTS, 44_100, bits, extensible)
    rate_hz, theirs = wavfile.read(path)
    if theirs.dtype.kind != "f":
        theirs = theirs / 2.0 ** (8 * theirs.itemsize - 1) - (bits == 8)
    assert FileDaq(path, "1").open().rate_hz == rate_hz == 44_100
    assert np.allclose(played(path, "all"), theirs.T, atol=1e-7)
    assert np.allclose(theirs.T, VOLTS, atol=0.004)


def test_a_long_file_is_played_whole_and_in_order(tmp_path):
    volts = np.arange(300_001, dtype=np.float32)
    daq = FileDaq(write_wav(tmp_path / "long.wav", volts))
    assert all(block.volts[0, 0] == block.first_sample for block in daq.blocks())
    assert np.array_equal(played(tmp_path / "long.wav")[0], volts)
    assert daq.duration_s == len(volts) / 25_000


@pytest.mark.parametrize(("wanted", "rows"), [("ch2", [2]), (" CH1", [1]), ("0,ch2", [0, 2])])
def test_channels_are_chosen_by_name_or_number(tmp_path, wanted, rows):
    assert np.allclose(played(write_wav(tmp_path / "a.wav", VOLTS), wanted), VOLTS[rows])


@pytest.mark.parametrize(("wanted", "cause"), [(None, "has 3 channels"), ("3", "no channel '3'")])
def test_an_unclear_choice_lists_the_channels(tmp_path, wanted, cause):
    with pytest.raises(InputError, match=rf"(?s){cause}.*--channel.*0: ch0 .*1: ch1 .*2: ch2 "):
        FileDaq(write_wav(tmp_path / "a.wav", VOLTS), wanted)


def test_a_truncated_wav_gives_what_it_has_and_says_so(tmp_path):
    path = write_wav(tmp_path / "a.wav", VOLTS[0])
    path.write_bytes(path.read_bytes()[:-2003])
    (warning,) = FileDaq(path).open().details["warnings"]
    assert "truncated: it holds 0.040 s of the 0.060 s" in warning
    assert np.allclose(played(path), VOLTS[0, :1000])


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF])
def test_a_wav_whose_recorder_never_wrote_its_length_is_read(tmp_path, size):
    head, _, rest = write_wav(tmp_path / "a.wav", VOLTS[0]).read_bytes().partition(b"data")
    (tmp_path / "a.wav").write_bytes(head + b"data" + struct.pack("<I", size) + rest[4:])
    assert np.allclose(played(tmp_path / "a.wav"), VOLTS[0])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda whole: b"", "empty"),
        (lambda whole: whole[:30], "truncated"),
        (lambda whole: whole[:58], "truncated before its first sample"),
        (lambda whole: b"time_s\n0.1\n0.2\n", "not a WAV"),
        (lambda whole: whole[:20] + b"\x55" + whole[21:], "compressed"),
        (lambda whole: whole[:58] + bytes(len(whole) - 58), "flat: every sample is 0"),
        (lambda whole: whole[:58] + b"\xff" * (len(whole) - 58), "no sample is a number"),
    ],
)
def test_an_unusable_wav_is_refused_with_its_cause(tmp_path, spoil, cause):
    path = write_wav(tmp_path / "a.wav", VOLTS[0])
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=cause):
        FileDaq(path)


@settings(max_examples=200)
@given(st.dictionaries(st.integers(0, 60), st.integers(0, 255), max_size=4), st.integers(0, 700))
def test_a_damaged_wav_is_read_or_refused(tmp_path_factory, changes, size):
    path = write_wav(tmp_path_factory.getbasetemp() / "damaged.wav", VOLTS[:2, :100], bits=24)
    content = bytearray(path.read_bytes())
    for place, value in changes.items():
        content[place] = value
    path.write_bytes(content[:size])
    with contextlib.suppress(InputError):
        assert 0 < played(path, "0").size <= size


def test_a_pause_in_a_spike2_file_is_a_gap_and_millivolts_become_volts(tmp_path):
    path = write_smr(tmp_path / "a.smr", waveforms={"Vm": [(2, VOLTS[0]), (3, VOLTS[1])]})
    assert np.allclose(played(path)[0], VOLTS[:2].ravel() / 1000)
    assert FileDaq(path).open().details["sweeps_s"] == pytest.approx([0, 1])
    assert [block.first_sample for block in FileDaq(path).blocks()][3:5] == [1500, 25_000]


def test_spike2_units_and_events_come_whole_even_from_outside_the_waveform(tmp_path):
    units = {"lone": [0.01, 5.0], "pair": {1: [0.02], 2: np.arange(1500) / 100}}
    path = write_smr(tmp_path / "a.smr", units, {"go": [1, 9]}, {"Vm": [(0, VOLTS[0])]})
    found = read_sorted(path)
    assert {name: len(times_s) for name, times_s in found.units.items()} == {
        "lone": 2,
        "pair #1": 1,
        "pair #2": 1500,
    }
    assert [*found.units["lone"], *found.events["go"]] == pytest.approx([0.01, 5, 1, 9])


@pytest.mark.parametrize("kept", [100, 600, 3000, -8])
def test_a_truncated_spike2_file_is_named_so(tmp_path, kept):
    path = write_smr(tmp_path / "a.smr", waveforms={"Vm": [(0, VOLTS[0])]})
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated"):
        FileDaq(path)


def test_the_real_spike2_file(data):
    path = data / "ephys" / "motor_unit_waveform.smr"
    units = read_sorted(path).units
    assert {name: len(times_s) for name, times_s in units.items()} == {"MU1": 62, "MU2": 50}
    assert played(path, "DIA SMU").shape == (1, 327_858)
    with pytest.raises(InputError, match=r"(?s)different rates.*DIA SMU \(25000 Hz.*flow"):
        FileDaq(path, "all")


def test_a_truncated_axon_file_is_named_so(data, tmp_path):
    whole = (data / "ephys" / "17o05027_ic_ramp.abf").read_bytes()
    (tmp_path / "a.abf").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="truncated"):
        FileDaq(tmp_path / "a.abf")


@pytest.mark.filterwarnings("ignore:::quantities", "ignore:::neo")
def test_a_format_that_neo_loads_whole(tmp_path):
    import neo
    import quantities as pq

    block = neo.Block()
    block.segments.append(neo.Segment())
    signal = neo.AnalogSignal(VOLTS.T, "uV", sampling_rate=20 * pq.kHz, name="probe")
    block.segments[0].analogsignals.append(signal)
    neo.io.NeoMatlabIO(str(tmp_path / "a.mat")).write_block(block)
    assert FileDaq(tmp_path / "a.mat", "probe 1").open().rate_hz == 20_000
    assert np.allclose(played(tmp_path / "a.mat", "probe 1") * 1e6, VOLTS[1], atol=1e-6)


def test_nwb_series_are_scaled_to_volts_and_keep_their_gaps(tmp_path):
    from pynwb import NWBHDF5IO, NWBFile, TimeSeries

    counts, nwb = np.round(1000 * VOLTS).astype(np.int16), NWBFile("a", "b", datetime.now(UTC))
    times_s = np.append(np.arange(1000), np.arange(3000, 3501)) / 20_000
    for fields in (
        {"name": "probe", "data": counts.T, "rate": 1e4, "conversion": 1e-3, "offset": 2.0},
        {"name": "paused", "data": VOLTS[0], "timestamps": times_s},
        {"name": "tail", "data": VOLTS[0], "rate": 200.0, "unit": "radians"},
    ):
        nwb.add_acquisition(TimeSeries(**{"unit": "volts"} | fields))
    with NWBHDF5IO(tmp_path / "a.nwb", "w") as file:
        file.write(nwb)
    assert np.allclose(played(tmp_path / "a.nwb", "probe 2"), counts[2] / 1000 + 2)
    assert np.allclose(played(tmp_path / "a.nwb", "paused"), VOLTS[0])
    info = FileDaq(tmp_path / "a.nwb", "paused").open()
    assert (info.rate_hz, *info.details["sweeps_s"]) == pytest.approx((20_000, 0, 0.15))
    with pytest.raises(InputError, match="has 4 channels"):
        FileDaq(tmp_path / "a.nwb")
    (tmp_path / "cut.nwb").write_bytes((tmp_path / "a.nwb").read_bytes()[:9000])
    with pytest.raises(InputError, match="truncated"):
        FileDaq(tmp_path / "cut.nwb")


@pytest.mark.parametrize("name", ["a.pkl", "a.pickle", "a.xyz"])
def test_pickles_and_unknown_formats_are_never_opened(tmp_path, name):
    (tmp_path / name).write_bytes(b"\x80\x04N.")
    assert not is_recording(tmp_path / name)
    with pytest.raises(InputError, match="not in a known format"):
        FileDaq(tmp_path / name)
