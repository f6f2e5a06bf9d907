"""The calls that only Windows gets, made to a recording of its libraries."""

import ctypes
import sys
from unittest import mock

import pytest

from rig._engine import _system


@pytest.fixture
def kernel(monkeypatch):
    monkeypatch.setattr(_system, "sys", mock.Mock(sys, platform="win32"))
    monkeypatch.setattr(ctypes, "windll", mock.Mock(), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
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
