"""What `doctor` says about a stage's set-up, and about calibrations."""

from collections.abc import Iterator, Mapping
from typing import Any

from hardware._devices import PositionerInfo
from rig._config import doubts, in_use, sensor_channel
from rig._contracts import Check, LoadedRig
from rig._stations import GUARDS

_FIT_A_STOP = "Fit a stop short of the fish, and set stage.mechanical_stop = true"


def check_polling(rig: LoadedRig, rate_hz: float) -> Check:
    facts = f"{rate_hz:.0f} a second."
    if rate_hz < 0.7 * getattr(rig.config.positioner, "poll_hz", 0.0):
        remedy = "Set the USB serial adapter's latency timer to 1 ms, or lower poll_hz."
        return Check("positions", "warning", f"{facts} {remedy}")
    return Check("positions", "ok", facts)


def check_controller(rig: LoadedRig, info: PositionerInfo) -> Iterator[Check]:
    """Runs make up for every caution but that about homing."""
    for caution in info.details.get("cautions", ()):
        if caution["subject"] != "homing":
            yield Check(caution["subject"], "warning", caution["message"])
        elif not _skin_is_calibrated(rig):  # For which it had to home.
            yield Check("homing", "failed", caution["message"])


def check_safety(rig: LoadedRig, planned: Mapping[str, Any]) -> Iterator[Check]:
    """`planned` is what the stage's station would put in a session's manifest."""
    low_mm, high_mm = planned["limits_mm"]
    skin_mm, guard, stage = planned["skin_mm"], planned["guard"], rig.config.stage
    facts = f"The skin is at {skin_mm:g} mm; moves keep between {low_mm:g} and {high_mm:g} mm."
    if planned["details"].get("controller_limits", True):
        yield Check("clearance", "ok", facts)
    else:
        remedy = (
            "The controller cannot hold this limit itself, since it homes to its low end. "
            "Flip this axis's bit in both $3 and $23, and calibrate the skin again."
        )
        yield Check("clearance", "warning", f"{facts} {remedy}")
    real = not rig.config.devices["positioner"].simulated
    if real and not _skin_is_calibrated(rig):
        yield Check(
            "skin",
            "warning",
            "stage.skin_mm was typed in, so nothing notices when the stage's scale or home "
            "changes under it. Run `fishrig calibrate skin`.",
        )
    if sensor_channel(rig.config) and stage.sensor_mm_per_v is None:
        remedy = "It is recorded, but guards nothing. Run `fishrig calibrate sensor`."
        yield Check("sensor", "warning", f"The position sensor is not calibrated. {remedy}")
    if guard == "homing":
        cost = "That lengthens the pause between trials, beyond the protocol's estimate"
        yield Check("guard", "warning", f"{GUARDS[guard]}. {cost}. {_FIT_A_STOP}.")
    else:
        urge = f" {_FIT_A_STOP}, all the same." if real and not stage.mechanical_stop else ""
        yield Check("guard", "ok", f"{GUARDS[guard]}.{urge}")


def check_calibration(rig: LoadedRig, device: str, info: Mapping[str, Any]) -> Iterator[Check]:
    for doubt in doubts(rig.calibration, rig.config, {device: info}):
        subject = f"{doubt.kind} calibration"
        yield Check(subject, "failed" if doubt.refuses else "warning", doubt.message)


def _skin_is_calibrated(rig: LoadedRig) -> bool:
    return "skin" in rig.calibration and in_use("skin", rig.calibration["skin"], rig.config)
