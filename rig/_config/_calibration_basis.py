"""What each calibration's numbers rest on, in the rig file and in the devices.

A calibration is stored with these facts as `depends_on`, and holds only while they do.
"""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from analysis import InputError
from rig._config._rig import RigConfig

Facts = dict[str, Any]
Devices = Mapping[str, Mapping[str, Any] | None]  # What each said of itself; None until it opens.

_SKIN_LASTS = timedelta(hours=24)
_RATE_TOLERANCE = 0.02  # A refresh rate is measured anew in each run.
_STAGE = ("driver", "axis", "address", "microstep_um", "travel_mm")
_SCREEN = ("driver", "screen", "window_px")
# Each kind's device, that device's keys, and the setting that shows the calibration to be in use.
_BASIS = {
    "skin": ("positioner", _STAGE, "stage.skin_mm"),
    "sensor": ("positioner", _STAGE, "stage.sensor_mm_per_v"),
    "projector": ("projector", (*_SCREEN, "surface", "throw_mm"), "projector.px_per_mm"),
    "camera": ("camera", ("driver", "features"), None),
    "registration": ("camera", ("driver", "features"), "fish.to_screen"),
    "delay": ("projector", (*_SCREEN, "photodiode", "channel", "draw_ahead_frames"), None),
}


class Doubt(NamedTuple):
    kind: str
    message: str
    refuses: bool = False  # No run may use the device.
    drops: bool = False  # Runs go ahead without the calibration.


def sensor_channel(rig: RigConfig) -> Any:
    """The settings of the DAQ's input from the stage's position sensor, or None."""
    return next((c for c in getattr(rig.daq, "channels", ()) if c.role == "stage"), None)


def basis(kind: str, rig: RigConfig, info: Mapping[str, Any]) -> dict[str, Facts]:
    """A new calibration's `depends_on`. `info` is what its device said of itself."""
    return {"rig": _rig_facts(kind, rig), "device": _device_facts(kind, info)}


def in_use(kind: str, record: Mapping[str, Any], rig: RigConfig) -> bool:
    """False if the user has given their own number in its place, or taken its sensor away."""
    if kind not in _BASIS or (kind == "sensor" and not sensor_channel(rig)):
        return False
    key = _BASIS[kind][2]
    return key is None or _setting(rig, key) == record["settings"].get(key)


def doubts(calibration: Mapping[str, Any], rig: RigConfig, devices: Devices) -> Iterator[Doubt]:
    """About the calibrations of these devices."""
    for kind, record in calibration.items():
        device = _BASIS[kind][0] if in_use(kind, record, rig) else None
        if device is None or device not in devices or rig.devices[device].simulated:
            continue
        redo = f"Run `fishrig calibrate {kind}` again."
        sets_numbers = _BASIS[kind][2] is not None
        stored = record.get("depends_on")
        if failure := record.get("failed_since"):
            failed = f"The latest {kind} calibration failed, so the one before it is in doubt"
            yield Doubt(kind, f"{failed}. {failure} {redo}", refuses=True)
        elif kind == "skin" and _is_old(record):
            old = f"The skin's position was measured over a day ago ({record.get('written')})"
            yield Doubt(kind, f"{old}, so most likely on another fish. {redo}", refuses=True)
        elif type(stored) is not dict or {type(stored.get(k)) for k in ("rig", "device")} != {dict}:
            blind = f"The {kind} calibration does not record the set-up that it was made on"
            message = f"{blind}, so nothing shows that it still holds. {redo}"
            yield Doubt(kind, message, refuses=device == "positioner")
        elif change := _change(kind, record, rig, devices[device]):
            message = f"The {kind} calibration no longer holds: {change}. Undo that, or r{redo[1:]}"
            yield Doubt(kind, message, refuses=sets_numbers, drops=not sets_numbers)


def check_calibrations(
    calibration: Mapping[str, Any], rig: RigConfig, devices: Devices
) -> list[Doubt]:
    """Raises InputError if a doubt forbids using these devices. Returns the lesser ones."""
    found = list(doubts(calibration, rig, devices))
    for doubt in found:
        if doubt.refuses:
            raise InputError(doubt.message)
    return found


def _is_old(record: Mapping[str, Any]) -> bool:
    return not datetime.now().timestamp() - record["time_s"] <= _SKIN_LASTS.total_seconds()


def _change(
    kind: str, record: Mapping[str, Any], rig: RigConfig, info: Mapping[str, Any] | None
) -> str | None:
    then, now = dict(record["depends_on"]["rig"]), _rig_facts(kind, rig)
    if kind == "skin":  # Its number means nothing without the sphere and direction beside it.
        then |= record["settings"]
        now |= {key: _setting(rig, key) for key in record["settings"]} | record.get("edited", {})
    if info is not None:
        owner = f"the {_BASIS[kind][0]}'s"
        if kind == "delay":  # One that does not state a queue has the queue's delay within it.
            then[f"{owner} queued_frames"] = 0
        then |= {f"{owner} {key}": was for key, was in record["depends_on"]["device"].items()}
        now |= {f"{owner} {key}": fact for key, fact in _device_facts(kind, info).items()}
    for key, was in then.items():
        rates = key.endswith("refresh_hz") and all(type(v) is float for v in (was, now.get(key)))
        if not (
            math.isclose(was, now[key], rel_tol=_RATE_TOLERANCE) if rates else was == now.get(key)
        ):
            return f"{key} was {_shown(was)}, and is now {_shown(now.get(key))}"
    return None


def _rig_facts(kind: str, rig: RigConfig) -> Facts:
    device, names, _ = _BASIS[kind]
    settings = rig.devices[device]
    keys = [f"{device}.{name}" for name in names if hasattr(settings, name)]
    if kind == "projector" and settings.surface == "cylinder":
        keys.append("projector.distance_mm")
    if kind == "registration":
        optics = (*_SCREEN, "px_per_mm", "pixel_aspect", "rotation_deg", "mirror", "throw_mm")
        keys += [f"projector.{name}" for name in optics]
    facts = {key: _setting(rig, key) for key in keys}
    if features := facts.get("camera.features"):
        scaling = ("Binning", "Decimation")
        facts["camera.features"] = {k: v for k, v in features.items() if k.startswith(scaling)}
    if kind == "sensor":
        channel = sensor_channel(rig)
        facts["daq.device"] = _setting(rig, "daq.device")
        facts |= {f"the sensor's {name}": getattr(channel, name) for name in ("input", "terminal")}
    return facts


def _device_facts(kind: str, info: Mapping[str, Any]) -> Facts:
    told = {**info, **info["details"]}
    if _BASIS[kind][0] == "positioner":
        return dict(told.get("reference", {}))
    if kind == "camera":  # A region crops the picture, where another size scales it.
        names = ["model", "serial", *(() if "region" in told else ("width_px", "height_px"))]
    elif kind == "registration":
        names = ["model", "serial", "region", "width_px", "height_px"]
    else:
        names = ["screen", "width_px", "height_px"]
        names += ["refresh_hz", "vsync", "graphics_card", "queued_frames"] * (kind == "delay")
        told.setdefault("queued_frames", 0)
    return {name: told.get(name) for name in names}


def _setting(rig: RigConfig, key: str) -> Any:
    """As it would be after a trip through JSON."""
    section, name = key.split(".", 1)
    return json.loads(json.dumps(getattr(getattr(rig, section, None), name, None)))


def _shown(value: Any) -> str:
    return "unset" if value is None else f"{value:.10g}" if type(value) is float else str(value)
