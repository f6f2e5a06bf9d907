"""Whatever comes down the wire gives a right result or a clear error, and never a hang."""

import math
import time
from contextlib import closing
from unittest import mock

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from analysis import InputError
from hardware._devices import DeviceError
from hardware._positioners import PositionerSettings
from hardware._positioners._grbl_replies import Status, parse_setting, parse_status
from hardware._positioners._line import LONGEST_LINE, Line
from hardware._positioners._zaber_replies import Reply, parse_reply
from tests.hardware.standins.driving import create, read_for_ever, read_some
from tests.hardware.standins.grbl import Grbl
from tests.hardware.standins.terminal import needs_pty
from tests.hardware.standins.zaber import Zaber, lrc

pytestmark = pytest.mark.timeout(120)
BYTE = st.characters(max_codepoint=255, exclude_characters="\r\n")
NOISE = st.text(BYTE, max_size=40)
REPLIES = st.builds(
    Reply,
    st.integers(0, 99),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["--", "FS", "WR", "NI"]),
    st.integers(-(2**40), 2**40).map(str) | st.sampled_from(["BADDATA", "02 FS WR", "7.38"]),
)
MICRONS = st.lists(st.integers(-5_000_000, 5_000_000), min_size=3, max_size=3)


def zaber_line(reply):
    flags = f"{'OK' if reply.accepted else 'RJ'} {'BUSY' if reply.busy else 'IDLE'}"
    body = f"01 1 {reply.message_id:02d} {flags} {reply.warning} {reply.data}"
    return f"@{body}:{lrc(body):02X}"


def grbl_line(state, position, offset):
    def numbers(microns):
        return ",".join(f"{value / 1000:.3f}" for value in microns)

    extra = f"|WCO:{numbers(offset)}" if offset else ""
    return f"<{state}|WPos:{numbers(position)}|Bf:15,128|FS:0,0{extra}|Pn:X>"


def one_byte_wrong(line, at, byte):
    """With the byte at `at` changed, lost or added, and cut short there."""
    at %= len(line)
    head, tail = line[:at], line[at + 1 :]
    return [head + byte + tail, head + tail, head + byte + line[at:], head]


@given(REPLIES, st.integers(0, 99), BYTE)
@example(Reply(1, True, False, "--", "123456"), 23, "0")
@settings(max_examples=300)
def test_a_damaged_zaber_reply_is_never_taken_for_another(reply, at, byte):
    line = zaber_line(reply)
    assert parse_reply(line, checked=True) == reply
    for damaged in one_byte_wrong(line, at, byte):
        assert parse_reply(damaged, checked=True) in (None, reply)


@given(
    st.sampled_from(["Idle", "Jog", "Alarm", "Hold:1"]),
    MICRONS,
    st.none() | MICRONS,
    st.integers(0, 2),
    st.integers(0, 99),
    st.characters(min_codepoint=128, max_codepoint=255),
)
def test_a_grbl_report_is_read_rightly_or_not_at_all(state, position, offset, axis, at, noise):
    line = grbl_line(state, position, offset)
    true = Status(state.split(":")[0], position[axis] / 1000, True, offset and offset[axis] / 1000)
    assert parse_status(line, axis) == true
    changed, _, added, cut = one_byte_wrong(line, at, noise)
    assert {parse_status(damaged, axis) for damaged in (changed, added, cut, cut + line)} == (
        {None} if cut else {None, true}
    )


@given(st.integers(0, 132), st.integers(0, 10**8), st.integers(0, 99), BYTE)
def test_a_grbl_setting_with_noise_in_it_is_not_read(number, thousandths, at, byte):
    line = f"${number}={thousandths / 1000:.3f}"
    assert parse_setting(line) == parse_setting(f"{line} (x, mm)") == (number, thousandths / 1000)
    if byte not in "-.0123456789":
        assert parse_setting(one_byte_wrong(line, at, byte)[2]) is None


@given(
    st.sampled_from(["", "@01 1 00 OK IDLE -- ", "<Idle|MPos:", "<Jog|MPos:0.000", "$110="]),
    st.sampled_from(["9", "|", "0.000,", "|WCO:0.000", "|a", " ", ":", "("]) | NOISE,
    st.integers(0, 600),
    st.sampled_from(["", ">", ".000>", ":00", "\xff"]),
)
@settings(max_examples=300)
def test_no_line_breaks_or_holds_up_a_parser(start, repeated, count, end):
    line = start + repeated * count + end
    if reply := parse_reply(line):
        assert reply.data in line
    if status := parse_status(line, 0):
        assert math.isfinite(status.position)
    if setting := parse_setting(line):
        assert math.isfinite(setting[1])


@given(st.lists(st.binary(max_size=30) | st.sampled_from([b"\r", b"\n", b"\r\n"]), max_size=12))
@example([b"x" * (LONGEST_LINE + 1)])
@settings(max_examples=50)
def test_lines_are_the_same_however_the_bytes_are_split(chunks):
    port = mock.Mock(read=mock.Mock(side_effect=[*chunks, b"\n", OSError("gone")]))
    with mock.patch("serial.Serial", return_value=port):
        wire = Line("port", 9600, "The stage")
    lines = []

    def read_all():
        while True:
            lines.append(wire.next(time.perf_counter() + 1))

    with closing(wire), pytest.raises(DeviceError, match="disconnected"):
        read_all()
    whole = [line.decode("latin-1") for line in b"".join(chunks).splitlines() if line]
    assert list(filter(None, lines)) == whole


def spoil(controller, swaps):
    """Has the controller's nth line replaced by `swaps[n]`, where {} stands for the line."""
    say, said = controller.say, []

    def spoiled(line):
        said.append(line)
        say(swaps.get(len(said), "{}").replace("{}", line))

    controller.say = spoiled


SWAPS = st.sampled_from(
    ["", "{}\r\n{}", "ok", "error:9", "error:" + "9" * 5000, "ALARM:77", "Grbl 1.1h", "!01 1 IDLE"]
) | st.builds("{}{}{}".format, NOISE, st.sampled_from(["", "{}", "\n{}\n"]), NOISE)


@needs_pty
@pytest.mark.parametrize("kind", [Zaber, Grbl])
@given(swaps=st.dictionaries(st.integers(1, 44), SWAPS, min_size=1, max_size=4))
@settings(max_examples=25)
def test_a_driver_on_a_noisy_wire_reports_the_truth_or_names_the_stage(kind, swaps):
    with kind() as controller:
        spoil(controller, swaps)
        section = controller.section() | {"timeout_s": 0.05, "poll_hz": 100}
        with closing(create(PositionerSettings, section)) as stage:
            try:
                info = stage.open()
                stage.start()
                result = read_some(stage, 5)
            except (DeviceError, InputError) as error:
                result = str(error)
        if isinstance(result, str):
            assert result.startswith(stage.name)
        else:
            assert info.max_accel_mm_s2 == pytest.approx(3000, rel=1e-3)
            true_mm = controller.position_mm + controller.zero_mm
            assert [at.position_mm for at in result] == pytest.approx([true_mm] * 5, abs=1e-3)
        assert not controller.moving


@needs_pty
@pytest.mark.parametrize("kind", [Zaber, Grbl])
@pytest.mark.parametrize("noise", ["\xfe" * 200, "\xfe" * 200 + "\n"], ids=["one line", "lines"])
def test_noise_without_end_is_a_fault(connect, kind, noise):
    controller, stage = connect(kind(), timeout_s=0.2)
    stage.open()
    stage.start()
    controller.mute = True
    controller.tick = lambda: controller.send(noise.encode("latin-1"))
    with pytest.raises(DeviceError, match="garbled"):
        read_for_ever(stage)


@needs_pty
def test_a_zaber_number_too_long_to_be_a_position_is_garbage(connect):
    zaber, stage = connect(Zaber())
    zaber.settings["motion.accelonly"] = zaber.settings["motion.decelonly"] = 10**400
    with pytest.raises(DeviceError, match="garbled"):
        stage.open()
