"""A session's frames and traces as plain images, for pages and films."""

from rig._drawing._picture import draw_picture, grey_levels, write
from rig._drawing._trace import draw_curve, main_curve
