"""A position sensor's volts against the stage's own count, from stops along the travel."""

import contextlib

import numpy as np

from hardware._devices import Daq
from hardware._scene import Scene
from rig._config import RigConfig
from rig._contracts import RealClock
from rig._setup.calibrate._jogger import Jogger
from rig._setup.calibrate._operator import Operator, Result

_OUT = np.linspace(0, 1, 9)  # Shares of the way. The line is fitted to these stops,
_BACK = np.array([0.8, 0.55, 0.3, 0.05])  # and checked on these.
_SETTLE_S = 0.1
_MEAN_S = 0.1
_LEAST_V = 0.05  # Over the whole way.


def calibrate_sensor(rig: RigConfig, operator: Operator) -> Result:
    assert rig.positioner is not None
    assert rig.daq is not None
    operator.choose("Take the fish out, or the sphere off: nothing will stop the stage.", ["Done"])
    clock = RealClock()
    with (
        contextlib.closing(rig.daq.create(clock, Scene())) as daq,
        contextlib.closing(rig.positioner.create(clock, Scene())) as positioner,
    ):
        inputs = daq.open()
        channel = [channel.role for channel in inputs.channels].index("stage")
        stage = Jogger(rig, positioner, clock, operator)
        info = stage.info
        question = "How far from home must the sensor reach? Go a little past the fish's place."
        reach_mm = operator.number(question, "mm", 1, info.max_mm - info.min_mm)
        if inputs.triggered:
            operator.choose("The DAQ will wait for its trigger. Send one after this.", ["Ready"])
        daq.start()
        home_mm = info.min_mm if stage.toward > 0 else info.max_mm
        stops = []
        for share in (*_OUT, *_BACK):
            stage.move_to(home_mm + stage.toward * reach_mm * float(share))
            stops.append((stage.position_mm, _mean_v(daq, channel, clock, operator)))
    positions_mm, volts = np.array(stops).T
    if (span_v := float(np.ptp(volts))) < _LEAST_V:
        message = f"The sensor changed by only {span_v:.3f} V. Check its power and wiring."
        return Result(False, message, {"span_v": span_v})
    mm_per_v, zero_mm = map(float, np.polyfit(volts[: len(_OUT)], positions_mm[: len(_OUT)], 1))
    error_mm = float(np.abs(zero_mm + mm_per_v * volts - positions_mm).max())
    limit_mm = rig.stage.sensor_tolerance_mm / 2
    return Result(
        error_mm <= limit_mm,
        f"The sensor gives {mm_per_v:.4g} mm/V. Out and back, it is up to {error_mm:.2f} mm off "
        f"a straight line (limit {limit_mm:g} mm, half of stage.sensor_tolerance_mm).",
        {"check_error_mm": error_mm, "span_v": span_v},
        {"stage.sensor_mm_per_v": mm_per_v, "stage.sensor_zero_mm": zero_mm},
        info,
    )


def _mean_v(daq: Daq, channel: int, clock: RealClock, operator: Operator) -> float:
    from_s = clock.now() + _SETTLE_S
    samples, seen_s = [], 0.0
    while seen_s < _MEAN_S:
        operator.busy("Reading the sensor")
        if (block := daq.read(0.05)) and block.time_s >= from_s:
            samples.append(block.volts[channel].astype(np.float64))
            seen_s += len(samples[-1]) * block.period_s
    return float(np.concatenate(samples).mean())
