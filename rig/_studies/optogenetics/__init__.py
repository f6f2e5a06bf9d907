"""What light does to a bout that it is fired on."""

from rig._contracts import Study

STUDY = Study(axes={"bout-light": ("level", "bout_duration_s")})
