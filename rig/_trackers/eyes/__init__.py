"""The eyes of a head-fixed larva, their saccades, and their convergence."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._trackers.eyes._kind import EyesKind

if TYPE_CHECKING:
    from rig._trackers.eyes._movements import EyeMovements, eye_trace
else:
    __getattr__ = door(__name__)


TRACKER = EyesKind()
