"""The tail of a head-fixed larva, and its swim bouts."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._trackers.tail._kind import TailKind

if TYPE_CHECKING:
    from rig._trackers.tail._blindness import blind_from_s
    from rig._trackers.tail._bout_table import bout_rows, bout_types
    from rig._trackers.tail._from_angles import AngleTracking, angle_trace
    from rig._trackers.tail._keys import BOUT_THRESHOLD
    from rig._trackers.tail._stillness import LONGEST_BOUT_S, StillnessSettings, until_still
else:
    __getattr__ = door(__name__)


TRACKER = TailKind()
