"""Experiments on a head-fixed larva's swimming."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._studies.optomotor.experiments.omr import Omr
else:
    __getattr__ = door(__name__)
