"""Guided calibrations. The terminal and the window each supply an Operator."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from analysis import InputError
from rig._config import RigConfig, basis, read_toml, sensor_channel, store_calibration
from rig._contracts import LoadedRig, build_rig
from rig._setup.calibrate._camera import calibrate_camera
from rig._setup.calibrate._delay import calibrate_delay
from rig._setup.calibrate._operator import Operator, Result
from rig._setup.calibrate._projector import calibrate_projector
from rig._setup.calibrate._registration import calibrate_registration
from rig._setup.calibrate._sensor import calibrate_sensor
from rig._setup.calibrate._skin import calibrate_skin

# Each kind's title, the devices it needs, and its procedure.
KINDS: dict[str, tuple[str, tuple[str, ...], Callable[[RigConfig, Operator], Result]]] = {
    "projector": ("Projector scale and direction", ("projector",), calibrate_projector),
    "camera": ("Camera scale", ("camera",), calibrate_camera),
    "registration": ("Camera to projector", ("camera", "projector"), calibrate_registration),
    "skin": ("Skin position", ("positioner",), calibrate_skin),
    "delay": ("Light-to-photodiode delay", ("projector", "daq"), calibrate_delay),
    "sensor": ("Stage's position sensor", ("positioner", "daq"), calibrate_sensor),
}


def obstacle(kind: str, rig: LoadedRig) -> str | None:
    """Why this rig cannot have this calibration, if it cannot."""
    if kind not in KINDS:
        return f"There is no calibration '{kind}'. Choose from: {', '.join(KINDS)}."
    devices = KINDS[kind][1]
    for device in devices:
        if getattr(rig.config, device) is None:
            return f"{rig.path} has no [{device}] section. Add one, or choose another rig."
    if kind == "registration" and rig.config.devices["camera"].simulated:
        return None
    if "projector" in devices and rig.config.projector and rig.config.projector.simulated:
        return 'A modelled display draws nothing. Choose a rig with projector.driver = "opengl".'
    if kind == "sensor" and not sensor_channel(rig.config):
        return (
            'No input of the DAQ has role = "stage". Wire a position sensor, and add it to [daq].'
        )
    return None


def calibrate(kind: str, rig: LoadedRig, operator: Operator) -> dict[str, Any]:
    """Runs one calibration, and stores it if its check passed on real devices.

    The result has `passed`, `simulated`, `message`, `measured`, `settings` and `stored` (a path).
    Blocks while the operator answers. Whatever the operator raises ends it, with the rig safe.
    """
    if reason := obstacle(kind, rig):
        raise InputError(reason)
    _, devices, procedure = KINDS[kind]
    result = procedure(rig.config, operator)
    simulated = any(getattr(rig.config, device).simulated for device in devices)
    record = {"type": kind, **asdict(result), "simulated": simulated}
    info = record.pop("info")
    if not (result.passed or simulated) and "positioner" in devices and kind in rig.calibration:
        # The earlier one may be another fish's, and the stage has just been seen to be wrong.
        withdrawn = rig.calibration[kind] | {"failed_since": result.message}
        store_calibration(rig.path, read_toml(rig.path), withdrawn)
    if not result.passed or simulated:
        why = "the device is simulated" if result.passed else "the check failed"
        return record | {"stored": None, "message": f"{result.message} Not stored: {why}."}
    record["depends_on"] = basis(kind, rig.config, info)
    data = read_toml(rig.path)
    build_rig(data, "The calibration", result.settings)  # Store nothing that would not load.
    return record | {"stored": str(store_calibration(rig.path, data, record))}
