"""National Instruments DAQs: hardware-timed input, and outputs on demand."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from analysis._errors import InputError
from hardware._clock_map import ClockMap
from hardware._daqs._ni_errors import explained
from hardware._daqs._ni_options import NiOptions
from hardware._daqs._ni_wiring import Wiring
from hardware._devices import Block, Channel, Clock, DaqInfo, DeviceError
from hardware._scene import Scene
from hardware._vendor import library, vendor_module

LONGEST_BLOCK_S = 0.25
SHORTEST_SLEEP_S = 0.0003
RATE_TOLERANCE = 0.05


class NiDaqSettings(NiOptions):
    """A National Instruments DAQ, through NI-DAQmx."""

    def create(self, clock: Clock, scene: Scene) -> "NiDaq":
        return NiDaq(self, clock)


class NiDaq:
    def __init__(self, settings: NiOptions, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self.name = f"The NI DAQ {settings.device}"
        self._ni = vendor_module("nidaqmx", self.name, "nidaqmx")
        system = vendor_module("nidaqmx.system", self.name, "nidaqmx")
        self._wiring = Wiring(self._ni, system, settings, self.name)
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
                drives = self._open_outputs()
        except BaseException:
            self.close()
            raise
        return replace(info, details={**info.details, "digital_drives": drives})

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
                terminal_config=self._wiring.input_mode(channel),
                min_val=-channel.range_v,
                max_val=channel.range_v,
            )
            for channel in settings.channels
        ]
        modes = [actual.ai_term_cfg for actual in inputs]
        self._wiring.check_pairs(modes)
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
        device = self._wiring.device(settings.channels[0].input)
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
                "terminals": [mode.name.lower() for mode in modes],
                "channel_lag_s": lag_s,
                "buffer_samples": task.in_stream.input_buf_size,
                "library": library("nidaqmx"),
            },
        )

    def _open_outputs(self) -> list[str | None]:
        """Returns how each digital line is driven."""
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
        if not settings.digital_outputs:
            return []
        self._digital = self._ni.Task()
        drives = self._wiring.start_digital(self._digital)
        _write(self._digital, self._levels)
        return drives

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
        try:
            yield
        except self._ni.errors.Error as error:
            raise explained(self.name, error, self._ni.errors, opening) from error


def _write(task: Any, values: list[float] | list[bool]) -> None:
    if task is not None:
        task.write(values if len(values) > 1 else values[0], timeout=0.1)
