"""What a detector knows when it starts: from a file, a replayed session, or the preview."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from analysis.spikes import Learned, SpikeDetector, SpikeSettings, survey
from hardware._devices import DaqInfo
from rig._contracts import Context
from rig._stations import SessionVoltage
from rig._trackers.spikes._keys import CELL_EDITS, SPIKE_THRESHOLD

# What was learned with other values of these is of no use.
_LEARNED_WITH = {"low_hz", "high_hz", "dead_time_s", "polarity", "signal", "sort"}


class Inputs(NamedTuple):
    """The channels that a detector is given."""

    settings: SpikeSettings
    rate_hz: float
    rows: list[int]  # In the DAQ's channels: the electrodes, the discharge and the marker.
    names: list[str]
    ranges_v: list[float | None]

    @classmethod
    def of(cls, info: DaqInfo, settings: SpikeSettings) -> "Inputs":
        references = settings.discharge_channel, settings.marker_channel
        own = {
            n: c
            for n, c in enumerate(info.channels)
            if c.role == "electrode" or c.name in references
        }
        units = [u for n, u in enumerate(info.details.get("units", ())) if n in own]
        if settings.signal == "auto" and units and all(unit.endswith("A") for unit in units):
            settings = settings.model_copy(update={"signal": "extracellular"})  # A current.
        names, ranges_v = [c.name for c in own.values()], [c.range_v for c in own.values()]
        return cls(settings, info.rate_hz, [*own], names, ranges_v)

    def detector(self, learned: Mapping[str, Learned]) -> SpikeDetector:
        return SpikeDetector(self.settings, self.rate_hz, self.names, self.ranges_v, learned)

    def survey(
        self, source: Any, samples: int, rows: list[int] | None = None
    ) -> dict[str, Learned]:
        """`source` has `excerpt`, and its channels are the DAQ's unless `rows` picks ours."""

        def excerpt(first: int, count: int) -> Iterator[tuple[int, NDArray[np.float32]]]:
            return ((at, volts[rows or self.rows]) for at, volts in source.excerpt(first, count))

        return survey(self.settings, self.rate_hz, self.names, self.ranges_v, samples, excerpt)

    def stored(self, learned: Mapping[str, Learned]) -> dict[str, Any]:
        return {
            "settings": self.settings.model_dump(include=_LEARNED_WITH),
            "electrodes": {name: own.model_dump(mode="json") for name, own in learned.items()},
        }

    def restored(self, stored: Any) -> dict[str, Learned] | None:
        try:
            if stored["settings"] != self.settings.model_dump(include=_LEARNED_WITH):
                return None
            return {name: Learned.model_validate(own) for name, own in stored["electrodes"].items()}
        except (LookupError, TypeError, AttributeError, ValidationError):
            return None


def starting_point(
    context: Context, inputs: Inputs, source: Any
) -> tuple[dict[str, Learned], bool]:
    """Also returns whether that is where the replayed session started."""
    if context.replayed:
        voltage = SessionVoltage(context.replayed)
        given = context.plan.manifest.get("request", {}).get("overrides", ())
        same = not any(
            key.startswith("spikes") and not key.startswith((SPIKE_THRESHOLD, CELL_EDITS))
            for key in given
        )
        if same and (learned := inputs.restored(voltage.info.get("learned"))) is not None:
            return learned, True
        samples = sum(int(b["first_sample"] + b["count"]) for b in voltage.blocks()[-1:])
        rows = [voltage.channels.index(name) for name in inputs.names]
        return inputs.survey(voltage, samples, rows), False
    if hasattr(source, "excerpt"):
        return inputs.survey(source, round(source.duration_s * inputs.rate_hz)), False
    return inputs.restored(context.plan.manifest.get("learned", {}).get("spikes")) or {}, False
