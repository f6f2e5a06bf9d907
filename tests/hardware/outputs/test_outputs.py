"""Limits, and each driver through its maker's library or its wire protocol."""

from contextlib import closing

import numpy as np
import pytest

from analysis import InputError
from hardware._devices import DeviceError
from hardware._outputs import OutputBank, pulses, waveform
from rig._contracts import RealClock, VirtualClock, build_rig
from tests.hardware.standins.firmata import Uno
from tests.hardware.standins.ni_outputs import connect
from tests.hardware.standins.terminal import needs_pty
from tests.runs import wait_for


def outputs(**sections):
    given = {name: {"max_on_s": 1, **keys} for name, keys in sections.items()}
    return build_rig({"outputs": given}, "rig").outputs


def ni(terminal, **keys):
    return {"driver": "nidaqmx", "terminal": f"Dev1/{terminal}", **keys}


SIM, PIN = {"driver": "sim"}, {"driver": "firmata", "port": "COM5", "pin": 4}


@pytest.mark.parametrize(
    ("section", "make", "said"),
    [
        (SIM | {"max_level": 0.5}, lambda: pulses(0.1, 1, None, 0.6), "above outputs.x.max_level"),
        (SIM, lambda: pulses(1.01, 1, None, 1), "max_on_s"),
        (SIM, lambda: pulses(0.1, 11, 5, 1), "on for 1.1 s without a rest"),
        (SIM, lambda: pulses(0.1, 2, 10, 1), "run together"),
        (SIM, lambda: pulses(float("nan"), 1, None, 1), "width_s"),
        (SIM, lambda: waveform([0.2, float("nan")], 10), "from 0 to 1"),
        (SIM, lambda: waveform([-0.2], 10), "from 0 to 1"),
        (PIN, lambda: pulses(0.1, 1, None, 0.5), "0 or 1"),
        (PIN, lambda: pulses(0.001, 1, None, 1), "2 ms or more"),
        (ni("ao0"), lambda: pulses(5e-5, 1, None, 1), "0.1 ms or more"),
        (ni("ao0"), lambda: pulses(0.1, 2, 0.001, 1), "100 s at once"),
        (ni("ctr0"), lambda: waveform([1, 0, 1, 1], 10), "even trains"),
    ],
)
def test_what_is_beyond_an_output_is_refused(section, make, said):
    with pytest.raises(InputError, match=said):
        outputs(x=section)["x"].fit("x", make())


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        ({"a": PIN, "b": PIN}, "outputs.a uses pin 4"),
        ({"a": ni("ao0"), "b": ni("ao1")}, "output clock of Dev1"),
        ({"a": PIN | {"max_level": 0.5}}, "off or on"),
        ({"a": ni("ao0:1")}, "outputs.a.terminal"),
    ],
)
def test_wiring_that_cannot_work_is_refused(sections, said):
    with pytest.raises(InputError, match=said):
        outputs(**sections)


def test_starting_again_and_again_cannot_pass_the_on_time():
    clock = VirtualClock()
    bank, pulse = OutputBank(outputs(x=SIM), clock), pulses(0.4, 1, None, 1)
    answers = []
    for time_s in (0, 0.2, 0.5, 1.0, 1.89, 1.9):
        clock.sleep_until(time_s)
        answers.append(bank.play("x", pulse))
    rest = "it needed a rest to keep within max_on_s"
    assert answers == [0, "it was still playing", 0.5, rest, rest, 1.9]
    assert outputs(x=SIM)["x"].fit("x", pulses(1, 3, 0.5, 1)).duration_s == 5


def test_lateness_that_passes_the_on_time_is_a_fault_but_a_late_rest_is_not(monkeypatch):
    clock = VirtualClock()
    board, rig = connect(monkeypatch, now=clock.now), outputs(x=ni("port0/line3"))
    with closing(OutputBank(rig, clock)) as bank:
        bank.open()
        bank.play("x", rig["x"].fit("x", pulses(1, 4, 0.5, 1)))
        for time_s in (1.01, 2.0, 3.01, 4.0):
            clock.sleep_until(time_s)
            bank.read(0)
        clock.sleep_until(6.5)  # The third rest is missed altogether.
        with pytest.raises(DeviceError, match=r"1\.50 s past its max_on_s"):
            bank.read(0)
        assert (board.value("Dev1/port0/line3"), bank.is_playing("x")) == (0, False)


@pytest.mark.parametrize(("terminal", "level", "high"), [("ao1", 0.5, 2.5), ("ctr0", 1, 1)])
def test_ni_plays_a_train_by_its_own_clock_and_the_log_is_what_it_played(
    monkeypatch, terminal, level, high
):
    clock = VirtualClock()
    board, rig = connect(monkeypatch, now=clock.now), outputs(x=ni(terminal))
    with closing(OutputBank(rig, clock)) as bank:
        assert bank.open()["x"]["clocked"]
        for start_s, count in ((1, 3), (3, 7)):
            clock.sleep_until(start_s)
            bank.play("x", rig["x"].fit("x", pulses(0.00123, count, 30, level)))
            clock.sleep_until(start_s + 1)  # With no call to the driver.
            assert board.value(f"Dev1/{terminal}") == 0
            _, times_s, values = board.played[-1]
            steps = np.flatnonzero(np.diff(values, prepend=0))
            assert values[steps].tolist() == [high, 0] * count
            logged_s = [change[0] - start_s for change in bank.read(0)]
            assert logged_s == pytest.approx(times_s[steps], abs=1e-9)
            assert logged_s[::2] == pytest.approx(np.arange(count) / 30, abs=5e-5)
    assert not board.tasks


def test_ni_plays_a_waveform(monkeypatch):
    board, rig = connect(monkeypatch), outputs(x=ni("ao0", full_v=2, rate_hz=2000))
    ramp = np.linspace(0, 1, 50)
    with closing(OutputBank(rig, RealClock())) as bank:
        bank.open()
        bank.play("x", rig["x"].fit("x", waveform(ramp, 1000)))
        assert board.played[-1][2] == pytest.approx([*np.repeat(2 * ramp, 2), 0, 0])


def test_ni_says_when_it_has_no_such_clock(monkeypatch):
    board = connect(monkeypatch)
    with pytest.raises(InputError, match=r"rate_hz to 298507\.46"):
        OutputBank(outputs(x=ni("ao0", rate_hz=300_000)), RealClock()).open()
    board.has_clock = False
    with pytest.raises(InputError, match="needs rate_hz = 0"):
        OutputBank(outputs(x=ni("ao0")), RealClock()).open()
    assert not board.tasks


@needs_pty
def test_an_arduino_is_timed_without_the_loop_and_its_pins_are_independent():
    with Uno() as uno:
        uno.deaf, uno.values[7] = 1, 1  # It is still starting, and was left on.
        rig = outputs(
            led=uno.section(9, pwm=True, max_on_s=600),
            valve=uno.section(7, max_on_s=600),
            puff=uno.section(4),
        )
        with closing(OutputBank(rig, RealClock())) as bank:
            assert bank.open()["led"]["firmata"] == "2.5"
            assert not any(uno.values)
            bank.start()
            bank.play("led", pulses(500, 1, None, 0.75))
            bank.play("valve", pulses(500, 1, None, 1))
            bank.play("puff", pulses(0.02, 1, None, 1))
            wait_for(lambda: [v for _, pin, v in uno.history if pin == 4] == [1, 0])
            assert (uno.values[9], uno.values[7]) == (191, 1)
        assert not any(uno.values)


@needs_pty
def test_an_arduino_names_its_pwm_pins():
    with Uno() as uno, pytest.raises(InputError, match="one of: 3, 5, 6, 9, 10, 11"):
        OutputBank(outputs(x=uno.section(4, pwm=True)), RealClock()).open()


@needs_pty
@pytest.mark.parametrize(
    ("mishap", "said"),
    [
        (Uno.restart, "restarted"),
        (Uno.unplug, "disconnected"),
        (lambda uno: setattr(uno, "mute", True), "stopped answering"),
    ],
)
def test_an_arduino_that_fails_is_a_fault(mishap, said):
    with Uno() as uno:
        bank = OutputBank(outputs(x=uno.section(4, timeout_s=2)), RealClock())
        bank.open()
        mishap(uno)
        with pytest.raises(DeviceError, match=said):
            wait_for(lambda: bank.read(0))
        if said == "restarted":
            bank.close()
        else:
            with pytest.raises(DeviceError, match="may still be on, so check them now: x"):
                bank.close()
