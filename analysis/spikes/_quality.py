"""How far a recording and its spikes can be trusted."""

from dataclasses import dataclass
from typing import Any

_ENOUGH_SPIKES = 20
_POOR_SNR = 6.0
_MANY_VIOLATIONS = 0.02


@dataclass(frozen=True)
class CellQuality:
    cell: str
    spikes: int
    snr: float | None  # Mean filtered peak over the filtered noise's standard deviation.
    refractory_violations: int


@dataclass(frozen=True)
class ChannelQuality:
    channel: str
    noise_v: float | None
    threshold_v: float | None  # Signed.
    polarity: str | None
    hum_hz: float | None  # The strongest tones that are being cancelled.
    discharge_hz: float | None
    flat: bool
    clipped_samples: int
    invalid_samples: int  # Not numbers. The sample before stands in for them.
    blind_s: float  # Spent settling after gaps, with no detection.
    cells: tuple[CellQuality, ...]

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"cells": [dict(vars(cell)) for cell in self.cells]}

    def problems(self) -> dict[str, str]:
        """What the experimenter should know, with its remedy, by kind."""
        name, found = f"Channel {self.channel}", {}
        if self.flat:
            found["flat"] = (
                f"{name} is flat: every sample has the same value. "
                "Check the amplifier and its cable, or choose another channel."
            )
        if self.clipped_samples:
            found["clipped"] = (
                f"{name} is clipped in {self.clipped_samples} samples, so spike sizes are wrong "
                "and spikes may be missed. Lower the gain or widen the input range."
            )
        if self.invalid_samples:
            found["invalid"] = (
                f"{name} has {self.invalid_samples} samples that are not numbers, "
                "and no spikes can be found in them. Check how the data were saved."
            )
        for cell in (cell for cell in self.cells if cell.spikes >= _ENOUGH_SPIKES):
            if cell.snr is not None and cell.snr < _POOR_SNR:
                found[f"noisy {cell.cell}"] = (
                    f"The spikes of {cell.cell} are only {cell.snr:.1f} times the noise, so some "
                    "are missed and some are noise. Move the electrode closer to the cell."
                )
            if cell.refractory_violations > max(2, _MANY_VIOLATIONS * cell.spikes):
                found[f"refractory {cell.cell}"] = (
                    f"{cell.refractory_violations} of the {cell.spikes} spikes of {cell.cell} "
                    "violate the refractory period, so it may be several cells. Raise the "
                    "threshold, set spikes.windows, or lengthen spikes.dead_time_s."
                )
        return found
