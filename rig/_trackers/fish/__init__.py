"""Free-swimming fish: one, a group or a plate, with their bouts."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._trackers.fish._kind import FishKind

if TYPE_CHECKING:
    from rig._trackers.fish._layout import Layout, layout_of
    from rig._trackers.fish._overlay import row_overlay, rows_at
    from rig._trackers.fish._own_trials import RECORDED, OwnTrial, own_results, with_factors
    from rig._trackers.fish._pieces import read_pieces
    from rig._trackers.fish._response import RESPONSES, Response
    from rig._trackers.fish._swimming import GAP_STEPS
else:
    __getattr__ = door(__name__)


TRACKER = FishKind()
