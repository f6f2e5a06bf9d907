"""How many trials a mean rate needs."""

import math


def sample_size(deviation_hz: float = 16.21, half_width_hz: float = 5.0, z: float = 2.58) -> int:
    """n ≥ (z·σ/W)², for a rate known to ±W. σ is the baseline rate times the CV of its intervals.

    The defaults, for 99% confidence, are those of Clarke, Longtin and Maler (2015).
    """
    return math.ceil((z * deviation_hz / half_width_hz) ** 2)
