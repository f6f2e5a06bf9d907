"""Stretches in which a device or a tracker was blind, and what they cost a trial."""

from collections.abc import Mapping
from typing import Any, NamedTuple

HARMLESS_GAP_S = 0.05  # No longer than this cannot hide a bout, which lasts 0.1 s or more.
FROZEN_S = 0.1  # A longer wait between displayed frames is a gap.


class Gap(NamedTuple):
    cause: str  # Such as `frames_dropped`.
    source: str  # The device or the tracker that was blind.
    from_s: float
    to_s: float  # As far as was known when it was logged: it may have gone on.


def longest_wait_s(period_s: float) -> float:
    """A camera timed by arrival may keep a frame back for this long, and lose none."""
    return max(0.1, 3 * period_s)


def is_censored(trial: Mapping[str, Any]) -> bool:
    """A fault hid part of it, and it counts only up to `censored_s`."""
    return trial.get("censored_s") is not None


def is_voided(trial: Mapping[str, Any]) -> bool:
    """It met a fault, and could not be censored for it."""
    return bool(trial["faults"]) and "censored_s" not in trial


def is_usable(trial: Mapping[str, Any]) -> bool:
    """Complete, not marked bad, and either free of faults or censored for them."""
    return trial["status"] == "complete" and not is_voided(trial) and not trial["excluded"]
