"""How a larva's eyes follow turning stripes: gain, acuity and the threshold of contrast."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._contracts import Study

if TYPE_CHECKING:
    from rig._studies.optokinetic._trials import FACTORS, LiveCurve, live_curve, live_gain
else:
    __getattr__ = door(__name__)

STUDY = Study(
    axes={"okr": ("speed_deg_s", "gain"), "okr-adaptive": ("trial", "threshold")},
    panels={"okr": ("gain",), "okr-adaptive": ("gain",)},
)
