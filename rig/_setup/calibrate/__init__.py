"""Guided calibrations."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._setup.calibrate._kinds import KINDS, calibrate, obstacle
    from rig._setup.calibrate._registration import register_devices
else:
    __getattr__ = door(__name__)
