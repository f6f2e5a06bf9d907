"""Where the screen is, for stimuli that are placed by their bearing from a larva."""

from typing import Literal

from analysis import InputError
from rig._config import RigConfig

ScreenPlace = Literal["below", "ahead", "left", "right"]


def check_place(screen: ScreenPlace, rig: RigConfig) -> None:
    if screen == "below" and getattr(rig.projector, "surface", "flat") == "cylinder":
        raise InputError(
            "The rig's screen is a cylinder, and the protocol draws for a flat one below the "
            'larva. Set screen to "ahead", "left" or "right".'
        )
