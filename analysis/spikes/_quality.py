"""How far a recording and its spikes can be trusted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from analysis.spikes._gaps import BRIEFEST_GAP_S
from analysis.spikes._tally import ENOUGH_SPIKES

_POOR_SNR, _FAINT_SNR = 6.0, 6.5
_MANY_VIOLATIONS = 0.02
_MANY_MISSED, _MANY_UNLIKE, _FADED = 0.05, 0.15, 0.6
_GAPS = {
    "blanked": "stands still for {:.2f} s, as if blanked or unplugged",
    "artefact": "is hidden by artefacts for {:.2f} s",
    "changed": "was misjudged for {:.2f} s, while its gain, its noise or its cell changed",
}


@dataclass(frozen=True)
class CellQuality:
    cell: str
    spikes: int
    snr: float | None  # Mean filtered peak over the filtered noise's standard deviation.
    refractory_violations: int
    missed_share: float | None  # Estimated to lie under the threshold.
    size_left: float | None  # Its recent size over its first.
    unlike_share: float | None  # Of lone spikes, 1.5 times larger or smaller than the one before.

    def problems(self) -> Iterator[tuple[str, str]]:
        name = self.cell
        if self.spikes < ENOUGH_SPIKES:
            return
        if self.snr is not None and self.snr < _POOR_SNR:
            yield (
                "noisy",
                f"The spikes of {name} are only {self.snr:.1f} times the noise, so some "
                "are missed and some are noise. Move the electrode closer to the cell.",
            )
        if self.refractory_violations > max(2, _MANY_VIOLATIONS * self.spikes):
            yield (
                "refractory",
                f"{self.refractory_violations} of the {self.spikes} spikes of {name} "
                "violate the refractory period, so it may be several cells. Raise the "
                "threshold, set spikes.sort or spikes.windows, or lengthen spikes.dead_time_s.",
            )
        if (self.missed_share or 0) > _MANY_MISSED:
            yield (
                "missed",
                f"The sizes of the spikes of {name} run into the threshold, and about "
                f"{self.missed_share:.0%} are missed. Move the electrode closer to the cell, or "
                "lower the noise or the threshold.",
            )
        if (self.unlike_share or 0) > _MANY_UNLIKE:
            yield (
                "mixed",
                f"Spikes of very different sizes are counted as {name}, so it may be several "
                "cells. Set spikes.sort to true, or raise the threshold.",
            )
        if (self.size_left or 1) < _FADED:
            yield (
                "fading",
                f"The spikes of {name} have faded to {self.size_left:.0%} of their first size. "
                "The cell may soon be lost: check the electrode.",
            )


@dataclass(frozen=True)
class ChannelQuality:
    channel: str
    noise_v: float | None
    threshold_v: float | None  # Signed. None on a membrane potential.
    polarity: str | None
    hum_hz: float | None  # The strongest tones that are being cancelled.
    discharge_hz: float | None
    flat: bool
    clipped_samples: int
    invalid_samples: int  # Not numbers. The sample before stands in for them.
    blind_s: float  # Spent settling after gaps, with no detection.
    cells: tuple[CellQuality, ...]
    membrane_v: float | None  # The resting level, if it is a membrane potential.
    gaps_s: Mapping[str, float]  # By reason.
    unsorted: Mapping[str, int]  # Events that were kept apart, by what they were taken for.
    pulse_hz: float | None  # The rate of events that come like clockwork.
    pulse_cancelled: bool
    discharge_left: bool  # A discharge is still a large part of the noise.
    neighbour: bool  # The smaller events are plainly a cell's.
    lingers: bool  # What is counted does not come back, as a spike does.
    too_brief: bool  # What is counted on a membrane potential is like a stimulus.
    notes: tuple[str, ...]  # What has happened that bears on the spikes.

    def as_json(self) -> dict[str, Any]:
        cells = [dict(vars(cell)) for cell in self.cells]
        return vars(self) | {"cells": cells, "notes": list(self.notes)}

    def problems(self, finished: bool = True) -> dict[str, str]:
        """What the experimenter should know, with its remedy, by kind."""
        found = dict(self._signal_problems())
        for cell in self.cells:
            # An action potential is found in the raw voltage, whatever the band-pass leaves of it.
            own = (p for p in cell.problems() if p[0] != "noisy" or self.membrane_v is None)
            found |= {f"{kind} {cell.cell}": message for kind, message in own}
        found |= self._event_problems(finished)
        return found | {note: note for note in self.notes}

    def _signal_problems(self) -> Iterator[tuple[str, str]]:
        name = f"Channel {self.channel}"
        if self.flat:
            yield (
                "flat",
                f"{name} is flat: every sample has the same value. "
                "Check the amplifier and its cable, or choose another channel.",
            )
            return
        if self.clipped_samples or self.gaps_s.get("clipped"):
            count = f" in {self.clipped_samples} samples" if self.clipped_samples else ""
            yield (
                "clipped",
                f"{name} is clipped{count}, so spike sizes are wrong "
                "and spikes may be missed. Lower the gain or widen the input range.",
            )
        if self.invalid_samples:
            yield (
                "invalid",
                f"{name} has {self.invalid_samples} samples that are not numbers, "
                "and no spikes can be found in them. Check how the data were saved.",
            )
        for reason, words in _GAPS.items():
            lost_s = self.gaps_s.get(reason, 0.0)
            if lost_s >= BRIEFEST_GAP_S:
                remedy = " If they are spikes, set spikes.reject_artefacts to false."
                yield (
                    reason,
                    f"{name} {words.format(lost_s)}. That is marked as a gap, and no spike in it "
                    f"is counted.{remedy * (reason == 'artefact')}",
                )
        if self.discharge_left:
            yield (
                "discharge",
                f"{name} has a discharge that is not fully cancelled, so small spikes are missed. "
                "Record it on another channel, and name that in spikes.discharge_channel.",
            )

    def _event_problems(self, finished: bool) -> Iterator[tuple[str, str]]:
        name, spikes = f"Channel {self.channel}", sum(cell.spikes for cell in self.cells)
        if self.pulse_hz and self.pulse_cancelled:
            yield (
                "pulses",
                f"{name} has pulses like clockwork at {self.pulse_hz:.3g} Hz, which are cancelled "
                "as a discharge. If they are a cell's, set spikes.remove_discharge to false.",
            )
        elif self.pulse_hz:
            yield (
                "clockwork",
                f"{name} has spikes like clockwork at {self.pulse_hz:.3g} Hz. If they are a "
                "discharge or a stimulus, name its channel in spikes.discharge_channel or "
                "spikes.marker_channel.",
            )
        if (others := self.unsorted.get("other", 0)) > max(4, 0.05 * spikes):
            yield (
                "other",
                f"{name} has {others} events that match no cell in size or shape, and they are "
                "not counted. Look at them: if they are spikes, set spikes.sort or a threshold.",
            )
        if self.neighbour:
            yield (
                "neighbour",
                f"{name} has a second, smaller cell, which is not counted. To count both, set "
                "spikes.sort to true.",
            )
        if self.lingers:
            yield (
                "lingers",
                f"The events counted on channel {self.channel} last over 10 ms, so they may be "
                "synaptic potentials or steps and no spikes. If it is a membrane potential, keep "
                "its resting level and sign, or set spikes.threshold_v.",
            )
        if self.too_brief:
            yield (
                "brief",
                f"The peaks counted on channel {self.channel} are very brief and stay far below "
                "0 V, so they may be stimulus artefacts. If so, set spikes.marker_channel.",
            )
        faint = all((cell.snr or 0) < _FAINT_SNR for cell in self.cells) and spikes < ENOUGH_SPIKES
        if finished and faint and self.membrane_v is None and self.noise_v and not self.flat:
            yield (
                "silent",
                f"{name} has no spike that stands clear of its noise ({self.noise_v:.2g} in the "
                f"spike band), and {spikes} are counted. If its cell fires, the noise hides it: "
                "look at the trace, and try a higher spikes.low_hz.",
            )
        if finished and self.membrane_v is not None and not spikes:
            yield (
                "silent",
                f"{name} is taken for a membrane potential that rests at {self.membrane_v:.3g} V "
                "and never fires. If it is not one, set spikes.signal to extracellular.",
            )
