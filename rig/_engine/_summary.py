"""The facts about a session that `run`, `replay` and `info` print."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis import InputError
from rig._contracts import Station, censored_trials, trackers_of
from rig._files import plain
from rig._session import Session, damaged_lines
from rig._stations import LinkStation, OutputsStation, devices_of, station_class


def summarise(session: Session) -> dict[str, Any]:
    events = session.log("events")
    summary: dict[str, Any] = {
        "session": str(session.path.resolve()),
        "simulated": session.simulated,
        "status": session.status,
        "message": events[-1].get("message") if session.finished else None,
        "experiment": session.manifest["protocol"].get("experiment"),
        "seed": session.manifest.get("seed"),
        "duration_s": session.duration_s,
        "trials": censored_trials(session),
        "warnings": [e.get("message") for e in events if e["type"] == "warning"],
    }
    try:
        parts = [station_class(d).summarise(session, d) for d in devices_of(session)]
        parts += [kind.summarise(session, kind.device) for kind in _further_stations(session)]
        for part in (*parts, *(kind.summarise(session) for kind in trackers_of(session))):
            for key, value in part.items():  # Further cameras share one key, as own trackers do.
                summary[key] = summary[key] | value if key in summary else value
        if "latency" in session.streams:
            summary["loop_latency_ms"] = percentiles(session.array("latency")["latency_ms"])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{session.path} is damaged: {error}. Restore it from a copy.") from error
    if damaged := damaged_lines(session):
        summary["warnings"].append(f"{damaged} damaged lines of its logs were passed over.")
    return dict(plain(summary))


def describe_parts(session: Session, summary: Mapping[str, Any]) -> dict[str, str]:
    """The devices' and trackers' keys of a summary as labelled lines, for people."""
    lines: dict[str, str] = {}
    for device in devices_of(session):
        lines |= station_class(device).describe(summary, device)
        for kind in trackers_of(session, device):
            lines |= kind.describe(summary)
    for further in _further_stations(session):
        lines |= further.describe(summary, further.device)
    return lines


def _further_stations(session: Session) -> list[type[Station]]:
    names = session.manifest["devices"].keys() - devices_of(session)
    return [kind for kind in (LinkStation, OutputsStation) if kind.device in names]


def percentiles(values: Any) -> dict[str, float | None]:
    found = np.percentile(values, [50, 99, 100]).tolist() if len(values) else [None] * 3
    return dict(zip(("p50", "p99", "max"), found, strict=True))
