"""fishrig's engine: reading and analysing sessions, and writing your own experiments."""

import importlib
from typing import TYPE_CHECKING, Any

from rig._siblings import claim_siblings as _claim_siblings

if TYPE_CHECKING:
    from rig._analyze import Analysis, analyze
    from rig._experiments import Experiment, ProtocolSettings, Rig, TrialSettings
    from rig._session import Session, open_session

__all__ = [
    "Analysis",
    "Experiment",
    "ProtocolSettings",
    "Rig",
    "Session",
    "TrialSettings",
    "analyze",
    "open_session",
]
_MODULES = {
    "Analysis": "_analyze",
    "analyze": "_analyze",
    "Session": "_session",
    "open_session": "_session",
}

_claim_siblings()


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `fishrig --help` and the loop's process start fast.
    if name not in __all__:
        raise AttributeError(f"module 'rig' has no attribute '{name}'")
    return getattr(importlib.import_module(f"rig.{_MODULES.get(name, '_experiments')}"), name)
