"""Waiting for a still tail, so that a bout is a response to what follows."""

from pydantic import Field

from rig._contracts import ProtocolSettings, Rig, Steps

LONGEST_BOUT_S = 10.0  # A trial waits no longer for one to end.


class StillnessSettings(ProtocolSettings):
    still_s: float = Field(default=1.0, ge=0, le=600)
    """How long the tail must have been still before the stimulus starts."""
    still_timeout_s: float = Field(default=120.0, gt=0, le=3600)
    """A trial is given up if the tail is not still, or not tracked, within this time."""


def until_still(rig: Rig, settings: StillnessSettings) -> Steps:
    """With `yield from`: waits for a still tail, and says if it came."""
    return rig.until(lambda: rig.tail.still_s > settings.still_s, settings.still_timeout_s)
