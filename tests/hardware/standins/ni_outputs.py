"""The NI stand-in, with finite generations on its analog outputs and its counters."""

import warnings

import numpy as np
from nidaqmx.constants import AcquisitionType, ChannelType
from nidaqmx.errors import DaqError, DaqWarning

from tests.hardware.standins.ni import TIMEBASE_HZ, Board

FINITE = AcquisitionType.FINITE.value


class Generator(Board):
    """`played` holds each generation: terminal, times from its start, and the values then."""

    def __init__(self, **options):
        super().__init__(**options)
        self.played = []
        self.has_clock = True
        self._running = {}

    def value(self, terminal):
        """What is on the pin now."""
        for task, (times_s, values) in list(self._running.items()):
            if terminal in task.channels:
                return values[np.searchsorted(times_s, self.now() - task.started, "right") - 1]
        return self.outputs.get(terminal, 0)

    def cfg_samp_clk_timing(self, task, rate, source, edge, sample_mode, samps_per_chan):
        if task.kind != ChannelType.ANALOG_OUTPUT:
            return super().cfg_samp_clk_timing(
                task, rate, source, edge, sample_mode, samps_per_chan
            )
        if not self.has_clock:
            raise DaqError("Requested value is not a supported value for this property.", -200077)
        self.cfg_implicit_timing(task, sample_mode, samps_per_chan)
        task.clock_hz = TIMEBASE_HZ / round(TIMEBASE_HZ / rate)
        return None

    def cfg_implicit_timing(self, task, sample_mode, samps_per_chan):
        self._need_stopped(task)
        assert sample_mode == FINITE
        task.count = samps_per_chan

    def task_control(self, task, action):
        if task.kind != ChannelType.COUNTER_OUTPUT:
            super().task_control(task, action)

    def get_timing_attribute_double(self, task, attribute):
        return getattr(task, "clock_hz", 0) or super().get_timing_attribute_double(task, attribute)

    def set_buffer_attribute_uint32(self, task, attribute, value):
        self._need_stopped(task)
        task.buffer = {0x186D: value}[attribute]

    def create_co_pulse_chan_time(self, task, counter, alias, units, idle, delay, low, high):
        self._add(task, ChannelType.COUNTER_OUTPUT, counter, (1, None))
        task.ticks = {0x18BA: high, 0x18BB: low}

    def set_chan_attribute_double(self, task, channel, attribute, value):
        self._need_stopped(task)
        task.ticks[attribute] = value

    def write_analog_f64(self, task, count, auto_start, timeout, layout, write_array):
        if not hasattr(task, "clock_hz"):
            return super().write_analog_f64(task, count, auto_start, timeout, layout, write_array)
        self._need_stopped(task)
        assert not auto_start
        assert count == task.buffer == task.count >= 2
        task.samples = write_array.reshape(-1).copy()
        return count

    def start_task(self, task):
        super().start_task(task)
        if hasattr(task, "clock_hz"):
            self._running[task] = np.arange(task.count) / task.clock_hz, task.samples
        elif task.kind == ChannelType.COUNTER_OUTPUT:
            steps_s = [task.ticks[0x18BA], task.ticks[0x18BB]] * task.count
            self._running[task] = np.cumsum([0, *steps_s[:-1]]), np.tile([1, 0], task.count)
        if task in self._running:
            self.played.append((*task.channels, *self._running[task]))

    def is_task_done(self, task):
        super().is_task_done(task)
        return self._is_done(task)

    def _is_done(self, task):
        return task in self._running and self.now() - task.started >= self._running[task][0][-1]

    def wait_until_task_done(self, task, time_to_wait):
        task.started -= self._running[task][0][-1] + 1e-6

    def stop_task(self, task):
        """An analog output holds its last sample, and a counter goes back to its idle state."""
        if task in self._running:
            (terminal,), done = task.channels, self._is_done(task)
            self.outputs[terminal] = self.value(terminal) * hasattr(task, "clock_hz")
            del self._running[task]
            if code := self.input_error:  # It stops, and reports the task's error once more.
                self.input_error = None
                raise DaqError("The generation has stopped.", code)
            if not done:
                said = "Finite acquisition or generation has been stopped before the requested"
                warnings.warn(DaqWarning(said, 200010), stacklevel=2)

    def clear_task(self, task):
        self.stop_task(task)
        super().clear_task(task)

    def _need_stopped(self, task):
        if self.unplugged:
            raise DaqError("The specified device is not present or is not active.", -88705)
        if task in self._running:
            raise DaqError("Specified property cannot be set while the task is running.", -200557)

    def _terminals(self, kind):
        counters = ["Dev1/ctr0", "Dev1/ctr1"]
        return counters if kind == ChannelType.COUNTER_OUTPUT else super()._terminals(kind)


def connect(monkeypatch, **options):
    from tests.hardware.standins.ni import HOOK

    board = Generator(**options)
    monkeypatch.setattr(HOOK, lambda *arguments: board)
    return board
