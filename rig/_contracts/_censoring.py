"""Applies a trial's gaps to its result."""

from collections.abc import Iterable, Mapping
from typing import Any

from rig._contracts._experiment import Experiment
from rig._contracts._find_experiment import experiment_of
from rig._contracts._find_trackers import built_in_trackers, placed_trackers
from rig._contracts._gaps import HARMLESS_GAP_S, Gap
from rig._session import Session

# What was blind, in the faults of sessions that do not say from when. Lost video hides nothing.
_UNTIMED = {
    "frames_dropped": "camera",
    "camera_paused": "camera",
    "samples_dropped": "daq",
    "display_frozen": "projector",
    "video_dropped": "video",
}


def censored(
    experiment: type[Experiment],
    result: Mapping[str, Any],
    gaps: Iterable[Gap],
    trackers: Mapping[str, str],
) -> dict[str, Any]:
    """`trackers` gives each one's device. A gap in what is merely recorded costs nothing."""
    if not (gaps := sorted(gaps, key=lambda gap: gap.from_s)):
        return dict(result)
    needed = {*experiment.needs}
    needed |= {
        n for n, kind in built_in_trackers().items() if kind.default and kind.device in needed
    }
    needed |= {trackers[name] for name in needed & trackers.keys()}
    result = {key: value for key, value in result.items() if key != "censored_s"}
    if not (felt := [gap for gap in gaps if gap.source in needed]):
        return result | {"censored_s": None}
    changes = experiment.censor(result, felt)
    return result if changes is None else result | {"censored_s": None} | changes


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


def censored_trials(session: Session) -> list[dict[str, Any]]:
    """Its trials, with those censored that were recorded without it."""
    trials = session.trials
    if "trackers" in session.manifest or not any(trial["faults"] for trial in trials):
        return trials
    gaps: dict[Any, list[Gap]] = {}
    for event in session.log("events"):
        if gap := gap_of(event):
            gaps.setdefault(event.get("trial"), []).append(gap)
    experiment, placed = experiment_of(session) or Experiment, placed_trackers(session)
    return [
        censored(experiment, trial, gaps.get(trial["trial"], ()), placed)
        if all(_blind_in(str(cause)) for cause in trial["faults"])
        else trial
        for trial in trials
    ]


def _blind_in(cause: str) -> str | None:
    """A tracker that lost its animal gave the cause NAME_lost."""
    return cause.removesuffix("_lost") if cause.endswith("_lost") else _UNTIMED.get(cause)
