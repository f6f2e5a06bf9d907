"""The audio monitor."""

from typing import Any

import numpy as np

from ui._model import FilteredTrace

_BUFFER_S = 0.3
_LEAD_S = 0.1  # Of silence, so that a late frame of the window leaves no gap in the sound.
_NOISE_LEVEL = 0.03  # Of full scale. The gain follows the noise, so spikes stand out at any size.


class Speaker:
    """`sound` may be called on any one thread, and the rest on the window's."""

    def __init__(self, sink: Any, rate_hz: int, channels: int) -> None:
        self._sink, self._rate_hz, self._channels = sink, rate_hz, channels
        sink.setBufferSize(self._bytes(_BUFFER_S))
        self._device = sink.start()
        if self._device is None:
            raise OSError("No sound: the sound device is busy")
        self._played_s = self._noise_v = 0.0

    @classmethod
    def open(cls) -> "Speaker":
        """Raises OSError where there is no sound."""
        try:
            from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
        except ImportError as error:
            raise OSError(f"No sound: a system library is missing ({error})") from error
        device = QMediaDevices.defaultAudioOutput()
        if device.isNull():
            raise OSError("No sound: this computer has no sound device")
        form = device.preferredFormat()
        form.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        return cls(QAudioSink(device, form), form.sampleRate(), form.channelCount())

    def sound(self, trace: FilteredTrace, channel: int, time_s: float) -> bytes:
        """The filtered channel from where the last call ended up to `time_s`. A jump is silent."""
        time_s = min(time_s, trace.voltage.end_s)
        start_s, self._played_s = self._played_s, time_s
        if not 0 < time_s - start_s <= _BUFFER_S:
            return b""
        times_s, volts = trace.between(channel, start_s, time_s)
        if not len(volts):
            return b""
        noise_v = float(np.median(np.abs(volts)))
        self._noise_v += (noise_v - self._noise_v) * (0.05 if self._noise_v else 1.0)
        ticks = np.arange(round(start_s * self._rate_hz), round(time_s * self._rate_hz))
        level = np.interp(ticks / self._rate_hz, times_s, volts) / max(self._noise_v, 1e-12)
        samples = np.clip(np.nan_to_num(_NOISE_LEVEL * level), -1, 1) * 32_767
        return samples.astype(np.int16).repeat(self._channels).tobytes()

    def play(self, sound: bytes) -> None:
        """What the device has no room for is dropped, so the sound never lags the picture."""
        free = self._sink.bytesFree()
        if sound and free >= self._sink.bufferSize():
            sound = bytes(self._bytes(_LEAD_S)) + sound
        if sound := sound[: free - free % (2 * self._channels)]:
            self._device.write(sound)

    def close(self) -> None:
        self._sink.stop()

    def _bytes(self, duration_s: float) -> int:
        return 2 * self._channels * round(duration_s * self._rate_hz)
