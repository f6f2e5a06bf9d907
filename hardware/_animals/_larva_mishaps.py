"""What goes wrong in the simulated dish, and when."""

import math
from typing import NamedTuple

from hardware._animals._larva_settings import LarvaSettings


class Mount(NamedTuple):
    """How the larva lies and is lit, against how it began."""

    shift_px: complex = 0j  # x + iy.
    turn_rad: float = 0.0  # Clockwise in the image, about the tail's base.
    light: float = 1.0


AS_MOUNTED = Mount()
_OUT_OF_SIGHT_PX = 1e4 + 1e4j


def mounts(settings: LarvaSettings) -> dict[float, Mount]:
    """Each state of the dish, in order, by the time (s) from which it holds."""
    s = settings

    def at(time_s: float) -> Mount:
        slipped, dimmed, gone = (when is not None and when <= time_s for when in times_s)
        return Mount(
            _OUT_OF_SIGHT_PX if gone else complex(*s.slip_px) * slipped,
            math.radians(s.slip_deg) * slipped,
            s.light_factor if dimmed else 1.0,
        )

    times_s = s.slip_at_s, s.light_at_s, s.leave_at_s
    changes_s = sorted(time_s for time_s in times_s if time_s is not None)
    return {time_s: at(time_s) for time_s in (-math.inf, *changes_s)}
