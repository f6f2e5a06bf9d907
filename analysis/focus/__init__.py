"""Sensory focus: firing rate, burst fraction and Fisher information against distance."""

from analysis.focus._image import electric_image
from analysis.focus._planning import sample_size
from analysis.focus._population import Population
from analysis.focus._result import FocusResult
from analysis.focus._settings import FocusSettings
from analysis.focus._sweep import Condition, Pass, Sweep

__all__ = [
    "Condition",
    "FocusResult",
    "FocusSettings",
    "Pass",
    "Population",
    "Sweep",
    "electric_image",
    "sample_size",
]
