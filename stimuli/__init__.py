"""What is shown or moved, as pure functions of time in physical units."""

from stimuli._angular import AngularGrating, Dot
from stimuli._grating import Grating
from stimuli._loom import LoomingDisc
from stimuli._rotation import RotatingTexture
from stimuli._visual import Blank, Stimulus

__all__ = [
    "AngularGrating",
    "Blank",
    "Dot",
    "Grating",
    "LoomingDisc",
    "RotatingTexture",
    "Stimulus",
]
