"""The gaps of a stored session: those that it logged, and those that its streams show."""

import bisect
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rig._contracts._find_trackers import trackers_of
from rig._contracts._gaps import FROZEN_S, HARMLESS_GAP_S, Gap, longest_wait_s
from rig._session import Rows, Session

# What was blind, in the faults of sessions that do not say from when. Lost video hides nothing.
_UNTIMED = {
    "frames_dropped": "camera",
    "camera_paused": "camera",
    "samples_dropped": "daq",
    "display_frozen": "projector",
    "video_dropped": "video",
}
_IN_STREAMS = ("frames_dropped", "camera_paused", "display_frozen")


def gap_of(event: Mapping[str, Any]) -> Gap | None:
    """The gap that a logged event tells of, if it does."""
    if event["type"] != "fault":
        return None
    if all(isinstance(event.get(key), int | float) for key in ("from_s", "to_s")):
        return Gap(
            str(event.get("cause")), str(event.get("source")), event["from_s"], event["to_s"]
        )
    if source := _blind_in(cause := str(event.get("cause"))):
        return Gap(cause, source, event["time_s"] - HARMLESS_GAP_S, event["time_s"])
    return None


def is_retimed(event: Mapping[str, Any]) -> bool:
    """A fault logged with no start, at most once a second. `retimed_gaps` takes its place."""
    return event["type"] == "fault" and "from_s" not in event and event.get("cause") in _IN_STREAMS


def retimed_gaps(session: Session) -> list[Gap]:
    """From the times of the frames that were filmed and displayed."""
    causes = {event["cause"] for event in session.log("events") if is_retimed(event)}
    gaps: list[Gap] = []
    filmed = [kind.name for kind in trackers_of(session, "camera") if kind.every_frame]
    if causes and filmed and len(frames := session.array(filmed[0])) > 1:
        waits_s, lost = np.diff(frames["time_s"]), np.diff(frames["frame"]) > 1
        paused = ~lost & (waits_s > longest_wait_s(float(np.median(waits_s))))
        gaps += _between(
            "frames_dropped", "camera", frames, lost & (waits_s > HARMLESS_GAP_S + 1e-6)
        )
        gaps += _between("camera_paused", "camera", frames, paused)
    if "display_frozen" in causes and "display" in session.streams:
        shown = session.array("display")
        gaps += _between(
            "display_frozen", "projector", shown, np.diff(shown["time_s"]) > FROZEN_S + 1e-6
        )
    return [gap for gap in gaps if gap.cause in causes]


def video_gaps(camera: str, filmed: Rows, kept: Rows) -> list[Gap]:
    """Where a video lacks frames that the run had, at its start and its end too."""
    if len(kept) >= len(filmed):
        return []
    edges_s = np.concatenate([filmed["time_s"][:1], kept["time_s"], filmed["time_s"][-1:]])
    places = np.concatenate([[-1], np.searchsorted(filmed["frame"], kept["frame"]), [len(filmed)]])
    lacking = (np.diff(places) > 1) & (np.diff(edges_s) > HARMLESS_GAP_S + 1e-6)
    return _between("video_lacking", camera, {"time_s": edges_s}, lacking)


def gaps_by_trial(trials: Sequence[Mapping[str, Any]], gaps: Iterable[Gap]) -> dict[int, list[Gap]]:
    """Those that each trial met. One that began in its last moment hid nothing."""
    ends_s = [math.inf if trial["end_s"] is None else trial["end_s"] for trial in trials]
    met: dict[int, list[Gap]] = {}
    for gap in gaps:
        place = bisect.bisect(ends_s, gap.from_s + HARMLESS_GAP_S)
        while place < len(trials) and trials[place]["start_s"] < gap.to_s:
            met.setdefault(trials[place]["trial"], []).append(gap)
            place += 1
    return met


def _between(cause: str, source: str, rows: Any, blind: Any) -> list[Gap]:
    """`blind` has a truth value for each row but the last."""
    times_s = rows["time_s"]
    return [Gap(cause, source, *times_s[row : row + 2].tolist()) for row in np.flatnonzero(blind)]


def _blind_in(cause: str) -> str | None:
    """A tracker that lost its animal gave the cause NAME_lost."""
    return cause.removesuffix("_lost") if cause.endswith("_lost") else _UNTIMED.get(cause)
