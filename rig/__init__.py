"""fishrig's engine: reading and analysing sessions, and your own experiments and trackers."""

from typing import TYPE_CHECKING

from rig._siblings import claim_siblings as _claim_siblings

_claim_siblings()

if TYPE_CHECKING:
    from rig._analyze import Analysis, analyze
    from rig._contracts import (
        Experiment,
        ProtocolSettings,
        Rig,
        Tracker,
        TrackerSettings,
        TrialSettings,
    )
    from rig._public_session import Session, open_session
    from rig._studies.swim import FishExperiment
else:
    from analysis._door import door as _door

    __getattr__ = _door(__name__)

__all__ = [
    "Analysis",
    "Experiment",
    "FishExperiment",
    "ProtocolSettings",
    "Rig",
    "Session",
    "Tracker",
    "TrackerSettings",
    "TrialSettings",
    "analyze",
    "open_session",
]
