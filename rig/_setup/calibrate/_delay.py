"""The delay from a frame's logged display time to its light, as a photodiode sees it."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from hardware._devices import Daq, Projector
from hardware._scene import Scene
from rig._config import RigConfig
from rig._contracts import RealClock
from rig._setup.calibrate._operator import Operator, Result
from rig._stations import FLIP_S, light_delays_s
from stimuli import Blank

_FLIPS = 20
Times = NDArray[np.float64]


def calibrate_delay(rig: RigConfig, operator: Operator) -> Result:
    settings: Any = rig.projector
    assert rig.daq is not None
    if settings.photodiode is None:
        raise InputError("Set projector.photodiode to the corner that the photodiode sits on.")
    operator.choose(f"Put the photodiode on the {settings.photodiode} corner's patch.", ["Ready"])
    clock = RealClock()
    with (
        contextlib.closing(rig.daq.create(clock, Scene())) as daq,
        contextlib.closing(settings.create(clock, Scene())) as projector,
    ):
        info = daq.open()
        roles = [channel.role for channel in info.channels]
        if "photodiode" not in roles:
            raise InputError('No input of the DAQ has role = "photodiode". Add one to [daq].')
        if info.triggered:
            operator.choose("The DAQ will wait for its trigger. Send one after this.", ["Ready"])
        display = projector.open([Blank])
        clock.restart()
        projector.start()
        daq.start()
        delays_ms = 1e3 * light_delays_s(
            *_flash(projector, daq, roles.index("photodiode"), operator)
        )
    if (seen := int(np.isfinite(delays_ms).sum())) < _FLIPS:
        message = f"The photodiode saw {seen} of {_FLIPS} flashes. Check its place and wiring."
        return Result(False, message, {"flashes_seen": seen})
    delay_ms, spread_ms = float(np.median(delays_ms)), float(np.std(delays_ms))
    limit_ms = 500 / display.refresh_hz
    message = (
        f"Light comes {delay_ms:.1f} ms after a frame's logged time, with an s.d. of "
        f"{spread_ms:.1f} ms (limit {limit_ms:.1f} ms, half a frame)."
    )
    # Two delays a frame apart have an s.d. of half a frame at most.
    slipped = int(np.sum(np.abs(delays_ms - np.sort(delays_ms)[_FLIPS // 2]) > 1.5 * limit_ms))
    if unsteady := bool(display.details.get("vsync") and slipped > 1):
        message += (
            f" But {slipped} flashes were a frame or more from the rest, as when a compositor "
            "holds frames back. Set projector.draw_ahead_frames to 0.5 or more, and try again."
        )
    return Result(
        spread_ms <= limit_ms and not unsteady,
        message,
        {"delay_ms": delay_ms, "spread_ms": spread_ms, "flashes_seen": seen},
        info=display,
    )


def _flash(
    projector: Projector, daq: Daq, channel: int, operator: Operator
) -> tuple[Times, Times, Times]:
    """The patch changes with each stimulus, and is bright for the odd-numbered ones."""
    shown_s: dict[int, float] = {}
    times: list[Times] = []
    volts: list[Times] = []
    commands = 0
    while commands <= 2 * _FLIPS:
        operator.busy("Flashing the patch" if times else "Waiting for the DAQ")
        while frame := projector.read(0):
            shown_s.setdefault(frame.command, frame.time_s)
        if block := daq.read(0.02):
            volts.append(block.volts[channel].astype(np.float64))
            times.append(
                block.time_s + block.period_s * np.arange(len(volts[-1]), dtype=np.float64)
            )
            # From when the last flip was shown, which a busy computer may delay.
            if block.arrival_s >= max(shown_s.get(commands, np.inf), times[0][0]) + FLIP_S:
                commands = projector.show(Blank(0.0))
    flips_s = [shown_s[n] for n in range(1, 2 * _FLIPS, 2) if n in shown_s]
    return np.array(flips_s), np.concatenate(times), np.concatenate(volts)
