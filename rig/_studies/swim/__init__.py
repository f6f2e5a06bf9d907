"""Free-swimming larvae, in a dish or a plate, with stimuli that are locked to each."""

from typing import TYPE_CHECKING, Any

from analysis._door import door
from rig._contracts import Grid, Study

if TYPE_CHECKING:
    from rig._studies.swim._locked import FishExperiment
else:
    __getattr__ = door(__name__)


def _grid(has: set[str], protocol: Any) -> Grid | None:
    if not {"fish", "projector", "trials"} <= has or has & {"daq", "positioner"}:
        return None
    if protocol.get("also_use"):
        return None
    above = (1, ("camera",)), (1, ("swim", "plate"))
    return above, ((1, ("stimulus",)), (1, ("fish-trials", "results")))


STUDY = Study(
    grid=_grid,
    axes={
        "free-omr": ("speed_mm_s", "towards_fraction"),
        "free-dots": ("coherence", "towards_fraction"),
        "free-loom": ("l_over_v_s", "escape_fraction"),
        "phototaxis": ("contrast", "towards_fraction"),
        "light-dark": ("level", "bout_rate_hz"),
    },
)
