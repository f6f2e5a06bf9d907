"""Tails that another program tracked: tables of angles or points, DeepLabCut and SLEAP."""

from rig._replay.tail_traces._read import is_trace, read_trace
from rig._replay.tail_traces._shape import wrapped
