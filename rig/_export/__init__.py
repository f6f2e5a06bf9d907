"""Writes a session in other formats."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._export._formats import export_session
else:
    __getattr__ = door(__name__)
