"""When a head-fixed larva swims: the optomotor response (Portugues et al. 2015) and escapes."""

from rig._contracts import Study
from rig._studies.optomotor._live import LATENCY_AXES, latency_curve, series_of, stytra_trials

STUDY = Study(
    first_protocol="omr",
    axes={
        "omr": LATENCY_AXES,
        "omr-period": LATENCY_AXES,
        "omr-gain": ("gain", "bout_duration_s"),
        "visual-loom": ("l_over_v_s", "size_deg"),
    },
    curve=latency_curve,
    series=series_of,
    panels={"omr-gain": ("speed",)},
    from_stytra=stytra_trials,
)
