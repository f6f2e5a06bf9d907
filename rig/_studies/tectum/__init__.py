"""Information maps of the zebrafish tectum (Shallcross et al.)."""

from rig._contracts import Study

STUDY = Study()
