"""Tracks the tail of a head-restrained larva, and finds swim bouts in its angle."""

from typing import TYPE_CHECKING

from analysis._door import door
from analysis.tail._bouts import Bout, BoutDetector, detect_bouts
from analysis.tail._calibration import TailCalibration, calibrate_tail
from analysis.tail._settings import BoutSettings, TailSettings
from analysis.tail._tracker import TailSample, TailTracker

if TYPE_CHECKING:
    from analysis.tail._settings import SEGMENTS
else:
    __getattr__ = door(__name__)


__all__ = [
    "Bout",
    "BoutDetector",
    "BoutSettings",
    "TailCalibration",
    "TailSample",
    "TailSettings",
    "TailTracker",
    "calibrate_tail",
    "detect_bouts",
]
