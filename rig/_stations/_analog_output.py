"""Checks, before a run, that the DAQ has the analog output that a protocol drives."""

from collections.abc import Iterable

from analysis import InputError
from hardware._daqs import ANALOG_OUTPUTS
from rig._config import RigConfig


def check_analog_output(rig: RigConfig, output: int, asked: Iterable[tuple[str, float]]) -> None:
    """`asked` holds each level in words, such as "A step_v of 12", and in volts."""
    daq = rig.daq
    assert daq is not None
    if daq.driver == "sim":
        outputs, low_v, high_v = ANALOG_OUTPUTS, -daq.range_v, daq.range_v
    else:
        outputs, high_v = len(daq.analog_outputs), daq.output_range_v
        low_v = 0.0 if daq.unipolar_outputs else -high_v
    if output >= outputs:
        raise InputError(
            f"This protocol needs analog output {output}, and the DAQ has {outputs}. "
            "Add it to the rig's daq.analog_outputs, or change the protocol's output."
        )
    for words, volts in asked:
        if not low_v <= volts <= high_v:
            raise InputError(
                f"{words} is beyond the DAQ's outputs. Keep it from {low_v:g} to {high_v:g} V."
            )
