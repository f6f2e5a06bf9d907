"""A model of the NI-DAQmx C library, beneath the real `nidaqmx` package.

It goes in through the private hook that NI's own unit tests use.
"""

import math
import time
from dataclasses import dataclass, field

import numpy as np
from nidaqmx._base_interpreter import BaseInterpreter
from nidaqmx.constants import AcquisitionType, ChannelType, DigitalDriveType, TerminalConfiguration
from nidaqmx.errors import DaqError, DaqReadError

HOOK = "nidaqmx.utils._select_interpreter"
TIMEBASE_HZ = 20e6
CONVERT_HZ = 250e3
RANGES_V = (0.2, 1.0, 5.0, 10.0)
DIFF, RSE = TerminalConfiguration.DIFF.value, TerminalConfiguration.RSE.value
PUSH_PULL, OPEN_DRAIN = DigitalDriveType.ACTIVE_DRIVE.value, DigitalDriveType.OPEN_COLLECTOR.value
DRIVE = 0x1137


def lines(port, count):
    return tuple(f"Dev1/port{port}/line{i}" for i in range(count))


@dataclass(frozen=True)
class Model:
    """What NI's manuals say of a device's terminals. Every model has the USB-6221's timing."""

    inputs: int = 16  # The first half are differential by default, each against one of the rest.
    outputs: tuple = lines(0, 8) + lines(1, 4)
    read_only: tuple = ()
    drives: tuple = ()  # The first is the default. With none, it has no such property.


MODELS = {
    "USB-6221": Model(),
    "USB-6211": Model(outputs=lines(1, 4), read_only=lines(0, 4)),
    "USB-6009": Model(8, drives=(OPEN_DRAIN, PUSH_PULL)),
    "USB-6008": Model(8, drives=(OPEN_DRAIN,)),
}


@dataclass(eq=False)
class Task:
    kind: ChannelType | None = None
    channels: dict = field(default_factory=dict)  # Name: (range in volts, terminal mode).
    rate_hz: float = 0.0
    buffer: int = 0
    trigger: tuple | None = None
    started: float | None = None
    read: int = 0


class Board(BaseInterpreter):
    """A multiplexed USB device named Dev1.

    `signal(start_s, period_s, count)` gives (channels, count) volts, on the clock of `now`.
    Without one, each input reads back the analog output of its own number.
    """

    def __init__(self, signal=None, now=time.perf_counter, drift_ppm=0.0):
        self.product = "USB-6221"
        self.drives = {}
        self.signal = signal
        self.now = now
        self.drift_ppm = drift_ppm
        self.tasks = []
        self.outputs = {}
        self.writes = []
        self.input_error = None
        self.unplugged = False
        self.frozen_at = None
        self.triggered_at = None

    @property
    def model(self):
        return MODELS[self.product]

    @property
    def input(self):
        return next(task for task in self.tasks if task.kind == ChannelType.ANALOG_INPUT)

    def create_task(self, session_name):
        self.tasks.append(Task())
        return self.tasks[-1], True

    def clear_task(self, task):
        self.tasks.remove(task)

    def hash_task_handle(self, task_handle):
        return id(task_handle)

    def internal_get_last_created_chan(self):
        return self._last_channel

    def create_ai_voltage_chan(self, task, name, alias, terminal, low, high, units, scale):
        if high > RANGES_V[-1]:
            raise DaqError(
                "Requested value is not a supported value for this property.\n"
                f"Property: DAQmx_AI_Max\nRequested Value: {high}\nMaximum Value: 10.0",
                -200077,
            )
        if terminal == TerminalConfiguration.DEFAULT.value:
            terminal = DIFF if self._has_pair(name) else RSE
        range_v = next(volts for volts in RANGES_V if volts >= high)
        self._add(task, ChannelType.ANALOG_INPUT, name, (range_v, terminal))

    def create_ao_voltage_chan(self, task, name, alias, low, high, units, scale):
        self._add(task, ChannelType.ANALOG_OUTPUT, name, (high, None))

    def create_do_chan(self, task, lines, alias, grouping):
        if lines in self.model.read_only:
            raise DaqError("Specified physical channel does not support digital output.", -200012)
        self._add(task, ChannelType.DIGITAL_OUTPUT, lines, (1, None))

    def cfg_samp_clk_timing(self, task, rate, source, edge, sample_mode, samps_per_chan):
        assert sample_mode == AcquisitionType.CONTINUOUS.value
        task.rate_hz = TIMEBASE_HZ / round(TIMEBASE_HZ / rate)
        task.buffer = max(samps_per_chan, 10_000 if rate <= 10_000 else 100_000)

    def cfg_dig_edge_start_trig(self, task, trigger_source, trigger_edge):
        task.trigger = (trigger_source, trigger_edge)

    def task_control(self, task, action):
        if task.rate_hz > 2 * CONVERT_HZ:
            raise DaqError("Specified sample rate is higher than the fastest supported.", -200332)
        if task.rate_hz * len(task.channels) > CONVERT_HZ:
            raise DaqError("Sample rate exceeds the maximum for the number of channels.", -200081)
        if task.trigger and not task.trigger[0].startswith("/Dev1/PFI"):
            raise DaqError("Source terminal to be routed could not be found.", -89120)
        if any(other is not task and other.rate_hz for other in self.tasks):
            raise DaqError("The specified resource is reserved.", -50103)

    def start_task(self, task):
        for line in self.drives:
            self._drive(line)
        task.started = self.now()

    def is_task_done(self, task):
        self._check(task)
        return False

    def get_task_attribute_string(self, task, attribute):
        return {0x1276: "_unnamedTask", 0x1273: ", ".join(task.channels)}[attribute]

    def get_chan_attribute_int32(self, task, channel, attribute):
        if not task.channels:
            raise DaqError("There are no channels in the task.", -200478)
        if attribute == DRIVE:
            return self._drive(channel)
        return task.kind.value if attribute == 0x187F else task.channels[channel][1]

    def set_chan_attribute_int32(self, task, channel, attribute, value):
        {DRIVE: self.drives}[attribute][channel] = value

    def reset_chan_attribute(self, task, channel, attribute):
        del {DRIVE: self.drives}[attribute][channel]

    def get_physical_chan_attribute_int32(self, channel, attribute):
        self._find(ChannelType.ANALOG_INPUT, channel)
        return {0x2342: 0b111 if self._has_pair(channel) else 0b011}[attribute]

    def get_chan_attribute_double(self, task, channel, attribute):
        return {0x17DD: task.channels[channel][0]}[attribute]

    def get_timing_attribute_double(self, task, attribute):
        return {0x1344: task.rate_hz, 0x1848: CONVERT_HZ}[attribute]

    def get_buffer_attribute_uint32(self, task, attribute):
        return {0x186C: task.buffer}[attribute]

    def get_write_attribute_uint32(self, task, attribute):
        return {0x217F: 1}[attribute]

    def get_read_attribute_uint32(self, task, attribute):
        return {0x217B: len(task.channels), 0x1223: self._acquired(task) - task.read}[attribute]

    def get_device_attribute_string(self, name, attribute):
        inputs, outputs = self._terminals(ChannelType.ANALOG_INPUT), self.model.outputs
        analog = self._terminals(ChannelType.ANALOG_OUTPUT)
        routed = ["/Dev1/PFI0", "/Dev1/PFI1", "/Dev1/ai/SampleClock"]
        lists = {0x631: [self.product], 0x231E: inputs, 0x231F: analog, 0x2322: outputs}
        return ", ".join((lists | {0x2A40: routed, 0x2325: ["Dev1/ctr0"]})[attribute])

    def get_system_info_attribute_string(self, attribute):
        return {0x193B: "Dev1"}[attribute]

    def get_device_attribute_uint32(self, name, attribute):
        return {0x632: 0x1A2B3C}[attribute]

    def get_device_attribute_bool(self, name, attribute):
        return {0x22CA: True}[attribute]

    def read_analog_f64(self, task, count, timeout, fill_mode, read_array):
        self._check(task)
        waiting = self._acquired(task) - task.read
        if waiting > task.buffer:
            raise DaqReadError("The application is not able to keep up.", -200279, 0)
        if waiting < count:
            raise DaqReadError("Some samples have not yet been acquired.", -200284, 0)
        if self.signal:
            period_s = self._period_s(task)
            read_array[:] = self.signal(self._zero(task) + task.read * period_s, period_s, count)
        else:
            wired = [name.replace("ai", "ao") for name in task.channels]
            read_array[:] = [[self.outputs.get(name, 0.0)] for name in wired]
        ranges = np.array([[range_v] for range_v, _ in task.channels.values()])
        np.clip(read_array, -ranges, ranges, out=read_array)
        task.read += count
        return read_array, count

    def write_analog_f64(self, task, count, auto_start, timeout, layout, write_array):
        if self.unplugged:
            raise DaqError("The specified device is not present or is not active.", -88705)
        for name, value in zip(task.channels, write_array.reshape(-1).tolist(), strict=True):
            if self.outputs.get(name) != value:
                self.writes.append((name, value))
            self.outputs[name] = value
        return count

    write_digital_lines = write_analog_f64

    def _terminals(self, kind):
        return {
            ChannelType.ANALOG_INPUT: [f"Dev1/ai{i}" for i in range(self.model.inputs)],
            ChannelType.ANALOG_OUTPUT: ["Dev1/ao0", "Dev1/ao1"],
            ChannelType.DIGITAL_OUTPUT: self.model.outputs,
        }[kind]

    def _has_pair(self, name):
        return name in self._terminals(ChannelType.ANALOG_INPUT)[: self.model.inputs // 2]

    def _drive(self, line):
        """DAQmx checks a property when it is read or used, and not when it is set."""
        if not self.model.drives:
            raise DaqError("Specified property is not supported by the device.", -200452)
        if (drive := self.drives.get(line, self.model.drives[0])) not in self.model.drives:
            raise DaqError("Requested value is not a supported value for this property.", -200077)
        return drive

    def _find(self, kind, name):
        if not name.startswith("Dev1/"):
            raise DaqError(f"Device identifier is invalid.\nDevice Specified: {name}", -200220)
        if name not in self._terminals(kind):
            raise DaqError(f"Physical channel does not exist.\nChannel Name: {name}", -200170)

    def _add(self, task, kind, name, facts):
        self._find(kind, name)
        task.kind, task.channels[name], self._last_channel = kind, facts, name

    def _check(self, task):
        if self.unplugged or self.input_error:
            raise DaqError("The acquisition has stopped.", self.input_error or -88709)

    def _period_s(self, task):
        return 1 / (task.rate_hz * (1 + self.drift_ppm * 1e-6))

    def _zero(self, task):
        return self.triggered_at if task.trigger else task.started

    def _acquired(self, task):
        if task.started is None or self._zero(task) is None:
            return 0
        now = self.frozen_at or self.now()
        if self.unplugged or self.input_error:
            return task.read
        return max(task.read, math.floor((now - self._zero(task)) / self._period_s(task)))


Board.__abstractmethods__ = frozenset()
