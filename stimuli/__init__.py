"""What is shown or moved, as pure functions of time in physical units."""

from stimuli._angular import AngularGrating, Dot
from stimuli._bearing import Prey, Windmill
from stimuli._compose import Layers, Masked, Placed, SplitField
from stimuli._each_fish import EachFish
from stimuli._flash import Flash
from stimuli._grating import Grating
from stimuli._loom import LoomingDisc
from stimuli._picture import Picture
from stimuli._random_dots import RandomDots
from stimuli._rotation import RotatingTexture
from stimuli._visual import Blank, Stimulus
from stimuli._warped import Warped

__all__ = [
    "AngularGrating",
    "Blank",
    "Dot",
    "EachFish",
    "Flash",
    "Grating",
    "Layers",
    "LoomingDisc",
    "Masked",
    "Picture",
    "Placed",
    "Prey",
    "RandomDots",
    "RotatingTexture",
    "SplitField",
    "Stimulus",
    "Warped",
    "Windmill",
]
