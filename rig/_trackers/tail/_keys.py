"""The settings that may change during a run."""

TAIL_LINE = "tail.line_px"
BOUT_THRESHOLD = "bouts.threshold_rad"
