"""Runs a user's own tracker, and gives its values all that a built-in tracker's get."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._trackers.own._kind import OwnKind

if TYPE_CHECKING:
    from rig._trackers.own._values import value_names
else:
    __getattr__ = door(__name__)
