"""The calls that only Windows gets, made to a recording of its libraries; and Linux's turns."""

import ctypes
import os
import platform
import re
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from hardware import _system


@pytest.fixture
def kernel(monkeypatch):
    monkeypatch.setattr(_system, "sys", mock.Mock(sys, platform="win32"))
    monkeypatch.setattr(_system, "signal", mock.Mock(signal))
    monkeypatch.setattr(ctypes, "windll", mock.Mock(), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    ctypes.windll.kernel32.GetCurrentProcess.return_value = -1
    return ctypes.windll.kernel32


def test_closing_the_console_ends_the_run_and_ctrl_c_is_left_to_python(kernel):
    finish = mock.Mock()
    _system.before_console_closes(finish)
    handler, _ = kernel.SetConsoleCtrlHandler.call_args.args
    assert (handler(0), finish.call_count) == (False, 0)
    assert (handler(2), finish.call_count) == (True, 1)


def test_the_computer_and_its_screens_are_kept_awake(kernel):
    _system.stay_awake()
    assert kernel.SetThreadExecutionState.call_args.args[0].value == 0x80000003


def test_the_switch_interval_survives_being_cut_to_whole_milliseconds(kernel):
    _system.prefer_low_latency()
    (interval_s,) = _system.sys.setswitchinterval.call_args.args
    assert int(interval_s * 1e6) // 1000 == 1


@pytest.mark.parametrize("ask", [_system.prefer_low_latency, _system.serve_the_loop])
@pytest.mark.parametrize(("known", "spared"), [(5, 5), (1, 1)], ids=["Windows 11", "Windows 10"])
def test_every_process_of_a_run_is_spared_throttling(kernel, ask, known, spared):
    taken = []

    def set_information(process, kind, state, size):
        if accepted := not state[1] & ~known:
            taken.append((kind, list(state), size))
        return accepted

    kernel.SetProcessInformation = set_information
    ask()
    assert taken == [(4, [1, spared, 0], 12)]
    assert kernel.SetPriorityClass.call_args.args[1] == 0x8000
    ctypes.windll.winmm.timeBeginPeriod.assert_called_once_with(1)


def test_a_child_of_the_loop_is_not_ended_by_the_console_closing(kernel, monkeypatch):
    monkeypatch.setattr(_system, "threading", mock.Mock())
    _system.serve_the_loop()
    handler, _ = kernel.SetConsoleCtrlHandler.call_args.args
    assert handler(2)
    _system.threading.Event().wait.assert_called_once_with()


def test_the_window_and_the_encoder_are_never_lifted_above_the_loop(kernel):
    _system.give_way_to_the_loop()
    assert kernel.SetPriorityClass.call_args.args[1] == 0x20
    assert kernel.SetProcessPriorityBoost.call_args.args[1] is True


def test_the_loop_has_shorter_turns_than_the_encoder_that_it_starts():
    if sys.platform != "linux" or not Path("/proc/self/sched").exists():
        pytest.skip("Only Linux has them")
    if [*map(int, re.findall(r"\d+", platform.release())[:2])] < [6, 12]:
        pytest.skip("They came with Linux 6.12")
    code = """
from hardware._system import give_way_to_the_loop, prefer_low_latency
for ask in (prefer_low_latency, give_way_to_the_loop):
    ask()
    print(open("/proc/self/sched").read())
"""
    said = subprocess.check_output([sys.executable, "-c", code], text=True)
    loop_ns, encoder_ns = map(int, re.findall(r"se\.slice\s*:\s*(\d+)", said))
    assert loop_ns == 500_000 < encoder_ns


@pytest.mark.parametrize(("cores", "asked", "threads"), [(2, "", "0"), (8, "", "6"), (8, "3", "3")])
def test_software_opengl_leaves_two_cores_unless_told_otherwise(
    kernel, monkeypatch, cores, asked, threads
):
    monkeypatch.setattr(os, "environ", {"LP_NUM_THREADS": asked} if asked else {})
    monkeypatch.setattr(os, "cpu_count", lambda: cores)
    _system.give_way_to_the_loop()
    assert os.environ["LP_NUM_THREADS"] == threads
