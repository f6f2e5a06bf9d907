"""The facts about a session that `run`, `replay` and `info` print."""

from typing import Any

import numpy as np

from analysis import InputError
from rig._json import plain
from rig._session._reader import Session, damaged_lines
from rig._stations import STATIONS, station_class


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
        "trials": session.trials,
        "warnings": [e.get("message") for e in events if e["type"] == "warning"],
    }
    try:
        for device in STATIONS:
            if device in session.manifest["devices"]:
                summary |= station_class(device).summarise(session)
        if "latency" in session.streams:
            summary["loop_latency_ms"] = percentiles(session.array("latency")["latency_ms"])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{session.path} is damaged: {error}. Restore it from a copy.") from error
    if damaged := damaged_lines(session):
        summary["warnings"].append(f"{damaged} damaged lines of its logs were passed over.")
    return dict(plain(summary))


def percentiles(values: Any) -> dict[str, float | None]:
    found = np.percentile(values, [50, 99, 100]).tolist() if len(values) else [None] * 3
    return dict(zip(("p50", "p99", "max"), found, strict=True))
