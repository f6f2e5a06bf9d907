"""Free-swimming fish: one, a group or a plate, with their bouts."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._trackers.fish._kind import FishKind

if TYPE_CHECKING:
    from rig._trackers.fish._layout import Layout, layout_of
    from rig._trackers.fish._overlay import row_overlay, rows_at
else:
    __getattr__ = door(__name__)


TRACKER = FishKind()
