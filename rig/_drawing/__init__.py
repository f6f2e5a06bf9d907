"""A session's frames and traces as plain images, for pages and films."""

from rig._drawing._picture import Levels, draw_picture, grey_levels, write
from rig._drawing._trace import Curve, draw_curve, main_curve
