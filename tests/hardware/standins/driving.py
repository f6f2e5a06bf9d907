"""Using a device as the engine does, and waiting on conditions instead of on the clock."""

import time

from pydantic import TypeAdapter

from hardware._scene import Scene
from rig._contracts._clock import RealClock

PATIENCE_S = 30


def create(union, section, clock=None, species="zebrafish"):
    settings = TypeAdapter(union).validate_python(section)
    return settings.create(clock or RealClock(), Scene(species=species))


def read_until(device, done):
    """Everything read, up to the first datum for which `done(data so far)` holds."""
    data, deadline = [], time.monotonic() + PATIENCE_S
    while not (data and done(data)):
        assert time.monotonic() < deadline, "the device never got there"
        if (datum := device.read(0.05)) is not None:
            data.append(datum)
    return data


def read_some(device, count):
    return read_until(device, lambda data: len(data) >= count)


def read_for_ever(device):
    read_until(device, lambda data: False)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)
