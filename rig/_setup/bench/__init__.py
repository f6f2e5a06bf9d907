"""`fishrig bench`: times the closed loop on this computer."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._setup.bench._time_loop import time_loop
else:
    __getattr__ = door(__name__)
