"""What the rest of fishrig asks of the spike tracker."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from analysis._settings import Settings
from analysis.spikes import REASONS, UNSORTED_KINDS, SpikeSettings
from rig._contracts import Context, TrackerKind, Tracking, Tunable
from rig._session import Session
from rig._trackers.spikes._keys import CELL_EDITS, SPIKE_THRESHOLD

if TYPE_CHECKING:
    import pandas as pd

_CELL_FORMATS = {
    "type": "{}",
    "spikes": "{:,} spikes",
    "rate_hz": "{:.1f} Hz",
    "cv": "CV {:.2f}",
    "burst_fraction": "burst fraction {:.2f}",
    "snr": "signal-to-noise {:.1f}",
    "refractory_violations": "{} refractory violations",
}
_CODED = {"unsorted": ("kind", UNSORTED_KINDS), "spike_gaps": ("reason", REASONS)}


class SpikesKind(TrackerKind):
    name = "spikes"
    device = "daq"
    default = True
    sections: ClassVar[Mapping[str, type[Settings]]] = {"spikes": SpikeSettings}
    changes: ClassVar[Mapping[str, Tunable]] = {
        SPIKE_THRESHOLD: Tunable("spike threshold", "cell"),
        CELL_EDITS: Tunable("cells", "run"),
    }
    events = "spikes"
    reserved = ("quality", "thresholds")
    panels = ("waveforms", "cells", "raster", "firing")

    def start(self, context: Context) -> Tracking:
        from rig._trackers.spikes._tracking import SpikeTracking

        return SpikeTracking(context, self)

    def merged(self, key: str, value: Any, before: Any) -> Any:
        """A change of threshold names only its own electrode. An edit joins the others."""
        if key == CELL_EDITS:
            return [*(before or ()), value]
        if key != SPIKE_THRESHOLD or not isinstance(value, dict):
            return value
        merged = (before if isinstance(before, dict) else {}) | value
        return {name: volts for name, volts in merged.items() if volts is not None} or None

    def summarise(self, session: Session) -> dict[str, Any]:
        from rig._trackers.spikes._recorded import SessionSpikes

        reports = session.log("quality")
        return {
            "spikes": sum(len(times_s) for times_s, _ in SessionSpikes(session).counted()),
            "spike_quality": reports[-1].get("channels") if reports else [],
        }

    def describe(self, summary: Mapping[str, Any]) -> dict[str, str]:
        trials, lines = summary["trials"], [f"{summary['spikes']:,}"]
        findings = {c.get("cell"): c for c in (trials[-1].get("cells") or ())} if trials else {}
        for cell in (cell for channel in summary["spike_quality"] for cell in channel["cells"]):
            facts = cell | findings.get(cell["cell"], {})
            parts = [
                t.format(facts[k]) for k, t in _CELL_FORMATS.items() if facts.get(k) is not None
            ]
            lines.append(f"{cell['cell']}: {', '.join(parts)}")
        return {"Spikes": "\n".join(lines)}

    def table(self, session: Session, stream: str, rows: "pd.DataFrame") -> "pd.DataFrame":
        from rig._stations import distance_cm
        from rig._trackers.spikes._recorded import SessionSpikes

        if stream == "spikes":
            rows = SessionSpikes(session).named(rows)
            if "stage" in session.streams:
                rows["distance_cm"] = distance_cm(session, rows["time_s"].to_numpy())
        elif coded := _CODED.get(stream):
            channels, (column, names) = SessionSpikes(session).channels, coded
            rows["channel"] = [channels[place] for place in rows["channel"]]
            rows[column] = [names[code] for code in rows[column]]
        return rows

    def add_to_nwb(self, nwb: Any, session: Session, later: Callable[..., Any]) -> None:
        from rig._trackers.spikes._nwb import add_units

        add_units(nwb, session)
