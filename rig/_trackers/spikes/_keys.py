"""The settings that may change during a run."""

SPIKE_THRESHOLD = "spikes.threshold_v"
CELL_EDITS = "spikes.edits"
