"""Brings the data of all devices, and the operator's commands, to the loop's thread."""

import math
import queue
import threading
import time
from collections.abc import Sequence
from typing import Any

from hardware._devices import DeviceError, EndOfData, Paced
from rig._contracts import RealClock, Station, VirtualClock

Item = tuple[Station | None, Any]  # A station and its datum or error; or None and a command.
IDLE: Item = (None, None)
_IDLE_S = 0.02
_READ_TIMEOUT_S = 0.1
_MAX_WAITING = 2000  # Past this the readers pause, and the devices' own buffers show the gap.


class Pump:
    """Each real device is read by a thread of its own. Paced ones are read here, when due."""

    def __init__(self, clock: RealClock | VirtualClock, inbox: "queue.SimpleQueue[Item]") -> None:
        self._clock = clock
        self._inbox = inbox
        self._paced: list[tuple[Station, Paced]] = []
        self._readers: list[threading.Thread] = []
        self._stopping = False

    @property
    def exhausted(self) -> bool:
        """Whether every source has come to its end."""
        return not (self._paced or self._readers)

    def start(self, stations: Sequence[Station]) -> None:
        for station in stations:
            station.start()
            if isinstance(station.source, Paced):
                self._paced.append((station, station.source))
            else:
                reader = threading.Thread(target=self._read, args=(station,), daemon=True)
                self._readers.append(reader)
                reader.start()

    def next(self) -> Item:
        """Waits for a datum or a command, or briefly for nothing. Raises a device's error."""
        due_s, station = math.inf, None
        for candidate, source in self._paced:
            if (candidate_s := source.due_s()) < due_s:
                due_s, station = candidate_s, candidate
        wait_s = self._clock.wait_needed_s(due_s) if station else _IDLE_S
        if wait_s > 0 or not self._inbox.empty():
            try:
                item = self._inbox.get(timeout=min(max(wait_s, 0.0), _IDLE_S))
            except queue.Empty:
                if station is None or wait_s > _IDLE_S:
                    return IDLE
            else:
                if isinstance(item[1], BaseException):
                    raise item[1]
                return item
        assert station is not None
        self._clock.sleep_until(due_s)
        try:
            datum = station.source.read(_READ_TIMEOUT_S)
        except EndOfData:
            self._paced = [entry for entry in self._paced if entry[0] is not station]
            return IDLE
        return IDLE if datum is None else (station, datum)

    def stop(self) -> list[Item]:
        """Ends the readers, and returns the data that they had already taken."""
        self._stopping = True
        for reader in self._readers:
            reader.join(10 * _READ_TIMEOUT_S)
        left = [self._inbox.get() for _ in range(self._inbox.qsize())]
        return [item for item in left if item[0] and not isinstance(item[1], BaseException)]

    def _read(self, station: Station) -> None:
        heard_s = self._clock.now()
        try:
            while not self._stopping:
                datum = station.source.read(_READ_TIMEOUT_S)
                if datum is not None:
                    self._inbox.put((station, datum))
                    while self._inbox.qsize() > _MAX_WAITING and not self._stopping:
                        time.sleep(0.001)
                    heard_s = self._clock.now()
                elif self._clock.now() - heard_s > station.patience_s:
                    raise DeviceError(
                        f"The {station.device} has stalled: it sent nothing for "
                        f"{station.patience_s:g} s. Check its cable, power and trigger."
                    )
        except Exception as error:
            self._inbox.put((station, error))
