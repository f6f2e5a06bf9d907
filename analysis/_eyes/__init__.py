"""Tracks the eyes of a head-restrained larva, and finds saccades and convergence in them."""

from analysis._eyes._calibration import calibrate_eyes
from analysis._eyes._convergence import Convergence, ConvergenceDetector
from analysis._eyes._found import EyeCalibration
from analysis._eyes._saccades import Saccade, SaccadeDetector, detect_saccades
from analysis._eyes._settings import EyeSettings, SaccadeSettings
from analysis._eyes._tracker import EyeSample, EyeTracker
from analysis._eyes._turn import HeadTurn

__all__ = [
    "Convergence",
    "ConvergenceDetector",
    "EyeCalibration",
    "EyeSample",
    "EyeSettings",
    "EyeTracker",
    "HeadTurn",
    "Saccade",
    "SaccadeDetector",
    "SaccadeSettings",
    "calibrate_eyes",
    "detect_saccades",
]
