"""Optic flow in the fly's network of VS cells."""

from rig._contracts import Study

STUDY = Study(panels=dict.fromkeys(("optic-flow", "current-injection"), ("potentials",)))
