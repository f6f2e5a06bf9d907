"""What the experiments on the VS cells share: each cell's change from rest."""

import math

from pydantic import Field

from rig._contracts import ProtocolSettings, Rig


class RecordingSettings(ProtocolSettings):
    amplifier_gain: float = Field(10.0, gt=0, le=1e6)
    """Volts at the DAQ for each volt at the membrane."""


def potentials_mv(
    rig: Rig, rest_s: tuple[float, float], driven_s: tuple[float, float], gain: float
) -> dict[str, float]:
    """Means over the samples that were recorded. A window that was wholly lost gives nothing."""
    change_v = rig.daq.mean_v(*driven_s) - rig.daq.mean_v(*rest_s)
    return {
        channel.name: 1e3 * float(volts) / gain
        for channel, volts in zip(rig.daq.info.channels, change_v, strict=True)
        if channel.role == "other" and math.isfinite(volts)
    }
