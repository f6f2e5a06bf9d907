"""Spikes on the DAQ's electrodes."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._trackers.spikes._kind import SpikesKind

if TYPE_CHECKING:
    from rig._trackers.spikes._keys import CELL_EDITS, SPIKE_THRESHOLD
    from rig._trackers.spikes._recorded import SessionSpikes, rows_between
    from rig._trackers.spikes._whole_file import spikes_in_file
else:
    __getattr__ = door(__name__)


TRACKER = SpikesKind()
