"""The sensory focus of a weakly electric fish (Clarke, Longtin and Maler 2015)."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._contracts import Study
from rig._studies.focus._panels import family_of, grid_for

if TYPE_CHECKING:
    from rig._studies.focus._readout import FocusReadout, has_sweeps
else:
    __getattr__ = door(__name__)


STUDY = Study(grid=grid_for, family=family_of)
