"""The settings that may change during a run."""

EYE_LINE = "eyes.line_px"
