"""Finding the devices that a part of a rig could name, and testing the one that it does."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from hardware._cameras import find_cameras
from hardware._found import Found, serial_ports
from rig._config import DEVICE_KINDS
from rig._contracts import TRACKER_SECTIONS, Check, LoadedRig
from ui._model._rig_draft import RigDraft
from ui._model._rig_schema import model_of

Finder = Callable[[bool], list[Found]]  # Its argument says whether it may use the network.
_NO_SKIN_YET = "It does not yet know where the fish is. Save the rig, then calibrate the skin."


def finder_for(part: str, section: Mapping[str, Any], screens: list[Found]) -> Finder | None:
    """None if there is nothing to look for. The finder may run on any thread."""
    section = dict(section)
    model = model_of(part, section.get("driver"))
    if model is None or section.get("driver") in (None, "sim"):
        return None
    if part.startswith("camera"):
        return lambda network: find_cameras(section, network=network)
    if section["driver"] == "nidaqmx":
        return lambda _: _ni_devices(part)
    if "port" in model.model_fields:
        return lambda _: serial_ports()
    return (lambda _: screens) if "screen" in model.model_fields else None


def can_be_tested(part: str) -> bool:
    return part in DEVICE_KINDS or part.startswith(("cameras.", "trackers.", "outputs."))


def rig_for_test(draft: RigDraft, part: str) -> LoadedRig:
    """The device alone, or a tracker with the device that feeds it."""
    from rig._engine import place_trackers

    if part.startswith("outputs."):
        return draft.load(part)
    if not part.startswith("trackers."):
        return draft.load(part, *["stage"] * (part == "positioner"), *TRACKER_SECTIONS)
    name, rig = part.partition(".")[2], draft.load()
    device = place_trackers([name], rig.config)[name]
    feeder = device if device in DEVICE_KINDS else f"cameras.{device}"
    return draft.load(part, feeder, *TRACKER_SECTIONS)


def try_out(rig: LoadedRig, on_check: Callable[[Check], object]) -> list[Check]:
    """The doctor's checks of its devices. A stage is not failed for a calibration still to come."""
    from rig._setup.doctor import examine

    checks: list[Check] = []

    def keep(check: Check) -> None:
        polled = any(earlier.subject == "positions" for earlier in checks)
        unplaced = rig.config.stage.skin_mm is None and "skin" in check.message
        if polled and unplaced and check.status == "failed":
            check = Check("skin", "warning", _NO_SKIN_YET)
        checks.append(check)
        on_check(check)

    examine(rig, None, keep, disk=False)
    return checks


def _ni_devices(part: str) -> list[Found]:
    from hardware._daqs import find_ni_devices

    devices = find_ni_devices()
    if part == "daq":
        return devices
    return [  # An output names one terminal, with its device.
        replace(device, label=name, keys={"terminal": name}, terminals={})
        for device in devices
        for kind in ("analog_outputs", "counters", "digital_outputs")
        for name in (f"{device.keys['device']}/{short}" for short in device.terminals[kind])
    ]
