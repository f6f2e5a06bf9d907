"""Which way a head-fixed larva turns, in a world that moves as if it were free."""

from rig._contracts import Study

STUDY = Study(
    axes={"omr-direction": ("direction_deg", "turn_deg"), "dots": ("coherence", "with_fraction")},
    panels={"omr-direction": ("path",), "dots": ("path",)},
)
