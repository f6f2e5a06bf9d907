"""DAQmx's errors, as their cause and remedy."""

from typing import Any

from analysis._errors import InputError
from hardware._devices import DeviceError
from hardware._vendor import first_line

NOT_AN_OUTPUT = -200012
_BAD_SETTINGS = {
    -200220: "was not found. Set daq.device to its name in NI MAX, and check its cable",
    -200170: "has no such terminal. Check the names in [daq] against its pinout in NI MAX",
    -200077: "does not support a value in [daq]. Check the rate, ranges and terminal modes",
    -200081: "cannot sample that many channels so fast. Lower daq.rate_hz",
    -200332: "cannot sample so fast. Lower daq.rate_hz",
    -89120: "has no such trigger input. Check daq.trigger against its pinout in NI MAX",
}
_FAULTS = {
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
_UNKNOWN = "failed. Check its cable, and run its self-test in NI MAX"
_UNKNOWN_AT_OPENING = (
    "could not be set up. Check [daq] against the reason that follows, or else run its self-test "
    "in NI MAX"
)


def explained(name: str, error: Exception, errors: Any, opening: bool) -> InputError | DeviceError:
    """What to raise for an error of the module `errors`. `name` is the device's."""
    if isinstance(error, errors.DaqNotFoundError | errors.DaqNotSupportedError):
        return InputError(
            f"{name} needs National Instruments' NI-DAQmx driver, for Windows or Linux, which is "
            "not on this computer. Install it with: python -m nidaqmx installdriver"
        )
    code = getattr(error, "error_code", 0)
    said = f"DAQmx error {code}: {first_line(error)}"
    if code in _FAULTS or not opening:
        return DeviceError(f"{name} {_FAULTS.get(code, _UNKNOWN)} ({said}).")
    said = "; ".join([said, *filter(_is_fact, str(error).splitlines()[1:])])
    if code in _BAD_SETTINGS:
        return InputError(f"{name} {_BAD_SETTINGS[code]} ({said}).")
    return DeviceError(f"{name} {_UNKNOWN_AT_OPENING} ({said}).")


def _is_fact(line: str) -> bool:
    """DAQmx follows its message with lines such as `Maximum Value: 10.0`."""
    return ": " in line and not line.startswith(("Task Name", "Status Code"))
