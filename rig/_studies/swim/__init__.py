"""Free-swimming larvae, in a dish or a plate, with stimuli that are locked to each."""

from rig._contracts import Study

STUDY = Study(
    axes={
        "free-omr": ("speed_mm_s", "towards_fraction"),
        "free-dots": ("coherence", "towards_fraction"),
        "free-loom": ("l_over_v_s", "towards_fraction"),
        "phototaxis": ("contrast", "towards_fraction"),
        "light-dark": ("level", "bout_rate_hz"),
    }
)
