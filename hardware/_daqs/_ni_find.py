"""Lists the NI devices that DAQmx knows, with the terminals that each really has."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from hardware._daqs._ni_errors import explained
from hardware._found import Found
from hardware._vendor import vendor_module

_NAME = "An NI device"


def find_ni_devices() -> list[Found]:
    errors = vendor_module("nidaqmx.errors", _NAME, "nidaqmx")
    system = vendor_module("nidaqmx.system", _NAME, "nidaqmx")
    try:
        names = system.System.local().devices.device_names
        return [_described(system.Device(name), errors) for name in names]
    except errors.Error as error:
        raise explained(_NAME, error, errors, opening=True) from error


def _described(device: Any, errors: Any) -> Found:
    terminals = {
        "input": _short(device.ai_physical_chans.channel_names),
        "analog_outputs": _short(device.ao_physical_chans.channel_names),
        "digital_outputs": _short(device.do_lines.channel_names),
        "counters": _short(device.co_physical_chans.channel_names),
    }
    with suppress(errors.DaqError):  # A module in a chassis may have none of its own.
        terminals["trigger"] = [name for name in _short(device.terminals) if name.startswith("PFI")]
    label = f"{device.name}: {device.product_type}, {len(terminals['input'])} inputs"
    return Found(label, {"device": device.name}, terminals)


def _short(names: Iterable[str]) -> list[str]:
    return [name.lstrip("/").partition("/")[2] for name in names]
