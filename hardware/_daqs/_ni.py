"""National Instruments DAQs: hardware-timed input, and outputs on demand."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from analysis._errors import InputError
from hardware._clock_map import ClockMap
from hardware._daqs._ni_settings import NiDaqSettings
from hardware._devices import Block, Channel, Clock, DaqInfo, DeviceError
from hardware._vendor import first_line, library, vendor_module

LONGEST_BLOCK_S = 0.25
SHORTEST_SLEEP_S = 0.0003
RATE_TOLERANCE = 0.05
BAD_SETTINGS = {
    -200220: "was not found. Set daq.device to its name in NI MAX, and check its cable",
    -200170: "has no such terminal. Check the names in [daq] against its pinout in NI MAX",
    -200077: "does not support a value in [daq]. Check the rate, ranges and terminal modes",
    -200081: "cannot sample that many channels so fast. Lower daq.rate_hz",
    -89120: "has no such trigger input. Check daq.trigger against its pinout in NI MAX",
}
FAULTS = {
    -200279: "overflowed its buffer, so samples were lost. Close other programs, or raise "
    "daq.buffer_s",
    -200361: "overflowed its on-board memory, so samples were lost. Give it a USB port of its "
    "own, or lower daq.rate_hz",
    -50103: "is in use by another program. Close NI MAX's test panels and any other recorder",
    **dict.fromkeys(
        (-200045, -201003, -88705, -88708, -88709, -88710, -50405),
        "was disconnected. Check its cable and power, and switch off USB power saving",
    ),
}


class NiDaq:
    def __init__(self, settings: NiDaqSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self.name = f"The NI DAQ {settings.device}"
        self._ni = vendor_module("nidaqmx", self.name, "nidaqmx")
        self._lock = threading.Lock()  # Between `read` and `close`.
        self._input: Any = None
        self._analog: Any = None
        self._digital: Any = None
        self._volts = [0.0] * len(settings.analog_outputs)
        self._levels = [False] * len(settings.digital_outputs)
        self._low_v = 0.0 if settings.unipolar_outputs else -settings.output_range_v
        self._map = ClockMap()
        self._next_sample = 0
        self._next_time_s: float | None = None
        self._last_block: float | None = None  # On the monotonic clock.

    def open(self) -> DaqInfo:
        try:
            with self._reporting(opening=True):
                info = self._open_input()
                self._open_outputs()
        except BaseException:
            self.close()
            raise
        return info

    def start(self) -> None:
        with self._reporting():
            self._input.start()
        if not self._settings.trigger:
            self._map.observe(0.0, self._clock.now())
            self._last_block = time.monotonic()

    def read(self, timeout_s: float) -> Block | None:
        # A blocking read that times out has already taken some samples, so we ask first.
        wanted = max(1, round(self._settings.block_s * self._rate_hz))
        deadline = time.monotonic() + timeout_s
        while True:
            with self._lock, self._reporting():
                if self._input is None:
                    return None
                asked = time.monotonic()
                waiting = self._input.in_stream.avail_samp_per_chan
                if waiting >= wanted:
                    return self._take(waiting)
                self._input.is_task_done()  # Raises the error that has stopped the task, if any.
            patience_s = self._settings.timeout_s + self._settings.block_s
            if self._last_block is not None and asked - self._last_block > patience_s:
                raise DeviceError(
                    f"{self.name} stalled: no samples came for {self._settings.timeout_s:g} s. "
                    "Check its cable and power."
                )
            left_s = deadline - time.monotonic()
            if left_s <= 0:
                return None
            time.sleep(min(left_s, max((wanted - waiting) / self._rate_hz, SHORTEST_SLEEP_S)))

    def set_analog(self, output: int, volts: float) -> None:
        self._check_index(output, "analog_outputs")
        high_v = self._settings.output_range_v
        if not self._low_v <= volts <= high_v:
            raise DeviceError(
                f"{self.name} cannot put out {volts:g} V. Keep within {self._low_v:g} to "
                f"{high_v:g} V, or change daq.output_range_v."
            )
        self._volts[output] = volts
        with self._reporting():
            _write(self._analog, self._volts)

    def set_digital(self, line: int, high: bool) -> None:
        self._check_index(line, "digital_outputs")
        self._levels[line] = bool(high)
        with self._reporting():
            _write(self._digital, self._levels)

    def close(self) -> None:
        self._volts, self._levels = [0.0] * len(self._volts), [False] * len(self._levels)
        outputs = ((self._analog, self._volts), (self._digital, self._levels))
        self._analog = self._digital = None
        for task, zeros in outputs:  # A device holds its last output after the task is gone.
            with suppress(self._ni.errors.Error):
                _write(task, zeros)
        with self._lock:
            tasks, self._input = (self._input, outputs[0][0], outputs[1][0]), None
            for task in tasks:
                with suppress(self._ni.errors.Error):
                    if task is not None:
                        task.close()

    def _open_input(self) -> DaqInfo:
        settings, constants = self._settings, self._ni.constants
        self._input = task = self._ni.Task()
        inputs = [
            task.ai_channels.add_ai_voltage_chan(
                settings.physical(channel.input),
                terminal_config=constants.TerminalConfiguration[channel.terminal.upper()],
                min_val=-channel.range_v,
                max_val=channel.range_v,
            )
            for channel in settings.channels
        ]
        # Some USB devices need a buffer that is a multiple of their packet size.
        buffer = math.ceil(settings.buffer_s * settings.rate_hz / 1024) * 1024
        task.timing.cfg_samp_clk_timing(
            settings.rate_hz,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=buffer,
        )
        if settings.trigger:
            task.triggers.start_trigger.cfg_dig_edge_start_trig(
                f"/{settings.physical(settings.trigger)}",
                constants.Edge[settings.trigger_edge.upper()],
            )
        task.control(constants.TaskMode.TASK_COMMIT)  # Now, so that `start` is quick and sure.
        self._rate_hz = float(task.timing.samp_clk_rate)
        if self._rate_hz < settings.rate_hz * (1 - RATE_TOLERANCE):
            raise InputError(
                f"{self.name} samples at only {self._rate_hz:g} Hz of the {settings.rate_hz:g} "
                "asked for. Lower daq.rate_hz, or use fewer channels."
            )
        readers = vendor_module("nidaqmx.stream_readers", self.name, "nidaqmx")
        self._reader = readers.AnalogMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False  # It costs two driver calls a block.
        lag_s = 0.0
        with suppress(self._ni.errors.DaqError):  # Simultaneous samplers have no convert clock.
            lag_s = 1 / task.timing.ai_conv_rate
        system = vendor_module("nidaqmx.system", self.name, "nidaqmx")
        device = system.Device(settings.physical(settings.channels[0].input).partition("/")[0])
        return DaqInfo(
            model=f"NI {device.product_type}",
            rate_hz=self._rate_hz,
            channels=tuple(
                Channel(channel.name, channel.role, float(actual.ai_max))
                for channel, actual in zip(settings.channels, inputs, strict=True)
            ),
            analog_outputs=len(self._volts),
            digital_outputs=len(self._levels),
            triggered=bool(settings.trigger),
            details={
                "serial": f"{device.serial_num:X}",
                "emulated": bool(device.is_simulated),
                "terminals": [actual.ai_term_cfg.name.lower() for actual in inputs],
                "channel_lag_s": lag_s,
                "buffer_samples": task.in_stream.input_buf_size,
                "library": library("nidaqmx"),
            },
        )

    def _open_outputs(self) -> None:
        settings = self._settings
        if settings.analog_outputs:
            self._analog = self._ni.Task()
            for terminal in settings.analog_outputs:
                self._analog.ao_channels.add_ao_voltage_chan(
                    settings.physical(terminal),
                    min_val=self._low_v,
                    max_val=settings.output_range_v,
                )
            self._analog.start()  # A started task writes without setting itself up each time.
            _write(self._analog, self._volts)
        if settings.digital_outputs:
            self._digital = self._ni.Task()
            for terminal in settings.digital_outputs:
                self._digital.do_channels.add_do_chan(settings.physical(terminal))
            self._digital.start()
            _write(self._digital, self._levels)

    def _take(self, waiting: int) -> Block:
        first, rate_hz = self._next_sample, self._rate_hz
        self._map.observe((first + waiting - 1) / rate_hz, self._clock.now())
        count = min(waiting, round(max(LONGEST_BLOCK_S, self._settings.block_s) * rate_hz))
        volts = np.empty((len(self._settings.channels), count))
        self._reader.read_many_sample(volts, count, timeout=self._settings.timeout_s)
        arrival_s = self._clock.now()
        if self._next_time_s is None:
            self._next_time_s = self._map.to_session(0.0, arrival_s)
        # Each block starts where the last one ended, so sample times never overlap.
        time_s = self._next_time_s
        self._next_sample += count
        self._next_time_s = self._map.to_session(
            self._next_sample / rate_hz, arrival_s + 0.5 / rate_hz
        )
        self._last_block = time.monotonic()
        period_s = (self._next_time_s - time_s) / count
        return Block(first, time_s, period_s, arrival_s, volts.astype(np.float32))

    def _check_index(self, index: int, key: str) -> None:
        if not 0 <= index < len(getattr(self._settings, key)):
            kind = key.replace("_outputs", " output")
            raise DeviceError(f"{self.name} has no {kind} {index}. Add a terminal to daq.{key}.")

    @contextmanager
    def _reporting(self, *, opening: bool = False) -> Iterator[None]:
        errors = self._ni.errors
        try:
            yield
        except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
            raise InputError(
                f"{self.name} needs National Instruments' NI-DAQmx driver, for Windows or Linux, "
                "which is not on this computer. Install it with: python -m nidaqmx installdriver"
            ) from error
        except errors.Error as error:
            code = getattr(error, "error_code", 0)
            said = f"DAQmx error {code}: {first_line(error)}"
            if opening and code in BAD_SETTINGS:
                facts = [line for line in str(error).splitlines()[1:] if _is_fact(line)]
                said = "; ".join([said, *facts])
                raise InputError(f"{self.name} {BAD_SETTINGS[code]} ({said}).") from error
            cause = FAULTS.get(code, "failed. Check its cable, and run its self-test in NI MAX")
            raise DeviceError(f"{self.name} {cause} ({said}).") from error


def _is_fact(line: str) -> bool:
    """DAQmx follows its message with lines such as `Maximum Value: 10.0`."""
    return ": " in line and not line.startswith(("Task Name", "Status Code"))


def _write(task: Any, values: list[float] | list[bool]) -> None:
    if task is not None:
        task.write(values if len(values) > 1 else values[0], timeout=0.1)
