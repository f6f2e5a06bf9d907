"""How a head-fixed larva starts to hunt: its eyes converge, and its tail turns (Bianco 2011)."""

from rig._contracts import Study

STUDY = Study(axes={"prey": ("size_deg", "peak_vergence_deg")})
