"""A DAQ with its own sample clock, a finite buffer and outputs."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hardware._daqs._sim_options import ANALOG_OUTPUTS, DIGITAL_OUTPUTS, SimDaqOptions
from hardware._daqs._sim_photodiode import SimPhotodiode
from hardware._daqs._sim_signals import signals_for
from hardware._devices import Block, Channel, Clock, DaqInfo, DeviceError
from hardware._scene import Scene

_TTL_V = 5.0
_LONGEST_BLOCK_S = 0.1


class SimDaq:
    """An output changes at the first sample after the command. A late read gets all that waits."""

    def __init__(self, settings: SimDaqOptions, clock: Clock, scene: Scene) -> None:
        self._settings, self._clock, self._scene = settings, clock, scene
        block_s = settings.block_s or (0.01 if getattr(clock, "virtual", False) else 0.002)
        self._rate_hz = settings.rate_for_hz(scene)
        self._block = max(1, round(block_s * self._rate_hz))
        self._most_blocks = max(1, round(_LONGEST_BLOCK_S / block_s))
        self._buffered_blocks = max(1, round(settings.buffer_s / block_s))
        self._period_s = 1 / (self._rate_hz * (1 + settings.drift_ppm * 1e-6))
        self._zero_s = math.inf
        self._next = 0
        self.outputs_v = [0.0] * (ANALOG_OUTPUTS + DIGITAL_OUTPUTS)  # As last commanded.
        self._sampled_v = list(self.outputs_v)  # As they were at sample `_next`.
        self._changes: deque[tuple[int, int, float]] = deque()

    def open(self) -> DaqInfo:
        settings = self._settings
        self._signals = signals_for(settings, self._scene)
        self._trigger_s = settings.trigger_after_s
        if self._trigger_s is None:
            self._trigger_s = self._signals.trigger_s
        channels = self._signals.channels + (Channel("ttl", "other"),) * settings.loopback
        self._photodiode = SimPhotodiode(self._scene) if settings.photodiode else None
        channels += (SimPhotodiode.channel,) * settings.photodiode
        return DaqInfo(
            "Simulated DAQ",
            self._rate_hz,
            tuple(replace(channel, range_v=settings.range_v) for channel in channels),
            ANALOG_OUTPUTS,
            DIGITAL_OUTPUTS,
            triggered=self._trigger_s is not None,
        )

    def start(self) -> None:
        self._zero_s = max(self._clock.now(), self._trigger_s or 0.0)

    def due_s(self) -> float:
        return self._time_s(self._next + self._block)

    def read(self, timeout_s: float) -> Block | None:
        now_s = self._clock.now()
        if now_s < self.due_s():
            self._clock.sleep_until(min(self.due_s(), now_s + timeout_s))
            now_s = self._clock.now()
            if now_s < self.due_s():
                return None
        waiting = 1 + int((now_s - self.due_s()) / (self._block * self._period_s))
        while waiting > self._buffered_blocks:
            lost = min(waiting - self._buffered_blocks, self._most_blocks)
            self._sample(lost * self._block)
            waiting -= lost
        first = self._next
        volts = self._sample(min(waiting, self._most_blocks) * self._block)
        return Block(first, self._time_s(first), self._period_s, now_s, volts)

    def set_analog(self, output: int, volts: float) -> None:
        if not 0 <= output < ANALOG_OUTPUTS or not abs(volts) <= self._settings.range_v:
            raise DeviceError(
                f"The simulated DAQ cannot put {volts:g} V on analog output {output}. Use outputs "
                f"0 to {ANALOG_OUTPUTS - 1}, within ±{self._settings.range_v:g} V."
            )
        self._set(output, volts)

    def set_digital(self, line: int, high: bool) -> None:
        if not 0 <= line < DIGITAL_OUTPUTS:
            raise DeviceError(
                f"The simulated DAQ has no digital output {line}. Use 0 to {DIGITAL_OUTPUTS - 1}."
            )
        self._set(ANALOG_OUTPUTS + line, _TTL_V * high)

    def close(self) -> None:
        for output in range(len(self.outputs_v)):
            self._set(output, 0.0)

    def _time_s(self, sample: int) -> float:
        return self._zero_s + sample * self._period_s

    def _set(self, output: int, volts: float) -> None:
        self.outputs_v[output] = volts
        elapsed_s = max(0.0, self._clock.now() - self._zero_s)
        self._changes.append((math.ceil(elapsed_s / self._period_s - 1e-6), output, volts))

    def _sample(self, count: int) -> NDArray[np.float32]:
        stop, parts = self._next + count, []
        while self._next < stop:
            while self._changes and self._changes[0][0] <= self._next:
                _, output, level_v = self._changes.popleft()
                self._sampled_v[output] = level_v
            size = min(self._changes[0][0] if self._changes else stop, stop) - self._next
            part = self._signals.render(
                self._time_s(self._next), self._period_s, size, self._sampled_v[:ANALOG_OUTPUTS]
            )
            if self._settings.loopback:
                ttl = np.full((1, size), self._sampled_v[ANALOG_OUTPUTS], np.float32)
                part = np.concatenate([part, ttl])
            if self._photodiode:
                light = self._photodiode.render(self._time_s(self._next), self._period_s, size)
                part = np.concatenate([part, light])
            parts.append(part)
            self._next += size
        volts = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        np.minimum(volts, self._settings.range_v, out=volts)
        np.maximum(volts, -self._settings.range_v, out=volts)
        return volts
