"""Outputs on a National Instruments device, each with a task of its own."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from analysis._errors import InputError
from hardware._daqs import explained
from hardware._outputs._drivers import NiOutput
from hardware._outputs._pattern import Pattern
from hardware._outputs._port import Port
from hardware._vendor import first_line, library, vendor_module

_WAIT_S = 1.0
_RATE_TOLERANCE = 1e-4
_STOPPED_EARLY = "(?s).*Finite acquisition or generation has been stopped"


class NiPort(Port):
    """Every clocked generation is finite and ends at zero, so it needs no computer to end."""

    def __init__(self, name: str, settings: NiOutput) -> None:
        self._settings, self._key = settings, f"outputs.{name}"
        self._name = f"The output {name} (NI {settings.terminal})"
        self._ni = vendor_module("nidaqmx", self._name, "nidaqmx")
        self._finite = self._ni.constants.AcquisitionType.FINITE
        self._task: Any = None
        self._playing = False

    def open(self) -> dict[str, Any]:
        settings = self._settings
        try:
            self._task = self._ni.Task()
            self._add_channel()
            if settings.kind == "ctr":  # Committing drives the pin to its idle state.
                self._task.timing.cfg_implicit_timing(self._finite, 1)
                self._task.control(self._ni.constants.TaskMode.TASK_COMMIT)
            elif not settings.clocked:
                self._task.start()
            self._set(0.0)
            if settings.kind == "ao" and settings.clocked:
                self._check_rate(self._task.timing.samp_clk_rate)
        except self._ni.errors.DaqError as error:
            raise InputError(
                f"{self._name} could not be set up (DAQmx error {error.error_code}: "
                f"{first_line(error)}). Check {self._key}.terminal in NI MAX, and that nothing "
                "else uses it. An analog output with no clock to spare needs rate_hz = 0."
            ) from error
        except self._ni.errors.Error as error:
            raise explained(self._name, error, self._ni.errors, True) from error
        return {"model": f"NI {settings.terminal}", "library": library("nidaqmx")}

    def play(self, pattern: Pattern) -> None:
        with self._reporting():
            self._stop()
            if self._settings.kind == "ctr":
                steps_s = np.diff(pattern.times_s[:3]).tolist()
                self._counter.co_pulse_high_time = steps_s[0]
                self._counter.co_pulse_low_time = steps_s[-1]
                self._task.timing.cfg_implicit_timing(self._finite, len(pattern.times_s) // 2)
                self._task.start()
            else:
                counts = np.diff(np.round(pattern.times_s * self._settings.rate_hz)).astype(int)
                self._generate(np.repeat(pattern.levels, [*counts, 2 - counts.sum() % 2]))
            self._playing = True

    def set(self, level: float) -> None:
        with self._reporting():
            self._set(level)

    def check(self) -> None:
        with self._reporting():
            if self._playing and self._task.is_task_done():
                self._stop()

    def close(self) -> None:
        task, self._task = self._task, None
        with suppress(self._ni.errors.Error):
            if task is not None:
                task.close()

    def _add_channel(self) -> None:
        settings, task = self._settings, self._task
        if settings.kind == "ao":
            task.ao_channels.add_ao_voltage_chan(
                settings.terminal, min_val=0.0, max_val=settings.full_v
            )
        elif settings.kind == "ctr":
            self._counter = task.co_channels.add_co_pulse_chan_time(
                settings.terminal, idle_state=self._ni.constants.Level.LOW
            )
        else:
            task.do_channels.add_do_chan(settings.terminal)

    def _check_rate(self, rate_hz: float) -> None:
        if abs(rate_hz / self._settings.rate_hz - 1) > _RATE_TOLERANCE:
            raise InputError(
                f"{self._name} cannot make a clock of {self._settings.rate_hz:g} Hz, so its times "
                f"would be wrong. Set {self._key}.rate_hz to {rate_hz:.8g}."
            )

    def _set(self, level: float) -> None:
        settings = self._settings
        if not settings.clocked:
            self._task.write(
                level * settings.full_v if settings.graded else bool(level), timeout=0.1
            )
            return
        with suppress(self._ni.errors.DaqError):  # It reports once more why a generation failed.
            self._stop()
        if settings.kind == "ao":  # A stopped analog output holds its last sample.
            self._generate(np.zeros(2))
            self._task.wait_until_done(_WAIT_S)
        self._task.stop()

    def _generate(self, levels: Any) -> None:
        """Some devices take only an even number of samples."""
        task = self._task
        task.timing.cfg_samp_clk_timing(
            self._settings.rate_hz, sample_mode=self._finite, samps_per_chan=len(levels)
        )
        task.out_stream.output_buf_size = len(levels)
        task.write(levels * self._settings.full_v, auto_start=False, timeout=_WAIT_S)
        task.start()

    def _stop(self) -> None:
        self._playing = False
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _STOPPED_EARLY)
            self._task.stop()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except self._ni.errors.Error as error:
            raise explained(self._name, error, self._ni.errors, False) from error
