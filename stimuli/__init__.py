"""What is shown or moved, as pure functions of time in physical units."""

from stimuli._grating import Grating
from stimuli._loom import LoomingDisc
from stimuli._visual import Blank, Stimulus

__all__ = ["Blank", "Grating", "LoomingDisc", "Stimulus"]
