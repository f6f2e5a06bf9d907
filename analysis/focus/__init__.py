"""Sensory focus: firing rate, burst fraction and Fisher information against distance."""

from typing import TYPE_CHECKING

from analysis._door import door
from analysis.focus._image import electric_image
from analysis.focus._planning import sample_size
from analysis.focus._population import Population
from analysis.focus._result import FocusResult
from analysis.focus._settings import FocusSettings
from analysis.focus._sweep import Condition, Pass, Sweep

if TYPE_CHECKING:
    from analysis.focus._bursting import (
        alignment_offsets,
        baseline_intervals_s,
        focal_interval_cm,
        windowed_burst_fraction,
    )
    from analysis.focus._contrasts import ConditionContrast, condition_contrasts
    from analysis.focus._image import CONTRAST, CellType, Material, excited_by
    from analysis.focus._measures import cell_measures, sweep_levels
    from analysis.focus._sweep import MAX_PATH_CM, Direction
    from analysis.focus._trains import Trains, describe_trains, interval_by_distance_s
else:
    __getattr__ = door(__name__)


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
