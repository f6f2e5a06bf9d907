"""Tracks free-swimming fish, in a dish or a plate, and finds their bouts."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from analysis._free._bouts import FreeBoutDetector
    from analysis._free._calibration import FishLook, find_look
    from analysis._free._find_wells import find_wells
    from analysis._free._plate import Plate
    from analysis._free._poses import TRACED, poses_of
    from analysis._free._registration import (
        LIMIT_MM,
        Registration,
        mapped,
        px_per_screen_mm,
        register,
    )
    from analysis._free._settings import FishSettings
    from analysis._free._swim import FreeBout
    from analysis._free._tracker import FishTracker
else:
    __getattr__ = door(__name__)
