"""What `doctor` says about the camera's and the projector's timing."""

import statistics
from dataclasses import asdict

from hardware._devices import CameraInfo, ProjectorInfo
from hardware._rate import measured_rate_hz
from rig._config import doubts
from rig._contracts import Check, LoadedRig
from rig._stations import swap_warnings

RATE_TOLERANCE = 0.05


def check_frame_rate(info: CameraInfo, stamps: list[tuple[int, float]]) -> Check:
    """`stamps` holds each frame's number and time."""
    triggered = info.details.get("triggered")
    if not stamps and triggered:
        remedy = "Start its source while this check runs, to test the wire."
        return Check("frame rate", "warning", f"No trigger came. {remedy}")
    fps = measured_rate_hz(stamps)
    lost = stamps[-1][0] + 1 - len(stamps) if stamps else 0
    facts = f"{fps:.1f} of {info.fps:.4g} fps, {lost} frames lost."
    if not lost and abs(fps / info.fps - 1) <= RATE_TOLERANCE:
        return Check("frame rate", "ok", facts)
    if triggered:
        remedy = (
            "Set camera.fps to the rate of the pulses. If it is, the camera misses some: shorten "
            "its exposure, or shrink camera.region."
        )
    elif fps > info.fps and not lost:
        remedy = "It ignores camera.fps. Switch its frame-rate control on in camera.features."
    else:
        remedy = "Give the camera a port of its own, shorten its exposure, or shrink camera.region."
    return Check("frame rate", "failed", f"{facts} {remedy}")


def check_refresh_rate(info: ProjectorInfo, shown: list[tuple[int, float, bool, float]]) -> Check:
    """`shown` holds each frame's number, its time, whether it was late, and its `ahead_s`."""
    rate_hz, late = measured_rate_hz(shown), sum(frame[2] for frame in shown[1:])
    facts = f"{rate_hz:.1f} of {info.refresh_hz:.5g} Hz, {late} frames late."
    if shown:
        ahead_ms = 1000 * statistics.median(frame[3] for frame in shown[len(shown) // 2 :])
        facts += f" Each is begun {ahead_ms:.1f} ms before it is shown."
    remedy = "Close other programs, update the graphics driver, and do not mirror the screens."
    if rate_hz < info.refresh_hz * (1 - RATE_TOLERANCE):
        return Check("refresh rate", "failed", f"{facts} {remedy}")
    if warnings := [*swap_warnings(info)]:
        remedy = " ".join(warnings)
    elif not late:
        return Check("refresh rate", "ok", facts)
    return Check("refresh rate", "warning", f"{facts} {remedy}")


def check_display_delay(rig: LoadedRig, info: ProjectorInfo) -> Check:
    """Whether a run will know when its stimuli's light comes."""
    config, subject = rig.config, "display delay"
    patch = getattr(config.projector, "photodiode", None)
    wired = any(channel.role == "photodiode" for channel in getattr(config.daq, "channels", ()))
    if wired and patch:
        return Check(subject, "ok", f"A photodiode on the {patch} corner times each stimulus.")
    if wired:
        remedy = "Set projector.photodiode to the corner that it sits on."
        return Check(subject, "warning", f"The photodiode has no patch to watch. {remedy}")
    found = doubts(rig.calibration, config, {"projector": asdict(info)})
    delay = rig.calibration.get("delay", {})
    if "depends_on" in delay and not any(doubt.kind == "delay" for doubt in found):
        facts = f"{delay['measured']['delay_ms']:.1f} ms, as calibrated."
        return Check(subject, "ok", f"{facts} Trials record it beside their latency.")
    return Check(
        subject,
        "warning",
        "It is unknown, so latencies may read a frame or more too long. Wire a photodiode to the "
        "DAQ, for good or for one `fishrig calibrate delay`.",
    )
