"""Tracks the tail of a head-restrained larva, and finds swim bouts in its angle."""

from typing import TYPE_CHECKING

from analysis._door import door
from analysis.tail._bout_types import classify_bouts
from analysis.tail._bouts import BoutDetector, detect_bouts
from analysis.tail._calibrate import calibrate_tail
from analysis.tail._calibration import TailCalibration
from analysis.tail._follower import Doubt, TailFollower
from analysis.tail._kinematics import Bout
from analysis.tail._settings import BoutSettings, TailSettings
from analysis.tail._tracker import TailSample, TailTracker

if TYPE_CHECKING:
    from analysis.tail._bout_types import BOUT_TYPES
    from analysis.tail._calibrate import with_head
    from analysis.tail._freeze import FreezeWatch
    from analysis.tail._head import Pose
    from analysis.tail._mishaps import Mishap, MishapLog, calibration_warnings, rate_warning
    from analysis.tail._ridge import as_bytes
    from analysis.tail._settings import SEGMENTS
else:
    __getattr__ = door(__name__)


__all__ = [
    "Bout",
    "BoutDetector",
    "BoutSettings",
    "Doubt",
    "TailCalibration",
    "TailFollower",
    "TailSample",
    "TailSettings",
    "TailTracker",
    "calibrate_tail",
    "classify_bouts",
    "detect_bouts",
]
